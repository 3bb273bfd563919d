//! The allocator. It deals in offsets, and all its records are on the host, where no store of a
//! program can reach them.
//!
//! A small block comes from a slab of blocks of one size. Slabs and large blocks are runs of
//! pages, which merge with their neighbours when they are freed.

use std::collections::{BTreeMap, BTreeSet};

const ALIGNMENT: u32 = 8;
const PAGE: u32 = 4096;
const SLAB_PAGES: u32 = 16;
/// Up to this size every multiple of the alignment is a class; above, four to each doubling.
const FINE_LIMIT: u32 = 256;
const LARGEST_SMALL: u32 = 16384;
/// A block of up to this size never moves to a smaller one.
const SLIGHT_WASTE: u32 = 64;
const CLASSES: usize = class_of(LARGEST_SMALL).0 + 1;

/// The class that serves a small size, and the size of its blocks.
#[inline]
const fn class_of(size: u32) -> (usize, u32) {
    let last = size.saturating_sub(1);
    if last < FINE_LIMIT {
        return ((last / ALIGNMENT) as usize, (last | (ALIGNMENT - 1)) + 1);
    }
    let shift = last.ilog2() - 2;
    let doublings = last.ilog2() - FINE_LIMIT.ilog2();
    let class = FINE_LIMIT / ALIGNMENT + 4 * doublings + (last >> shift) % 4;
    (class as usize, ((last >> shift) + 1) << shift)
}

#[derive(Clone, Copy)]
enum Page {
    Other,
    InSlab(u32),
    StartsBlock { pages: u32 },
}

#[derive(Default)]
struct Slab {
    start: u32,
    block_size: u32,
    /// Blocks from here on have never been handed out.
    fresh: u32,
    freed: Vec<u32>,
    used: u32,
    capacity: u32,
    /// Its index among its class's open slabs, unless it is full.
    place: usize,
}

impl Slab {
    #[inline(always)]
    fn take(&mut self) -> u32 {
        self.used += 1;
        self.freed.pop().unwrap_or_else(|| {
            self.fresh += self.block_size;
            self.fresh - self.block_size
        })
    }

    #[inline(always)]
    fn give_back(&mut self, offset: u32) {
        self.freed.push(offset);
        self.used -= 1;
    }
}

pub struct Heap {
    /// One for each page below the top.
    pages: Vec<Page>,
    /// A bit for each offset at which a block starts.
    starts: Vec<u64>,
    slabs: Vec<Slab>,
    spare_slabs: Vec<u32>,
    /// For each class, the slabs that have room.
    open: [Vec<u32>; CLASSES],
    /// The free runs below the top, as first page and count, and as count and first page.
    runs: BTreeMap<u32, u32>,
    runs_by_size: BTreeSet<(u32, u32)>,
}

impl Default for Heap {
    fn default() -> Self {
        Self {
            pages: Vec::new(),
            starts: Vec::new(),
            slabs: Vec::new(),
            spare_slabs: Vec::new(),
            open: [const { Vec::new() }; CLASSES],
            runs: BTreeMap::new(),
            runs_by_size: BTreeSet::new(),
        }
    }
}

#[inline]
fn start_bit(offset: u32) -> (usize, u64) {
    ((offset / ALIGNMENT / 64) as usize, 1 << (offset / ALIGNMENT % 64))
}

impl Heap {
    /// The offset of a new block, which ends at or below `limit`.
    #[inline]
    pub fn allocate(&mut self, size: u32, limit: u32) -> Option<u32> {
        let offset = match size {
            ..=LARGEST_SMALL => self.allocate_small(size, limit)?,
            _ => self.allocate_large(size.div_ceil(PAGE), limit)?,
        };
        let (word, bit) = start_bit(offset);
        self.starts[word] |= bit;
        Some(offset)
    }

    /// The same for a block of a fine class, if its slab has room to spare.
    #[inline(always)]
    pub fn allocate_quickly(&mut self, size: u32) -> Option<u32> {
        let (class, _) = class_of(Some(size).filter(|&size| size <= FINE_LIMIT)?);
        let slab = self.slabs.get_mut(*self.open[class].last()? as usize)?;
        let offset = (slab.used + 1 < slab.capacity).then(|| slab.take())?;
        let (word, bit) = start_bit(offset);
        *self.starts.get_mut(word)? |= bit;
        Some(offset)
    }

    /// Frees a small block, if that leaves its slab as open as it was. False, with nothing changed, if not.
    #[inline(always)]
    pub fn free_quickly(&mut self, offset: u32) -> bool {
        let Page::InSlab(number) = self.page_of_block(offset) else { return false };
        let slab = &mut self.slabs[number as usize];
        let stays = slab.used > 1 || self.open[class_of(slab.block_size).0].len() == 1;
        let is_quick =
            stays && slab.used < slab.capacity && slab.freed.len() < slab.freed.capacity();
        if is_quick {
            slab.give_back(offset);
            let (word, bit) = start_bit(offset);
            self.starts[word] &= !bit;
        }
        is_quick
    }

    /// False, with nothing changed, if no block starts there.
    #[inline]
    pub fn free(&mut self, offset: u32) -> bool {
        match self.page_of_block(offset) {
            Page::Other => return false,
            Page::InSlab(number) => self.free_small(number, offset),
            Page::StartsBlock { pages } => self.release(offset / PAGE, pages),
        }
        let (word, bit) = start_bit(offset);
        self.starts[word] &= !bit;
        true
    }

    /// How many bytes the block that starts there can hold.
    #[inline]
    pub fn capacity(&self, offset: u32) -> Option<u32> {
        match self.page_of_block(offset) {
            Page::Other => None,
            Page::InSlab(number) => Some(self.slabs[number as usize].block_size),
            Page::StartsBlock { pages } => Some(pages * PAGE),
        }
    }

    /// Whether a small block starts there that holds `size` bytes without much waste.
    #[inline(always)]
    pub fn suits(&self, offset: u32, size: u32) -> bool {
        let Page::InSlab(number) = self.page_of_block(offset) else { return false };
        let room = self.slabs[number as usize].block_size;
        (room.saturating_sub(SLIGHT_WASTE) / 4..=room).contains(&size)
    }

    /// Makes a block hold `size` bytes where it lies, if that can be done without much waste.
    #[inline]
    pub fn resize_in_place(&mut self, offset: u32, size: u32, limit: u32) -> bool {
        let Page::StartsBlock { pages } = self.page_of_block(offset) else {
            return self.suits(offset, size);
        };
        let (first, wanted) = (offset / PAGE, size.div_ceil(PAGE).max(1));
        let end = first + pages;
        if wanted < pages {
            self.release(first + wanted, pages - wanted);
        } else if wanted > pages {
            let room_after = self.runs.get(&end).is_some_and(|&count| count >= wanted - pages);
            if room_after {
                self.take_from_run(end, wanted - pages);
            } else if end != self.top() || self.raise_top(wanted - pages, limit).is_none() {
                return false;
            }
        }
        self.pages[first as usize] = Page::StartsBlock { pages: wanted };
        true
    }

    /// The offset above every block.
    #[inline]
    pub fn extent(&self) -> u32 {
        self.top() * PAGE
    }

    #[inline]
    fn top(&self) -> u32 {
        self.pages.len() as u32
    }

    #[inline]
    fn page_of_block(&self, offset: u32) -> Page {
        let (word, bit) = start_bit(offset);
        let starts = self.starts.get(word).is_some_and(|word| word & bit != 0);
        match starts && offset.is_multiple_of(ALIGNMENT) {
            true => self.pages[(offset / PAGE) as usize],
            false => Page::Other,
        }
    }

    #[inline]
    fn allocate_small(&mut self, size: u32, limit: u32) -> Option<u32> {
        let (class, block_size) = class_of(size);
        let number = match self.open[class].last() {
            Some(&number) => number,
            None => self.open_slab(class, block_size, limit)?,
        };
        let slab = &mut self.slabs[number as usize];
        let offset = slab.take();
        if slab.used == slab.capacity {
            self.open[class].pop();
        }
        Some(offset)
    }

    #[cold]
    fn open_slab(&mut self, class: usize, block_size: u32, limit: u32) -> Option<u32> {
        let first = self.take_pages(SLAB_PAGES, limit)?;
        let number = self.spare_slabs.pop().unwrap_or_else(|| {
            self.slabs.push(Slab::default());
            self.slabs.len() as u32 - 1
        });
        let (start, capacity) = (first * PAGE, SLAB_PAGES * PAGE / block_size);
        self.slabs[number as usize] =
            Slab { start, block_size, fresh: start, capacity, ..Slab::default() };
        self.pages[first as usize..][..SLAB_PAGES as usize].fill(Page::InSlab(number));
        self.open[class].push(number);
        Some(number)
    }

    #[inline]
    fn free_small(&mut self, number: u32, offset: u32) {
        let slab = &mut self.slabs[number as usize];
        let open = &mut self.open[class_of(slab.block_size).0];
        if slab.used == slab.capacity {
            slab.place = open.len();
            open.push(number);
        }
        slab.give_back(offset);
        // A class keeps its last slab, so that one block coming and going stays cheap.
        if slab.used == 0 && open.len() > 1 {
            self.close_slab(number);
        }
    }

    #[cold]
    fn close_slab(&mut self, number: u32) {
        let slab = std::mem::take(&mut self.slabs[number as usize]);
        let open = &mut self.open[class_of(slab.block_size).0];
        open.swap_remove(slab.place);
        if let Some(&moved) = open.get(slab.place) {
            self.slabs[moved as usize].place = slab.place;
        }
        self.spare_slabs.push(number);
        self.release(slab.start / PAGE, SLAB_PAGES);
    }

    fn allocate_large(&mut self, pages: u32, limit: u32) -> Option<u32> {
        let first = self.take_pages(pages, limit)?;
        self.pages[first as usize] = Page::StartsBlock { pages };
        Some(first * PAGE)
    }

    /// Takes the smallest free run that will do, or else fresh pages.
    fn take_pages(&mut self, count: u32, limit: u32) -> Option<u32> {
        let Some(&(_, first)) = self.runs_by_size.range((count, 0)..).next() else {
            return self.raise_top(count, limit);
        };
        self.take_from_run(first, count);
        Some(first)
    }

    fn take_from_run(&mut self, first: u32, count: u32) {
        let whole = self.remove_run(first);
        if whole > count {
            self.add_run(first + count, whole - count);
        }
    }

    fn raise_top(&mut self, count: u32, limit: u32) -> Option<u32> {
        let first = self.top();
        let top = Some(first + count).filter(|&top| top <= limit / PAGE)?;
        self.pages.resize(top as usize, Page::Other);
        self.starts.resize(self.starts.len().max(start_bit(top * PAGE).0), 0);
        Some(first)
    }

    fn release(&mut self, mut first: u32, count: u32) {
        let end = first + count + self.remove_run(first + count);
        if let Some((&before, &size)) = self.runs.range(..first).next_back()
            && before + size == first
        {
            first -= self.remove_run(before);
        }
        if end == self.top() {
            self.pages.truncate(first as usize);
        } else {
            self.add_run(first, end - first);
        }
    }

    fn add_run(&mut self, first: u32, count: u32) {
        self.runs.insert(first, count);
        self.runs_by_size.insert((count, first));
    }

    /// Gives the size of the free run that started there, or 0.
    fn remove_run(&mut self, first: u32) -> u32 {
        let count = self.runs.remove(&first).unwrap_or(0);
        self.runs_by_size.remove(&(count, first));
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const LIMIT: u32 = 8 << 20;

    #[test]
    fn a_class_holds_its_sizes_and_wastes_at_most_a_quarter() {
        for size in 0..=LARGEST_SMALL {
            let (class, block_size) = class_of(size);
            assert!((size..=size + ALIGNMENT.max(size / 4)).contains(&block_size));
            assert_eq!(class_of(block_size), (class, block_size));
        }
    }

    proptest! {
        #[test]
        fn blocks_never_overlap_and_all_room_comes_back(
            steps in prop::collection::vec(
                (0..4, prop_oneof![0..64u32, 8000..17000u32, 0..400_000u32], any::<usize>()),
                0..400,
            )
        ) {
            let (mut heap, mut blocks) = (Heap::default(), Vec::<(u32, u32)>::new());
            for (action, size, choice) in steps {
                let index = choice % blocks.len().max(1);
                match (action, blocks.get(index).copied()) {
                    (0, Some((offset, _))) => {
                        blocks.swap_remove(index);
                        prop_assert!(!heap.free_quickly(offset + 4) && !heap.free(offset + 4));
                        prop_assert!(heap.free_quickly(offset) || heap.free(offset));
                        prop_assert!(!heap.free_quickly(offset) && !heap.free(offset));
                    }
                    (1, Some((offset, _))) if heap.resize_in_place(offset, size, LIMIT) => {
                        blocks[index].1 = size;
                    }
                    _ => {
                        let offset = heap.allocate_quickly(size).or_else(|| heap.allocate(size, LIMIT));
                        blocks.extend(offset.map(|offset| (offset, size)));
                    }
                }
                blocks.sort_unstable();
                prop_assert!(blocks.windows(2).all(|two| two[0].0 + two[0].1.max(1) <= two[1].0));
                prop_assert!(blocks.last().is_none_or(|last| last.0 + last.1 <= heap.extent()));
                prop_assert!(heap.extent() <= LIMIT);
            }
            for (offset, _) in blocks {
                prop_assert!(heap.free(offset));
            }
            prop_assert!(heap.open.iter().all(|open| open.len() <= 1));
            let kept = heap.open.iter().flatten().count() as u32 * SLAB_PAGES;
            prop_assert_eq!(heap.runs.values().sum::<u32>() + kept, heap.top());
        }
    }
}
