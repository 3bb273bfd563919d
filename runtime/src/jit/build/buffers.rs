//! The room for a call's addressable locals, which lies in memory.

use super::Builder;
use crate::jit::ir::{Callee, End, Inst, Value, Values};
use crate::memory::{Access, CELL};
use crate::ops::{Binary, Condition, Machine, Type};

/// A larger buffer is cleared by a helper.
const MOST_INLINE_BYTES: u32 = 64 * CELL;

impl Builder<'_, '_> {
    /// The helper also serves a task's buffers, and reports an overflow.
    pub(super) fn open_buffer(&mut self, bytes: u32) {
        let helper = |builder: &mut Self| {
            builder.emit_call(Callee::OpenBuffer(bytes), Values::new(), [0; 2]);
        };
        if bytes > MOST_INLINE_BYTES || self.function.addresses.aligned || self.is_analysing {
            return helper(self);
        }
        let (pointer, room) = (self.buffer_pointer(), self.program.memory.map.buffer_stack);
        let outer = self.emit(Inst::Load(Access::Cell, pointer), Type::Cell);
        let start = self.imm(Binary::Subtract, outer, bytes as i32);
        let offset = self.imm(Binary::Subtract, start, room.start as i32);
        let outside =
            self.imm(Binary::Compare(Condition::Above), offset, (room.size() - bytes) as i32);
        let frequency = self.function.blocks[self.state.block].frequency;
        let [slow, quick, after] =
            [0.0, frequency, frequency].map(|it| self.function.add_block(it));
        self.end_block(End::Branch(outside, [slow, quick]));
        self.state.block = slow;
        helper(self);
        self.end_block(End::Jump(after, Values::new()));
        self.state.block = quick;
        let zero = self.cell(0);
        self.store_all(start, bytes, zero);
        self.emit(Inst::Store(Access::Cell, pointer, start), Type::Cell);
        self.end_block(End::Jump(after, Values::new()));
        self.state.block = after;
    }

    pub(super) fn buffer_pointer(&mut self) -> Value {
        self.cell(self.program.memory.map.buffer_pointer)
    }

    pub(super) fn close_frame(&mut self) {
        if let Some(bytes) = self
            .state
            .frames
            .pop()
            .map(|locals| locals.frame.buffer_bytes())
            .filter(|&bytes| bytes > 0)
        {
            let pointer = self.buffer_pointer();
            let buffer = self.emit(Inst::Load(Access::Cell, pointer), Type::Cell);
            let outer = self.imm(Binary::Add, buffer, bytes as i32);
            self.emit(Inst::Store(Access::Cell, pointer, outer), Type::Cell);
        }
    }
}
