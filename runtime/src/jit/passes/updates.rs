//! Removes branches round stores to variables, as in `IF 1 count +! THEN`, by the rules of `selects`.
//!
//! Such a store then always runs, and puts back the old value where the branch would have skipped it. A variable
//! is plain RAM, so nothing can tell. This comes before `variables`, which finds those old values.

use super::selects::Tree;
use crate::jit::ir::Function;

pub fn run(function: &mut Function) -> bool {
    Tree::flatten_all(function, |tree| tree.stores > 0)
}
