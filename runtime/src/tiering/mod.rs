//! Decides what is compiled, and moves execution between the tiers.

use crate::interpreter::{Resume, Seal};
use crate::machine::Vm;
use crate::memory::Memory;
use crate::throw::Res;
use hotforth_peripherals::ClockKind;

/// When words are compiled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum JitMode {
    /// Never.
    Off,
    /// Once they are hot, on a second thread.
    #[default]
    Auto,
    /// Before their first run.
    Always,
}

impl JitMode {
    pub(crate) fn hot_mask(self) -> u32 {
        match self {
            JitMode::Off => u32::MAX,
            JitMode::Auto => 0xFF,
            JitMode::Always => 0,
        }
    }
}

pub struct Tiering {}

impl Tiering {
    pub fn new(_: JitMode, _: ClockKind, _: &mut Memory) -> Self {
        Self {}
    }

    pub fn sample_activity(&mut self, _: bool) {}
}

impl Vm {
    /// Runs a word's native code, if it has any, and leaves `at` where the interpreter goes on.
    pub fn call_natively(&mut self, _: u32, _: &mut Resume, _: Seal) -> Res<bool> {
        Ok(false)
    }

    /// The same for the loop that starts at `at`.
    pub fn loop_natively(&mut self, _: &mut Resume, _: Seal) -> Res {
        Ok(())
    }
}
