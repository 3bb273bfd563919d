//! MPE's minimal kernel.

use super::{ANS, Dialect};

pub const DIALECT: Dialect = Dialect { name: "mpe", ..ANS };
