//! Words that help at the prompt.

use crate::library::WordSet;

pub const SETS: &[WordSet] = &[];
