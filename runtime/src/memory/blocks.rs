//! Moving, filling and comparing ranges of bytes.
//!
//! Most are short, and two pieces that may overlap cover one in less time than it takes to call the host's
//! routine. That way calls nothing, so a word that has it in line saves few registers.

use super::{Arena, BAD_ADDRESS, Memory};
use crate::throw::Res;
use std::cmp::Ordering;

/// The most that two pieces cover. Those of a comparison must fit a register.
const MOST_STORED: u32 = 64;
const MOST_COMPARED: usize = 16;

/// Calls a function with the first of these widths that fits the size. `None` if none does.
macro_rules! in_pieces {
    ($size:expr, [$($width:literal)*], $function:ident $arguments:tt) => {
        $(if $size >= $width { $function::<$width> $arguments } else)* { None }
    };
}

/// Both ends are read first, so the ranges may overlap.
#[inline(always)]
fn copy_ends<const WIDTH: usize>(arena: &mut Arena, from: u32, to: u32, size: u32) -> Option<()> {
    let source = arena.plain_bytes(from, size)?;
    let (first, last) = (*source.first_chunk::<WIDTH>()?, *source.last_chunk::<WIDTH>()?);
    let target = arena.plain_bytes_mut(to, size)?;
    *target.first_chunk_mut()? = first;
    *target.last_chunk_mut()? = last;
    Some(())
}

#[inline(always)]
fn fill_ends<const WIDTH: usize>(bytes: &mut [u8], byte: u8) -> Option<()> {
    *bytes.first_chunk_mut()? = [byte; WIDTH];
    *bytes.last_chunk_mut()? = [byte; WIDTH];
    Some(())
}

/// A number that sorts as the piece does.
#[inline(always)]
fn rank<const WIDTH: usize>(piece: &[u8; WIDTH]) -> u64 {
    let mut wide = [0; size_of::<u64>()];
    wide[..WIDTH].copy_from_slice(piece);
    u64::from_be_bytes(wide)
}

/// Compares the `common` bytes at the start of two strings, and then their sizes.
#[inline(always)]
fn compare_ends<const WIDTH: usize>(a: &[u8], b: &[u8], common: usize) -> Option<Ordering> {
    let first = rank::<WIDTH>(a.first_chunk()?).cmp(&rank::<WIDTH>(b.first_chunk()?));
    let last =
        rank::<WIDTH>(a[..common].last_chunk()?).cmp(&rank::<WIDTH>(b[..common].last_chunk()?));
    Some(first.then(last).then(a.len().cmp(&b.len())))
}

impl Memory {
    /// Copies between ranges that may overlap.
    #[inline(always)]
    pub fn copy(&mut self, from: u32, to: u32, size: u32) -> Res {
        if self.is_short_data(to, size)
            && let Some(()) =
                in_pieces!(size, [32 16 8 4 2 1], copy_ends(&mut self.arena, from, to, size))
        {
            return Ok(());
        }
        self.copy_any(from, to, size)
    }

    #[inline(always)]
    pub fn fill(&mut self, address: u32, size: u32, byte: u8) -> Res {
        if self.is_short_data(address, size)
            && let Some(bytes) = self.arena.plain_bytes_mut(address, size)
            && let Some(()) = in_pieces!(size, [32 16 8 4 2 1], fill_ends(bytes, byte))
        {
            return Ok(());
        }
        self.fill_any(address, size, byte)
    }

    /// How two strings sort. Each is an address and a size.
    #[inline(always)]
    pub fn compare(&self, first: (u32, u32), second: (u32, u32)) -> Res<Ordering> {
        if let common @ ..=MOST_COMPARED = first.1.min(second.1) as usize
            && let Some(a) = self.arena.plain_bytes(first.0, first.1)
            && let Some(b) = self.arena.plain_bytes(second.0, second.1)
            && let Some(order) = in_pieces!(common, [8 4 2 1], compare_ends(a, b, common))
        {
            return Ok(order);
        }
        self.compare_any(first, second)
    }

    /// Whether two pieces cover a range, and no code was made from it.
    #[inline(always)]
    fn is_short_data(&self, address: u32, size: u32) -> bool {
        size <= MOST_STORED && !self.watch.is_near(address, size)
    }

    #[inline(never)]
    fn copy_any(&mut self, from: u32, to: u32, size: u32) -> Res {
        self.arena.expect_full_use(to, size);
        if !self.arena.copy(from, to, size) {
            return Err(BAD_ADDRESS);
        }
        self.watch.touch(to, size);
        Ok(())
    }

    #[inline(never)]
    fn fill_any(&mut self, address: u32, size: u32, byte: u8) -> Res {
        self.arena.expect_full_use(address, size);
        self.bytes_mut(address, size).map(|bytes| bytes.fill(byte))
    }

    #[inline(never)]
    fn compare_any(&self, first: (u32, u32), second: (u32, u32)) -> Res<Ordering> {
        let (a, b) = (self.bytes(first.0, first.1)?, self.bytes(second.0, second.1)?);
        // Most strings differ at once, which needs no further call.
        Ok(a.first().cmp(&b.first()).then_with(|| a.cmp(b)))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{CELL, Map, Sizes, map::RAM};
    use super::*;
    use hotforth_peripherals::{Bus, ClockKind};

    const START: u32 = RAM + 256;
    const ROOM: u32 = 256;
    const SIZES: std::ops::Range<u32> = 0..70;

    fn memory() -> Memory {
        Memory::new(Map::new(Sizes::default()).unwrap(), Bus::new(ClockKind::Virtual)).unwrap()
    }

    #[test]
    fn a_copy_or_a_fill_changes_just_its_range_however_they_overlap() {
        let (mut memory, before) = (memory(), Vec::from_iter(0..=u8::MAX));
        for (size, to) in SIZES.flat_map(|size| (0..144).map(move |to| (size, to))) {
            let mut expected = before.clone();
            memory.write(START, &before).unwrap();
            memory.copy(START + 71, START + to, size).unwrap();
            expected.copy_within(71..71 + size as usize, to as usize);
            assert_eq!(memory.bytes(START, ROOM).unwrap(), expected, "{size} to {to}");
            memory.fill(START + to, size, 0xEE).unwrap();
            expected[to as usize..][..size as usize].fill(0xEE);
            assert_eq!(memory.bytes(START, ROOM).unwrap(), expected, "{size} at {to}");
        }
    }

    #[test]
    fn the_first_difference_orders_two_strings_and_else_their_sizes() {
        let mut memory = memory();
        for (place, last) in (0..40).flat_map(|place| (place..40).map(move |last| (place, last))) {
            let (mut low, mut high) = ([0x7F; 40], [0x7F; 40]);
            (low[last], high[last]) = (0xFF, 0);
            (low[place], high[place]) = (0x7F, 0x80);
            memory.write(START, &[low, high].concat()).unwrap();
            for (a, b) in (0..40).flat_map(|size| [(size, size), (size, 40), (40, size)]) {
                let expected = low[..a as usize].cmp(&high[..b as usize]);
                let (a, b) = ((START, a), (START + 40, b));
                assert_eq!(memory.compare(a, b), Ok(expected), "{a:?} {b:?} {place} {last}");
                assert_eq!(memory.compare(b, a), Ok(expected.reverse()));
            }
        }
    }

    #[test]
    fn a_range_that_ends_outside_memory_faults_and_changes_nothing() {
        let mut memory = memory();
        let end = RAM + memory.plain_size();
        for size in 2..SIZES.end {
            let last = end + 1 - size;
            memory.fill(START, size, 1).unwrap();
            assert_eq!(memory.fill(last, size, 1), Err(BAD_ADDRESS));
            assert_eq!(memory.copy(START, last, size), Err(BAD_ADDRESS));
            assert_eq!(memory.copy(last, START, size), Err(BAD_ADDRESS));
            assert_eq!(memory.compare((START, 1), (last, size)), Err(BAD_ADDRESS));
            assert_eq!(memory.compare((last, size), (START, 1)), Err(BAD_ADDRESS));
            assert_eq!((memory.cell(end - CELL), memory.bytes(START, 1)), (Ok(0), Ok(&[1][..])));
        }
    }

    #[test]
    fn a_change_of_a_watched_cell_outdates_code() {
        let (mut memory, cell) = (memory(), START + 96);
        memory.watch.add(cell);
        for (size, to) in
            (1..SIZES.end).flat_map(|size| (START..cell + 8).map(move |to| (size, to)))
        {
            let overlaps = to < cell + CELL && cell < to + size;
            memory.copy(START, to, size).unwrap();
            assert_eq!(memory.watch.take_outdated().is_some(), overlaps, "{size} to {to}");
            memory.fill(to, size, 0).unwrap();
            assert_eq!(memory.watch.take_outdated().is_some(), overlaps, "{size} at {to}");
        }
    }
}
