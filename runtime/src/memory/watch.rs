//! Which cells native code was made from, so that a store into one outdates that code.

use super::map::{CELL, MEMORY_END, Region};
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::io;

/// The memory that a byte of the table covers, and a word of it.
pub const BYTES_PER_BYTE: u32 = u8::BITS * CELL;
const BYTES_PER_WORD: u32 = u64::BITS * CELL;
/// Addresses are taken modulo this, which saves a test of the table's bounds.
pub const SPAN: u32 = MEMORY_END.next_power_of_two();
const WORDS: usize = (SPAN / BYTES_PER_WORD) as usize + 1;
/// The largest range that one load from the table covers, wherever it starts.
const WINDOW: u32 = BYTES_PER_WORD - BYTES_PER_BYTE;
const MOST_PATCHED: usize = 8;

/// A bit for each cell. The table is zeroed lazily by the host, so only used parts cost memory.
pub struct Watch {
    bits: Box<[[u8; 8]; WORDS]>,
    /// The words of `bits` that are not zero.
    used: BTreeSet<usize>,
    /// Encloses every watched cell.
    span: Region,
    outdated: Option<Outdated>,
}

/// The watched cells that have been stored into.
pub struct Outdated {
    /// Encloses them all.
    pub region: Region,
    /// Each of them, if they are few and were stored one by one. Otherwise the words there are taken to be gone.
    pub patched: Option<SmallVec<[u32; MOST_PATCHED]>>,
}

impl Outdated {
    fn add(&mut self, stored: Region) {
        let Region { start, end } = self.region;
        self.region = Region { start: start.min(stored.start), end: end.max(stored.end) };
        let cell = stored.start - stored.start % CELL;
        match &mut self.patched {
            Some(cells) if stored.size() <= CELL && cells.contains(&cell) => {}
            Some(cells) if stored.size() <= CELL && cells.len() < MOST_PATCHED => cells.push(cell),
            _ => self.patched = None,
        }
    }
}

impl Watch {
    pub fn new() -> io::Result<Self> {
        // `vec!` would abort. Asking for twice its size also leaves room for the rest of the system.
        let mut trial = Vec::<u64>::new();
        trial.try_reserve_exact(2 * WORDS)?;
        drop(std::hint::black_box(trial));
        Ok(Self {
            bits: vec![[0; 8]; WORDS].try_into().expect("the vector has the array's size"),
            used: BTreeSet::new(),
            span: Region { start: u32::MAX, end: 0 },
            outdated: None,
        })
    }

    /// The table's host address, for native code. It never moves, and has a word to spare after the span.
    pub fn table(&self) -> usize {
        self.bits.as_ptr() as usize
    }

    /// Whether an aligned cell is watched already.
    #[inline]
    pub fn covers(&self, address: u32) -> bool {
        address.is_multiple_of(CELL) && self.may_hit(address, 1)
    }

    /// Watches the cell at `address`, which need not be aligned.
    pub fn add(&mut self, address: u32) {
        let end = address.saturating_add(CELL);
        for (word, mask) in masks(address, end) {
            let before = u64::from_le_bytes(self.bits[word]);
            if before == 0 {
                self.used.insert(word);
            }
            self.bits[word] = (before | mask).to_le_bytes();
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
                self.bits[word] = (u64::from_le_bytes(self.bits[word]) & !mask).to_le_bytes();
            }
            self.bits[word] == [0; 8]
        };
        self.used.extract_if(words, is_emptied).for_each(drop);
    }

    /// The bits of the cell at `address` and of those that follow, as far as `WINDOW` reaches.
    #[inline(always)]
    fn window(&self, address: u32) -> u64 {
        let bytes = self.bits.as_flattened().get((address % SPAN / BYTES_PER_BYTE) as usize..);
        let word = bytes.and_then(<[u8]>::first_chunk).map_or(0, |&word| u64::from_le_bytes(word));
        word >> (address / CELL % u8::BITS)
    }

    /// Whether a range of up to `WINDOW` bytes touches a watched cell. An empty one may count as a byte.
    #[inline(always)]
    pub fn may_hit(&self, address: u32, size: u32) -> bool {
        self.window(address).trailing_zeros() < (address % CELL + size).div_ceil(CELL)
    }

    /// The same in fewer steps. It may count the next cell too.
    #[inline(always)]
    pub fn is_near(&self, address: u32, size: u32) -> bool {
        address < self.span.end
            && self.window(address).trailing_zeros() < (CELL - 1 + size).div_ceil(CELL)
    }

    /// Notes that a range changes.
    #[inline(always)]
    pub fn touch(&mut self, address: u32, size: u32) {
        if size > WINDOW || self.may_hit(address, size) {
            self.touch_range(address, size);
        }
    }

    #[inline(never)]
    fn touch_range(&mut self, address: u32, size: u32) {
        let start = address.max(self.span.start);
        let end = address.saturating_add(size).min(self.span.end);
        if start < end && self.hits(start, end) {
            let region = Region { start, end };
            self.outdated
                .get_or_insert(Outdated { region, patched: Some(SmallVec::new()) })
                .add(region);
        }
    }

    /// Whether a range of any size touches a watched cell. Two windows cover its ends.
    fn hits(&self, start: u32, end: u32) -> bool {
        let size = (end - start).min(WINDOW);
        let between = start.div_ceil(BYTES_PER_BYTE) as usize..(end / BYTES_PER_BYTE) as usize;
        let between = self.bits.as_flattened().get(between).unwrap_or_default();
        self.may_hit(start, size)
            || self.may_hit(end - size, size)
            // With no early end, this takes vector instructions.
            || between.iter().fold(0, |all, bits| all | bits) != 0
    }

    #[inline]
    pub fn is_outdated(&self) -> bool {
        self.outdated.is_some()
    }

    pub fn take_outdated(&mut self) -> Option<Outdated> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_outdates_code_exactly_if_it_overlaps_a_watched_cell() {
        let mut watch = Watch::new().unwrap();
        let middle = 8 * BYTES_PER_WORD;
        // Distant cells keep the span from deciding.
        watch.add(0);
        watch.add(2 * middle);
        for cell in [middle - CELL, middle, middle + BYTES_PER_BYTE - CELL] {
            watch.add(cell);
            for start in cell - 2 * BYTES_PER_WORD..cell + 3 * CELL {
                for size in 1..=2 * BYTES_PER_WORD + 1 {
                    let overlaps = start < cell + CELL && cell < start + size;
                    watch.touch(start, size);
                    assert_eq!(watch.take_outdated().is_some(), overlaps, "{size} at {start}");
                    assert!(size > 8 || !overlaps || watch.is_near(start, size));
                }
            }
            watch.clear(Region::at(cell, CELL));
        }
    }
}
