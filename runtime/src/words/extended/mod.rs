//! Floats, locals, extended characters, and the words of gforth.

use crate::library::WordSet;

pub const SETS: &[WordSet] = &[];
