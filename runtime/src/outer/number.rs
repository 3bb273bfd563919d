//! Reading numbers.

use crate::machine::Vm;
use crate::memory::Sys;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Single(u32),
    Double(u64),
    Float(f64),
}

/// How many digits followed the point of the latest number, if it had one.
#[derive(Default)]
pub struct PointPlace(pub Option<usize>);

impl PointPlace {
    pub fn of(text: &[u8], number: Option<Number>) -> Self {
        let digits = || text.iter().rev().position(|&byte| byte == b'.');
        Self(matches!(number, Some(Number::Double(_))).then(digits).flatten())
    }
}

/// A number of the standard, or in one of gforth's further forms.
pub fn standard(vm: &mut Vm, text: &[u8]) -> Option<Number> {
    let base = vm.memory.sys(Sys::Base);
    let number = integer(text, base);
    if !vm.library.is_loading() {
        *vm.state() = PointPlace::of(text, number);
    }
    number.or_else(|| float(text).filter(|_| base == 10).map(Number::Float))
}

pub fn digit(byte: u8, base: u32) -> Option<u32> {
    char::from(byte).to_digit(36).filter(|&value| value < base)
}

fn strip_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// A character in quotes, or digits with a sign and a base prefix in either order. A point
/// anywhere after the first digit makes it a double.
pub fn integer(text: &[u8], base: u32) -> Option<Number> {
    wide_integer(text, base).map(|(_, number)| number)
}

/// Like `integer`, and first the value as a double whether or not there is a point.
pub fn wide_integer(text: &[u8], base: u32) -> Option<(u64, Number)> {
    if let [b'\'', rest @ ..] = text {
        let rest = rest.strip_suffix(b"'").filter(|inner| !inner.is_empty()).unwrap_or(rest);
        let mut letters = std::str::from_utf8(rest).ok()?.chars();
        return letters
            .next()
            .filter(|_| letters.next().is_none())
            .map(|letter| (letter.into(), Number::Single(letter.into())));
    }
    let (minus_before, text) = strip_sign(text);
    let (base, text) = match text {
        [b'$', rest @ ..] => (16, rest),
        [b'0', b'x' | b'X', rest @ ..] if base < 34 => (16, rest),
        [b'#' | b'&', rest @ ..] => (10, rest),
        [b'%', rest @ ..] => (2, rest),
        _ => return wide_digits(minus_before, text, base),
    };
    let (minus_after, text) = strip_sign(text);
    wide_digits(minus_before != minus_after, text, base)
}

/// Digits alone, perhaps with a point.
pub fn signed_digits(negative: bool, text: &[u8], base: u32) -> Option<Number> {
    wide_digits(negative, text, base).map(|(_, number)| number)
}

fn wide_digits(negative: bool, text: &[u8], base: u32) -> Option<(u64, Number)> {
    let (mut value, mut double) = (u64::from(digit(*text.first()?, base)?), false);
    for &byte in &text[1..] {
        match byte {
            b'.' => double = true,
            _ => value = value.wrapping_mul(base.into()).wrapping_add(digit(byte, base)?.into()),
        }
    }
    let value = if negative { value.wrapping_neg() } else { value };
    Some((value, if double { Number::Double(value) } else { Number::Single(value as u32) }))
}

/// A float as the text interpreter takes it: the `E` must be there, but needs no digits.
pub fn float(text: &[u8]) -> Option<f64> {
    let (mantissa, exponent) = std::str::from_utf8(text).ok()?.split_once(['e', 'E'])?;
    let is_plain = |part: &str| {
        strip_sign(part.as_bytes()).1.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.')
    };
    let padding = if strip_sign(exponent.as_bytes()).1.is_empty() { "0" } else { "" };
    (is_plain(mantissa) && is_plain(exponent))
        .then(|| format!("{mantissa}e{exponent}{padding}").parse().ok())?
}
