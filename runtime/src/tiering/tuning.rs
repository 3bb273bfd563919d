//! Settings for work on the compiler itself, from the environment variable `HOTFORTH_JIT`: a
//! list such as `threshold=16,no-selects,log`. None of them changes what a program does.

use crate::jit::lower::Choices;
use crate::jit::pack::Packing;
use crate::jit::passes;
use crate::machine::Vm;

/// When code is drafted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Drafts {
    Never,
    /// Before it is optimised, in mode `auto`.
    First,
    /// In place of that, in every mode.
    Only,
}

pub struct Tuning {
    pub drafts: Drafts,
    /// Calls or loop rounds after which something is hot, rounded up to a power of two.
    pub threshold: u32,
    /// The same until the first function is built. That has a cost of its own, which a very
    /// short program would not win back.
    pub first_threshold: u32,
    pub choices: Choices,
    pub inline: bool,
    /// Compile the paths that have never run from the start.
    pub is_thorough: bool,
    /// Compare every computed address, as on a host where the processor cannot check them.
    pub compare_addresses: bool,
    pub synchronous: bool,
    /// Leave native code at one in this many tokens.
    pub stress: u32,
    /// Start afresh after so many functions, and not by the time.
    pub units_per_term: Option<usize>,
    pub verify: bool,
    /// Add each compilation, and with `dump` its function, to the statistics.
    pub log: bool,
    pub dump: bool,
}

impl Vm {
    /// Takes the settings from `text`, or else from the environment. Nothing may have run yet.
    pub fn tune(&mut self, text: Option<&str>) {
        let tiering = &mut self.tiering;
        tiering.tuning =
            Tuning::parse(text.unwrap_or(&std::env::var("HOTFORTH_JIT").unwrap_or_default()));
        tiering.synchronous |= tiering.tuning.synchronous;
        self.profile.counters.hot_mask.set(tiering.hot_mask());
    }
}

impl Tuning {
    pub fn parse(text: &str) -> Self {
        let has = |name: &str| text.split(',').any(|setting| setting == name);
        let number = |name: &str| {
            text.split(',').find_map(|setting| {
                setting.strip_prefix(name)?.strip_prefix('=')?.parse::<u32>().ok()
            })
        };
        let is_off =
            |name: &str| text.split(',').any(|setting| setting.strip_prefix("no-") == Some(name));
        let threshold = number("threshold").map(|counts| counts.clamp(1, 1 << 30));
        Self {
            drafts: match (is_off("drafts"), has("only-drafts")) {
                (true, _) => Drafts::Never,
                (_, true) => Drafts::Only,
                _ => Drafts::First,
            },
            threshold: threshold.unwrap_or(256),
            first_threshold: threshold.unwrap_or(1024),
            choices: Choices {
                skipped: passes::ALL
                    .iter()
                    .enumerate()
                    .map(|(index, pass)| u32::from(is_off(pass.name)) << index)
                    .sum(),
                saves: !is_off("saves"),
                packing: match () {
                    _ if is_off("packing") => Packing::Off,
                    _ if is_off("padding") => Packing::Tight,
                    _ if has("padding") => Packing::Padded,
                    _ => Packing::for_host(),
                },
            },
            inline: !is_off("inlining"),
            is_thorough: has("thorough"),
            compare_addresses: is_off("guard"),
            synchronous: is_off("thread"),
            stress: number("stress").unwrap_or(0),
            units_per_term: number("term").map(|units| units.max(1) as usize),
            verify: has("verify"),
            log: has("log") || has("dump"),
            dump: has("dump"),
        }
    }
}
