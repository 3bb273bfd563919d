//! The optional word sets of Forth-2012 that deal with text, files, memory and word lists.

mod block;
mod environment;
mod facility;
mod file;
mod memory;
mod names;
mod search;
mod string;
mod tools;

use crate::library::WordSet;
use crate::throw::Res;

pub const SETS: &[WordSet] = &[
    WordSet { name: "core", host: environment::WORDS, source: include_str!("environment.fth") },
    WordSet { name: environment::ANSWER_SET, host: environment::ANSWERS, source: "" },
    WordSet { name: "block", host: block::WORDS, source: include_str!("block.fth") },
    WordSet { name: "facility", host: facility::WORDS, source: include_str!("facility.fth") },
    WordSet { name: "file", host: file::WORDS, source: include_str!("file/file.fth") },
    WordSet { name: "file", host: file::SOURCE_WORDS, source: include_str!("file/source.fth") },
    WordSet { name: "file", host: file::FOLDER_WORDS, source: "" },
    WordSet { name: "memory", host: memory::WORDS, source: "" },
    WordSet { name: "search", host: search::WORDS, source: include_str!("search.fth") },
    WordSet { name: "string", host: string::WORDS, source: include_str!("string.fth") },
    WordSet { name: "tools", host: tools::WORDS, source: include_str!("tools.fth") },
    WordSet { name: "tools", host: names::WORDS, source: include_str!("names.fth") },
];

/// Turns an exception into an ior. Its cause stays on record, in case the program throws it.
#[inline]
fn with_ior<T: Default>(result: Res<T>) -> Res<(T, i32)> {
    match result {
        Ok(value) => Ok((value, 0)),
        Err(crate::throw::Stop::Throw(code)) => Ok((T::default(), code)),
        Err(stop) => Err(stop),
    }
}

#[inline]
fn ior(result: Res) -> Res<i32> {
    with_ior(result).map(|((), ior)| ior)
}

/// A double's low and high cells.
fn cells_of(double: u64) -> (u32, u32) {
    (double as u32, (double >> 32) as u32)
}

fn double_of(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}
