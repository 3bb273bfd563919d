//! Decides what is compiled, and moves execution between the tiers.

mod debts;
mod drafts;
mod faults;
mod governor;
mod heat;
mod inspect;
mod install;
mod loops;
mod placement;
mod queue;
mod relearn;
mod samples;
mod statistics;
mod tuning;
mod worker;

pub use heat::is_passing;
pub use relearn::processor_time;
pub use statistics::{Activity, Statistics};
pub use tuning::Tuning;

use crate::interpreter::{Exposure, Resume, Seal};
use crate::jit::build::{Expectation, Knowledge, LoopEntry, Root};
use crate::jit::ir::Signature;
use crate::jit::lower::{Checking, host_support};
use crate::jit::native::Native;
use crate::machine::Vm;
use crate::memory::{Memory, Stack};
use crate::ops::Code;
use crate::throw::Res;
use hotforth_peripherals::ClockKind;
use rustc_hash::{FxHashMap, FxHashSet};
use statistics::ActivityGauge;
use std::time::Duration;

/// On stacks smaller than this, native code counts its cells, so that they overflow when they would
/// in the interpreter.
const ROOMY_STACK: u32 = 256 << 10;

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

/// What became of an offer to run native code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Offer {
    Declined,
    Taken,
    /// The native frames beneath this run must hand over first.
    Blocked,
}

/// The code that the interpreter runs for a word.
#[derive(Clone, Copy)]
struct WordCode {
    unit: u32,
    signature: Option<Signature>,
}

#[derive(Clone, Copy)]
struct LoopCode {
    unit: u32,
    entry: LoopEntry,
}

pub struct Tiering {
    pub mode: JitMode,
    pub tuning: Tuning,
    /// Why nothing is compiled, although the mode asks for it.
    pub unavailable: Option<String>,
    /// Code counts fuel and stack room.
    pub metered: bool,
    /// What the code was made for.
    pub exposure: Exposure,
    /// Compile at once, on this thread.
    pub synchronous: bool,
    pub native: Native,
    pub knowledge: Knowledge,
    pub statistics: Statistics,
    pub activity: ActivityGauge,
    /// The current unit for each root.
    pub units: FxHashMap<Root, u32>,
    /// By unit, the drafts in use.
    drafts: FxHashMap<u32, drafts::Draft>,
    words: FxHashMap<u32, WordCode>,
    loops: FxHashMap<u32, LoopCode>,
    /// The counters that have been marked as leading to native code.
    marked: FxHashSet<u32>,
    /// Units that have been replaced, and are freed once no native frame is left.
    retired: Vec<u32>,
    /// Roots that have needed the fault handler, and how they check addresses now.
    careful: FxHashMap<Root, Checking>,
    /// The unit that last raised an exception through the fault handler, and how often in a row.
    bad_accesses: (u32, u32),
    /// The tables are full, and all code must go.
    exhausted: bool,
    has_built: bool,
    code_bytes: usize,
    slots_filled: usize,
    loop_watch: FxHashMap<u32, loops::LoopWatch>,
    /// Words for one of whose loops the interpreter has better code than a draft of the word would hold.
    with_optimised_loop: FxHashSet<u32>,
    debts: debts::Debts,
    /// How often each word has been called by an effect that it no longer has, or with too few items for its own.
    stale_calls: FxHashMap<Expectation, u32>,
    samples: samples::Samples,
    queue: queue::Queue,
    governor: governor::Governor,
    term: relearn::Term,
}

impl Tiering {
    pub fn new(mode: JitMode, clock: ClockKind, memory: &Memory) -> Self {
        let unavailable = host_support().err().filter(|_| mode != JitMode::Off);
        let (map, repeatable, tuning) =
            (&memory.map, clock == ClockKind::Virtual, Tuning::parse(""));
        Self {
            mode: if unavailable.is_some() { JitMode::Off } else { mode },
            unavailable,
            metered: repeatable
                || [map.data_stack, map.float_stack, map.return_stack, map.locals_stack]
                    .iter()
                    .any(|stack| stack.size() < ROOMY_STACK),
            exposure: Exposure::None,
            synchronous: repeatable || mode == JitMode::Always,
            tuning,
            native: Native::new(memory),
            knowledge: Knowledge::default(),
            statistics: Statistics::default(),
            activity: ActivityGauge::default(),
            units: FxHashMap::default(),
            drafts: FxHashMap::default(),
            words: FxHashMap::default(),
            loops: FxHashMap::default(),
            marked: FxHashSet::default(),
            retired: Vec::new(),
            careful: FxHashMap::default(),
            bad_accesses: (0, 0),
            exhausted: false,
            has_built: false,
            code_bytes: 0,
            slots_filled: 0,
            loop_watch: FxHashMap::default(),
            with_optimised_loop: FxHashSet::default(),
            debts: debts::Debts::default(),
            stale_calls: FxHashMap::default(),
            samples: samples::Samples::default(),
            queue: queue::Queue::default(),
            governor: governor::Governor::default(),
            term: relearn::Term::new(Duration::ZERO),
        }
    }

    pub fn sample_activity(&mut self, wanted: bool) {
        if wanted {
            self.activity.start_sampling();
        }
    }

    /// A counter is hot whenever these of its bits are all zero.
    pub fn hot_mask(&self) -> u32 {
        match self.mode {
            JitMode::Off => u32::MAX,
            JitMode::Auto if self.has_built => self.tuning.threshold.next_power_of_two() - 1,
            JitMode::Auto => self.tuning.first_threshold.next_power_of_two() - 1,
            JitMode::Always => 0,
        }
    }
}

impl Vm {
    /// Whether native frames must hand over: their code is out of date, or someone has rung.
    #[inline]
    pub fn must_unwind(&self) -> bool {
        let tiering = &self.tiering;
        self.memory.watch.is_outdated()
            || tiering.native.shared.is_rung()
            || tiering.exhausted
            || tiering.exposure != self.profile.stack_addresses.exposure
            || (!tiering.metered && self.memory.bus.is_armed())
    }

    /// Why native code cannot be entered now, if it cannot.
    #[inline]
    fn refusal(&mut self, seal: Seal) -> Option<Offer> {
        let is_off = self.tiering.mode == JitMode::Off || self.profile.is_resting;
        if is_off || self.library.is_loading() || !self.has_room_to_catch() {
            return Some(Offer::Declined);
        }
        if self.must_unwind() {
            if self.tiering.native.depth > 0 {
                return Some(if seal == Seal::None { Offer::Declined } else { Offer::Blocked });
            }
            self.drop_outdated_code();
            // The bell may have been Ctrl-C's, which the interpreter serves when it refuels.
            return (self.memory.registers().fuel < 0).then_some(Offer::Declined);
        }
        None
    }

    /// Runs a word's native code, if it has any, and leaves `at` where the interpreter goes on.
    #[inline]
    pub fn call_natively(&mut self, xt: u32, at: &mut Resume, seal: Seal) -> Res<Offer> {
        if let Some(refusal) = self.refusal(seal) {
            return Ok(refusal);
        }
        if self.profile.is_hot(xt) {
            self.consider_word(xt);
        }
        let Some(&WordCode { unit, signature }) = self.tiering.words.get(&xt) else {
            self.unmark_native(xt);
            return Ok(Offer::Declined);
        };
        let [cells, floats] = signature.unwrap_or_default().takes.map(u32::from);
        if self.memory.depth(Stack::Data) < cells || self.memory.depth(Stack::Float) < floats {
            if seal != Seal::All {
                self.note_shallow_call(xt, signature);
            }
            return Ok(Offer::Declined);
        }
        if seal == Seal::All && signature.is_none() {
            return Ok(Offer::Declined);
        }
        self.enter_word(unit, signature.unwrap_or_default(), at, seal)
    }

    /// The same for the loop that starts at `at`, which `branch` has just gone back to.
    /// `is_long` says that the fuel ran out in it.
    pub fn loop_natively(
        &mut self,
        branch: u32,
        at: &mut Resume,
        seal: Seal,
        is_long: bool,
    ) -> Res<Offer> {
        if let Some(refusal) = self.refusal(seal) {
            return Ok(refusal);
        }
        let frame_cell = self.memory.peek(Stack::Locals, 0).unwrap_or(0) as u32;
        if self.profile.is_hot(branch) {
            self.consider_loop(at.ip, branch, frame_cell);
        }
        let Some(&LoopCode { unit, entry }) = self.tiering.loops.get(&at.ip) else {
            self.unmark_native(branch);
            return Ok(Offer::Declined);
        };
        if seal == Seal::All {
            return Ok(if is_long { Offer::Blocked } else { Offer::Declined });
        }
        let has_frame = |frame| {
            Code::Framed(frame).encode() == frame_cell
                && self.memory.depth(Stack::Locals) > frame.size()
        };
        let top = self.memory.stack(Stack::Return).top;
        if self.memory.depth(Stack::Return) < entry.returns
            || self.profile.held_returns.has_any(top, entry.returns)
            || !entry.frame.is_none_or(has_frame)
        {
            // The interpreter will pause in vain at every round.
            self.note_crossing();
            return Ok(Offer::Declined);
        }
        self.enter_loop(unit, entry.returns, at, seal)
    }
}
