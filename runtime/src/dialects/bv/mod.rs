//! BV Forth, the board's own language.

use super::{ANS, Dialect};

pub const DIALECT: Dialect = Dialect { name: "bv", ..ANS };
