//! MPE's minimal kernel for the ARM.

use super::{ANS, Dialect};
use crate::library::WordSet;
use crate::words::STANDARD;

/// Division that rounds towards zero, and the signs that go with it. FlashForth has them too.
pub(super) const SYMMETRIC: WordSet =
    WordSet { name: "symmetric", host: &[], source: include_str!("symmetric.fth") };

const KERNEL: WordSet = WordSet { name: "mpe", host: &[], source: include_str!("kernel.fth") };

pub const DIALECT: Dialect =
    Dialect { name: "mpe", layers: &[STANDARD, &[&[SYMMETRIC, KERNEL]]], is_floored: false, ..ANS };
