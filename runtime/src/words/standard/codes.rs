//! Throw codes of these word sets.

pub use crate::throw::*;

pub const BAD_FORGET: i32 = -15;
pub const BAD_NAME: i32 = -32;
pub const BLOCK_READ: i32 = -33;
pub const BLOCK_WRITE: i32 = -34;
pub const BAD_BLOCK: i32 = -35;
pub const ORDER_OVERFLOW: i32 = -49;
pub const ORDER_UNDERFLOW: i32 = -50;
pub const UNCLOSED_CONDITIONAL: i32 = -58;
pub const ALLOCATE_FAILED: i32 = -59;
pub const FREE_FAILED: i32 = -60;
pub const RESIZE_FAILED: i32 = -61;
pub const SUBSTITUTE_FAILED: i32 = -78;
pub const REPLACES_FAILED: i32 = -79;
