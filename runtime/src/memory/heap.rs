//! The allocator. It deals in offsets, and all its records are on the host, where no store of a
//! program can reach them.
//!
//! A small block comes from a slab of blocks of one size. Slabs and large blocks are runs of
//! pages, which merge with their neighbours when they are freed. The smallest blocks pass through stacks of
//! spares on their way, and count as used in their slabs meanwhile.

pub mod records;

use records::{COARSE, DEPTH, FINE_LIMIT, GRAIN, MOST_GRAINS, Records, grains_for, suits};
use std::collections::{BTreeMap, BTreeSet};
use std::io;

pub const PAGE: u32 = 4096;
const SLAB_PAGES: u32 = 16;
const LARGEST_SMALL: u32 = 16384;
/// How many spares come from a slab, or go back, at once.
const BATCH: u32 = DEPTH / 2;
const CLASSES: usize = class_of(LARGEST_SMALL).0 + 1;

/// The class that serves a small size, and the size of its blocks. Each fine size is a class; above, there are
/// four to each doubling.
#[inline]
const fn class_of(size: u32) -> (usize, u32) {
    let last = size.saturating_sub(1);
    if last < FINE_LIMIT {
        return ((last / GRAIN) as usize, (last | (GRAIN - 1)) + 1);
    }
    let shift = last.ilog2() - 2;
    let doublings = last.ilog2() - FINE_LIMIT.ilog2();
    let class = FINE_LIMIT / GRAIN + 4 * doublings + (last >> shift) % 4;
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
}

pub struct Heap {
    /// One for each page below the top.
    pages: Vec<Page>,
    pub records: Records,
    slabs: Vec<Slab>,
    spare_slabs: Vec<u32>,
    /// For each class, the slabs that have room.
    open: [Vec<u32>; CLASSES],
    /// The free runs below the top, as first page and count, and as count and first page.
    runs: BTreeMap<u32, u32>,
    runs_by_size: BTreeSet<(u32, u32)>,
}

impl Heap {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            pages: Vec::new(),
            records: Records::new()?,
            slabs: Vec::new(),
            spare_slabs: Vec::new(),
            open: [const { Vec::new() }; CLASSES],
            runs: BTreeMap::new(),
            runs_by_size: BTreeSet::new(),
        })
    }

    /// The offset of a new block, which ends at or below `limit`.
    #[inline]
    pub fn allocate(&mut self, size: u32, limit: u32) -> Option<u32> {
        if let Some(grains) = grains_for(size) {
            return self.allocate_quickly(size).or_else(|| {
                self.fetch_spares(grains, limit)?;
                self.allocate_quickly(size)
            });
        }
        let offset = match size {
            ..=LARGEST_SMALL => self.take_from_slab(size, limit, |slab, _| slab.take())?,
            _ => self.allocate_large(size.div_ceil(PAGE), limit)?,
        };
        self.records.set_mark(offset, COARSE);
        Some(offset)
    }

    /// The same for a fine block, if there is a spare one.
    #[inline(always)]
    pub fn allocate_quickly(&mut self, size: u32) -> Option<u32> {
        let grains = grains_for(size)?;
        let offset = self.records.take_spare(grains)?;
        self.records.set_mark(offset, grains);
        Some(offset)
    }

    /// Frees a fine block, if there is room for another spare. False, with nothing changed, if not.
    #[inline(always)]
    pub fn free_quickly(&mut self, offset: u32) -> bool {
        let records = &mut self.records;
        let is_spare = records.grains_at(offset).is_some_and(|it| records.add_spare(it, offset));
        if is_spare {
            records.set_mark(offset, 0);
        }
        is_spare
    }

    /// Frees any block, and after a fine one makes room for spares. False, with nothing changed, if none starts there.
    #[inline]
    pub fn free(&mut self, offset: u32) -> bool {
        match self.page_of_block(offset) {
            Page::Other => return false,
            Page::InSlab(number) => {
                if let Some(grains) = self.records.grains_at(offset) {
                    self.return_spares(grains, BATCH);
                }
                self.free_small(number, offset)
            }
            Page::StartsBlock { pages } => self.release(offset / PAGE, pages),
        }
        self.records.set_mark(offset, 0);
        true
    }

    /// Gives up the spare blocks and the empty slabs, to make room for other sizes.
    #[cold]
    pub fn release_reserves(&mut self) {
        (1..=MOST_GRAINS).for_each(|grains| self.return_spares(grains, DEPTH));
        let open = self.open.iter().flatten().copied();
        let empty: Vec<u32> = open.filter(|&it| self.slabs[it as usize].used == 0).collect();
        empty.into_iter().for_each(|number| self.close_slab(number));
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

    /// Whether a block starts there that holds `size` bytes without much waste.
    #[inline(always)]
    pub fn suits(&self, offset: u32, size: u32) -> bool {
        match self.page_of_block(offset) {
            Page::Other => false,
            Page::InSlab(number) => suits(self.slabs[number as usize].block_size, size),
            Page::StartsBlock { pages } => size.div_ceil(PAGE) == pages,
        }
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

    /// A limit under which one more block of this size fits, or the top block can grow by as much.
    #[inline]
    pub fn limit_for(&self, size: u32) -> u32 {
        (self.top() * PAGE).saturating_add(size.max(SLAB_PAGES * PAGE))
    }

    #[inline]
    fn top(&self) -> u32 {
        self.pages.len() as u32
    }

    #[inline]
    fn page_of_block(&self, offset: u32) -> Page {
        match self.records.mark(offset) {
            0 => Page::Other,
            _ => self.pages[(offset / PAGE) as usize],
        }
    }

    fn fetch_spares(&mut self, grains: u32, limit: u32) -> Option<()> {
        self.take_from_slab(grains * GRAIN, limit, |slab, records| {
            records.set_spares(grains, BATCH.min(slab.capacity - slab.used), || slab.take())
        })
    }

    fn return_spares(&mut self, grains: u32, most: u32) {
        for _ in 0..most {
            let Some(offset) = self.records.take_spare(grains) else { return };
            if let Page::InSlab(number) = self.pages[(offset / PAGE) as usize] {
                self.free_small(number, offset);
            }
        }
    }

    /// Lends a slab that has room for a block of this size.
    #[inline(always)]
    fn take_from_slab<T>(
        &mut self,
        size: u32,
        limit: u32,
        take: impl FnOnce(&mut Slab, &mut Records) -> T,
    ) -> Option<T> {
        let (class, block_size) = class_of(size);
        let number = match self.open[class].last() {
            Some(&number) => number,
            None => self.open_slab(class, block_size, limit)?,
        };
        let slab = &mut self.slabs[number as usize];
        let taken = take(slab, &mut self.records);
        if slab.used == slab.capacity {
            self.open[class].pop();
        }
        Some(taken)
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
        slab.freed.push(offset);
        slab.used -= 1;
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
            assert!((size..=size + GRAIN.max(size / 4)).contains(&block_size));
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
            let (mut heap, mut blocks) = (Heap::new().unwrap(), Vec::<(u32, u32)>::new());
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
                prop_assert!(blocks.last().is_none_or(|last| last.0 + last.1 <= heap.top() * PAGE));
                prop_assert!(heap.top() * PAGE <= LIMIT);
            }
            for (offset, _) in blocks {
                prop_assert!(heap.free(offset));
            }
            (1..=MOST_GRAINS).for_each(|grains| heap.return_spares(grains, DEPTH));
            prop_assert!(heap.open.iter().all(|open| open.len() <= 1));
            let kept = heap.open.iter().flatten().count() as u32 * SLAB_PAGES;
            prop_assert_eq!(heap.runs.values().sum::<u32>() + kept, heap.top());
            heap.release_reserves();
            prop_assert_eq!(heap.top(), 0);
        }
    }
}
