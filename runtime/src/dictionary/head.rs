//! BV Forth's head: link, hash and flags, seven letters, then the code field.

use crate::memory::Memory;
use crate::throw::Res;

/// Bytes from the link field to the code field.
pub const HEAD_SIZE: u32 = 16;
/// The longest name that a head's length byte can describe.
pub const LONGEST_NAME: usize = 255;

const FLAGS: u32 = 4;
const ALWAYS_SET: u32 = 9 << 8;

/// A bit of a head's second cell.
#[derive(Clone, Copy)]
pub enum Flag {
    /// Ours: the board leaves this bit unused.
    CompileOnly = 1 << 12,
    Code = 1 << 13,
    Hidden = 1 << 14,
    Immediate = 1 << 15,
}

/// Sedgewick's RS hash of the upper-cased name.
pub fn rs_hash(name: &[u8]) -> u32 {
    let step = |(hash, factor): (u32, u32), letter: &u8| {
        let hash = hash.wrapping_mul(factor).wrapping_add(letter.to_ascii_uppercase().into());
        (hash, factor.wrapping_mul(378_551))
    };
    name.iter().fold((0, 63_689), step).0
}

/// The bytes of a head with its code field.
pub fn encode(link: u32, name: &[u8], code_field: u32) -> [u8; 20] {
    let mut head = [0; 20];
    let letters = name.len().min(7);
    let flags = rs_hash(name) << 16 | ALWAYS_SET | name.len() as u32;
    head[..4].copy_from_slice(&link.to_le_bytes());
    head[4..8].copy_from_slice(&flags.to_le_bytes());
    head[8..8 + letters].copy_from_slice(&name[..letters]);
    head[16..].copy_from_slice(&code_field.to_le_bytes());
    head
}

/// A named word: its head, which is also its name token, and its execution token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Word {
    pub head: u32,
    /// The head's own code field, unless the word is a synonym.
    pub xt: u32,
}

impl Word {
    pub fn at(head: u32) -> Self {
        Self { head, xt: head + HEAD_SIZE }
    }

    #[inline]
    pub fn has(self, memory: &Memory, flag: Flag) -> bool {
        memory.cell(self.head + FLAGS).is_ok_and(|flags| flags & flag as u32 != 0)
    }

    pub fn set(self, memory: &mut Memory, flag: Flag, on: bool) -> Res {
        let others = memory.cell(self.head + FLAGS)? & !(flag as u32);
        memory.set_cell(self.head + FLAGS, others | if on { flag as u32 } else { 0 })
    }
}
