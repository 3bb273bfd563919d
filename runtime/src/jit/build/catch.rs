//! `CATCH` of a word whose effect is known: a call in registers, with a second way on if it throws.
//!
//! The caller keeps the items that it gave, which is all that a `CATCH` frame would give back.

use super::calls::LONGEST_CHAIN;
use super::{Builder, Effect, Ended, Step};
use crate::interpreter::{AFTER_EXECUTE, Exposure};
use crate::jit::ir::{Callee, Guess, Inst, Reason, Signature, Subject, Value, Values};
use crate::memory::{Access, CELL, Stack};
use crate::ops::Binary::Compare;
use crate::ops::{Code, Condition, Machine, Type};
use smallvec::{SmallVec, smallvec};

/// The share of calls that throw, when there is no profile.
const USUAL_THROWS: f32 = 0.1;
const MOST_THROWS: f32 = 0.95;
const MOST_WORDS: usize = 4;

/// A word that one `CATCH` has run, and how often.
pub struct Caught {
    /// Its token, then the action of each deferred word on the way, as they are now.
    chain: SmallVec<[u32; 2]>,
    count: u32,
    signature: Signature,
}

impl Builder<'_, '_> {
    /// The words whose tokens are, or have been, on top of the stack here, commonest first. `None` unless they are
    /// few, and the items of all can be in registers.
    pub(super) fn expected_under_catch(
        &mut self,
        catch: u32,
    ) -> Option<SmallVec<[Caught; MOST_WORDS]>> {
        let settings = self.program.settings;
        (!settings.metered && settings.exposure != Exposure::Full && !self.state.exposed)
            .then_some(())?;
        let top = self.state.stacks[0].items.last().and_then(|&top| self.function.as_constant(top));
        let tokens = top.map(|bits| smallvec![(bits as u32, 1)]).or_else(|| {
            let targets = self.program.profile.targets(catch + AFTER_EXECUTE, self.state.ip)?;
            targets.all(MOST_WORDS).filter(|_| settings.profiled)
        })?;
        let with_signature = |(token, count)| {
            let chain = self.chain_from(token)?;
            let summary = self.program.summary(*chain.last()?);
            self.findings.summary.newest = self.findings.summary.newest.max(summary.newest);
            // A recursion is first taken to throw. What it takes is found once its base case is known.
            let is_first_guess =
                summary.effect == Effect::NeverReturns && self.program.is_at_base_case();
            let guess = is_first_guess.then(Signature::default);
            Some(Caught { chain, count, signature: summary.signature_under_catch().or(guess)? })
        };
        tokens.into_iter().map(with_signature).collect()
    }

    fn chain_from(&mut self, mut xt: u32) -> Option<SmallVec<[u32; 2]>> {
        let mut chain: SmallVec<_> = smallvec![xt];
        while self.read(xt).and_then(Code::decode) == Some(Code::Defer) {
            xt =
                self.program.memory.cell(xt + CELL).ok().filter(|_| chain.len() < LONGEST_CHAIN)?;
            chain.push(xt);
        }
        Some(chain)
    }

    /// Tests for each word but the last, and leaves for any other than that.
    pub(super) fn catch_one_of(&mut self, catch: u32, words: &[Caught]) -> Step {
        let [word, others @ ..] = words else { return Err(self.leave(Reason::Target)) };
        if others.is_empty() {
            return self.catch_in_registers(catch, word);
        }
        self.reach([1, 0])?;
        let [token] = self.top_items().ok_or(Ended)?;
        let is_it = self.imm(Compare(Condition::Equal), token, word.chain[0] as i32);
        let share = word.count as f32 / words.iter().map(|it| it.count as f32).sum::<f32>();
        self.run_apart_if(is_it, share, |builder| builder.catch_in_registers(catch, word));
        self.catch_one_of(catch, others)
    }

    fn catch_in_registers(&mut self, catch: u32, word: &Caught) -> Step {
        let (chain, signature) = (&word.chain, word.signature);
        let xt = chain[chain.len() - 1];
        let (ip, Signature { takes, gives }) = (self.state.ip, signature);
        let counts = [usize::from(takes[0]) + 1, takes[1].into()];
        self.reach(counts)?;
        self.expect_items(counts, Some(catch), Guess::Usual.at(ip));
        let [token] = self.top_items().ok_or(Ended)?;
        for (index, &usual) in chain.iter().enumerate() {
            let value = if index == 0 { token } else { self.load_cell(chain[index - 1] + CELL)? };
            let other = self.imm(Compare(Condition::Unequal), value, usual as i32);
            self.leave_if(other, Reason::Target, Some(catch), Guess::Usual.at(ip));
        }
        self.take_items(Stack::Data, 1);

        self.note_call(false);
        let (mut kept, pointer) = (self.take_arguments(takes), self.buffer_pointer());
        let buffer = self.emit(Inst::Load(Access::Cell, pointer), Type::Cell);
        let slot =
            if self.is_analysing { 0 } else { self.program.knowledge.slot((xt, Some(signature))) };
        let mut results =
            self.emit_call(Callee::Caught(slot), kept.clone(), [gives[0] + 1, gives[1]]);
        let (status, share) = (results.remove(0), self.share_of_throws());
        let [thrown, returned] = self.fork(status, [share, 1.0 - share]);
        self.state = returned;
        results.push(self.cell(0));
        self.give_results(results);
        match self.program.summary(xt).effect {
            Effect::NeverReturns => self.leave_before(Reason::NoReturn, Guess::NoReturn.at(ip)),
            _ => self.set_current_aside(),
        };

        (self.state, self.position) = (thrown, None);
        kept.push(buffer);
        self.set_arguments(&kept);
        self.emit_call(Callee::Unwind(catch, takes), Values::new(), [0; 2]);
        self.emit(Inst::Store(Access::Cell, pointer, buffer), Type::Cell);
        let left = self.get_arguments(Signature::types(takes).chain([Type::Cell]));
        let code: Value = left[left.len() - 1];
        self.give_results(left);
        if share == 0.0 {
            return Err(self.leave_before(Reason::Unseen, Subject::Counter(ip - CELL)));
        }
        self.state.learn(code, true, &self.function);
        Err(self.set_current_aside())
    }

    fn share_of_throws(&self) -> f32 {
        match self.heat(self.state.ip - CELL) {
            _ if !self.program.settings.profiled => USUAL_THROWS,
            0 => 0.0,
            _ if self.state.scale == 0.0 => USUAL_THROWS,
            throws => (throws as f32 * self.state.scale / self.state.frequency)
                .clamp(f32::EPSILON, MOST_THROWS),
        }
    }
}
