//! The interpreter as a callee of native code: for a word that has no code yet, and for the rest
//! of a function after a side exit.
//!
//! The stacks are sealed, since native frames hold part of them. The word's last `EXIT` therefore
//! finds no return address, which is how its end is known. If it needs anything else from beneath
//! the seal, it is handed over like a native frame.

use super::entry::stack_pointer;
use super::frames::Frame;
use super::layout::FIRST_FLOAT;
use crate::interpreter::{End, Resume, Seal, close_frame, is_catch, open_frame};
use crate::jit::build::{Expectation, Root};
use crate::jit::ir::Signature;
use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::ops::{Code, EXIT_THREAD, Op};
use crate::throw::Res;

/// Leaves levels for `EVALUATE` and its like.
const MOST_LEVELS: u32 = 256;
const LONGEST_CHAIN: usize = 16;

impl Vm {
    pub(super) fn call_slot(&mut self, return_address: usize) -> bool {
        let expectation @ (xt, signature) =
            self.tiering.knowledge.slots[self.tiering.native.shared.callee.get() as usize];
        if signature.is_some_and(|signature| self.tiering.knowledge.rules_out(xt, signature)) {
            self.note_stale_call(expectation, return_address);
        }
        self.call_softly(expectation)
    }

    pub(super) fn call_token(&mut self) -> bool {
        let shared = &self.tiering.native.shared;
        let signature = shared
            .callee_table
            .get()
            .checked_sub(1)
            .map(|table| self.tiering.knowledge.token_tables[table as usize]);
        let xt = shared.callee.get();
        // Such a target could only ever be interpreted here. Handing over makes the caller learn.
        let returned = match signature.filter(|&it| self.tiering.knowledge.rules_out(xt, it)) {
            Some(signature) => self.hand_over_token(xt, signature),
            None => self.call_softly((xt, signature)),
        };
        self.tiering.native.odd_target = (!returned).then_some(xt);
        returned
    }

    pub(super) fn call_softly(&mut self, (mut xt, signature): Expectation) -> bool {
        for _ in 0..LONGEST_CHAIN {
            let Some(code) = self.code_at(xt).filter(|_| self.has_room_to_run()) else { break };
            if signature.is_none()
                && is_catch(xt, |address| self.memory.cell(address).ok())
                && self.has_room_to_catch()
                && let Ok(token) = self.pop()
            {
                return self.catch_natively(xt, token);
            }
            if code == Code::Defer {
                xt = self.memory.cell(xt + CELL).unwrap_or(0);
                continue;
            }
            let (body, action) =
                if let Code::Does(action) = code { (Some(xt + CELL), action) } else { (None, xt) };
            let Some(code) = self
                .code_at(action)
                .filter(|&code| code.thread_frame().is_some() || self.is_self_contained(code))
            else {
                break;
            };
            if self.profile.counters.count(xt)
                && let Some(native) = self.consider_callee((xt, signature))
            {
                self.note_crossing();
                return self.run_native(native);
            }
            let returned = self.run_softly(signature, |vm| {
                vm.memory.push_arguments(signature.unwrap_or_default().takes, FIRST_FLOAT)?;
                body.map_or(Ok(()), |body| vm.push(body))?;
                let Some(frame) = code.thread_frame() else {
                    return Ok(Resume { ip: EXIT_THREAD, pending: Some(action) });
                };
                if action != xt {
                    vm.profile.counters.count(action);
                }
                frame.map_or(Ok(()), |frame| open_frame(&mut vm.memory, frame))?;
                Ok(Resume::at(action + CELL))
            });
            if !returned && self.tiering.native.misfit {
                self.note_blocked_callee((xt, signature));
            }
            return returned;
        }
        self.hand_over_token(xt, signature.unwrap_or_default())
    }

    #[inline]
    pub(super) fn has_room_to_run(&self) -> bool {
        self.interpreter.level < MOST_LEVELS && stack_pointer() > self.tiering.native.shared.limit()
    }

    /// Once the host's stack is used up, every native frame goes, and not just those above the
    /// nearest `CATCH` or run of the interpreter, which would go on with a limit that no longer suits.
    pub(super) fn make_room(&self) {
        if !self.has_room_to_run() {
            self.tiering.native.shared.ring();
        }
    }

    fn hand_over_token(
        &mut self,
        xt: u32,
        Signature { takes: [cells, floats], .. }: Signature,
    ) -> bool {
        self.tiering.native.misfit = self.has_room_to_run();
        self.make_room();
        let arguments = &self.memory.registers().arguments;
        let (cells, floats) =
            (&arguments[..cells.into()], &arguments[FIRST_FLOAT..][..floats.into()]);
        self.tiering.native.handed.add_token(Some(xt), cells, floats);
        false
    }

    /// Interprets the rest of the function whose frame has just been handed over.
    pub(super) fn finish_softly(&mut self, root: Root) -> bool {
        let Root::Word((_, signature)) = root else { return false };
        let Some(frame) =
            self.has_room_to_run().then(|| self.tiering.native.handed.frames.pop()).flatten()
        else {
            return false;
        };
        self.run_softly(signature, |vm| {
            vm.tiering.native.handed.unpack(&frame, &mut vm.memory).map(|()| frame.resume)
        })
    }

    /// Runs from where `prepare` says to the end of that word. True if it returned as expected.
    pub(super) fn run_softly(
        &mut self,
        signature: Option<Signature>,
        prepare: impl FnOnce(&mut Vm) -> Res<Resume>,
    ) -> bool {
        self.note_crossing();
        let seal = if signature.is_some() { Seal::All } else { Seal::Control };
        let control = [self.memory.seal(Stack::Return), self.memory.seal(Stack::Locals)];
        let items =
            signature.map(|_| [self.memory.seal(Stack::Data), self.memory.seal(Stack::Float)]);
        self.interpreter.level += 1;
        let mut at = Resume::at(EXIT_THREAD);
        let end = prepare(self).map_or_else(End::Stopped, |start| {
            at = start;
            self.run(&mut at, seal)
        });
        let returned = matches!(end, End::Blocked) && self.has_returned(&mut at, signature);
        if !returned {
            let wants_more =
                at.pending.is_some_and(|xt| xt != Op::Throw.xt()) && !self.must_unwind();
            self.tiering.native.misfit =
                matches!(end, End::Blocked) && seal == Seal::All && wants_more;
            self.hand_over_run(at, seal);
        }
        if let End::Stopped(stop) = end {
            self.tiering.native.stop = Some(stop);
        }
        self.leave_level();
        for [first, second] in [Some(control), items].into_iter().flatten() {
            self.memory.unseal(first);
            self.memory.unseal(second);
        }
        returned
    }

    fn has_returned(&mut self, at: &mut Resume, signature: Option<Signature>) -> bool {
        if self.memory.depth(Stack::Return) > 0 {
            return false;
        }
        if at.pending == Some(Op::ExitFrame.xt()) && close_frame(&mut self.memory).is_ok() {
            at.pending = Some(Op::Exit.xt());
        }
        let depths = [Stack::Data, Stack::Float].map(|stack| self.memory.depth(stack));
        at.pending == Some(Op::Exit.xt())
            && self.memory.depth(Stack::Locals) == 0
            && !self.must_unwind()
            && signature.is_none_or(|signature| {
                depths == signature.gives.map(u32::from)
                    && self.memory.pop_arguments(signature.gives, FIRST_FLOAT).is_ok()
            })
    }

    /// Moves all that lies above the seals into a frame.
    #[cold]
    fn hand_over_run(&mut self, at: Resume, seal: Seal) {
        let (memory, handed) = (&mut self.memory, &mut self.tiering.native.handed);
        let counts = Stack::ALL.map(|stack| {
            let (start, count) = (
                handed.items.len(),
                if seal.covers(stack) { memory.depth(stack) as usize } else { 0 },
            );
            handed.items.extend((0..count).map_while(|_| memory.pop(stack).ok()));
            handed.items[start..].reverse();
            count
        });
        let catches = &mut self.interpreter.catches;
        let mut catches = catches.split_off(
            catches
                .iter()
                .rposition(|catch| catch.level < self.interpreter.level)
                .map_or(0, |outer| outer + 1),
        );
        for (top, stack) in
            catches.iter_mut().flat_map(|catch| catch.tops.iter_mut().zip(Stack::ALL))
        {
            if matches!(stack, Stack::Return | Stack::Locals) {
                *top = memory.stack(stack).base.saturating_sub(*top);
            }
        }
        handed.frames.push(Frame { catches, ..Frame::new(at, counts) });
    }
}
