//! The records that serve most calls of the allocator, in Rust and in native code: a mark for each block in
//! use, and a stack of spare blocks for each fine size.

use crate::memory::map::{CELL, MEMORY_END, RAM};
use memmap2::{MmapMut, MmapOptions};
use std::io;

/// Every block starts at a multiple of this, and holds one.
pub const GRAIN: u32 = 8;
/// A block of up to this many grains is fine, and has that number as its mark.
pub const MOST_GRAINS: u32 = 32;
pub const FINE_LIMIT: u32 = MOST_GRAINS * GRAIN;
/// The mark of any other block in use.
pub const COARSE: u32 = u8::MAX as u32;
/// How many spare blocks of each size there may be.
pub const DEPTH: u32 = 128;
/// A block stays where it is while it holds at most this many times what is needed, and these bytes more.
pub const MOST_TIMES: u32 = 4;
pub const SLIGHT_WASTE: u32 = 64;

/// Where each table starts. The first two go by the number of grains.
pub const COUNTS: u32 = 0;
pub const SPARES: u32 = COUNTS + (MOST_GRAINS + 1) * CELL;
pub const MARKS: u32 = SPARES + (MOST_GRAINS + 1) * DEPTH * CELL;
/// More than any heap has.
pub const ALL_GRAINS: u32 = (MEMORY_END - RAM) / GRAIN;

/// The host zeroes them lazily, so only the used parts cost memory.
pub struct Records(MmapMut);

/// The grains of a fine block for this size.
#[inline(always)]
pub fn grains_for(size: u32) -> Option<u32> {
    (size <= FINE_LIMIT).then(|| size.max(1).div_ceil(GRAIN))
}

/// Whether a small block with so much room holds `size` bytes without much waste.
#[inline(always)]
pub fn suits(room: u32, size: u32) -> bool {
    size <= room && room <= MOST_TIMES * size + SLIGHT_WASTE
}

impl Records {
    pub fn new() -> io::Result<Self> {
        MmapOptions::new().len((MARKS + ALL_GRAINS) as usize).no_reserve_swap().map_anon().map(Self)
    }

    /// Their host address, for native code. It never changes.
    pub fn address(&mut self) -> usize {
        self.0.as_mut_ptr() as usize
    }

    #[inline(always)]
    fn cell(&mut self, place: u32) -> &mut [u8; CELL as usize] {
        &mut self.0.as_chunks_mut().0[(place / CELL) as usize]
    }

    /// Zero unless a block in use starts there.
    #[inline(always)]
    pub fn mark(&self, offset: u32) -> u32 {
        // An offset within a grain turns into a number beyond the table.
        let grain = offset.rotate_right(GRAIN.ilog2());
        self.0.get(MARKS as usize + grain as usize).map_or(0, |&mark| mark.into())
    }

    #[inline(always)]
    pub fn set_mark(&mut self, offset: u32, mark: u32) {
        self.0[(MARKS + offset / GRAIN) as usize] = mark as u8;
    }

    /// The grains of the fine block in use that starts there.
    #[inline(always)]
    pub fn grains_at(&self, offset: u32) -> Option<u32> {
        Some(self.mark(offset)).filter(|mark| (1..=MOST_GRAINS).contains(mark))
    }

    #[inline(always)]
    pub fn take_spare(&mut self, grains: u32) -> Option<u32> {
        let count = self.cell(COUNTS + grains * CELL);
        let left = u32::from_ne_bytes(*count).checked_sub(1)?;
        *count = left.to_ne_bytes();
        Some(u32::from_ne_bytes(*self.cell(SPARES + (grains * DEPTH + left) * CELL)))
    }

    /// False if there is no room for it.
    #[inline(always)]
    pub fn add_spare(&mut self, grains: u32, offset: u32) -> bool {
        let count = self.cell(COUNTS + grains * CELL);
        let before @ ..DEPTH = u32::from_ne_bytes(*count) else { return false };
        *count = (before + 1).to_ne_bytes();
        *self.cell(SPARES + (grains * DEPTH + before) * CELL) = offset.to_ne_bytes();
        true
    }

    /// Fills an empty stack with up to `DEPTH` blocks, which are then taken in the order given.
    #[inline(always)]
    pub fn set_spares(&mut self, grains: u32, count: u32, mut next: impl FnMut() -> u32) {
        let start = (SPARES / CELL + grains * DEPTH) as usize;
        let stack = &mut self.0.as_chunks_mut().0[start..][..count as usize];
        stack.iter_mut().rev().for_each(|spare| *spare = next().to_ne_bytes());
        *self.cell(COUNTS + grains * CELL) = count.to_ne_bytes();
    }
}
