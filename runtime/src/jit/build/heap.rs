//! `ALLOCATE`, `FREE` and `RESIZE` of a fine block, made without a call. They take the same steps on the heap's
//! records as its quick methods do, and make the call where those give up.
//!
//! No index reaches a table before a test has bounded it, or unless it came from a table.

use super::Builder;
use crate::jit::ir::{BlockId, Inst, Value};
use crate::memory::heap::records::{
    ALL_GRAINS, COUNTS, DEPTH, FINE_LIMIT, GRAIN, MARKS, MOST_GRAINS, MOST_TIMES, SLIGHT_WASTE,
    SPARES, grains_for,
};
use crate::memory::{Access, Stack};
use crate::ops::Binary::{Add, Compare, Max, Multiply, RotateLeft, ShiftRight, Subtract};
use crate::ops::Condition::{Above, AboveOrEqual, Equal};
use crate::ops::{Machine, Type};

/// The share of the runs that are taken to need the call.
const CALLING: f32 = 0.03;
const GRAIN_BITS: i32 = GRAIN.ilog2() as i32;

impl Builder<'_, '_> {
    pub(super) fn allocate_spare(&mut self) -> Option<()> {
        let [size] = self.top_items()?;
        if let Some(size) = self.function.as_constant(size) {
            grains_for(size as u32)?;
        }
        let call = self.block_for_call();
        let is_coarse = self.imm(Compare(Above), size, FINE_LIMIT as i32);
        self.go_aside_if(is_coarse, call, 0.0);
        let least = self.imm(Max, size, 1);
        let rounded = self.imm(Add, least, GRAIN as i32 - 1);
        let grains = self.imm(ShiftRight, rounded, GRAIN_BITS);
        let count = self.record(Access::Cell, COUNTS, grains);
        let is_empty = self.imm(Compare(Equal), count, 0);
        self.go_aside_if(is_empty, call, CALLING);

        let left = self.imm(Subtract, count, 1);
        self.set_record(Access::Cell, COUNTS, grains, left);
        let place = self.place_of_spare(grains, left);
        let offset = self.record(Access::Cell, SPARES, place);
        let grain = self.imm(ShiftRight, offset, GRAIN_BITS);
        self.set_record(Access::Byte, MARKS, grain, grains);
        let address = self.imm(Add, offset, self.heap_start());
        self.succeed(call, 1, Some(address))
    }

    pub(super) fn free_to_spares(&mut self) -> Option<()> {
        let [address] = self.top_items()?;
        let call = self.block_for_call();
        let [offset, grain, grains] = self.fine_block(address, call);
        let count = self.record(Access::Cell, COUNTS, grains);
        let is_full = self.imm(Compare(AboveOrEqual), count, DEPTH as i32);
        self.go_aside_if(is_full, call, CALLING);

        let (more, place) = (self.imm(Add, count, 1), self.place_of_spare(grains, count));
        self.set_record(Access::Cell, COUNTS, grains, more);
        self.set_record(Access::Cell, SPARES, place, offset);
        let unused = self.cell(0);
        self.set_record(Access::Byte, MARKS, grain, unused);
        self.succeed(call, 1, None)
    }

    pub(super) fn resize_in_place(&mut self) -> Option<()> {
        let [address, size] = self.top_items()?;
        let call = self.block_for_call();
        let [_, _, grains] = self.fine_block(address, call);
        let room = self.imm(Multiply, grains, GRAIN as i32);
        let is_short = self.int(Compare(Above), size, room);
        self.go_aside_if(is_short, call, CALLING);
        let multiple = self.imm(Multiply, size, MOST_TIMES as i32);
        let most = self.imm(Add, multiple, SLIGHT_WASTE as i32);
        let is_wasteful = self.int(Compare(Above), room, most);
        self.go_aside_if(is_wasteful, call, 0.0);
        self.succeed(call, 2, Some(address))
    }

    /// The offset, first grain and number of grains of the fine block at an address. Goes to `call` if there is none.
    fn fine_block(&mut self, address: Value, call: BlockId) -> [Value; 3] {
        let offset = self.imm(Subtract, address, self.heap_start());
        let grain = self.imm(RotateLeft, offset, u32::BITS as i32 - GRAIN_BITS);
        let is_outside = self.imm(Compare(AboveOrEqual), grain, ALL_GRAINS as i32);
        self.go_aside_if(is_outside, call, 0.0);
        let mark = self.record(Access::Byte, MARKS, grain);
        let below = self.imm(Subtract, mark, 1);
        let is_other = self.imm(Compare(AboveOrEqual), below, MOST_GRAINS as i32);
        self.go_aside_if(is_other, call, 0.0);
        [offset, grain, mark]
    }

    fn heap_start(&self) -> i32 {
        self.program.memory.map.heap.start as i32
    }

    fn block_for_call(&mut self) -> BlockId {
        self.function.add_block(CALLING * self.state.frequency)
    }

    fn place_of_spare(&mut self, grains: Value, height: Value) -> Value {
        let bottom = self.imm(Multiply, grains, DEPTH as i32);
        self.int(Add, bottom, height)
    }

    fn record(&mut self, access: Access, table: u32, index: Value) -> Value {
        self.emit(Inst::Record(access, table, index), Type::Cell)
    }

    fn set_record(&mut self, access: Access, table: u32, index: Value, stored: Value) {
        self.emit(Inst::SetRecord(access, table, index, stored), Type::Cell);
    }

    /// Sets the path aside with the address, if any, and an ior of zero. Goes on at `call`.
    fn succeed(&mut self, call: BlockId, items: usize, address: Option<Value>) -> Option<()> {
        let frequency = self.function.blocks[call].frequency;
        let calling = self.state.split(call, frequency);
        let results = address.into_iter().chain([self.cell(0)]).collect();
        self.take_items(Stack::Data, items);
        self.give_results(results);
        self.state.frequency -= frequency;
        self.set_current_aside();
        self.state = calling;
        Some(())
    }
}
