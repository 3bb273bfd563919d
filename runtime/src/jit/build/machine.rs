//! Runs the table of primitives on symbols.

use super::stacks::{MOST_ITEMS, type_of};
use super::{Builder, Ended, Obstacle, Root, Step};
use crate::interpreter::Exposure;
use crate::jit::ir::{Field, Inst, Reason, Subject, Value};
use crate::memory::{Access, CELL, Stack};
use crate::ops::{Binary, Code, Condition, Frame, Machine, Op, Request, Type, Unary};

/// What a primitive has asked to happen after it.
#[derive(Clone, Copy)]
pub enum Then {
    Next,
    Branch(Value, u32),
    Return(Value),
    Execute(Value),
}

/// Cells of the return stack that a loop's function may take over.
pub const MOST_LOOP_CELLS: u32 = 24;

impl Builder<'_, '_> {
    /// Runs a primitive. Gives the token that it wants executed, if any.
    pub(super) fn run_primitive(&mut self, op: Op) -> Step<Option<Value>> {
        if matches!(op, Op::Exit | Op::ExitFrame) && self.state.returns.is_empty() {
            return Err(self.exit_root(op));
        }
        if op == Op::RpFetch {
            return self.follow_return_pointer().map(|()| None);
        }
        if op == Op::Depth && self.pass_depth_check()? {
            return Ok(None);
        }
        if op == Op::Lit && self.read(self.state.ip).is_none() {
            return self.give_patched_number().map(|()| None);
        }
        self.admit(op)?;
        if self.divide_naturals(op)? {
            return Ok(None);
        }
        let index = self.state.returns.last().copied();
        self.then = Then::Next;
        Op::run(op as u32, self, |_| Ok(()))?;
        match self.then {
            Then::Next if op == Op::Unloop => self.end_unrolling(),
            Then::Next => {}
            Then::Branch(test, target) => {
                if matches!(op, Op::Loop | Op::PlusLoop) {
                    self.note_count(test, index);
                }
                self.branch(op, test, target)?
            }
            Then::Return(address) => self.return_from_inlined(address),
            Then::Execute(xt) => return Ok(Some(xt)),
        }
        Ok(None)
    }

    fn exit_root(&mut self, op: Op) -> Ended {
        if matches!(self.root, Root::Loop { .. }) {
            return self.leave(Reason::LoopEnd);
        }
        if self.state.frames.len() != usize::from(op == Op::ExitFrame) {
            return self.leave_to_interpreter(Reason::Interpreted);
        }
        if op == Op::ExitFrame {
            self.close_frame();
        }
        self.return_from_function()
    }

    /// Hands over if the primitive cannot be run here. Once begun, it must run to its end.
    fn admit(&mut self, op: Op) -> Step {
        if self.closes_outer_loop(op) {
            return Err(self.leave(Reason::LoopEnd));
        }
        let description = op.description();
        let [(cells, _), (floats, _), (returns, _)] = description.effect;
        if returns > self.state.returns.len() {
            return Err(self.run_out_of_returns(returns));
        }
        if (0..description.operands as u32)
            .any(|operand| self.read(self.state.ip.wrapping_add(operand * CELL)).is_none())
        {
            return Err(self.leave_to_interpreter(Reason::ChangingCode));
        }
        self.reach([cells, floats])?;
        let top = self.state.stacks[0]
            .items
            .last()
            .and_then(|&top| self.function.as_constant(top))
            .map(|bits| bits as u32);
        let near = top.map(|index| index as usize).filter(|&index| index < MOST_ITEMS / 2);
        match op {
            Op::Exit | Op::ExitFrame if let Some(ended) = self.settle_return_address() => {
                Err(ended)
            }
            Op::ExitFrame | Op::Buffer | Op::BufferFetch | Op::BufferStore => {
                self.admit_local(|_, _| true)
            }
            Op::Local | Op::SetLocal => self.admit_local(|frame, index| index < frame.cells.into()),
            Op::FloatLocal | Op::SetFloatLocal => {
                self.admit_local(|frame, index| index < frame.floats.into())
            }
            Op::Pick | Op::Roll if let Some(index) = near => self.reach([index + 2, 0]),
            Op::FPick if let Some(index) = near => self.reach([1, index + 1]),
            // The interpreter counts them, and all code is made again if need be.
            Op::SpFetch | Op::FpFetch if self.program.settings.exposure != Exposure::Full => {
                Err(self.leave_to_interpreter(Reason::Interpreted))
            }
            Op::Pick
            | Op::FPick
            | Op::Depth
            | Op::FDepth
            | Op::SpFetch
            | Op::FpFetch
            | Op::SpStore
            | Op::FpStore
            | Op::Roll => self.need_memory(Obstacle::WholeStack, Some(self.running)),
            Op::Throw => Err(self.leave(Reason::Throw)),
            Op::RpStore => Err(self.leave_with_all_frames()),
            Op::Halt | Op::BeginCatch | Op::EndCatch => {
                Err(self.leave_to_interpreter(Reason::Interpreted))
            }
            _ if let Some((address, size)) = top.zip(op.stored_size())
                && self.program.memory.watch.may_hit(address, size) =>
            {
                Err(self.leave_with(Reason::ChangingCode, Some(self.running), Subject::Nothing))
            }
            _ if top.is_some_and(|address| self.leads_to_stack(op, address)) => {
                self.need_memory(Obstacle::WholeStack, Some(self.running)).map(|()| self.expose())
            }
            _ if op.is_access() => {
                self.leave_for_stack_addresses(1);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// A loop round the one that was entered is left to the interpreter, which counts it, so that
    /// it gets a function of its own if it turns hot.
    fn closes_outer_loop(&self, op: Op) -> bool {
        let Root::Loop { ip, .. } = self.root else { return false };
        matches!(op, Op::Branch | Op::BranchIfZero | Op::Loop | Op::PlusLoop)
            && self.innermost_call().is_none()
            && self
                .program
                .memory
                .cell(self.state.ip)
                .is_ok_and(|target| target < ip.min(self.state.ip))
    }

    /// Whether a constant lies in a stack, or is a variable such as `SP0` that holds its base.
    fn leads_to_stack(&self, op: Op, address: u32) -> bool {
        let addresses = &self.function.addresses;
        let is_base = |cell| addresses.stacks.iter().any(|stack| stack.end == cell);
        addresses.is_in_stack(address)
            || (op == Op::Fetch && self.program.memory.cell(address).is_ok_and(is_base))
    }

    fn run_out_of_returns(&mut self, wanted: usize) -> Ended {
        if let Root::Loop { .. } = self.root {
            let cells = self.loop_entry.returns + (wanted - self.state.returns.len()) as u32;
            if cells <= MOST_LOOP_CELLS && self.state.detour.is_none() {
                self.hints.entry.returns = self.hints.entry.returns.max(cells);
                self.hints.changed = true;
            }
        } else if self.state.detour.is_none() {
            self.note_obstacle(Obstacle::ReturnStack);
            self.findings.summary.reaches_caller = true;
        }
        self.leave(Reason::ReturnStack)
    }

    fn admit_local(&mut self, fits: impl Fn(Frame, u32) -> bool) -> Step {
        let index = self.program.memory.cell(self.state.ip).unwrap_or(u32::MAX);
        match (self.state.frames.last(), self.root) {
            (Some(locals), _) if fits(locals.frame, index) => return Ok(()),
            (None, Root::Loop { frame_cell, .. })
                if let Some(Code::Framed(frame)) = Code::decode(frame_cell) =>
            {
                self.hints.changed |= self.hints.entry.frame.replace(frame).is_none();
            }
            _ => {}
        }
        Err(self.leave_to_interpreter(Reason::Interpreted))
    }

    fn expose(&mut self) {
        self.state.exposed = true;
        self.findings.summary.exposes = true;
    }

    /// Before an access that might lie in a stack.
    fn publish_stacks(&mut self, access: Access, address: Value) {
        if self.state.exposed && self.function.as_variable(access, address).is_none() {
            self.flush();
        }
    }

    fn local_slot(&mut self, ty: Type, index: u32) -> Step<&mut Value> {
        let locals = self.state.frames.last_mut().ok_or(Ended)?;
        let first = if ty == Type::Float { locals.frame.cells.into() } else { 0 };
        locals.values.get_mut(first + index as usize).ok_or(Ended)
    }

    /// The number of items that lie in memory.
    fn depth_in_memory(&mut self, stack: Stack) -> Value {
        let (top, base) = (self.top_in_memory(stack), self.get(Field::Base(stack)));
        let bytes = self.int(Binary::Subtract, base, top);
        self.imm(Binary::ShiftRight, bytes, stack.item().ilog2() as i32)
    }

    fn near_index(&self, index: Value) -> Option<usize> {
        self.function
            .as_constant(index)
            .map(|index| index as usize)
            .filter(|&index| index < MOST_ITEMS / 2)
    }
}

impl Machine for Builder<'_, '_> {
    type Value = Value;
    type Stop = Ended;

    fn need(&mut self, stack: Stack, items: usize) -> Step {
        self.load_items(stack, items);
        Ok(())
    }

    #[inline(never)]
    fn take<const N: usize>(&mut self, stack: Stack) -> Step<[Value; N]> {
        if stack != Stack::Return {
            self.load_items(stack, N);
            self.state.stacks[stack as usize].level.depth -= N as i32;
        }
        let items = if stack == Stack::Return {
            &mut self.state.returns
        } else {
            &mut self.state.stacks[stack as usize].items
        };
        let taken = *items.last_chunk().ok_or(Ended)?;
        items.truncate(items.len() - N);
        Ok(taken)
    }

    #[inline(never)]
    fn give<const N: usize>(&mut self, stack: Stack, items: [Value; N]) -> Step {
        match stack {
            Stack::Return => items.into_iter().for_each(|item| self.state.returns.push(item)),
            _ => items.into_iter().for_each(|item| self.give_item(stack, item)),
        }
        Ok(())
    }

    fn pick(&mut self, stack: Stack, index: Value) -> Step<Value> {
        if let Some(index) = self.near_index(index).filter(|_| !self.state.exposed) {
            self.load_items(stack, index + 1);
            let items = &self.state.stacks[stack as usize].items;
            return Ok(items[items.len() - 1 - index]);
        }
        self.spill(stack, 0);
        let depth = self.depth_in_memory(stack);
        let beyond = self.int(Binary::Compare(Condition::AboveOrEqual), index, depth);
        self.fault_if_set(beyond, stack.underflow());
        let (top, offset) = (
            self.top_in_memory(stack),
            self.imm(Binary::ShiftLeft, index, stack.item().ilog2() as i32),
        );
        let address = self.int(Binary::Add, top, offset);
        Ok(self.emit(Inst::StackLoad(stack, address, 0), type_of(stack)))
    }

    fn roll(&mut self) -> Step {
        let Some(index) = self.state.stacks[0].items.last().and_then(|&top| self.near_index(top))
        else {
            return self.call_roll();
        };
        self.take_items(Stack::Data, 1);
        self.load_items(Stack::Data, index + 1);
        let items = &mut self.state.stacks[0].items;
        let first = items.len() - 1 - index;
        items[first..].rotate_left(1);
        Ok(())
    }

    fn depth(&mut self, stack: Stack) -> Step<Value> {
        let image = &self.state.stacks[stack as usize];
        let (more, depth) =
            (image.items.len() as i32 - image.consumed.len() as i32, self.depth_in_memory(stack));
        Ok(self.imm(Binary::Add, depth, more))
    }

    fn stack_top(&mut self, stack: Stack) -> Step<Value> {
        self.expose();
        self.flush();
        Ok(self.top_in_memory(stack))
    }

    fn set_stack_top(&mut self, stack: Stack) -> Step {
        let [top] = self.take(Stack::Data)?;
        self.flush();
        for (bound, test, code) in [
            (Field::Base(stack), Condition::Above, stack.underflow()),
            (Field::Limit(stack), Condition::Below, stack.overflow()),
        ] {
            let bound = self.get(bound);
            let outside = self.int(Binary::Compare(test), top, bound);
            self.fault_if_set(outside, code);
        }
        self.set(Field::Top(stack), top);
        self.open_checks = [None; 2];
        self.lose_stacks();
        Ok(())
    }

    fn constant(&mut self, ty: Type, bits: u64) -> Value {
        self.function.constant(ty, bits)
    }

    fn unary(&mut self, op: Unary, a: Value) -> Value {
        self.emitter().unary(op, a)
    }

    fn binary(&mut self, op: Binary, ty: Type, a: Value, b: Value) -> Value {
        self.emitter().binary(op, ty, a, b)
    }

    fn fault_if(&mut self, flag: Value, code: i32) -> Step {
        if self.function.as_constant(flag) != Some(0) {
            self.open_checks = [None; 2];
        }
        self.fault_if_set(flag, code);
        Ok(())
    }

    fn load(&mut self, access: Access, address: Value) -> Step<Value> {
        self.publish_stacks(access, address);
        if self.function.as_variable(access, address).is_none() {
            self.open_checks = [None; 2];
        }
        Ok(self.emit(Inst::Load(access, address), Type::of(access)))
    }

    fn store(&mut self, access: Access, address: Value, value: Value) -> Step {
        self.publish_stacks(access, address);
        if let Some(address) = self.function.as_variable(access, address) {
            self.program.knowledge.note_store(address, access.size(), self.findings.summary.newest);
        }
        self.open_checks = [None; 2];
        self.emit(Inst::Store(access, address, value), Type::Cell);
        Ok(())
    }

    fn local(&mut self, ty: Type, index: u32) -> Step<Value> {
        self.local_slot(ty, index).copied()
    }

    fn set_local(&mut self, ty: Type, index: u32, value: Value) -> Step {
        self.local_slot(ty, index).map(|slot| *slot = value)
    }

    fn buffer(&mut self) -> Step<Value> {
        let pointer = self.buffer_pointer();
        self.load(Access::Cell, pointer)
    }

    fn leave_frame(&mut self) -> Step {
        self.close_frame();
        Ok(())
    }

    fn operand(&mut self) -> Step<u32> {
        self.state.ip += CELL;
        self.program.memory.cell(self.state.ip - CELL).map_err(|_| Ended)
    }

    fn skip(&mut self, bytes: u32) -> u32 {
        let start = self.state.ip;
        self.state.ip = start.wrapping_add(bytes);
        start
    }

    fn branch_if(&mut self, flag: Value, target: u32) {
        self.then = Then::Branch(flag, target);
    }

    fn return_to(&mut self, address: Value) {
        self.then = Then::Return(address);
    }

    fn execute(&mut self, xt: Value) {
        self.then = Then::Execute(xt);
    }

    fn request(&mut self, _: Request) -> Step {
        Err(self.leave_to_interpreter(Reason::Interpreted))
    }
}
