//! gforth's string words that gain from the host's vector routines.

use crate::interpreter::{HostWord, words};
use crate::memory::{Access, Memory};
use crate::throw::Res;

/// How many characters come before the first such one.
#[inline]
fn count_before(memory: &mut Memory, address: u32, size: u32, char: u32) -> Res<u32> {
    match memory.bytes(address, size).ok().zip(u8::try_from(char).ok()) {
        Some((text, byte)) => Ok(memchr::memchr(byte, text).map_or(size, |at| at as u32)),
        None => count_one_by_one(memory, address, size, char),
    }
}

/// A string may be given a size that reaches beyond memory, if the character is sure to come.
#[cold]
fn count_one_by_one(memory: &mut Memory, address: u32, size: u32, char: u32) -> Res<u32> {
    for count in 0..size {
        if memory.load(Access::Byte, address.wrapping_add(count))? == char.into() {
            return Ok(count);
        }
    }
    Ok(size)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Drops what comes before the first such character: all, if there is none.
    "scan" (addr u char -- addr u) {
        let count = count_before(&mut vm.memory, addr, u, char)?;
        let (addr, u) = (addr.wrapping_add(count), u - count);
    }
};
