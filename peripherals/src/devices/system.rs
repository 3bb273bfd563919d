//! System control (UM10120 chapters 3 and 4): PLL, VPB divider, power, external interrupts and
//! the cause of reset.
//!
//! Omitted: MAMCR, MAMTIM, MEMMAP and INTWAKE hold their values and do nothing. The PLL's
//! frequency limits are not checked. Power-down turns the PLL off and is otherwise idle mode.
//! There is no brown-out, code protection or /01 SCS register.

use super::{Device, bit};
use crate::clock::CRYSTAL_HZ;

const MAMCR: u32 = 0x000;
const MAMTIM: u32 = 0x004;
const MEMMAP: u32 = 0x040;
const PLLCON: u32 = 0x080;
const PLLCFG: u32 = 0x084;
const PLLSTAT: u32 = 0x088;
const PLLFEED: u32 = 0x08C;
const PCON: u32 = 0x0C0;
const PCONP: u32 = 0x0C4;
const VPBDIV: u32 = 0x100;
const EXTINT: u32 = 0x140;
const INTWAKE: u32 = 0x144;
const EXTMODE: u32 = 0x148;
const EXTPOLAR: u32 = 0x14C;
const RSID: u32 = 0x180;

const PLL_ENABLED: u32 = 0x100;
const PLL_CONNECTED: u32 = 0x200;
const PLL_LOCK_NANOS: u64 = 100_000;
const PCONP_FITTED: u32 = 0x0008_17BE;

/// The values are RSID's bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResetCause {
    PowerOn = 1,
    External = 2,
    Watchdog = 4,
}

#[derive(Default)]
pub struct System {
    mamcr: u32,
    mamtim: u32,
    memmap: u32,
    pllcon: u32,
    pllcfg: u32,
    /// The settings in force, laid out as in PLLSTAT.
    pll: u32,
    nanos_to_lock: u64,
    /// Counts down the APB accesses within which 0x55 completes a feed.
    feed_window: u8,
    pcon: u32,
    idle_requested: bool,
    pub pconp: u32,
    vpbdiv: u32,
    pub extint: u32,
    intwake: u32,
    extmode: u32,
    extpolar: u32,
    /// For each external interrupt: whether a pin selected for it is low (0) or high (1).
    external_levels: [u32; 2],
    rsid: u32,
}

impl System {
    pub fn reset(&mut self, cause: ResetCause) {
        let rsid = self.rsid | cause as u32;
        *self = Self { mamtim: 7, pconp: PCONP_FITTED, rsid, ..Self::default() };
    }

    /// Runs from flash at four times the crystal, with the PLL already locked.
    pub fn boot(&mut self) {
        (self.mamcr, self.mamtim, self.memmap) = (2, 3, 1);
        (self.pllcon, self.pllcfg, self.vpbdiv) = (3, 0x23, 0);
        self.apply_pll();
        self.nanos_to_lock = 0;
    }

    pub fn cclk_hz(&self) -> u32 {
        let in_use = PLL_ENABLED | PLL_CONNECTED;
        let multiplier = if self.pll & in_use == in_use { (self.pll & 0x1F) + 1 } else { 1 };
        CRYSTAL_HZ * multiplier
    }

    pub fn pclk_hz(&self) -> u32 {
        self.cclk_hz() / [4, 1, 2][self.vpbdiv as usize]
    }

    pub fn advance(&mut self, nanos: u64) {
        self.nanos_to_lock = self.nanos_to_lock.saturating_sub(nanos);
    }

    pub fn nanos_to_lock(&self) -> Option<u64> {
        (self.nanos_to_lock > 0).then_some(self.nanos_to_lock)
    }

    pub fn is_locked(&self) -> bool {
        self.pll & PLL_ENABLED != 0 && self.nanos_to_lock == 0
    }

    /// Call before every APB access: one that comes between the two feed writes spoils them.
    pub fn note_apb_access(&mut self) {
        self.feed_window = self.feed_window.saturating_sub(1);
    }

    pub fn take_idle_request(&mut self) -> bool {
        std::mem::take(&mut self.idle_requested)
    }

    pub fn external_edge(&mut self, n: usize, rising: bool) {
        if bit(self.extmode, n) && bit(self.extpolar, n) == rising {
            self.extint |= 1 << n;
        }
    }

    pub fn set_external_levels(&mut self, levels: [u32; 2]) {
        self.external_levels = levels;
        self.sense_levels();
    }

    fn sense_levels(&mut self) {
        let [low, high] = self.external_levels;
        self.extint |= (low & !self.extpolar | high & self.extpolar) & !self.extmode;
    }

    fn apply_pll(&mut self) {
        let settings = self.pllcfg | self.pllcon << 8;
        if (settings ^ self.pll) & !PLL_CONNECTED != 0 {
            self.nanos_to_lock = PLL_LOCK_NANOS;
        }
        self.pll = settings;
    }
}

impl Device for System {
    fn read(&mut self, offset: u32) -> u32 {
        match offset {
            MAMCR => self.mamcr,
            MAMTIM => self.mamtim,
            MEMMAP => self.memmap,
            PLLCON => self.pllcon,
            PLLCFG => self.pllcfg,
            PLLSTAT => self.pll | u32::from(self.is_locked()) << 10,
            PCON => self.pcon,
            PCONP => self.pconp,
            VPBDIV => self.vpbdiv,
            EXTINT => self.extint,
            INTWAKE => self.intwake,
            EXTMODE => self.extmode,
            EXTPOLAR => self.extpolar,
            RSID => self.rsid,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            MAMCR => self.mamcr = value & 3,
            MAMTIM => self.mamtim = value & 7,
            MEMMAP => self.memmap = value & 3,
            PLLCON => self.pllcon = value & 3,
            PLLCFG => self.pllcfg = value & 0x7F,
            PLLFEED if value & 0xFF == 0xAA => self.feed_window = 2,
            PLLFEED if value & 0xFF == 0x55 && self.feed_window > 0 => self.apply_pll(),
            PCON => {
                self.pcon = value & 4;
                self.idle_requested = value & 3 != 0;
                if bit(value, 1) {
                    self.pllcon = 0;
                    self.apply_pll();
                }
            }
            PCONP => self.pconp = value & PCONP_FITTED,
            VPBDIV if value & 3 != 3 => self.vpbdiv = value & 3,
            EXTINT => self.extint &= !value,
            INTWAKE => self.intwake = value & 0xC00F,
            EXTMODE => self.extmode = value & 0xF,
            EXTPOLAR => self.extpolar = value & 0xF,
            RSID => self.rsid &= !value,
            _ => {}
        }
        self.sense_levels();
    }
}
