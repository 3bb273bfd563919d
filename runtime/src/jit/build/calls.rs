//! Running a token: every kind of code field, and the calls that are not inlined.

use super::stacks::BOTH;
use super::state::return_address;
use super::{Builder, Effect, Obstacle, Purpose, Root, Step, Summary};
use crate::interpreter::{Convention, HostWord, Timing};
use crate::jit::ir::{Call, Callee, Field, Inst, Reason, Signature, Value, Values};
use crate::memory::{Access, CELL, Stack};
use crate::ops::Binary::Compare;
use crate::ops::{Code, Condition, Frame, Machine, Op, Type};

/// Deferred words, `DOES>` words and `EXECUTE`s that one token may lead through.
const LONGEST_CHAIN: usize = 12;
/// A target that has less than this share of a site's calls is not tested for.
const LEAST_SHARE: f32 = 0.2;

static ROLL: HostWord = HostWord {
    name: "roll",
    stack_comment: "",
    help: "",
    timing: Timing::Ordinary,
    convention: Convention::Varies,
    run: |vm| vm.memory.roll(),
};

impl Builder<'_, '_> {
    pub(super) fn invoke(&mut self, mut xt: u32) -> Step {
        for _ in 0..LONGEST_CHAIN {
            self.running = xt;
            let body = xt.wrapping_add(CELL);
            let Some(code) = self.read(xt).and_then(Code::decode) else {
                let token = self.cell(xt);
                return self.call_token(token, Obstacle::UnknownTarget);
            };
            xt = match code {
                Code::Primitive(op) => match self.run_primitive(op)? {
                    Some(token) if let Some(target) = self.function.as_constant(token) => {
                        target as u32
                    }
                    Some(token) => return self.dispatch(token),
                    None => return Ok(()),
                },
                Code::Colon => return self.call_thread(xt, None),
                Code::Framed(frame) => return self.call_thread(xt, Some(frame)),
                Code::Created => return self.give_cell(body),
                Code::Constant
                    if !self.program.knowledge.stored.contains(&body)
                        && let Some(cell) = self.read(body) =>
                {
                    return self.give_cell(cell);
                }
                Code::Constant | Code::Value => {
                    let cell = self.load_cell(body)?;
                    return self.give(Stack::Data, [cell]);
                }
                Code::Does(action) => self.give_cell(body).map(|()| action)?,
                Code::Defer => {
                    let token = self.load_cell(body)?;
                    let usual = self
                        .program
                        .memory
                        .cell(body)
                        .ok()
                        .filter(|_| self.program.knowledge.doubts(xt) < 2);
                    let Some(usual) = usual else {
                        return self.call_token(token, Obstacle::UnknownTarget);
                    };
                    let other = self.imm(Compare(Condition::Unequal), token, usual as i32);
                    self.leave_if(other, Reason::Target, Some(xt), xt);
                    usual
                }
                Code::Host(number) => return self.call_host(number),
            };
        }
        self.running = xt;
        Err(self.leave_to_interpreter(Reason::Interpreted))
    }

    fn give_cell(&mut self, cell: u32) -> Step {
        let value = self.cell(cell);
        self.give(Stack::Data, [value])
    }

    /// Reads a word's body, which need not be aligned even on the board.
    fn load_cell(&mut self, address: u32) -> Step<Value> {
        if !self.function.addresses.is_readable(Access::Cell, address) {
            return Err(self.leave_to_interpreter(Reason::Interpreted));
        }
        let address = self.cell(address);
        self.load(Access::Cell, address)
    }

    /// `EXECUTE` of a token that is not constant: tests for the usual ones, then calls any other.
    fn dispatch(&mut self, token: Value) -> Step {
        let site = self.state.ip;
        let caller = self.state.returns.last().and_then(|&top| return_address(&self.function, top));
        let profile = Some(self.program.profile)
            .filter(|_| self.program.settings.profiled && self.state.detour.is_none());
        let targets = profile.and_then(|profile| {
            caller.and_then(|caller| profile.targets(site, caller)).or(profile.targets(site, 0))
        });
        let Some(mut targets) = targets.copied().filter(|_| self.dispatching < 2) else {
            return self.call_token(token, Obstacle::UnknownTarget);
        };
        targets.seen.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let is_closed = targets.seen.iter().map(|&(_, count)| count).sum::<u32>() == targets.total
            && self.program.knowledge.doubts(site) < 2;
        let mut rest = targets.total as f32;
        for (xt, count) in targets.seen {
            if count == 0 || (!is_closed && (count as f32) < LEAST_SHARE * targets.total as f32) {
                break;
            }
            let is_it = self.imm(Compare(Condition::Equal), token, xt as i32);
            let share =
                if is_closed { count as f32 / rest } else { (count as f32 / rest).min(0.99) };
            rest -= count as f32;
            let [yes, no] = self.fork(is_it, [share, 1.0 - share]);
            self.state = yes;
            self.dispatching += 1;
            if self.invoke(xt).is_ok() {
                self.set_current_aside();
            }
            self.dispatching -= 1;
            (self.state, self.position, self.open_checks) = (no, None, [None; 2]);
        }
        if is_closed {
            self.give_item(Stack::Data, token);
            return Err(self.leave_with(Reason::Target, Some(Op::Execute.xt()), site));
        }
        self.call_token(token, Obstacle::UnknownTarget)?;
        Err(self.set_current_aside())
    }

    fn call_token(&mut self, token: Value, obstacle: Obstacle) -> Step {
        self.give_item(Stack::Data, token);
        self.need_memory(obstacle, Some(Op::Execute.xt()))?;
        self.take_items(Stack::Data, 1);
        self.call_in_memory(Callee::Token, Values::from_slice(&[token]));
        Ok(())
    }

    fn call_in_memory(&mut self, callee: Callee, arguments: Values) {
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
        if matches!(callee, Callee::Slot(_) | Callee::Itself | Callee::Token) {
            self.findings.summary.calls = true;
        }
        self.long_steps += 1;
        let results: Values =
            Signature::types(gives).map(|ty| self.function.add_node(Inst::Param, ty, 0)).collect();
        let exit = self.add_exit(Reason::Callee, None, 0);
        self.function.calls.push(Call { callee, arguments, results: results.clone(), exit });
        self.emit(Inst::Call(self.function.calls.len() as u32 - 1), Type::Cell);
        results
    }

    /// Takes a callee's items, cells first.
    fn take_arguments(&mut self, takes: [u8; 2]) -> Values {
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

    fn give_results(&mut self, results: Values) {
        for result in results {
            self.give_item(
                if self.function[result].ty == Type::Float { Stack::Float } else { Stack::Data },
                result,
            );
        }
    }

    fn call_thread(&mut self, xt: u32, frame: Option<Frame>) -> Step {
        let is_root = matches!(self.root, Root::Word((root, _)) if root == xt);
        if self.state.detour.is_some() && !self.program.knowledge.summaries.contains_key(&xt) {
            return Err(self.abandon_detour());
        }
        let mut summary = self.program.summary(xt);
        self.findings.summary.newest = self.findings.summary.newest.max(summary.newest);
        if self.should_inline(xt, frame, &summary) {
            self.inline(xt, frame);
            return Ok(());
        }
        if self.state.detour.is_some() {
            return Err(self.abandon_detour());
        }
        if let Purpose::Analyse(assumed) = self.purpose
            && is_root
        {
            self.findings.recurses = true;
            summary = Summary { effect: assumed, ..Summary::default() };
        }
        let is_doubted = self.program.knowledge.doubts(self.state.ip) > 0;
        match summary.effect {
            Effect::Fixed(signature) if !is_doubted => {
                self.reach(signature.takes.map(usize::from))?;
                self.expect_items(signature.takes.map(usize::from), Some(xt));
                let (callee, arguments) =
                    (self.callee(xt, Some(signature)), self.take_arguments(signature.takes));
                let results = self.emit_call(callee, arguments, signature.gives);
                self.give_results(results);
            }
            Effect::NeverReturns if !is_doubted => {
                self.findings.summary.calls = true;
                return Err(self.leave(Reason::NoReturn));
            }
            _ => {
                self.need_memory(Obstacle::Callee(xt), Some(xt))?;
                let callee = self.callee(xt, None);
                self.call_in_memory(callee, Values::new());
                self.state.exposed |= summary.exposes;
                self.findings.summary.exposes |= summary.exposes;
            }
        }
        Ok(())
    }

    fn callee(&mut self, xt: u32, signature: Option<Signature>) -> Callee {
        if self.is_analysing() || self.root == Root::Word((xt, signature)) {
            return Callee::Itself;
        }
        Callee::Slot(self.program.knowledge.slot((xt, signature)))
    }

    fn call_host(&mut self, number: u16) -> Step {
        let word = self
            .program
            .library
            .host_word(number)
            .filter(|word| word.convention != Convention::Reenters);
        let Some(word) = word else { return Err(self.leave_to_interpreter(Reason::Interpreted)) };
        let Convention::Fixed { takes, gives } = word.convention else {
            self.need_memory(Obstacle::Callee(self.running), Some(self.running))?;
            self.call_in_memory(Callee::Host(word), Values::new());
            return Ok(());
        };
        self.reach(takes.map(usize::from))?;
        for (argument, index) in self.take_arguments(takes).into_iter().zip(0..) {
            self.set(Field::Argument(index), argument);
        }
        self.emit_call(Callee::Host(word), Values::new(), [0; 2]);
        let results = Signature::types(gives)
            .zip(0..)
            .map(|(ty, index)| self.emit(Inst::Get(Field::Argument(index)), ty))
            .collect();
        self.give_results(results);
        Ok(())
    }

    /// `ROLL` by a count that is not constant.
    pub(super) fn call_roll(&mut self) -> Step {
        self.call_in_memory(Callee::Host(&ROLL), Values::new());
        Ok(())
    }
}
