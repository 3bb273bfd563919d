//! The interpreter's place in a thread.

use super::{Access, CELL, Cursor};

/// A place in a thread, and how far on it may be read. One test thus both keeps a read in memory
/// and bounds a run. It serves only the memory that it was made for.
#[derive(Clone, Copy)]
pub struct Reader {
    next: usize,
    /// If `next` is below this, a cell there is readable.
    end: usize,
}

impl Reader {
    /// It stops after about `bytes` of thread, wherever it jumps.
    #[inline(always)]
    pub fn new<L>(cursor: &Cursor<L>, address: u32, bytes: u32) -> Self {
        let mut reader = Self { next: 0, end: bytes as usize };
        reader.jump(cursor, address);
        reader
    }

    #[inline(always)]
    pub fn address(self) -> u32 {
        self.next as u32
    }

    #[inline(always)]
    pub fn jump<L>(&mut self, cursor: &Cursor<L>, address: u32) {
        let (next, left) = (address as usize, self.end.wrapping_sub(self.next));
        let last = cursor.registers().last_cells[next >> 30] as usize;
        *self = Self { next, end: next.wrapping_add(left) };
        if self.end > last {
            std::hint::cold_path();
            self.end = last;
        }
    }

    /// Jumps if the address lies ahead, which needs no new bound. False if it lies behind.
    #[inline(always)]
    pub fn skip_to(&mut self, address: u32) -> bool {
        let is_ahead = address as usize >= self.next;
        if is_ahead {
            self.next = address as usize;
        }
        is_ahead
    }

    /// Counts a word that was not read from the thread. False once there is no more to spend.
    #[inline(always)]
    pub fn spend(&mut self) -> bool {
        self.end = self.end.saturating_sub(CELL as usize);
        self.next < self.end
    }

    #[inline(always)]
    pub fn read<L>(&mut self, cursor: &Cursor<L>) -> Option<u32> {
        if self.next >= self.end {
            std::hint::cold_path();
            return None;
        }
        // SAFETY: `jump` put `end` within what is readable of the quarter that it went to, that
        // never shrinks, and `next` has only risen since.
        let cell = unsafe { cursor.read(Access::Cell, self.next) };
        self.next += CELL as usize;
        Some(cell as u32)
    }
}
