//! The chip's side of a system.

/// Settings of the board.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BoardConfig {}
