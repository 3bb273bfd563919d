//! The compiler. A thread goes through `build` (decoding, analysis and inlining) into `ir`, then
//! through `draft`, or `passes`, `lower` and `pack`; `native` holds the code and runs it.

pub mod build;
pub mod draft;
pub mod ir;
pub mod lower;
pub mod native;
pub mod pack;
pub mod passes;
