//! `CATCH` of a word whose effect is known: a call in registers, with a second way on if it throws.
//!
//! The caller keeps the items that it gave, which is all that a `CATCH` frame would give back.

use super::{Builder, Effect, Step};
use crate::interpreter::{AFTER_EXECUTE, Exposure};
use crate::jit::ir::{Callee, Guess, Inst, Reason, Signature, Subject, Value, Values};
use crate::memory::{Access, CELL, Stack};
use crate::ops::Binary::Compare;
use crate::ops::{Condition, Machine, Type};

/// The share of calls that throw, when there is no profile.
const USUAL_THROWS: f32 = 0.1;
const MOST_THROWS: f32 = 0.95;

impl Builder<'_, '_> {
    /// The word whose token is, or has always been, on top of the stack here, if its items can be in registers.
    pub(super) fn expected_under_catch(&mut self, catch: u32) -> Option<(u32, Signature)> {
        let settings = self.program.settings;
        (!settings.metered && settings.exposure != Exposure::Full && !self.state.exposed)
            .then_some(())?;
        let top = self.state.stacks[0].items.last().and_then(|&top| self.function.as_constant(top));
        let xt = top.map(|bits| bits as u32).or_else(|| {
            let targets = self.program.profile.targets(catch + AFTER_EXECUTE, self.state.ip)?;
            targets.only().filter(|_| settings.profiled)
        })?;
        let summary = self.program.summary(xt);
        self.findings.summary.newest = self.findings.summary.newest.max(summary.newest);
        Some((xt, summary.signature_under_catch()?))
    }

    pub(super) fn catch_in_registers(
        &mut self,
        catch: u32,
        (xt, signature): (u32, Signature),
    ) -> Step {
        let (ip, Signature { takes, gives }) = (self.state.ip, signature);
        let counts = [usize::from(takes[0]) + 1, takes[1].into()];
        self.reach(counts)?;
        self.expect_items(counts, Some(catch), Guess::Usual.at(ip));
        let token = self.take_items(Stack::Data, 1)[0];
        let other = self.imm(Compare(Condition::Unequal), token, xt as i32);
        self.give_item(Stack::Data, token);
        self.leave_if(other, Reason::Target, Some(catch), Guess::Usual.at(ip));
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
