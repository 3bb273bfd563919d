//! The interpreter's place in a thread.
//!
//! A run is a chain of steps, each of which reads at most a stride of thread. One count thus bounds the
//! chain and keeps its reads in memory, and a step tests no read of its own.

use super::map::RAM;
use super::{Access, CELL, Cursor};

/// The most steps in a chain. It bounds the host's stack in a build that leaves them calls.
const MOST_STEPS: u32 = if cfg!(optimised) { 4096 } else { 64 };
const STRIDE_CELLS: u32 = 8;
const STRIDE: u32 = STRIDE_CELLS * CELL;
/// The most thread that a chain reads without a jump.
pub(super) const REACH: u32 = MOST_STEPS * STRIDE;

/// Where a step starts. It serves only the memory that it was made for.
#[derive(Clone, Copy)]
pub struct Place {
    next: usize,
    /// The steps that are left, with this one. As many strides from `next` are readable.
    steps: usize,
}

/// A place within a step.
#[derive(Clone, Copy)]
pub struct Reader {
    next: usize,
    /// Never zero.
    steps: usize,
    /// What is left of the stride; zero if no stride fits at `next`. The optimiser knows it at each read.
    cells: u32,
}

impl Place {
    #[inline(always)]
    pub fn reader(self) -> Reader {
        Reader { next: self.next, steps: self.steps, cells: STRIDE_CELLS }
    }
}

impl Reader {
    /// Starts a chain.
    #[inline(always)]
    pub fn new<L>(cursor: &Cursor<L>, address: u32) -> Self {
        let mut reader = Self { next: 0, steps: MOST_STEPS as usize, cells: 0 };
        reader.jump(cursor, address);
        reader
    }

    #[inline(always)]
    pub fn address(self) -> u32 {
        self.next as u32
    }

    /// In flash, or near the end of RAM, the chain keeps only as many steps as fit.
    #[inline(always)]
    pub fn jump<L>(&mut self, cursor: &Cursor<L>, address: u32) {
        (self.next, self.cells) = (address as usize, STRIDE_CELLS);
        if address.wrapping_sub(RAM) >= cursor.registers().roomy_starts {
            std::hint::cold_path();
            let last = cursor.registers().last_cells[(address >> 30) as usize];
            match last.saturating_sub(address) / STRIDE {
                0 => self.cells = 0,
                strides => self.steps = self.steps.min(strides as usize),
            }
        }
    }

    #[inline(always)]
    pub fn read<L>(&mut self, cursor: &Cursor<L>) -> Option<u32> {
        self.cells = self.cells.checked_sub(1)?;
        // SAFETY: the cell lies in a stride that is readable, and readable memory never shrinks.
        let cell = unsafe { cursor.read(Access::Cell, self.next) };
        self.next += CELL as usize;
        Some(cell as u32)
    }

    /// Where the next step starts, if there is one.
    #[inline(always)]
    pub fn finish(self) -> Option<Place> {
        let steps = self.steps - 1;
        (self.cells > 0 && steps != 0).then_some(Place { next: self.next, steps })
    }
}
