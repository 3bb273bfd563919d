//! The pulse width modulator (UM10120 chapter 15): its counter, matches, latch and interrupts.
//!
//! Omitted: the outputs. PWMPCR holds its value, but no pin follows the waveform.

use super::counter::{Counter, IR, TCR};
use super::{Device, index};

const MR0: u32 = 0x18;
const MR3: u32 = 0x24;
const MR4: u32 = 0x40;
const MR6: u32 = 0x48;
const PCR: u32 = 0x4C;
const LER: u32 = 0x50;

const TCR_PWM_MODE: u32 = 8;

#[derive(Default)]
pub struct Pwm {
    counter: Counter,
    pcr: u32,
}

impl Pwm {
    pub fn advance(&mut self, pclks: u64) {
        self.counter.advance(pclks);
    }

    pub fn pclks_to_interrupt(&self) -> Option<u64> {
        self.counter.cycles_to_interrupt()
    }

    pub fn interrupt(&self) -> bool {
        self.counter.flags != 0
    }

    fn set_match(&mut self, n: usize, value: u32) {
        self.counter.shadows[n] = value;
        if !self.counter.latching {
            self.counter.matches[n] = value;
        }
    }
}

impl Device for Pwm {
    fn read(&mut self, offset: u32) -> u32 {
        let counter = &self.counter;
        match offset {
            // The flags of matches 4 to 6 are at bits 8 to 10.
            IR => counter.flags & 0xF | (counter.flags & 0x70) << 4,
            TCR if counter.latching => counter.read(TCR) | TCR_PWM_MODE,
            MR0..=MR3 => counter.shadows[index(offset, MR0)],
            MR4..=MR6 => counter.shadows[4 + index(offset, MR4)],
            PCR => self.pcr,
            LER => counter.latch,
            _ => counter.read(offset),
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            IR => self.counter.flags &= !(value & 0xF | value >> 4 & 0x70),
            MR0..=MR3 => self.set_match(index(offset, MR0), value),
            MR4..=MR6 => self.set_match(4 + index(offset, MR4), value),
            PCR => self.pcr = value & 0x7E7C,
            LER => self.counter.latch = value & 0x7F,
            _ => self.counter.write(offset, value, 7),
        }
        if offset == TCR {
            self.counter.latching = value & TCR_PWM_MODE != 0;
        }
    }
}
