//! What waits to be compiled. A draft is written at once. For the worker, the hottest goes first,
//! so a word whose callers have inlined it meanwhile is never optimised.

use super::worker::Worker;
use super::{Activity, JitMode, Tuning, WordCode};
use crate::jit::build::{
    Analyses, Built, Effect, Expectation, LoopEntry, Program, Root, Settings, Summary, TINY,
};
use crate::jit::ir::{Block, End, Function, Inst, Node, Reason};
use crate::jit::lower::{Checking, Job, Target};
use crate::jit::native::{can_guard, layout::MOST_SLOTS};
use crate::machine::Vm;
use rustc_hash::FxHashMap;
use std::time::Instant;

/// One being compiled, and one ready for when that is done.
const MOST_IN_FLIGHT: usize = 2;
/// What a request keeps of its urgency each time another is served.
const DECAY: f32 = 0.7;
const LEAST_URGENCY: f32 = 0.2;
/// After this many versions of a root, its paths that have never run are compiled too, and each further
/// version takes longer to earn.
const USUAL_VERSIONS: u32 = 6;
/// After this many it is left as it is. If it has lost its code, each further version must wait.
const MOST_VERSIONS: u32 = 64;
const FEW_OPERATIONS: usize = 64;
/// About this many instructions pay for a loop's way in and out. The parameters of its headers do no work.
const FEW_IN_LOOP: usize = 80;
/// Requests after which a function that is tiny or only leaves is looked at again, as its paths may have changed.
pub const POSTPONEMENT: u64 = 256;
/// The same for a word that has yet to return. A deep recursion soon will.
const WAIT_FOR_RETURN: u64 = 8;
pub const FOR_EVER: u64 = u64::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Want {
    /// A word that the interpreter calls.
    Word(u32),
    /// A word that native code calls.
    Callee(Expectation),
    Root(Root),
    /// A new draft in place of code that keeps leaving, whatever is on its way.
    Draft(Root),
    /// Better code in place of a draft.
    Optimised(Root),
}

impl Want {
    /// Where its word or loop lies.
    pub fn address(self) -> u32 {
        match self {
            Want::Word(xt) | Want::Callee((xt, _)) => xt,
            Want::Root(root) | Want::Draft(root) | Want::Optimised(root) => root.address(),
        }
    }
}

/// What it takes to install a function's code.
pub struct Order {
    pub number: u32,
    pub root: Root,
    pub entry: LoopEntry,
    pub newest: u32,
    pub callees: Vec<u32>,
    pub inlined: Vec<u32>,
    pub is_outdated: bool,
}

#[derive(Default)]
pub struct Queue {
    /// Wants that a draft is to meet.
    pub urgent: Vec<Want>,
    /// Those for the worker, with their urgency.
    pub wanted: FxHashMap<Want, f32>,
    /// Wants that are not worth meeting, or that Cranelift has refused, and how many more requests for
    /// each are ignored.
    pub declined: FxHashMap<Want, u64>,
    pub in_flight: Vec<Order>,
    pub versions: FxHashMap<Root, u32>,
    /// The branch to mark once a loop has code.
    pub branches: FxHashMap<u32, u32>,
    pub worker: Option<Worker>,
    pub units_begun: u32,
}

impl Queue {
    pub fn is_in_flight(&self, root: Root) -> bool {
        self.in_flight.iter().any(|order| order.root == root && !order.is_outdated)
    }

    pub fn has_versions_left(&self, root: Root) -> bool {
        self.versions.get(&root).is_none_or(|&versions| versions < MOST_VERSIONS)
    }

    /// A root has lost its code, as when a word that it had inlined is forgotten. It must be able to get more.
    pub fn give_versions_back(&mut self, root: Root) {
        self.versions.entry(root).and_modify(|versions| *versions = USUAL_VERSIONS.min(*versions));
    }

    /// How many times the usual number of exits it takes for a root to be compiled again.
    pub fn reluctance(&self, root: Root) -> u32 {
        let versions = self.versions.get(&root).copied().unwrap_or(0);
        1 << (versions.saturating_sub(USUAL_VERSIONS) / 3)
    }

    /// Ignores the next `times` requests for a root.
    pub fn decline(&mut self, root: Root, times: u64) {
        self.declined.extend([Want::Root(root), Want::Draft(root)].map(|want| (want, times)));
        if let Root::Word(expectation) = root {
            self.declined.insert(Want::Word(expectation.0), times);
            self.declined.insert(Want::Callee(expectation), times);
        }
    }

    /// The next want for the worker, if that has room.
    fn take_hottest(&mut self) -> Option<Want> {
        if self.in_flight.len() >= MOST_IN_FLIGHT {
            return None;
        }
        let (&want, _) = self.wanted.iter().max_by(|a, b| a.1.total_cmp(b.1))?;
        self.wanted.remove(&want);
        Some(want)
    }
}

/// Whether a function does a little, and then has always left for `EVALUATE`, a task switch or their
/// like. The way in and out would cost more than it saves.
fn only_leaves(root: Root, function: &Function) -> bool {
    use Reason::{LoopEnd, Reenters, ReturnStack, TooLarge};
    let goes_out = |(index, block): (usize, &Block)| match block.end {
        _ if block.frequency == 0.0 => true,
        End::Exit(exit) => {
            matches!(
                function.exits[exit as usize].site.reason,
                Reenters | LoopEnd | ReturnStack | TooLarge
            )
        }
        End::Return(_) => false,
        ref end => end.successors().iter().all(|&next| next > index),
    };
    let is_work = |node: &&Node| !matches!(node.inst, Inst::CountAt(_) | Inst::NoteTarget(..));
    let does_little = match root {
        Root::Word(_) => function.nodes.iter().filter(is_work).count() < FEW_OPERATIONS,
        Root::Loop { .. } => {
            let values = function.blocks.iter().flat_map(|block| &block.insts);
            values.map(|&value| &function[value]).filter(is_work).count() < FEW_IN_LOOP
        }
    };
    does_little && function.blocks.iter().enumerate().all(goes_out)
}

impl Vm {
    pub(super) fn want(&mut self, want: Want) {
        if let Some(ignored @ 1..) = self.tiering.queue.declined.get_mut(&want) {
            *ignored -= 1;
            return self.note_idle_counts();
        }
        if !self.should_draft(want) {
            *self.tiering.queue.wanted.entry(want).or_default() += 1.0;
        } else if !self.tiering.queue.urgent.contains(&want) {
            self.tiering.queue.urgent.push(want);
        }
    }

    /// Writes the drafts, installs what is finished, and keeps the worker busy.
    #[inline]
    pub fn tend_queue(&mut self) {
        let queue = &self.tiering.queue;
        if !queue.wanted.is_empty() || !queue.in_flight.is_empty() || !queue.urgent.is_empty() {
            self.serve_queue();
        }
    }

    fn serve_queue(&mut self) {
        if self.must_unwind() || self.library.is_loading() {
            return;
        }
        loop {
            while let Some(result) = self.tiering.queue.worker.as_mut().and_then(Worker::finished) {
                let order = self.tiering.queue.in_flight.remove(0);
                self.install(order, result);
            }
            let queue = &mut self.tiering.queue;
            let urgent = queue.urgent.pop();
            let Some(want) = urgent.or_else(|| queue.take_hottest()) else { return };
            let (start, activity) =
                (Instant::now(), self.tiering.activity.switch(Activity::Compiler));
            let job = self.root_for(want).and_then(|root| match urgent {
                Some(_) => self.draft(root),
                None => self.build(root, false),
            });
            if let Want::Root(root) | Want::Draft(root) = want {
                self.retire_if_unfit(root);
            }
            self.tiering.statistics.building += start.elapsed();
            job.into_iter().for_each(|(order, job)| self.submit(order, job));
            self.tiering.activity.switch(activity);
        }
    }

    pub fn program(&mut self) -> Program<'_> {
        let tiering = &mut self.tiering;
        let settings = Settings {
            metered: tiering.metered,
            exposure: tiering.exposure,
            profiled: tiering.mode != JitMode::Always,
            inline: tiering.tuning.inline,
            lays_in_ram: self.compiler.room.is_none(),
            is_thorough: tiering.tuning.is_thorough,
            is_draft: false,
            stress: tiering.tuning.stress,
        };
        Program {
            memory: &mut self.memory,
            profile: &self.profile,
            library: &self.library,
            knowledge: &mut tiering.knowledge,
            settings,
            analyses: Analyses::default(),
        }
    }

    /// The interpreter runs a tiny word in less time than it takes to enter native code.
    pub(super) fn is_worth_entering(&self, summary: &Summary) -> bool {
        summary.cost > TINY
            || summary.calls
            || summary.loops
            || self.tiering.mode == JitMode::Always
    }

    fn root_for(&mut self, want: Want) -> Option<Root> {
        let root = match want {
            Want::Word(xt) | Want::Callee((xt, _)) => {
                if self.tiering.queue.declined.remove(&want).is_some() {
                    self.tiering.knowledge.summaries.remove(&xt);
                    self.tiering.knowledge.forget_unreturned();
                }
                let summary = self.program().summary(xt);
                let is_slight = want == Want::Word(xt) && !self.is_worth_entering(&summary);
                let leaves = summary.reaches_caller
                    || summary.interpreted
                    || (summary.effect == Effect::NeverReturns && want == Want::Word(xt));
                if is_slight
                    || (leaves
                        && !summary.loops
                        && summary.cost <= 2 * TINY
                        && self.tiering.mode == JitMode::Auto)
                {
                    let may_recurse = summary.calls && summary.effect == Effect::NeverReturns;
                    let wait = if may_recurse { WAIT_FOR_RETURN } else { POSTPONEMENT };
                    self.tiering.queue.declined.insert(want, wait);
                    return None;
                }
                let expectation = match want {
                    Want::Callee((_, expected)) => (xt, summary.signature_for(expected)),
                    _ => (xt, summary.effect.signature()),
                };
                if let Some(&unit) = self.tiering.units.get(&Root::Word(expectation)) {
                    if want == Want::Word(xt) {
                        self.let_enter(xt, WordCode { unit, signature: expectation.1 });
                    }
                    return None;
                }
                Root::Word(expectation)
            }
            Want::Root(root) | Want::Draft(root) if self.tiering.queue.has_versions_left(root) => {
                self.renewed(root)
            }
            Want::Root(root) | Want::Draft(root) if self.tiering.units.contains_key(&root) => {
                return None;
            }
            Want::Root(root) | Want::Draft(root) => root,
            Want::Optimised(root) => return self.root_for_draft(root),
        };
        let requests_per_look =
            self.tiering.tuning.threshold / self.tiering.hot_mask().saturating_add(1);
        let queue = &mut self.tiering.queue;
        if !queue.has_versions_left(root) {
            queue.declined.insert(want, POSTPONEMENT * u64::from(requests_per_look.max(1)));
            queue.versions.insert(root, MOST_VERSIONS - 1);
            return None;
        }
        (matches!(want, Want::Draft(_)) || !queue.is_in_flight(root)).then_some(root)
    }

    /// A root with the signature that its word has now, after the paths that it has taken since.
    pub(super) fn renewed(&mut self, root: Root) -> Root {
        let Root::Word((xt, signature)) = root else { return root };
        self.tiering.knowledge.summaries.remove(&xt);
        Root::Word((xt, self.program().summary(xt).signature_for(signature)))
    }

    /// A word's effect is no longer the one that these units expect.
    pub(super) fn want_callers_of(&mut self, expectation: Expectation) {
        let tiering = &mut self.tiering;
        let Some(slot) = tiering.knowledge.known_slot(expectation) else { return };
        let calls_it =
            |number| tiering.native.unit(number).is_some_and(|unit| unit.callees.contains(&slot));
        // Code that has been replaced must give up its frames.
        if tiering.retired.iter().any(|&number| calls_it(number)) {
            tiering.native.shared.ring();
        }
        let callers: Vec<Root> = tiering
            .units
            .iter()
            .filter(|&(_, &number)| calls_it(number))
            .map(|(&root, _)| root)
            .collect();
        callers.into_iter().for_each(|root| self.want(Want::Root(root)));
    }

    pub(super) fn build(&mut self, mut root: Root, is_draft: bool) -> Option<(Order, Job)> {
        if !std::mem::replace(&mut self.tiering.has_built, true) {
            self.profile.counters.hot_mask.update(|mask| mask & self.tiering.hot_mask());
        }
        let mut is_renewed = false;
        let Built { function, entry, newest, inlined, is_futile } = loop {
            let is_thorough = self.tiering.queue.versions.get(&root) >= Some(&USUAL_VERSIONS);
            let mut program = self.program();
            program.settings.is_draft = is_draft;
            program.settings.is_thorough |= is_thorough;
            let misfits = match program.build(root) {
                Ok(built) => break built,
                Err(misfits) => misfits,
            };
            // Only a word whose items are in registers can misfit.
            let Root::Word((xt, expected)) = root else { return None };
            let summaries = &mut self.tiering.knowledge.summaries;
            if std::mem::replace(&mut is_renewed, true) {
                summaries.entry(xt).and_modify(|summary| summary.effect = Effect::Varies);
            } else {
                misfits.iter().for_each(|xt| _ = summaries.remove(xt));
            }
            root = Root::Word((xt, self.program().summary(xt).signature_for(expected)));
        };
        let tiering = &mut self.tiering;
        if tiering.knowledge.slots.len() > MOST_SLOTS {
            tiering.exhausted = true;
            return None;
        }
        if tiering.mode == JitMode::Auto && (is_futile || only_leaves(root, &function)) {
            tiering.queue.decline(root, POSTPONEMENT);
            self.log(|vm| format!("{} would not pay", vm.root_name(root)));
            return None;
        }
        let callees = function.calls.iter().filter_map(|call| call.callee.slot()).collect();
        *tiering.queue.versions.entry(root).or_default() += 1;
        let order = Order { number: 0, root, entry, newest, callees, inlined, is_outdated: false };
        self.make_job(order, function)
    }

    /// How code checks its addresses, unless it often reaches a device.
    pub(super) fn checking(&self) -> Checking {
        let is_guarded =
            !self.memory.map.board && !self.tiering.tuning.compare_addresses && can_guard();
        match is_guarded {
            true if self.memory.has_wide_guard() => Checking::GuardedWide,
            true => Checking::Guarded,
            false => Checking::Compared,
        }
    }

    /// What code is made for, before it has a number.
    pub(super) fn target(&mut self, checking: Checking) -> Target {
        let (watch, records) = (self.memory.watch.table(), self.memory.heap.records.address());
        Target { watch, records, checking, unit: 0 }
    }

    /// Gives the order its number.
    fn make_job(&mut self, order: Order, function: Function) -> Option<(Order, Job)> {
        let checking = self.tiering.careful.get(&order.root).copied().unwrap_or(self.checking());
        let target = self.target(checking);
        let tiering = &mut self.tiering;
        let stubs = match tiering.native.make_stubs(&self.memory, tiering.knowledge.slots.len()) {
            Ok(stubs) => stubs,
            Err(error) => {
                self.note_refusal(order.root, error.to_string());
                return None;
            }
        };
        tiering.queue.units_begun = tiering.queue.units_begun.wrapping_add(1);
        let target = Target { unit: tiering.queue.units_begun, ..target };
        let Tuning { choices, dump, .. } = tiering.tuning;
        Some((
            Order { number: target.unit, ..order },
            Job { function, target, stubs, choices, dump },
        ))
    }

    fn submit(&mut self, order: Order, job: Job) {
        let (verify, threaded) = (self.tiering.tuning.verify, !self.tiering.synchronous);
        let queue = &mut self.tiering.queue;
        queue.wanted.retain(|_, urgency| {
            *urgency *= DECAY;
            *urgency >= LEAST_URGENCY
        });
        queue.in_flight.push(order);
        queue.worker.get_or_insert_with(|| Worker::new(verify, threaded)).submit(job);
    }
}
