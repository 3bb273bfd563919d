//! Floats as decimal text. Both directions are correctly rounded.

use super::decimal::{Decimal, MOST_DIGITS};
use crate::interpreter::{HostWord, words};
use crate::machine::{Text, Vm};
use crate::memory::Stack;
use crate::throw::Res;

/// What stands for a float that has no digits.
fn special_name(float: f64) -> Option<&'static [u8]> {
    match float {
        f64::INFINITY => Some(b"inf"),
        f64::NEG_INFINITY => Some(b"-inf"),
        _ => float.is_nan().then_some(b"nan"),
    }
}

fn positional(float: f64, precision: usize) -> Text {
    let mut decimal = Decimal::new(float, precision);
    let last = decimal.digits.iter().rposition(|&digit| digit != b'0');
    decimal.digits.truncate(last.map_or(0, |last| last + 1));
    if decimal.exponent < 1 {
        decimal
            .digits
            .insert_from_slice(0, &Text::from_elem(b'0', (1 - decimal.exponent) as usize));
    }
    decimal.with_point(decimal.exponent.max(1) as usize)
}

/// With an exponent that is a multiple of `step`.
fn exponential(float: f64, precision: usize, step: i32) -> Text {
    let decimal = Decimal::new(float, precision);
    let whole = (decimal.exponent - 1).rem_euclid(step) + 1;
    let mut text = decimal.with_point(whole as usize);
    text.push(b'E');
    text.extend_from_slice(itoa::Buffer::new().format(decimal.exponent - whole).as_bytes());
    text
}

/// The text of `F.RDP`, if there is one that fits.
fn fitted(float: f64, width: usize, decimals: usize, least: usize) -> Option<Text> {
    let fits = |text: &Text| text.len() <= width;
    if let Some(name) = special_name(float) {
        return Some(name.into()).filter(fits);
    }
    let point = if decimals == 0 { "." } else { "" };
    let plain = format!("{float:.*}{point}", decimals.min(2 * MOST_DIGITS));
    let magnitude = Decimal::new(float, f64::DIGITS as usize).exponent as isize;
    let significant = decimals.saturating_add_signed(magnitude);
    let short = plain.replacen("0.", ".", usize::from(plain.trim_matches('-').starts_with('0')));
    let positional = [plain, short].into_iter().filter(|_| significant >= least || float == 0.0);
    let scaled = (1..width.min(MOST_DIGITS)).rev().map(|digits| exponential(float, digits, 1));
    let bare = || exponential(float, 1, 1).into_iter().filter(|&byte| byte != b'.').collect();
    let positional = positional.map(|text| text.into_bytes().into());
    positional.chain(scaled).chain(std::iter::once_with(bare)).find(fits)
}

/// The syntax of `>FLOAT`, where the exponent may start with D, E or just its sign.
fn read(text: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(text).ok()?;
    if text.bytes().all(|byte| byte == b' ') {
        return Some(0.0);
    }
    let sign = usize::from(text.starts_with(['+', '-']));
    let size =
        text.bytes().skip(sign).take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
    let (mantissa, exponent) = text.split_at(sign + size);
    if (exponent.is_empty() || exponent.starts_with(['e', 'E']))
        && let Ok(float) = text.parse()
    {
        return Some(float);
    }
    let exponent = exponent.strip_prefix(['e', 'E', 'd', 'D']).unwrap_or(exponent);
    let padding = if matches!(exponent, "" | "+" | "-") { "0" } else { "" };
    format!("{mantissa}e{exponent}{padding}").parse().ok()
}

fn to_float(vm: &mut Vm) -> Res {
    let (address, size) = vm.pop_pair()?;
    let float = read(vm.memory.bytes(address, size)?);
    if let Some(float) = float {
        vm.memory.push(Stack::Float, float.to_bits())?;
    }
    vm.push_flag(float.is_some())
}

/// Fills the buffer, and gives the exponent.
fn represent(float: f64, buffer: &mut [u8]) -> i32 {
    let (text, padding, exponent) = match special_name(float) {
        Some(name) => (name.into(), b' ', 0),
        None => {
            let Decimal { digits, exponent, .. } = Decimal::new(float, buffer.len());
            (digits, b'0', exponent)
        }
    };
    let padded = text.into_iter().chain(std::iter::repeat(padding));
    buffer.iter_mut().zip(padded).for_each(|(place, byte)| *place = byte);
    exponent
}

/// Gives the size of the text.
fn write(vm: &mut Vm, address: u32, float: f64, finite: impl FnOnce() -> Text) -> Res<usize> {
    let text = special_name(float).map_or_else(finite, Text::from_slice);
    vm.memory.write(address, &text).map(|()| text.len())
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Converts a string to a float, if it is one. A blank string is zero.
    ">float" varies "( addr u -- flag ) ( F: -- r | )" { to_float(vm) }
    /// Writes the u most significant digits of r, rounded. The point stands before the first.
    "represent" (addr u -- exponent negative finite) F(r --) {
        let exponent = represent(r, vm.memory.bytes_mut(addr, u)?);
        let (negative, finite) = (r.is_sign_negative(), r.is_finite());
    }
    /// Internal: writes a float with no exponent.
    "(positional)" (addr precision -- addr u) F(r --) { let u = write(vm, addr, r, || positional(r, precision as usize))?; }
    /// Internal: writes a float with an exponent that is a multiple of the step.
    "(exponential)" (addr precision step -- addr u) F(r --) {
        let u = write(vm, addr, r, || exponential(r, precision as usize, step.clamp(1, 3) as i32))?;
    }
    /// Writes the text that F.RDP would print: asterisks if the number cannot fit.
    "f>buf-rdp" (addr width decimals least --) F(r --) {
        let field = vm.memory.bytes_mut(addr, width)?;
        let text = fitted(r, field.len(), decimals as usize, least as usize);
        field.fill(if text.is_some() { b' ' } else { b'*' });
        let text = text.unwrap_or_default();
        field[width as usize - text.len()..].copy_from_slice(&text);
    }
};
