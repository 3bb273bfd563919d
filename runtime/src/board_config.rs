//! How the board is set up.

use std::path::PathBuf;

/// Which release of the board's firmware dialect `bv` follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Firmware {
    /// The one that the manuals describe.
    #[default]
    Manual,
    /// That of later boards.
    Field,
}

/// Settings of the board.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BoardConfig {
    /// The file that flash lives in. Without one, flash lasts as long as the system.
    pub flash_file: Option<PathBuf>,
    /// Never run the saved start word.
    pub skip_autorun: bool,
    /// The firmware to follow.
    pub firmware: Firmware,
}
