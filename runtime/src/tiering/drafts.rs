//! The life of a draft: written as soon as its word is hot, optimised once it proves busy, and left
//! when it has been replaced.

use super::queue::{Order, Want};
use super::{JitMode, tuning::Drafts};
use crate::jit::build::Root;
use crate::jit::draft;
use crate::jit::ir::{Function, Reason};
use crate::jit::lower::{Checking, Job, Outlet};
use crate::machine::Vm;

/// A draft reports after this many times the uses that make a word hot.
const REPORT_PERIOD: u32 = 4;
/// The periods for which a draft that has been replaced may run on, before its frames must go.
const GRACE: u32 = 32;

/// The exits from one site after which optimised code is worse than a draft.
const EXITS_OF_OPTIMISED: u32 = 256;

pub struct Draft {
    function: Function,
    order: Order,
    /// It has already been built again, for exits that it has taken.
    is_renewed: bool,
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
                Want::Word(_) | Want::Callee(_) | Want::Draft(_) => true,
                Want::Root(root) => tiering.units.get(&root).is_none_or(is_draft),
                Want::Optimised(_) => false,
            }
    }

    /// A unit has left by one wrong assumption that many times. True if a draft is to replace it.
    pub(super) fn redraft(&mut self, root: Root, number: u32, times: u32) -> bool {
        let is_draft = self.tiering.native.unit(number).is_some_and(|unit| unit.compiled.is_draft);
        let want = Want::Draft(root);
        let is_due = (is_draft || times >= EXITS_OF_OPTIMISED)
            && self.should_draft(want)
            && self.tiering.queue.has_versions_left(root)
            && !self.must_unwind();
        if is_due {
            // The draft's own function, if that is with the worker, would leave just the same.
            let in_flight = self.tiering.queue.in_flight.iter_mut();
            in_flight.for_each(|order| order.is_outdated |= is_draft && order.root == root);
            self.want(want);
        }
        is_due
    }

    /// Installs a draft of the job, or else gives it to the worker.
    pub(super) fn draft(&mut self, order: Order, job: Job) {
        let can_draft = job.target.checking != Checking::Compared;
        let space = &mut self.tiering.native.space;
        let written = can_draft.then(|| draft::write(&job.function, job.target, &job.stubs, space));
        let Some(compiled) = written.flatten() else { return self.submit(order, job) };
        self.allow_uses(order.number, 1);
        let draft = Draft { function: job.function, order: order.clone(), is_renewed: false };
        self.tiering.drafts.insert(order.number, draft);
        self.install(order, Ok(compiled));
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
        match self.current_root(number) {
            Some(root) if self.tiering.tuning.drafts != Drafts::Only => {
                self.want(Want::Optimised(root))
            }
            Some(_) => {}
            // A long loop or a recursion has stayed in it.
            None => self.tiering.native.shared.ring(),
        }
        self.tend_queue();
    }

    /// The job that optimises a root's draft. If the draft has met a path or a target that it did
    /// not expect, the function is built again.
    pub(super) fn optimise_draft(&mut self, root: Root) -> Option<(Order, Job)> {
        let number = *self.tiering.units.get(&root)?;
        let unit = self.tiering.native.unit(number)?;
        let has_erred = unit.compiled.outlets.iter().zip(&unit.exits).any(|(outlet, &times)| {
            times > 0 && matches!(outlet, Outlet::Site(site, _) if site.reason == Reason::Unseen)
        });
        if self.tiering.queue.is_in_flight(root) {
            return None;
        }
        let draft = self.tiering.drafts.get_mut(&number)?;
        if has_erred
            && !std::mem::replace(&mut draft.is_renewed, true)
            && let Some(renewed) = self.prepare(Want::Root(root))
        {
            return Some(renewed);
        }
        let Draft { function, order, .. } = self.tiering.drafts.remove(&number)?;
        self.make_job(order, function)
    }

    /// Asks for every draft to be optimised, busy or not.
    pub(super) fn want_drafts_optimised(&mut self) {
        if self.tiering.tuning.drafts != Drafts::Only {
            let roots: Vec<Root> = self.tiering.drafts.values().map(|it| it.order.root).collect();
            roots.into_iter().for_each(|root| self.want(Want::Optimised(root)));
        }
    }
}
