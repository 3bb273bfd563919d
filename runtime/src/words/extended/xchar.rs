//! The parts of UTF-8 that need tables.

use crate::interpreter::{HostWord, words};
use unicode_width::UnicodeWidthChar;

pub const WORDS: &[HostWord] = words! { vm;
    /// Gives how many columns of a terminal the character takes.
    "xc-width" (xchar -- n) { let n = char::from_u32(xchar).and_then(UnicodeWidthChar::width).unwrap_or(1); }
};
