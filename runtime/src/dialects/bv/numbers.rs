//! Reading numbers: decimal whatever `BASE` is, unless a prefix says otherwise.

use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::Sys;
use crate::outer::Number;
use crate::outer::number::{float, integer, signed_digits};
use rustc_hash::FxHashSet;

const MOST_ADDRESS_LIKE: usize = 1 << 16;

#[derive(Default)]
struct WarnedOfBase(bool);

/// The numbers in the source so far that could be taken for addresses in the dictionary.
#[derive(Default)]
pub struct AddressLike(pub FxHashSet<u32>);

fn strip_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

fn whole_number(text: &[u8]) -> Option<Number> {
    let (minus_before, unsigned) = strip_sign(text);
    let (base, digits) = match unsigned {
        [b'&', digits @ ..] => (16, digits),
        [b'b' | b'B', digits @ ..] => (2, digits),
        _ => return integer(text, 10),
    };
    let (minus_after, digits) = strip_sign(digits);
    signed_digits(minus_before != minus_after, digits, base)
}

pub fn read(vm: &mut Vm, text: &[u8]) -> Option<Number> {
    let number = whole_number(text).or_else(|| float(text).map(Number::Float))?;
    if let Number::Single(cell) = number
        && vm.room().contains(cell)
        && vm.state::<AddressLike>().0.len() < MOST_ADDRESS_LIKE
    {
        vm.state::<AddressLike>().0.insert(cell);
    }
    let (base, (negative, digits)) = (vm.memory.sys(Sys::Base), strip_sign(text));
    // A program for another Forth would run on with wrong numbers. Source 0 is the console.
    if base != 10
        && vm.input.origin().source != 0
        && signed_digits(negative, digits, base).is_some_and(|otherwise| otherwise != number)
        && !std::mem::replace(&mut vm.state::<WarnedOfBase>().0, true)
    {
        vm.warn(&format!(
            "dialect bv does not read {} in BASE {base}: numbers are decimal unless they start \
             with & or B. For standard Forth, use --dialect ans",
            quoted(text)
        ));
    }
    Some(number)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Internal: gives the number that a string spells and true, or else 0 and false.
    "(number?)" (addr u -- n flag) {
        let (n, flag) = match whole_number(vm.memory.bytes(addr, u)?) {
            Some(Number::Single(n)) => (n, true),
            _ => (0, false),
        };
    }
};
