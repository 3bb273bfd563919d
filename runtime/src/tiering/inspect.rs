//! What the measuring words need: one tier at a time, code on demand, and a look at what exists.

use super::JitMode;
use super::queue::Want;
use crate::jit::build::{Built, Expectation, Knowledge, Program, Root, Summary};
use crate::jit::lower::{Backend, Job};
use crate::jit::native::Unit;
use crate::machine::Vm;
use std::time::Duration;

const POLL: Duration = Duration::from_micros(100);

impl Vm {
    /// Waits until all that is wanted has been compiled and optimised. No native code may be running.
    pub fn finish_compiling(&mut self) {
        loop {
            self.resolve_samples();
            if self.must_unwind() {
                self.drop_outdated_code();
            }
            self.tend_queue();
            self.want_drafts_optimised();
            self.tend_queue();
            if self.tiering.queue.in_flight.is_empty() {
                return;
            }
            std::thread::sleep(POLL);
        }
    }

    /// Compiles a word as if it had turned hot, and waits for that.
    pub fn compile_now(&mut self, xt: u32) {
        self.want(Want::Word(xt));
        self.finish_compiling();
    }

    /// Runs `action` as under `--jit off`. The code that exists is kept for afterwards.
    pub fn interpreting_only<T>(&mut self, action: impl FnOnce(&mut Vm) -> T) -> T {
        self.tiering.queue.wanted.clear();
        self.tiering.queue.urgent.clear();
        self.finish_compiling();
        let mode = self.tiering.mode;
        self.switch_mode(JitMode::Off);
        let result = action(self);
        self.switch_mode(mode);
        result
    }

    fn switch_mode(&mut self, mode: JitMode) {
        self.tiering.mode = mode;
        self.end_rest();
        self.profile.counters.hot_mask.set(self.tiering.hot_mask());
        for &counter in &self.tiering.marked {
            self.profile.mark_native(counter, mode != JitMode::Off);
        }
    }

    /// Runs `action` with every word and loop hot from its first use.
    pub fn eagerly<T>(&mut self, action: impl FnOnce(&mut Vm) -> T) -> T {
        self.end_rest();
        self.profile.counters.hot_mask.set(0);
        let result = action(self);
        self.profile.counters.hot_mask.set(self.tiering.hot_mask());
        result
    }

    /// Makes native code call a deferred word's action, and never inline it.
    pub fn keep_opaque(&mut self, deferred: u32) {
        self.tiering.knowledge.opaque.insert(deferred);
    }

    /// How many units have been installed so far.
    pub fn units_made(&self) -> usize {
        self.tiering.statistics.words + self.tiering.statistics.loops
    }

    /// The units in use, with their numbers, oldest first.
    pub fn current_units(&self) -> Vec<(u32, &Unit)> {
        let numbers = self.tiering.units.values().copied();
        let mut units: Vec<_> = numbers
            .filter_map(|number| Some((number, self.tiering.native.unit(number)?)))
            .collect();
        units.sort_by_key(|&(number, _)| number);
        units
    }

    /// The newest unit in use for a word.
    pub fn unit_of_word(&self, xt: u32) -> Option<&Unit> {
        let mut units = self.current_units().into_iter().map(|(_, unit)| unit);
        units.rfind(|unit| matches!(unit.root, Root::Word((root, _)) if root == xt))
    }

    /// Lends a compiler that knows nothing yet, and whose findings the real one never sees.
    fn with_scratch<T>(&mut self, profiled: bool, action: impl FnOnce(&mut Program) -> T) -> T {
        let (mut knowledge, real) = (Knowledge::default(), self.program());
        let mut program = Program { knowledge: &mut knowledge, ..real };
        program.settings.profiled &= profiled;
        action(&mut program)
    }

    /// What the compiler infers from all the paths of a word, whether or not they have run.
    pub fn full_summary(&mut self, xt: u32) -> Summary {
        self.with_scratch(false, |program| program.summary(xt))
    }

    /// Compiles a word to be looked at and never run. Gives the words that it calls too.
    pub fn trial_unit(&mut self, xt: u32) -> Result<(Unit, Vec<Expectation>), String> {
        let has_run = self.profile.heat(xt) > 0;
        let (built, slots) = self.with_scratch(has_run, |program| {
            let root = Root::Word((xt, program.summary(xt).effect.signature()));
            let mut build = |root| program.build(root).map(|built| (root, built));
            // With its items in memory, a word fits whatever its callees turn out to do.
            let built = build(root).or_else(|_| build(Root::Word((xt, None))));
            (built, program.knowledge.slots.clone())
        });
        let (root, Built { function, newest, inlined, .. }) =
            built.map_err(|_| "its callees are changing")?;
        let called =
            function.calls.iter().filter_map(|call| slots.get(call.callee.slot()? as usize));
        let called = called.copied().collect();
        let target = self.target(self.checking());
        let stubs =
            self.tiering.native.make_stubs(&self.memory, 0).map_err(|error| error.to_string())?;
        let job =
            Job { function, target, stubs, choices: self.tiering.tuning.choices, dump: false };
        let compiled = Backend::new(false)?.compile(job)?;
        let (callees, exits) = Default::default();
        Ok((Unit { root, compiled, newest, callees, inlined, exits }, called))
    }
}
