//! Name fields, digits and numbers as the small Forths show them. FlashForth has them too.

use crate::dictionary::{HEAD_SIZE, Word};
use crate::interpreter::{HostWord, words};
use crate::library::WordSet;
use crate::machine::Vm;
use crate::memory::Sys;
use crate::outer::{Number, number};
use crate::throw::{self, Res};

pub const NAMES: WordSet =
    WordSet { name: "names", host: WORDS, source: include_str!("names.fth") };

/// Lays the counted name that goes before a head.
pub fn lay_name_field(vm: &mut Vm, name: &[u8]) -> Res {
    vm.align()?;
    vm.lay(&[name.len() as u8])?;
    vm.lay(name).map(drop)
}

fn word_with_head(vm: &mut Vm, head: u32) -> Res<Word> {
    let found = vm.word_at(head).map(|(word, _)| word);
    found.ok_or_else(|| vm.fail(throw::WRONG_TYPE, "no word has its head there"))
}

const WORDS: &[HostWord] = words! { vm;
    /// Internal: gives the head of the latest word.
    "(latest-head)" (-- head) { let head = vm.dictionary.latest.head; }
    /// Internal: true for the head of one of the program's words, false for a built-in word's.
    "(own-head?)" (head -- flag) { word_with_head(vm, head)?; let flag = vm.dictionary.entry_at(head).is_some(); }
    /// Internal: gives the token of the word with this head.
    "(head>token)" (head -- xt) { let xt = word_with_head(vm, head)?.xt; }
    /// Internal: gives the head of the word with this token.
    "(token>head)" (xt -- head) { let head = word_with_head(vm, xt.wrapping_sub(HEAD_SIZE))?.head; }
    /// Internal: gives the value of a digit in the current BASE and true, or the character and false.
    "(digit)" (char -- n flag) {
        let value = u8::try_from(char).ok().and_then(|byte| number::digit(byte, vm.memory.sys(Sys::Base)));
        let (n, flag) = (value.unwrap_or(char), value.is_some());
    }
    /// Internal: reads a string as a double, and gives how many cells the number has, or 0 if it is none.
    "(integer)" (addr u -- low high cells) {
        let (value, cells) = match number::integer(&vm.text((addr, u))?, vm.memory.sys(Sys::Base)) {
            Some(Number::Single(cell)) => (cell as i32 as u64, 1),
            Some(Number::Double(both)) => (both, 2),
            _ => (0, 0),
        };
        let (low, high) = (value as u32, (value >> 32) as u32);
    }
};
