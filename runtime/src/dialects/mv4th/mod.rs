//! MV4th.

use super::{ANS, Dialect};

pub const DIALECT: Dialect = Dialect { name: "mv4th", ..ANS };
