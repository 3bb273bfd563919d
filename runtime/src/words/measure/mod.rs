//! Words that measure and show other words.

use crate::library::WordSet;

pub const SETS: &[WordSet] = &[];
