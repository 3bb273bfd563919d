//! The life of a draft: written as soon as its word is hot, optimised once it proves busy, and left
//! when it has been replaced.

use super::queue::{Order, Want};
use super::{JitMode, Tiering, tuning::Drafts};
use crate::jit::build::{Effect, Root};
use crate::jit::draft;
use crate::jit::lower::{Checking, Job};
use crate::machine::Vm;

/// A draft reports after this many times the uses that make a word hot.
const REPORT_PERIOD: u32 = 4;
/// The periods for which a draft that has been replaced may run on, before its frames must go.
const GRACE: u32 = 32;
/// A function for the worker may be outdated on its way, or refused.
const MOST_ATTEMPTS: u32 = 4;

pub struct Draft {
    root: Root,
    /// How often a function has been built to replace it.
    attempts: u32,
    has_reported: bool,
}

impl Vm {
    /// Whether a draft should meet this want. Optimised code mostly gives way to its like.
    pub(super) fn should_draft(&self, want: Want) -> bool {
        let tiering = &self.tiering;
        let is_allowed = match tiering.tuning.drafts {
            Drafts::Never => false,
            Drafts::First => tiering.mode == JitMode::Auto,
            Drafts::Only => true,
        };
        let is_draft = |number| tiering.drafts.contains_key(number);
        is_allowed
            && self.checking() != Checking::Compared
            && match want {
                Want::Word(xt) => !tiering.with_optimised_loop.contains(&xt),
                Want::Callee(_) | Want::Draft(_) => true,
                Want::Root(root) => tiering.units.get(&root).is_none_or(is_draft),
                Want::Optimised(_) => false,
            }
    }

    /// Asks for a root's code to be replaced, by a draft if it may be.
    pub(super) fn want_at_once(&mut self, root: Root) {
        let (want, tiering) = (Want::Draft(root), &self.tiering);
        if !self.should_draft(want) || !tiering.queue.has_versions_left(root) || self.must_unwind()
        {
            return self.want_again(root);
        }
        // What is with the worker was built for the same paths as a draft, and would do no better.
        let is_draft = tiering.units.get(&root).is_some_and(|it| tiering.drafts.contains_key(it));
        let in_flight = self.tiering.queue.in_flight.iter_mut();
        in_flight.for_each(|order| order.is_outdated |= is_draft && order.root == root);
        self.want(want);
    }

    /// Installs a draft. If that cannot be written, gives a job for the worker.
    pub(super) fn draft(&mut self, root: Root) -> Option<(Order, Job)> {
        let (order, job) = self.build(root, true)?;
        let can_draft = job.target.checking != Checking::Compared;
        let space = &mut self.tiering.native.space;
        let written = can_draft.then(|| draft::write(&job.function, job.target, &job.stubs, space));
        let Some(compiled) = written.flatten() else { return self.build(order.root, false) };
        self.allow_uses(order.number, 1);
        self.tiering.debts.note_draft(order.root);
        let draft = Draft { root: order.root, attempts: 0, has_reported: false };
        self.tiering.drafts.insert(order.number, draft);
        self.install(order, Ok(compiled));
        None
    }

    fn allow_uses(&self, number: u32, periods: u32) {
        let uses = self.tiering.tuning.threshold.saturating_mul(REPORT_PERIOD * periods);
        self.tiering.native.shared.allow_uses(number, uses);
    }

    /// A unit has been replaced or dropped.
    pub(super) fn end_draft(&mut self, number: u32) {
        self.tiering.drafts.remove(&number);
        self.allow_uses(number, GRACE);
    }

    /// A draft has used up its count of calls and loop rounds.
    pub fn note_busy_draft(&mut self, number: u32) {
        self.allow_uses(number, 1);
        if let Some(draft) = self.tiering.drafts.get_mut(&number)
            && let Some(unit) = self.tiering.native.unit(number)
        {
            let is_first = !std::mem::replace(&mut draft.has_reported, true);
            self.tiering.debts.note_report(draft.root, unit.compiled.code.size, is_first);
        }
        match self.current_root(number) {
            Some(root) if self.may_optimise() => self.want(Want::Optimised(root)),
            Some(_) => {}
            // A long loop or a recursion has stayed in it.
            None => self.tiering.native.shared.ring(),
        }
        self.tend_queue();
    }

    fn may_optimise(&self) -> bool {
        let Tiering { tuning, synchronous, debts, statistics, .. } = &self.tiering;
        tuning.drafts != Drafts::Only
            && (*synchronous || debts.can_afford_thread(|| statistics.start.elapsed()))
    }

    /// What to build in place of a root's draft. If its word has another effect by now, and the draft
    /// stays busy all the same, the old root gets its turn.
    pub(super) fn root_for_draft(&mut self, root: Root) -> Option<Root> {
        let tiering = &mut self.tiering;
        let number = tiering.units.get(&root).filter(|_| !tiering.queue.is_in_flight(root))?;
        let attempts = &mut tiering.drafts.get_mut(number)?.attempts;
        *attempts = attempts.saturating_add(1);
        let summary = |xt| tiering.knowledge.summaries.get(&xt).map(|summary| summary.effect);
        match *attempts {
            // If a path that it has taken since does not fit, the build will show that.
            1 if let Root::Word((xt, Some(signature))) = root
                && summary(xt) == Some(Effect::Fixed(signature)) =>
            {
                Some(root)
            }
            1 => Some(self.renewed(root)).filter(|&root| !self.tiering.queue.is_in_flight(root)),
            2..=MOST_ATTEMPTS => Some(root),
            _ => None,
        }
    }

    /// Asks for every draft to be optimised, busy or not.
    pub(super) fn want_drafts_optimised(&mut self) {
        if self.tiering.tuning.drafts != Drafts::Only {
            let roots: Vec<Root> = self.tiering.drafts.values().map(|it| it.root).collect();
            roots.into_iter().for_each(|root| self.want(Want::Optimised(root)));
        }
    }
}
