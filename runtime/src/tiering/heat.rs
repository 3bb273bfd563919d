//! What is done when something turns hot: a word, a callee of native code, or an exit.

use super::JitMode;
use super::queue::{POSTPONEMENT, Want};
use crate::interpreter::Convention;
use crate::jit::build::{Effect, Expectation, Root, Summary};
use crate::jit::ir::{Reason, Signature, Subject};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::ops::{Code, Op};

/// Exits from one site that count as much as a word's turning hot.
pub const EXITS_PER_REQUEST: u32 = 32;
/// The interpreted calls and rounds that count as much as an exit.
const FUEL_PER_EXIT: i64 = 16;
const STALE_CALLS_PER_REQUEST: u32 = 8;
/// The exits from one site after which optimised code is worse than a draft.
const EXITS_OF_OPTIMISED: u32 = 256;
/// The interpreter runs this many in the time that it takes to enter a word's code.
const TOKENS_PER_ENTRY: f32 = 28.0;
const LOOKS_IN_WARM_UP: u32 = 32;

/// Whether an exit that has been taken that many times is about to be compiled away.
pub fn is_passing(reason: Reason, times: u32) -> bool {
    reason == Reason::Unseen && times <= EXITS_OF_OPTIMISED
}

impl Vm {
    /// Whether a word without a thread does the same in whichever thread it is run.
    pub fn is_self_contained(&self, code: Code) -> bool {
        match code {
            Code::Created | Code::Constant | Code::Value => true,
            Code::Host(number) => self
                .library
                .host_word(number)
                .is_some_and(|word| word.convention != Convention::Reenters),
            Code::Primitive(op) => {
                let description = op.description();
                description.word_set != "threading"
                    && description.effect[2] == (0, 0)
                    && !matches!(op, Op::Execute | Op::RpFetch | Op::RpStore)
            }
            _ => false,
        }
    }

    /// Gives a token to the program. That may then store into a constant's body, which is no longer folded.
    pub fn give_token(&mut self, xt: u32) -> u32 {
        let is_constant = self.memory.cell(xt) == Ok(Code::Constant.encode());
        if is_constant && self.tiering.knowledge.taken.insert(xt) {
            self.memory.watch.touch(xt + CELL, CELL);
        }
        xt
    }

    #[cold]
    pub(super) fn consider_word(&mut self, xt: u32) {
        self.want_word(xt, xt);
        self.stop_entering_if_slight(xt);
        self.tend_queue();
    }

    /// A word of a few tokens is worth its code only for native callers. If those have not taken over by now, the
    /// interpreter runs it again.
    fn stop_entering_if_slight(&mut self, xt: u32) {
        let tiering = &mut self.tiering;
        let is_slight = |it: &Summary| it.saving < TOKENS_PER_ENTRY && !it.calls && !it.loops;
        if tiering.mode == JitMode::Auto
            && self.profile.heat(xt) / tiering.tuning.threshold > LOOKS_IN_WARM_UP
            && tiering.knowledge.summaries.get(&xt).is_some_and(is_slight)
            && tiering.words.remove(&xt).is_some()
        {
            tiering.queue.declined.insert(Want::Word(xt), POSTPONEMENT);
            self.unmark_native(xt);
            self.log(|vm| format!("the interpreter no longer enters {}", vm.name_around(xt)));
        }
    }

    /// Asks for a word's first code, if its own counter or that of its loop has gone far enough.
    pub(super) fn want_word(&mut self, xt: u32, counter: u32) {
        let tiering = &self.tiering;
        let looks = self.profile.heat(counter) / tiering.tuning.threshold;
        let is_due = tiering.mode == JitMode::Always || looks > tiering.debts.word_delay();
        if is_due && !tiering.words.contains_key(&xt) {
            self.want(Want::Word(xt));
        }
    }

    /// Counts a call that a word's code could not take. True for every few.
    fn count_stale_call(&mut self, expectation: Expectation) -> bool {
        let calls = self.tiering.stale_calls.entry(expectation).or_default();
        *calls = calls.wrapping_add(1);
        calls.is_multiple_of(STALE_CALLS_PER_REQUEST)
    }

    /// A word is called with fewer items than its deepest path takes. If that goes on, it passes them in memory.
    #[cold]
    pub(super) fn note_shallow_call(&mut self, xt: u32, signature: Option<Signature>) {
        let is_dear = self.tiering.knowledge.summaries.get(&xt).is_some_and(|it| it.loops)
            && self.count_stale_call((xt, signature));
        if !is_dear && !self.profile.is_hot(xt) {
            return;
        }
        self.tiering.words.remove(&xt);
        self.tiering
            .knowledge
            .summaries
            .entry(xt)
            .and_modify(|summary| summary.effect = Effect::Varies);
        self.want(Want::Root(Root::Word((xt, None))));
    }

    /// Native code has called a word that is hot or has code. Gives the code for this expectation.
    pub fn consider_callee(&mut self, expectation: Expectation) -> Option<usize> {
        let (xt, signature) = expectation;
        if self.must_unwind() {
            return None;
        }
        let can_compile = !self.tiering.knowledge.keeps_changing(xt);
        // While its caller has items in registers, the interpreter cannot enter code that takes them in memory.
        let has_other_code = || {
            self.tiering.words.contains_key(&xt)
                && signature.is_some_and(|it| !self.tiering.knowledge.rules_out(xt, it))
        };
        if can_compile
            && !self.tiering.units.contains_key(&Root::Word(expectation))
            && (self.profile.is_hot(xt) || has_other_code())
        {
            self.want(Want::Callee(expectation));
            self.tend_queue();
        }
        let native = &self.tiering.native;
        let start =
            native.unit(*self.tiering.units.get(&Root::Word(expectation))?)?.compiled.code.start;
        if let Some(table) = self.tiering.knowledge.known_table(signature) {
            native.shared.cache_token(table, xt, start);
        }
        Some(start)
    }

    /// The interpreter has had to hand over a word that native code called, as it must for a `CATCH` while
    /// items are in registers. Code of the word's own may not.
    #[cold]
    pub fn note_blocked_callee(&mut self, expectation: Expectation) {
        if self.profile.heat(expectation.0) >= STALE_CALLS_PER_REQUEST {
            self.want(Want::Callee(expectation));
            self.tend_queue();
        }
    }

    /// Code that returns to this address has called a word by an effect which that no longer has. The word, and
    /// much that it calls, is interpreted until the caller is built again.
    #[cold]
    pub fn note_stale_call(&mut self, expectation: Expectation, return_address: usize) {
        if !self.count_stale_call(expectation) {
            return;
        }
        let caller = self.tiering.native.unit_at(return_address).map(|(number, _)| number);
        match caller.map(|number| self.current_root(number)) {
            Some(Some(root)) => {
                self.log(|vm| {
                    let (caller, callee) = (vm.root_name(root), vm.name_around(expectation.0));
                    format!("{caller} calls {callee} by an old effect")
                });
                self.want_at_once(root)
            }
            // It has been replaced, but its frames have stayed.
            Some(None) => self.tiering.native.shared.ring(),
            // The call came through `CATCH`.
            None => self.want_callers_of(expectation),
        }
        self.tend_queue();
    }

    /// A unit has left by one outlet that many times. If that happens often, it is compiled again.
    #[inline]
    pub fn note_exit(&mut self, number: u32, times: u32, reason: Reason, subject: Subject) {
        self.tiering.statistics.count_exit(reason);
        match reason {
            Reason::Unseen => drop(self.profile.counters.count(subject.address())),
            Reason::StackAddress => self.profile.stack_addresses.note_use(),
            _ => {}
        }
        if reason.is_assumption() && times.is_multiple_of(EXITS_PER_REQUEST) {
            self.doubt(number, times, reason, subject);
        }
    }

    /// An exit counts for more if the interpreter has then burnt much fuel on the rest of the function.
    #[inline]
    pub fn weigh_exit(
        &mut self,
        number: u32,
        outlet: usize,
        burnt: i64,
        reason: Reason,
        subject: Subject,
    ) {
        if burnt >= FUEL_PER_EXIT
            && reason.is_assumption()
            && let Some(exits) = self.tiering.native.exits_mut(number, outlet)
        {
            let to_next_request = EXITS_PER_REQUEST - *exits % EXITS_PER_REQUEST;
            let times =
                exits.wrapping_add((burnt / FUEL_PER_EXIT).min(to_next_request.into()) as u32);
            *exits = times;
            if times.is_multiple_of(EXITS_PER_REQUEST) {
                self.doubt(number, times, reason, subject);
            }
        }
    }

    #[cold]
    fn doubt(&mut self, number: u32, times: u32, reason: Reason, subject: Subject) {
        let Some(root) = self.current_root(number) else { return };
        if reason != Reason::Unseen && times == EXITS_PER_REQUEST {
            let doubts = self.tiering.knowledge.doubts.entry(subject).or_default();
            *doubts = doubts.saturating_add(1);
        }
        if !(times / EXITS_PER_REQUEST).is_multiple_of(self.tiering.queue.reluctance(root)) {
            return self.tend_queue();
        }
        if reason == Reason::NoReturn {
            self.tiering.knowledge.forget_unreturned();
        }
        self.log(|vm| {
            format!(
                "{} leaves: {} at {}",
                vm.root_name(root),
                reason.text(),
                vm.name_around(subject.address())
            )
        });
        match times >= EXITS_OF_OPTIMISED || self.tiering.drafts.contains_key(&number) {
            true => self.want_at_once(root),
            false => self.want_again(root),
        }
        self.tend_queue();
    }

    pub(super) fn want_again(&mut self, root: Root) {
        // Code that is on its way may not need it, and else will ask for itself.
        if !self.must_unwind() && !self.tiering.queue.is_in_flight(root) {
            self.want(Want::Root(root));
        }
    }

    /// A unit's root, unless it has been replaced.
    pub(super) fn current_root(&self, number: u32) -> Option<Root> {
        self.tiering
            .native
            .unit(number)
            .map(|unit| unit.root)
            .filter(|root| self.tiering.units.get(root) == Some(&number))
    }
}
