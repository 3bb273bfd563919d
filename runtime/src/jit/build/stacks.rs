//! The data and float stacks: items stay symbols until something needs them in memory.

use super::state::{Items, Level};
use super::{Builder, Obstacle, Step};
use crate::interpreter::Exposure;
use crate::jit::ir::{Field, Inst, Reason, Subject, Value};
use crate::memory::{CELL, Stack};
use crate::ops::Binary::{Add, Compare, Subtract};
use crate::ops::{Condition, Type};

pub const BOTH: [Stack; 2] = [Stack::Data, Stack::Float];
/// Items of one stack that may be symbols at once.
pub const MOST_ITEMS: usize = 96;

pub fn type_of(stack: Stack) -> Type {
    if stack == Stack::Float { Type::Float } else { Type::Cell }
}

impl Builder<'_, '_> {
    pub(super) fn top_in_memory(&mut self, stack: Stack) -> Value {
        let known = self.state.stacks[stack as usize].top;
        let top = known.unwrap_or_else(|| self.get(Field::Top(stack)));
        *self.state.stacks[stack as usize].top.insert(top)
    }

    /// The sum and the test that say whether memory holds fewer than `count` items.
    fn shortage(&mut self, stack: Stack, count: usize) -> (Value, Value) {
        let top = self.top_in_memory(stack);
        let bytes = self.function.constant(Type::Cell, count as u64 * u64::from(stack.item()));
        let (end, base) = (
            self.emit(Inst::Binary(Add, Type::Cell, top, bytes), Type::Cell),
            self.get(Field::Base(stack)),
        );
        (end, self.emit(Inst::Binary(Compare(Condition::Above), Type::Cell, end, base), Type::Cell))
    }

    /// How many items memory must hold for `count` to be at hand, if that is not known to be so.
    fn unchecked(&self, stack: Stack, count: usize) -> Option<usize> {
        let image = &self.state.stacks[stack as usize];
        let wanted = image.consumed.len() + count.checked_sub(image.items.len())?;
        (wanted > image.checked && !self.is_analysing).then_some(wanted)
    }

    /// Makes at least `count` items symbols. It faults if the stack has fewer.
    #[inline]
    pub(super) fn load_items(&mut self, stack: Stack, count: usize) {
        let image = &self.state.stacks[stack as usize];
        if image.level.epoch == 0 {
            let detour = self.state.detour.as_mut().map(|detour| &mut detour.lowest);
            let lowest = &mut detour.unwrap_or(&mut self.findings.lowest)[stack as usize];
            *lowest = (*lowest).min(image.level.depth - count as i32);
        }
        if count > image.items.len() {
            self.load_missing_items(stack, count);
        }
    }

    #[inline(never)]
    fn load_missing_items(&mut self, stack: Stack, count: usize) {
        self.note_reach(stack as usize, count);
        if let Some(wanted) = self.unchecked(stack, count) {
            self.check_underflow(stack, wanted);
        }
        let top = self.top_in_memory(stack);
        while self.state.stacks[stack as usize].items.len() < count {
            let offset = self.state.stacks[stack as usize].consumed.len() as u32 * stack.item();
            let item = self.emit(Inst::StackLoad(stack, top, offset as i32), type_of(stack));
            let image = &mut self.state.stacks[stack as usize];
            image.items.insert(0, item);
            image.consumed.insert(0, item);
        }
    }

    fn check_underflow(&mut self, stack: Stack, wanted: usize) {
        self.state.stacks[stack as usize].checked = wanted;
        if let Some(sum) = self.open_checks[stack as usize] {
            let top = self.top_in_memory(stack);
            let bytes = self.function.constant(Type::Cell, wanted as u64 * u64::from(stack.item()));
            self.function[sum].inst = Inst::Binary(Add, Type::Cell, top, bytes);
            return;
        }
        let (sum, short) = self.shortage(stack, wanted);
        self.fault_if_set(short, stack.underflow());
        self.open_checks[stack as usize] = Some(sum);
    }

    /// The same for items that the program may turn out not to use, so that a shortage is no
    /// fault but the interpreter's business.
    pub(super) fn expect_items(
        &mut self,
        counts: [usize; 2],
        pending: Option<u32>,
        subject: Subject,
    ) {
        for (stack, count) in BOTH.into_iter().zip(counts) {
            if let Some(wanted) = self.unchecked(stack, count) {
                let (_, short) = self.shortage(stack, wanted);
                self.leave_if(short, Reason::Shallow, pending, subject);
                self.state.stacks[stack as usize].checked = wanted;
            }
            self.load_items(stack, count);
        }
    }

    pub(super) fn can_reach(&self, counts: [usize; 2]) -> bool {
        let has = |stack: usize| counts[stack] <= self.state.stacks[stack].items.len();
        !self.is_in_registers() || (has(0) && has(1))
    }

    /// Leaves unless that many items can be had.
    pub(super) fn reach(&mut self, counts: [usize; 2]) -> Step {
        if self.can_reach(counts) { Ok(()) } else { Err(self.misfit(Some(self.running))) }
    }

    pub(super) fn take_items(&mut self, stack: Stack, count: usize) -> Items {
        self.load_items(stack, count);
        let image = &mut self.state.stacks[stack as usize];
        image.level.depth -= count as i32;
        let taken = Items::from_slice(&image.items[image.items.len() - count..]);
        image.items.truncate(image.items.len() - count);
        taken
    }

    pub(super) fn give_item(&mut self, stack: Stack, item: Value) {
        let image = &mut self.state.stacks[stack as usize];
        image.level.depth += 1;
        image.items.push(item);
    }

    /// Writes all but the top `keep` items to memory, and brings the stack's top up to date.
    pub(super) fn spill(&mut self, stack: Stack, keep: usize) {
        let image = &mut self.state.stacks[stack as usize];
        if image.items.len() <= keep && image.consumed.is_empty() {
            return;
        }
        let moved: Items = image.items.drain(..image.items.len().saturating_sub(keep)).collect();
        let consumed = std::mem::take(&mut image.consumed);
        if self.is_analysing {
            return;
        }
        let (top, item) = (self.top_in_memory(stack), stack.item() as i32);
        let change = (consumed.len() as i32 - moved.len() as i32) * item;
        let new_top = self.emitter().imm(Add, Type::Cell, top, change as u64);
        if change < 0 {
            let limit = self.get(Field::Limit(stack));
            let full = self.emitter().binary(Compare(Condition::Below), Type::Cell, new_top, limit);
            self.fault_if_set(full, stack.overflow());
        }
        for (index, value) in
            moved.iter().enumerate().filter(|&(index, value)| consumed.get(index) != Some(value))
        {
            self.emit(
                Inst::StackStore(
                    stack,
                    top,
                    (consumed.len() as i32 - 1 - index as i32) * item,
                    *value,
                ),
                Type::Cell,
            );
        }
        if change != 0 {
            self.set(Field::Top(stack), new_top);
        }
        let image = &mut self.state.stacks[stack as usize];
        (image.top, image.checked) = (Some(new_top), image.checked + moved.len() - consumed.len());
        self.open_checks = [None; 2];
    }

    pub(super) fn flush(&mut self) {
        BOTH.into_iter().for_each(|stack| self.spill(stack, 0));
    }

    /// Gives way to the interpreter unless this path may use the stacks in memory.
    pub(super) fn need_memory(&mut self, obstacle: Obstacle, pending: Option<u32>) -> Step {
        if self.state.detour.is_some() {
            return Err(self.abandon_detour());
        }
        self.note_obstacle(obstacle);
        if self.is_in_registers() { Err(self.misfit(pending)) } else { Ok(()) }
    }

    /// Hands over before the word being run, if one of the top `count` cells is an address in the data
    /// stack and the program may have such.
    pub(super) fn leave_for_stack_addresses(&mut self, count: usize) {
        if self.program.settings.exposure != Exposure::Rare || self.is_analysing {
            return;
        }
        self.load_items(Stack::Data, count);
        let near = self.program.memory.map.near_data_stack();
        let items = &self.state.stacks[0].items;
        for cell in Items::from_slice(&items[items.len() - count..]) {
            let mut emitter = self.emitter();
            let offset = emitter.imm(Subtract, Type::Cell, cell, near.start.into());
            let inside =
                emitter.imm(Compare(Condition::Below), Type::Cell, offset, near.size().into());
            if self.function.as_constant(inside) != Some(0) {
                self.leave_if(inside, Reason::StackAddress, Some(self.running), Subject::Nothing);
            }
        }
    }

    pub(super) fn new_level(&mut self) -> Level {
        self.epochs += 1;
        Level { epoch: self.epochs, depth: 0 }
    }

    /// After something that may have moved the stacks in memory.
    pub(super) fn lose_stacks(&mut self) {
        let level = self.new_level();
        for image in &mut self.state.stacks {
            (image.top, image.checked, image.level) = (None, 0, level);
        }
    }

    pub(super) fn limit_items(&mut self) -> Step {
        if self.state.stacks.iter().any(|image| image.items.len() > MOST_ITEMS) {
            self.need_memory(Obstacle::ManyItems, None)?;
            self.flush();
        }
        Ok(())
    }

    /// Pops cells that the host has checked are there, and gives those at the given places.
    pub(super) fn take_from_memory(
        &mut self,
        stack: Stack,
        cells: u32,
        places: impl Iterator<Item = (u32, Type)>,
    ) -> Items {
        let top = self.get(Field::Top(stack));
        let items = places
            .map(|(cell, ty)| self.emit(Inst::StackLoad(stack, top, (cell * CELL) as i32), ty))
            .collect();
        if cells > 0 {
            let new_top = self.emitter().imm(Add, Type::Cell, top, (cells * CELL).into());
            self.set(Field::Top(stack), new_top);
        }
        items
    }
}
