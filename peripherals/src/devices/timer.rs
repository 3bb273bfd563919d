//! Timer0 and Timer1 (UM10120 chapter 14).
//!
//! Omitted: the match outputs show in EMR but do not drive the MAT pins.

use super::counter::{Counter, IR, PR, TCR, TCR_RUN};
use super::{Device, bit, index};

const MR0: u32 = 0x18;
const MR3: u32 = 0x24;
const CCR: u32 = 0x28;
const CR0: u32 = 0x2C;
const CR3: u32 = 0x38;
const EMR: u32 = 0x3C;
const CTCR: u32 = 0x70;

#[derive(Default)]
pub struct Timer {
    counter: Counter,
    ccr: u32,
    captures: [u32; 4],
    capture_flags: u32,
    ctcr: u32,
}

impl Timer {
    /// Starts from 0, counting once every `pclks`.
    pub fn run_freely(&mut self, pclks: u32) {
        *self = Self::default();
        self.write(PR, pclks - 1);
        self.write(TCR, TCR_RUN);
    }

    pub fn advance(&mut self, pclks: u64) {
        if self.counts_pclk() {
            self.counter.advance(pclks);
        }
    }

    pub fn pclks_to_interrupt(&self) -> Option<u64> {
        self.counter.cycles_to_interrupt().filter(|_| self.counts_pclk())
    }

    pub fn pclks_per_count(&self) -> Option<u64> {
        let running = self.counts_pclk() && self.counter.read(TCR) == TCR_RUN;
        running.then(|| u64::from(self.counter.read(PR)) + 1)
    }

    pub fn interrupt(&self) -> bool {
        self.counter.flags | self.capture_flags != 0
    }

    /// An edge on capture input `n`.
    pub fn edge(&mut self, n: usize, rising: bool) {
        let edge = usize::from(!rising);
        if bit(self.ctcr, edge) && self.ctcr as usize >> 2 == n {
            self.counter.count_edge();
        }
        if bit(self.ccr, 3 * n + edge) {
            self.captures[n] = self.counter.tc;
            self.capture_flags |= u32::from(bit(self.ccr, 3 * n + 2)) << n;
        }
    }

    fn counts_pclk(&self) -> bool {
        self.ctcr & 3 == 0
    }
}

impl Device for Timer {
    fn read(&mut self, offset: u32) -> u32 {
        match offset {
            IR => self.counter.flags | self.capture_flags << 4,
            MR0..=MR3 => self.counter.matches[index(offset, MR0)],
            CCR => self.ccr,
            CR0..=CR3 => self.captures[index(offset, CR0)],
            EMR => self.counter.external,
            CTCR => self.ctcr,
            _ => self.counter.read(offset),
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            IR => {
                self.counter.flags &= !value;
                self.capture_flags &= !(value >> 4);
            }
            MR0..=MR3 => self.counter.matches[index(offset, MR0)] = value,
            CCR => self.ccr = value & 0xFFF,
            EMR => self.counter.external = value & 0xFFF,
            CTCR => self.ctcr = value & 0xF,
            _ => self.counter.write(offset, value, 4),
        }
    }
}
