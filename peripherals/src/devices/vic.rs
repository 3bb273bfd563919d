//! The vectored interrupt controller (UM10120 chapter 7), an ARM PL190.
//!
//! Omitted: VICProtection holds its bit but guards nothing. There is no FIQ exception vector, so
//! a request selected as FIQ is served like an IRQ that outranks slot 0: its handler comes from
//! its slot or from VICDefVectAddr, and ends by writing VICVectAddr.

use super::{Device, bit, index};

const IRQ_STATUS: u32 = 0x000;
const FIQ_STATUS: u32 = 0x004;
const RAW_INTR: u32 = 0x008;
const INT_SELECT: u32 = 0x00C;
const INT_ENABLE: u32 = 0x010;
const INT_EN_CLR: u32 = 0x014;
const SOFT_INT: u32 = 0x018;
const SOFT_INT_CLEAR: u32 = 0x01C;
const PROTECTION: u32 = 0x020;
const VECT_ADDR: u32 = 0x030;
const DEF_VECT_ADDR: u32 = 0x034;
const VECT_ADDR0: u32 = 0x100;
const VECT_ADDR15: u32 = 0x13C;
const VECT_CNTL0: u32 = 0x200;
const VECT_CNTL15: u32 = 0x23C;

const SLOTS: usize = 16;
const SLOT_ENABLED: u32 = 0x20;

// Priority levels, most urgent first. Slot n has level n + 1.
const FIQ_LEVEL: u32 = 0;
const UNVECTORED_LEVEL: u32 = SLOTS as u32 + 1;

#[derive(Default)]
pub struct Vic {
    /// The devices' request lines, a bit for each channel.
    pub lines: u32,
    pub enabled: u32,
    select: u32,
    soft: u32,
    protection: u32,
    default_vector: u32,
    vectors: [u32; SLOTS],
    controls: [u32; SLOTS],
    /// A bit for each level whose handler has begun and not ended.
    in_service: u32,
}

impl Vic {
    pub fn is_requesting(&self) -> bool {
        self.winner().is_some()
    }

    /// Begins to serve the most urgent request, and gives its handler.
    pub fn acknowledge(&mut self) -> Option<u32> {
        let (level, vector) = self.winner()?;
        self.in_service |= 1 << level;
        Some(vector)
    }

    fn active(&self) -> u32 {
        (self.lines | self.soft) & self.enabled
    }

    /// The level and handler of the best request, if it outranks those in service.
    fn winner(&self) -> Option<(u32, u32)> {
        let active = self.active();
        if active == 0 {
            return None;
        }
        let fast = active & self.select;
        let candidates = if fast != 0 { fast } else { active };
        let slot = self.controls.iter().position(|&control| {
            control & SLOT_ENABLED != 0 && bit(candidates, control as usize & 0x1F)
        });
        let level = match slot {
            _ if fast != 0 => FIQ_LEVEL,
            Some(slot) => slot as u32 + 1,
            None => UNVECTORED_LEVEL,
        };
        let vector = slot.map_or(self.default_vector, |slot| self.vectors[slot]);
        (level < self.in_service.trailing_zeros()).then_some((level, vector))
    }

    fn vector_in_service(&self) -> u32 {
        let slot = self.in_service.trailing_zeros().wrapping_sub(1);
        *self.vectors.get(slot as usize).unwrap_or(&self.default_vector)
    }
}

impl Device for Vic {
    fn read(&mut self, offset: u32) -> u32 {
        match offset {
            IRQ_STATUS => self.active() & !self.select,
            FIQ_STATUS => self.active() & self.select,
            RAW_INTR => self.lines | self.soft,
            INT_SELECT => self.select,
            INT_ENABLE => self.enabled,
            SOFT_INT => self.soft,
            PROTECTION => self.protection,
            VECT_ADDR => self.acknowledge().unwrap_or_else(|| self.vector_in_service()),
            DEF_VECT_ADDR => self.default_vector,
            VECT_ADDR0..=VECT_ADDR15 => self.vectors[index(offset, VECT_ADDR0)],
            VECT_CNTL0..=VECT_CNTL15 => self.controls[index(offset, VECT_CNTL0)],
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            INT_SELECT => self.select = value,
            INT_ENABLE => self.enabled |= value,
            INT_EN_CLR => self.enabled &= !value,
            SOFT_INT => self.soft |= value,
            SOFT_INT_CLEAR => self.soft &= !value,
            PROTECTION => self.protection = value & 1,
            // Ends the innermost handler, which is the lowest set bit.
            VECT_ADDR => self.in_service &= self.in_service.wrapping_sub(1),
            DEF_VECT_ADDR => self.default_vector = value,
            VECT_ADDR0..=VECT_ADDR15 => self.vectors[index(offset, VECT_ADDR0)] = value,
            VECT_CNTL0..=VECT_CNTL15 => self.controls[index(offset, VECT_CNTL0)] = value & 0x3F,
            _ => {}
        }
    }
}
