//! The ways out of a function: returning, faulting, and handing over to the interpreter.

use super::state::return_address;
use super::{Builder, Ended, Obstacle, Root};
use crate::interpreter::Resume;
use crate::jit::ir::{
    Call, Callee, End, Exit, Field, Guess, Inst, Reason, Site, Subject, Value, Values,
};
use crate::ops::Binary::{Add, And, Compare, Subtract};
use crate::ops::{Condition, Op, Type};
use std::rc::Rc;

pub const MOST_RETURN_CELLS: usize = 200;

impl Builder<'_, '_> {
    /// Records the current state as a way out.
    pub(super) fn add_exit(
        &mut self,
        reason: Reason,
        pending: Option<u32>,
        subject: Subject,
    ) -> u32 {
        let state = &self.state;
        let mut site = Site {
            reason,
            resume: Resume { ip: state.ip, pending },
            subject,
            dropped: [0; 2],
            items: [0; 3],
            frames: Vec::new(),
        };
        let values: Vec<Value> = if self.is_analysing {
            Vec::new()
        } else if reason == Reason::Fault {
            let calls = state
                .returns
                .iter()
                .copied()
                .filter(|&value| return_address(&self.function, value).is_some());
            calls.inspect(|_| site.items[2] += 1).collect()
        } else {
            self.open_checks = [None; 2];
            site.dropped = [0, 1].map(|stack| state.stacks[stack].consumed.len() as u32);
            site.items = [&state.stacks[0].items, &state.stacks[1].items, &state.returns]
                .map(|items| items.len() as u16);
            site.frames = state.frames.iter().map(|locals| locals.frame).collect();
            state.values().collect()
        };
        self.function.exits.push(Exit { site, values });
        self.function.exits.len() as u32 - 1
    }

    /// Ends the path by handing over. The interpreter runs `pending`, then goes on at `state.ip`.
    pub(super) fn leave_with(
        &mut self,
        reason: Reason,
        pending: Option<u32>,
        subject: Subject,
    ) -> Ended {
        if self.state.detour.is_some() && reason != Reason::Throw {
            return self.abandon_detour();
        }
        if matches!(reason, Reason::Interpreted | Reason::ChangingCode | Reason::ReturnStack) {
            self.note_crossing();
        }
        let exit = self.add_exit(reason, pending, subject);
        self.end_block(End::Exit(exit))
    }

    /// Hands over before the word being run, which must not have changed the state yet.
    pub(super) fn leave(&mut self, reason: Reason) -> Ended {
        self.leave_with(reason, Some(self.running), Guess::Usual.at(self.state.ip))
    }

    /// Hands over between two words.
    pub(super) fn leave_before(&mut self, reason: Reason, subject: Subject) -> Ended {
        if reason == Reason::ChangingCode && self.state.detour.is_none() {
            self.note_obstacle(Obstacle::Interpreted(0));
        }
        self.leave_with(reason, None, subject)
    }

    /// Hands over for a word that has no native form.
    pub(super) fn leave_to_interpreter(&mut self, reason: Reason) -> Ended {
        if self.state.detour.is_none() {
            self.note_obstacle(Obstacle::Interpreted(self.running));
            self.findings.summary.interpreted = true;
        }
        self.leave(reason)
    }

    /// Hands over for a word that no native frame may outlast, so callers lose nothing by inlining it.
    pub(super) fn leave_with_all_frames(&mut self) -> Ended {
        if self.state.detour.is_none() {
            self.note_obstacle(Obstacle::Interpreted(self.running));
        }
        self.leave(Reason::Reenters)
    }

    pub(super) fn leave_if(
        &mut self,
        test: Value,
        reason: Reason,
        pending: Option<u32>,
        subject: Subject,
    ) -> Value {
        let exit = self.add_exit(reason, pending, subject);
        self.emit(Inst::ExitIf(test, exit), Type::Cell)
    }

    /// Makes an exit that `leave_if` gave one that is never taken.
    pub(super) fn cancel(&mut self, exit_if: Value) {
        if let Inst::ExitIf(_, exit) = self.function[exit_if].inst {
            self.function[exit_if].inst = Inst::ExitIf(self.function.constant(Type::Cell, 0), exit);
        }
    }

    pub(super) fn fault_if_set(&mut self, test: Value, code: i32) {
        if self.function.as_constant(test) != Some(0) {
            self.leave_if(test, Reason::Fault, None, Subject::Code(code));
        }
    }

    /// The path does not fit the function's signature, so a summary is out of date, if it has ever run.
    pub(super) fn misfit(&mut self, pending: Option<u32>) -> Ended {
        if !self.state.is_unseen() && self.is_in_registers() {
            let inlined = self.state.returns.iter().filter_map(|address| self.inlined.get(address));
            self.misfits.extend(inlined.map(|call| call.xt));
            self.misfits.extend(if let Root::Word((xt, _)) = self.root { Some(xt) } else { None });
        }
        self.leave_with(Reason::Unbalanced, pending, Guess::Usual.at(self.state.ip))
    }

    /// Undoes a detour that has led nowhere, and hands over at its start.
    pub(super) fn abandon_detour(&mut self) -> Ended {
        let Some(detour) = self.state.detour.take() else { return Ended };
        *self.state = Rc::unwrap_or_clone(detour.start);
        self.function.blocks[self.state.block].insts.clear();
        self.position = None;
        self.leave_with(Reason::Unseen, None, Subject::Counter(detour.counter))
    }

    pub(super) fn end_block(&mut self, end: End) -> Ended {
        self.findings.keep_detour(&self.state);
        self.function.blocks[self.state.block].end = end;
        self.open_checks = [None; 2];
        Ended
    }

    pub(super) fn return_from_function(&mut self) -> Ended {
        let levels = self.state.levels();
        let depths = levels.map(|level| level.depth);
        let counts = [0, 1].map(|stack| self.state.stacks[stack].items.len());
        if self.is_analysing {
            if self.state.detour.is_none() && *self.findings.depths.get_or_insert(depths) != depths
            {
                self.note_obstacle(Obstacle::UnevenBranches);
            }
        } else if !self.is_in_registers() {
            self.flush();
        } else if counts != self.function.signature.gives.map(usize::from) {
            return self.misfit(Some(Op::Exit.xt()));
        }
        if let Some(cells) = self.room_taken {
            let room = self.get(Field::Room);
            let restored = self.emit(Inst::Binary(Add, Type::Cell, room, cells), Type::Cell);
            self.set(Field::Room, restored);
        }
        let results = self.state.values().collect();
        self.end_block(End::Return(results))
    }

    /// Hands over at random points, to show that every state can be rebuilt.
    pub(super) fn stress(&mut self) {
        let one_in = self.program.settings.stress;
        let mixed = (self.state.ip ^ self.steps << 20 ^ one_in).wrapping_mul(0x9E37_79B9) >> 8;
        if one_in > 0 && self.steps > 1 && mixed.is_multiple_of(one_in) && !self.is_analysing {
            let fuel = self.get(Field::Fuel);
            let next = self.emitter().imm(Add, Type::Cell, fuel, u64::MAX);
            self.set(Field::Fuel, next);
            let low_bits = self.emitter().imm(And, Type::Cell, next, 3);
            let due = self.emitter().imm(Compare(Condition::Equal), Type::Cell, low_bits, 0);
            self.leave_if(
                due,
                if mixed & 1 << 20 == 0 { Reason::Poll } else { Reason::TooLarge },
                None,
                Subject::Nothing,
            );
        }
    }

    /// Makes the tests at the entry, which `finish_entry` settles once the rest is known.
    pub(super) fn check_entry(&mut self, pending: Option<u32>) -> Option<Value> {
        if self.is_analysing {
            return None;
        }
        let too_deep = self.emit(Inst::MustStop, Type::Cell);
        let depth = self.leave_if(too_deep, Reason::Poll, pending, Subject::Nothing);
        if self.program.settings.metered {
            let (room, cells) =
                (self.get(Field::Room), self.function.add_node(Inst::Const(0), Type::Cell, 0));
            let rest = self.emit(Inst::Binary(Subtract, Type::Cell, room, cells), Type::Cell);
            let short = self.emitter().imm(Compare(Condition::Less), Type::Cell, rest, 0);
            self.leave_if(short, Reason::Poll, pending, Subject::Nothing);
            self.set(Field::Room, rest);
            self.room_taken = Some(cells);
            self.burn_fuel(pending);
        }
        Some(depth)
    }

    pub(super) fn finish_entry(&mut self, depth_check: Option<Value>) {
        if let Some(depth) = depth_check.filter(|_| !self.findings.summary.calls) {
            self.cancel(depth);
        }
        if let Some(cells) = self.room_taken {
            self.function[cells].inst = Inst::Const(self.most_cells as u64);
        }
    }

    /// Counts a call or a round, and lets the host serve interrupts when the fuel runs out.
    pub(super) fn burn_fuel(&mut self, pending: Option<u32>) {
        self.count_down(Field::Fuel, Callee::Refuel, &[], pending);
    }

    /// Takes one from a field, and calls a helper with these arguments if that leaves it negative.
    pub(super) fn count_down(
        &mut self,
        field: Field,
        helper: Callee,
        arguments: &[Value],
        pending: Option<u32>,
    ) {
        let count = self.get(field);
        let rest = self.emitter().imm(Add, Type::Cell, count, u64::MAX);
        self.set(field, rest);
        let empty = self.emitter().imm(Compare(Condition::Less), Type::Cell, rest, 0);
        let [call, skip, after] = [0.0, self.state.frequency, self.state.frequency]
            .map(|frequency| self.function.add_block(frequency));
        self.end_block(End::Branch(empty, [call, skip]));
        self.state.block = call;
        self.set_arguments(arguments);
        let exit = self.add_exit(Reason::Callee, pending, Subject::Nothing);
        self.function.calls.push(Call {
            callee: helper,
            arguments: Values::new(),
            results: Values::new(),
            exit,
        });
        self.emit(Inst::Call(self.function.calls.len() as u32 - 1), Type::Cell);
        [call, skip]
            .into_iter()
            .for_each(|block| self.function.blocks[block].end = End::Jump(after, Values::new()));
        self.state.block = after;
    }
}
