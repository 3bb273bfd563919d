//! Words that help at the prompt, and the advice that comes with an error.

mod advice;
mod closure;
mod help;
mod lookup;
mod source;

pub use closure::Closures;
pub use help::print;
pub use lookup::Meaning;

use crate::library::WordSet;

pub const SETS: &[WordSet] = &[
    WordSet { name: "tools", host: help::WORDS, source: "" },
    WordSet { name: "tools", host: closure::WORDS, source: "" },
];
