//! FlashForth.

use super::{ANS, Dialect};

pub const DIALECT: Dialect = Dialect { name: "flashforth", ..ANS };
