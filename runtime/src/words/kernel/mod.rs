//! Core, Core Ext, Double and Exception.

mod compiler;
mod defining;
mod host_io;
mod parsing;

pub use host_io::ScriptArguments;

use crate::library::WordSet;

pub const SETS: &[WordSet] = &[
    WordSet { name: "core", host: host_io::WORDS, source: include_str!("output.fth") },
    WordSet { name: "core", host: parsing::WORDS, source: include_str!("core.fth") },
    WordSet { name: "core", host: compiler::WORDS, source: include_str!("compiler.fth") },
    WordSet { name: "core", host: defining::WORDS, source: include_str!("defining.fth") },
    WordSet { name: "double", host: &[], source: include_str!("double.fth") },
    WordSet { name: "exception", host: &[], source: include_str!("exception.fth") },
];
