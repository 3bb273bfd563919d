//! The String word set.

mod position;

use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::Memory;
use crate::throw::{self, Res};
use position::position;
use rustc_hash::FxHashMap;

/// What the names and texts of `REPLACES` may take on the host.
const SUBSTITUTION_ROOM: usize = 16 << 20;
/// What each is reckoned to take besides its letters.
const SUBSTITUTION_OVERHEAD: usize = 64;

/// Copies as if a byte at a time, from the lowest address.
#[inline(always)]
fn copy_upwards(memory: &mut Memory, from: u32, to: u32, size: u32) -> Res {
    match to.wrapping_sub(from) {
        period if (1..size).contains(&period) => repeat_upwards(memory, from, period, size),
        _ => memory.copy(from, to, size),
    }
}

/// The first bytes repeat, so each copy can double what is done.
#[inline(never)]
fn repeat_upwards(memory: &mut Memory, from: u32, period: u32, size: u32) -> Res {
    let bytes = memory.bytes_mut(from, size.saturating_add(period))?;
    let mut done = period as usize;
    while done < bytes.len() {
        let step = done.min(bytes.len() - done);
        bytes.copy_within(..step, done);
        done += step;
    }
    Ok(())
}

/// Copies as if a byte at a time, from the highest address.
#[inline(always)]
fn copy_downwards(memory: &mut Memory, from: u32, to: u32, size: u32) -> Res {
    match from.wrapping_sub(to) {
        period if (1..size).contains(&period) => repeat_downwards(memory, to, period, size),
        _ => memory.copy(from, to, size),
    }
}

#[inline(never)]
fn repeat_downwards(memory: &mut Memory, to: u32, period: u32, size: u32) -> Res {
    let bytes = memory.bytes_mut(to, size.saturating_add(period))?;
    let mut left = size as usize;
    while left > 0 {
        let step = left.min(bytes.len() - left);
        left -= step;
        bytes.copy_within(bytes.len() - step.., left);
    }
    Ok(())
}

#[derive(Default)]
struct Substitutions {
    /// By lower-cased name.
    texts: FxHashMap<Vec<u8>, Vec<u8>>,
    size: usize,
}

impl Substitutions {
    /// False if there is no room.
    fn set(&mut self, name: &[u8], text: &[u8]) -> bool {
        let cost = |text: &[u8]| name.len() + text.len() + SUBSTITUTION_OVERHEAD;
        let name = name.to_ascii_lowercase();
        let size = self.size + cost(text) - self.texts.get(&name).map_or(0, |old| cost(old));
        if size <= SUBSTITUTION_ROOM {
            self.size = size;
            self.texts.insert(name, text.into());
        }
        size <= SUBSTITUTION_ROOM
    }

    /// The result and the number of names replaced, unless the result outgrows `room`.
    fn apply(&self, mut text: &[u8], room: usize) -> Option<(Vec<u8>, i32)> {
        let (mut result, mut count) = (Vec::new(), 0);
        while result.len() <= room {
            let mut marks = memchr::memchr_iter(b'%', text);
            let (Some(open), Some(close)) = (marks.next(), marks.next()) else {
                result.extend_from_slice(text);
                break;
            };
            let name = text[open + 1..close].to_ascii_lowercase();
            let known = self.texts.get(&name).filter(|_| !name.is_empty());
            let unchanged = if name.is_empty() { b"%" } else { &text[open..=close] };
            result.extend_from_slice(&text[..open]);
            result.extend_from_slice(known.map_or(unchanged, Vec::as_slice));
            count += i32::from(known.is_some());
            text = &text[close + 1..];
        }
        (result.len() <= room).then_some((result, count))
    }
}

fn substitute(vm: &mut Vm, text: (u32, u32), buffer: u32, room: u32) -> Res<(usize, i32)> {
    let room = vm.memory.bytes(buffer, room)?.len();
    let result = vm.with_state(|known: &mut Substitutions, vm| {
        vm.memory.bytes(text.0, text.1).map(|text| known.apply(text, room))
    })?;
    match result.filter(|_| text.0 != buffer) {
        Some((result, count)) => vm.memory.write(buffer, &result).map(|()| (result.len(), count)),
        None => Ok((0, throw::SUBSTITUTE_FAILED)),
    }
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Copies u bytes one at a time, starting at the lowest address.
    "cmove" as MoveUpwards (from to u --) { copy_upwards(&mut vm.memory, from, to, u)?; }
    /// Copies u bytes one at a time, starting at the highest address.
    "cmove>" as MoveDownwards (from to u --) { copy_downwards(&mut vm.memory, from, to, u)?; }
    /// Gives -1, 0 or 1 as the first string sorts before, with or after the second.
    "compare" as Compare (addr1 u1 addr2 u2 -- n) { let n = vm.memory.compare((addr1, u1), (addr2, u2))? as i32; }
    /// Looks for the second string in the first. Gives the first from the match on and true, or all of it and false.
    "search" (addr u part size -- addr u flag) {
        let found = position(vm.memory.bytes(addr, u)?, vm.memory.bytes(part, size)?);
        let skipped = found.unwrap_or(0) as u32;
        let (addr, u, flag) = (addr + skipped, u - skipped, found.is_some());
    }
    /// Sets the text that SUBSTITUTE puts in place of %name%.
    "replaces" (text size name length --) {
        let (text, name) = (vm.text((text, size))?, vm.text((name, length))?);
        if name.contains(&b'%') {
            return Err(vm.fail(throw::REPLACES_FAILED, "a name cannot hold %"));
        }
        if !vm.state::<Substitutions>().set(&name, &text) {
            return Err(vm.fail(throw::REPLACES_FAILED, "there is no room for more texts"));
        }
    }
    /// Copies a string to a buffer, replacing each %name%. Gives the result and how many were replaced, or a negative n on failure.
    "substitute" (addr u buffer room -- buffer u n) { let (u, n) = substitute(vm, (addr, u), buffer, room)?; }
    /// Copies a string to a buffer, doubling each %.
    "unescape" (addr u buffer -- buffer u) {
        let copies = |&byte: &u8| std::iter::repeat_n(byte, 1 + usize::from(byte == b'%'));
        let result: Vec<u8> = vm.memory.bytes(addr, u)?.iter().flat_map(copies).collect();
        vm.memory.write(buffer, &result)?;
        let u = result.len();
    }
};
