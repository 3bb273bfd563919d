//! Replaces branches round a little arithmetic by selects, unless they mostly go one way. That serves a
//! single `IF`, and also nested ones or a `CASE` whose arms all meet again.
//!
//! Every arm then always runs, so it may hold only speculable operations and variable loads.

mod tree;

pub use tree::{LEAST_SHARE, MOST_OPERATIONS, Tree, flatten, keep_unless_taken};

use crate::jit::ir::Function;

pub fn run(function: &mut Function) -> bool {
    Tree::flatten_all(function, |tree| tree.stores == 0)
}
