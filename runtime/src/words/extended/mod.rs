//! Floats, locals, extended characters, and the words of gforth.

mod compiling;
mod decimal;
mod exceptions;
mod float;
mod float_text;
mod locals;
mod strings;
mod system;
mod text;
mod xchar;

use crate::library::{Layer, WordSet};

pub const SETS: &[WordSet] = &[
    WordSet { name: "float", host: float::WORDS, source: include_str!("float.fth") },
    WordSet { name: "float", host: float_text::WORDS, source: include_str!("float_text.fth") },
    WordSet { name: "locals", host: locals::WORDS, source: "" },
    WordSet { name: "xchar", host: xchar::WORDS, source: include_str!("xchar.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("arithmetic.fth") },
    WordSet { name: "gforth", host: compiling::WORDS, source: include_str!("compiling.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("control.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("dynamic.fth") },
    WordSet { name: "gforth", host: exceptions::WORDS, source: include_str!("exceptions.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("interpreted_loops.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("memory.fth") },
    WordSet { name: "gforth", host: strings::WORDS, source: include_str!("strings.fth") },
    WordSet { name: "gforth", host: system::WORDS, source: include_str!("system.fth") },
    WordSet { name: "gforth", host: text::WORDS, source: include_str!("text.fth") },
];

/// Lies over the standard layer in the dialects that have no console words of their own.
pub const CONSOLE: Layer =
    &[&[WordSet { name: "gforth", host: &[], source: include_str!("console.fth") }]];
/// The words of `CONSOLE` that the words beneath it must use too.
pub const CONSOLE_OVERRIDES: &[&str] = &["emit", "type", "cr", "key", "spaces"];
