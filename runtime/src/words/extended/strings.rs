//! gforth's string words that gain from the host's vector routines.

use crate::interpreter::{HostWord, words};
use crate::memory::{Access, Memory};
use crate::throw::Res;

const PIECE: u32 = 4096;

/// How many characters come before the first such one.
#[inline]
fn count_before(memory: &mut Memory, address: u32, size: u32, char: u32) -> Res<u32> {
    match memory.bytes(address, size) {
        Ok(text) => Ok(count_in(text, char)),
        Err(_) => count_in_pieces(memory, address, size, char),
    }
}

#[inline]
fn count_in(text: &[u8], char: u32) -> u32 {
    let found = u8::try_from(char).ok().and_then(|byte| memchr::memchr(byte, text));
    found.unwrap_or(text.len()) as u32
}

/// A string may be given a size that reaches beyond memory, if the character is sure to come.
#[cold]
fn count_in_pieces(memory: &mut Memory, address: u32, size: u32, char: u32) -> Res<u32> {
    let mut count = 0;
    while count < size {
        let next = address.wrapping_add(count);
        let (passed, whole) = match memory.bytes(next, PIECE.min(size - count)) {
            Ok(piece) => (count_in(piece, char), piece.len() as u32),
            Err(_) => (u32::from(memory.load(Access::Byte, next)? != char.into()), 1),
        };
        count += passed;
        if passed < whole {
            break;
        }
    }
    Ok(count)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Drops what comes before the first such character: all, if there is none.
    "scan" (addr u char -- addr u) {
        let count = count_before(&mut vm.memory, addr, u, char)?;
        let (addr, u) = (addr.wrapping_add(count), u - count);
    }
};
