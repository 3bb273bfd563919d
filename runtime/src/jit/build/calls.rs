//! Running a token: every kind of code field, and the calls that are not inlined.

use super::analyse::CALL_COST;
use super::stacks::BOTH;
use super::{Builder, Effect, Obstacle, Root, Step};
use crate::interpreter::{Convention, Form, HostWord, is_catch, words};
use crate::jit::ir::{Call, Callee, Field, Guess, Inst, Reason, Signature, Subject, Value, Values};
use crate::memory::{Access, CELL, Stack};
use crate::ops::Binary::Compare;
use crate::ops::{Code, Condition, Frame, Machine, Op, Type};

/// Deferred words, `DOES>` words and `EXECUTE`s that one token may lead through.
pub const LONGEST_CHAIN: usize = 12;

const ROLL: &[HostWord] = words! { vm;
    /// `ROLL`, by a count that is not constant.
    "roll" varies "" { vm.memory.roll() }
};

impl Builder<'_, '_> {
    pub(super) fn invoke(&mut self, mut xt: u32) -> Step {
        for _ in 0..LONGEST_CHAIN {
            self.running = xt;
            let body = xt.wrapping_add(CELL);
            let fixed = Op::with_token(xt).map(Code::Primitive);
            let Some(code) = fixed.or_else(|| self.read(xt).and_then(Code::decode)) else {
                if self.program.memory.cell(xt).ok().and_then(Code::decode).is_none() {
                    // What follows something that is no token is unlikely to be code.
                    return Err(self.leave_to_interpreter(Reason::Interpreted));
                }
                let token = self.cell(xt);
                self.note_crossing();
                return self.call_token(token, &[], 0);
            };
            xt = match code {
                Code::Primitive(op) => match self.run_primitive(op)? {
                    Some(token) if let Some(target) = self.function.as_constant(token) => {
                        target as u32
                    }
                    Some(token) => return self.dispatch(token, None),
                    None => return Ok(()),
                },
                Code::Colon => return self.call_thread(xt, None),
                Code::Framed(frame) => return self.call_thread(xt, Some(frame)),
                Code::Created => return self.give_cell(body),
                Code::Constant if let Some(cell) = self.folded_constant(xt) => {
                    return self.give_cell(cell);
                }
                Code::Constant | Code::Value => {
                    let cell = self.load_cell(body)?;
                    return self.give(Stack::Data, [cell]);
                }
                Code::Does(action) => self.give_cell(body).map(|()| action)?,
                Code::Defer => {
                    let token = self.load_cell(body)?;
                    let usual = self.program.memory.cell(body).unwrap_or(0);
                    if self.program.knowledge.opaque.contains(&xt) {
                        return self.call_token(token, &[usual], xt);
                    }
                    if self.program.knowledge.doubts(Guess::OneTarget.at(xt)) >= 2 {
                        return self.dispatch(token, Some(usual));
                    }
                    if self.is_thorough() {
                        return self.expect_loosely(token, usual);
                    }
                    let other = self.imm(Compare(Condition::Unequal), token, usual as i32);
                    self.leave_if(other, Reason::Target, Some(xt), Guess::OneTarget.at(xt));
                    usual
                }
                Code::Host(number) => return self.call_host(number),
            };
        }
        self.running = xt;
        Err(self.leave_to_interpreter(Reason::Interpreted))
    }

    /// A constant's value, unless the program may change it.
    pub(super) fn folded_constant(&mut self, xt: u32) -> Option<u32> {
        (!self.program.knowledge.taken.contains(&xt)).then(|| self.read(xt.wrapping_add(CELL)))?
    }

    fn give_cell(&mut self, cell: u32) -> Step {
        let value = self.cell(cell);
        self.give(Stack::Data, [value])
    }

    /// Reads a word's body, which need not be aligned even on the board.
    pub(super) fn load_cell(&mut self, address: u32) -> Step<Value> {
        if !self.function.addresses.is_readable(Access::Cell, address) {
            return Err(self.leave_to_interpreter(Reason::Interpreted));
        }
        let address = self.cell(address);
        self.load(Access::Cell, address)
    }

    pub(super) fn call_in_memory(&mut self, callee: Callee, arguments: Values) {
        self.flush();
        self.emit_call(callee, arguments, [0; 2]);
        self.lose_stacks();
    }

    pub(super) fn emit_call(
        &mut self,
        callee: Callee,
        arguments: Values,
        gives: [u8; 2],
    ) -> Values {
        if callee.slot().is_some() || matches!(callee, Callee::Itself | Callee::Token(_)) {
            self.findings.summary.calls = true;
        }
        let results: Values =
            Signature::types(gives).map(|ty| self.function.add_node(Inst::Param, ty, 0)).collect();
        let exit = self.add_exit(Reason::Callee, None, Guess::Usual.at(self.state.ip));
        self.function.calls.push(Call { callee, arguments, results: results.clone(), exit });
        self.emit(Inst::Call(self.function.calls.len() as u32 - 1), Type::Cell);
        results
    }

    /// Takes a callee's items, cells first.
    pub(super) fn take_arguments(&mut self, takes: [u8; 2]) -> Values {
        let arguments = BOTH
            .into_iter()
            .zip(takes)
            .flat_map(|(stack, count)| self.take_items(stack, count.into()))
            .collect();
        if self.state.exposed {
            self.flush();
        }
        arguments
    }

    pub(super) fn give_results(&mut self, results: Values) {
        for result in results {
            self.give_item(
                if self.function[result].ty == Type::Float { Stack::Float } else { Stack::Data },
                result,
            );
        }
    }

    fn call_thread(&mut self, xt: u32, frame: Option<Frame>) -> Step {
        if self.state.detour.is_some() && !self.program.knowledge.summaries.contains_key(&xt) {
            return Err(self.abandon_detour());
        }
        let summary = self.program.summary(xt);
        self.findings.summary.newest = self.findings.summary.newest.max(summary.newest);
        if self.should_inline(xt, frame, &summary) {
            self.inline(xt, frame);
            return Ok(());
        }
        if self.state.detour.is_some() {
            return Err(self.abandon_detour());
        }
        if self.is_inlining_put_off(&summary) {
            self.findings.put_off_cost += summary.cost.saturating_sub(CALL_COST);
        }
        // Native code has its own way to call `CATCH`.
        let catches = summary.interpreted && is_catch(xt, |address| self.read(address));
        let is_doubted = self.program.knowledge.doubts(Guess::Usual.at(self.state.ip)) > 0;
        if catches
            && !is_doubted
            && let Some(words) = self.expected_under_catch(xt)
        {
            return self.catch_one_of(xt, &words);
        }
        self.note_call(summary.saving < 0.0 && !catches);
        match summary.effect {
            Effect::Fixed(signature) if !is_doubted => {
                self.reach(signature.takes.map(usize::from))?;
                self.expect_items(
                    signature.takes.map(usize::from),
                    Some(xt),
                    Guess::Usual.at(self.state.ip),
                );
                if let Some(shortcut) = self.find_shortcut(xt) {
                    self.take_shortcut(xt, &shortcut)?;
                }
                let (callee, arguments) =
                    (self.callee(xt, Some(signature)), self.take_arguments(signature.takes));
                let results = self.emit_call(callee, arguments, signature.gives);
                self.give_results(results);
            }
            Effect::NeverReturns
                if self.program.knowledge.doubts(Guess::NoReturn.at(self.state.ip)) == 0 =>
            {
                (self.findings.summary.calls, self.findings.calls_unreturning) = (true, true);
                return Err(self.leave_with(
                    Reason::NoReturn,
                    Some(xt),
                    Guess::NoReturn.at(self.state.ip),
                ));
            }
            _ => {
                self.need_memory(Obstacle::Callee(xt), Some(xt))?;
                let callee = match self.callee(xt, None) {
                    Callee::Slot(slot) if catches => Callee::Catch(slot),
                    callee => callee,
                };
                self.call_in_memory(callee, Values::new());
                self.state.exposed |= summary.exposes;
                self.findings.summary.exposes |= summary.exposes;
            }
        }
        Ok(())
    }

    fn callee(&mut self, xt: u32, signature: Option<Signature>) -> Callee {
        if self.is_analysing || self.root == Root::Word((xt, signature)) {
            return Callee::Itself;
        }
        Callee::Slot(self.program.knowledge.slot((xt, signature)))
    }

    fn call_host(&mut self, number: u16) -> Step {
        let Some(word) = self.program.library.host_word(number) else {
            return Err(self.leave_to_interpreter(Reason::Interpreted));
        };
        if word.convention == Convention::Reenters {
            return Err(self.leave_with_all_frames());
        }
        let Convention::Fixed { takes, gives } = word.convention else {
            self.need_memory(Obstacle::Callee(self.running), Some(self.running))?;
            self.call_in_memory(Callee::Host(word), Values::new());
            return Ok(());
        };
        self.reach(takes.map(usize::from))?;
        self.leave_for_stack_addresses(takes[0].into());
        if let Some(form) = word.form.filter(|_| self.may_run_in_line()) {
            self.set_usual_size_aside(form, |builder| builder.call_host(number));
            if self.run_in_line(form) {
                return Ok(());
            }
        }
        let arguments = self.take_arguments(takes);
        self.set_arguments(&arguments);
        self.emit_call(Callee::Host(word), Values::new(), [0; 2]);
        if word.form == Some(Form::Throw) {
            return Err(self.leave_before(Reason::NoReturn, Subject::Nothing));
        }
        let results = self.get_arguments(Signature::types(gives));
        self.give_results(results);
        Ok(())
    }

    /// Passes items to a function in Rust.
    pub(super) fn set_arguments(&mut self, arguments: &[Value]) {
        arguments.iter().zip(0..).for_each(|(&it, index)| self.set(Field::Argument(index), it));
    }

    /// Reads the items that it gives back.
    pub(super) fn get_arguments(&mut self, types: impl Iterator<Item = Type>) -> Values {
        types.zip(0..).map(|(ty, index)| self.emit(Inst::Get(Field::Argument(index)), ty)).collect()
    }

    pub(super) fn call_roll(&mut self) -> Step {
        self.call_in_memory(Callee::Host(&ROLL[0]), Values::new());
        Ok(())
    }
}
