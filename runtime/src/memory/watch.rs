//! Which cells native code was made from, so that a store into one outdates that code.

use super::map::{MEMORY_END, Region};
use std::collections::BTreeSet;
use std::io;

const BYTES_PER_WORD: u32 = 64 * 4;

/// A bit for each cell. The table is zeroed lazily by the host, so only used parts cost memory.
pub struct Watch {
    bits: Vec<u64>,
    /// The words of `bits` that are not zero.
    used: BTreeSet<usize>,
    /// Encloses every watched cell.
    span: Region,
    /// Encloses the watched cells that have been stored into.
    outdated: Option<Region>,
}

impl Watch {
    pub fn new() -> io::Result<Self> {
        let size = (MEMORY_END / BYTES_PER_WORD) as usize;
        // `vec!` would abort. Asking for twice its size also leaves room for the rest of the system.
        let mut trial = Vec::<u64>::new();
        trial.try_reserve_exact(2 * size)?;
        drop(std::hint::black_box(trial));
        Ok(Self {
            bits: vec![0; size],
            used: BTreeSet::new(),
            span: Region { start: u32::MAX, end: 0 },
            outdated: None,
        })
    }

    /// Watches the cell at `address`, which need not be aligned.
    pub fn add(&mut self, address: u32) {
        if address.is_multiple_of(4) && self.may_hit(address, 1) {
            return;
        }
        let end = address.saturating_add(4);
        for (word, mask) in masks(address, end) {
            if self.bits[word] == 0 {
                self.used.insert(word);
            }
            self.bits[word] |= mask;
        }
        self.span = Region { start: self.span.start.min(address), end: self.span.end.max(end) };
    }

    /// Stops watching a region.
    pub fn clear(&mut self, region: Region) {
        let words = (region.start / BYTES_PER_WORD) as usize
            ..=(region.end.max(region.start) / BYTES_PER_WORD) as usize;
        let is_emptied = |&word: &usize| {
            let start = word as u32 * BYTES_PER_WORD;
            for (word, mask) in
                masks(region.start.max(start), region.end.min(start + BYTES_PER_WORD))
            {
                self.bits[word] &= !mask;
            }
            self.bits[word] == 0
        };
        self.used.extract_if(words, is_emptied).for_each(drop);
    }

    /// Whether an access of up to 8 bytes may touch a watched cell.
    #[inline(always)]
    pub fn may_hit(&self, address: u32, size: u32) -> bool {
        let watched = |at: u32| {
            let word = self.bits.get((at / BYTES_PER_WORD) as usize);
            word.is_some_and(|word| word >> (at / 4 % 64) & 1 != 0)
        };
        watched(address)
            || (size > 4 && watched(address.wrapping_add(4)))
            || (size > 1 && watched(address.wrapping_add(size - 1)))
    }

    /// Notes that a range changes.
    #[inline(always)]
    pub fn touch(&mut self, address: u32, size: u32) {
        if size > 8 || self.may_hit(address, size) {
            self.touch_range(address, size);
        }
    }

    fn touch_range(&mut self, address: u32, size: u32) {
        let start = address.max(self.span.start);
        let end = address.saturating_add(size).min(self.span.end);
        if masks(start, end).any(|(word, mask)| self.bits[word] & mask != 0) {
            let known = self.outdated.unwrap_or(Region { start, end });
            self.outdated = Some(Region { start: known.start.min(start), end: known.end.max(end) });
        }
    }

    #[inline]
    pub fn is_outdated(&self) -> bool {
        self.outdated.is_some()
    }

    pub fn take_outdated(&mut self) -> Option<Region> {
        self.outdated.take()
    }
}

/// The words of the table that cover `start..end`, each with the mask of its cells in the range.
#[inline]
fn masks(start: u32, end: u32) -> impl Iterator<Item = (usize, u64)> {
    let end = end.min(MEMORY_END);
    let (first, last) = (start / 4, end.saturating_sub(1) / 4);
    let words = if start < end { first / 64..last / 64 + 1 } else { 0..0 };
    words.map(move |word| {
        let from = if word == first / 64 { first % 64 } else { 0 };
        let to = if word == last / 64 { last % 64 } else { 63 };
        (word as usize, (u64::MAX << from) & (u64::MAX >> (63 - to)))
    })
}
