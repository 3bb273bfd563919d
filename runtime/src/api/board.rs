//! The chip's side of a system.

use super::{Error, Forth};
use crate::machine::Vm;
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

impl Forth {
    /// Runs the start word that flash holds, if any. Call it once the ports are attached.
    pub fn autorun(&mut self) -> Result<(), Error> {
        self.attempt(Vm::autorun)
    }

    /// Writes to the flash file what the dialect keeps unasked. Call it when the run ends.
    pub fn power_off(&mut self) -> Result<(), Error> {
        self.attempt(|vm| {
            vm.abandon_definition();
            (vm.dialect.keep)(vm)
        })
    }
}
