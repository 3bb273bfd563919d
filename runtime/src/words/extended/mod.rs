//! Floats, locals, extended characters, and the words of gforth.

mod compiling;
mod float;
mod float_text;
mod locals;
mod system;

use crate::library::WordSet;

pub const SETS: &[WordSet] = &[
    WordSet { name: "float", host: float::WORDS, source: include_str!("float.fth") },
    WordSet { name: "float", host: float_text::WORDS, source: include_str!("float_text.fth") },
    WordSet { name: "locals", host: locals::WORDS, source: "" },
    WordSet { name: "gforth", host: &[], source: include_str!("arithmetic.fth") },
    WordSet { name: "gforth", host: compiling::WORDS, source: include_str!("compiling.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("control.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("memory.fth") },
    WordSet { name: "gforth", host: &[], source: include_str!("strings.fth") },
    WordSet { name: "gforth", host: system::WORDS, source: include_str!("system.fth") },
];
