//! The cells of the return stack whose addresses a program may hold. A loop's code must not take those into
//! registers.

use crate::memory::{CELL, Region};

#[derive(Default)]
pub struct HeldReturns {
    /// A bit for each address that `RP@` has given, modulo 64 cells.
    bits: u64,
    lowest: u32,
    highest: u32,
}

impl HeldReturns {
    pub fn add(&mut self, address: u32) {
        (self.lowest, self.highest) = match self.bits {
            0 => (address, address),
            _ => (self.lowest.min(address), self.highest.max(address)),
        };
        self.bits |= 1 << (address / CELL % u64::BITS);
    }

    /// Whether one may be among so many cells from `top` up.
    pub fn has_any(&self, top: u32, cells: u32) -> bool {
        self.bits.rotate_right(top / CELL).trailing_zeros() < cells
    }

    /// Forgets them if they have all been popped. Those of a task or an interrupt lie outside `home`, and stay.
    #[inline]
    pub fn release(&mut self, top: u32, home: Region) {
        if self.bits != 0 && home.start <= self.lowest && self.highest < top && top <= home.end {
            self.bits = 0;
        }
    }
}
