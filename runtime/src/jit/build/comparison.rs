//! `COMPARE` without a call, eight bytes at a time. Strings outside plain RAM make the call, and so do long ones
//! that start alike.
//!
//! Each outcome is a path of its own, so a test of the result that follows costs nothing.

use super::{Builder, Step};
use crate::jit::ir::{End, Inst, Value, Values};
use crate::memory::Stack;
use crate::ops::Binary::{Add, And, Compare, Min, Or, ShiftRight, Xor};
use crate::ops::Condition::{Above, AboveOrEqual, Below, Equal, Unequal};
use crate::ops::{Machine, Type, Unary};

const PIECE: u32 = u64::BITS / u8::BITS;
/// Both strings are shorter than this power of two, so one test of an address covers each.
const SIZE_LIMIT: u32 = 1 << 12;
/// Beyond this many bytes in common, the host's routine is quicker. It also spares the loop a poll.
const MOST_IN_LOOP: u32 = 48;
/// The shares of the runs that are taken to need the call, to find one string at the start of the other, and
/// to go round again.
const CALLING: f32 = 0.03;
const PREFIX: f32 = 0.3;
const AGAIN: f32 = 0.15;

impl Builder<'_, '_> {
    /// Sets aside the paths that have a result, and goes on with the one that needs the call.
    pub(super) fn compare_strings(&mut self) -> Option<()> {
        let [first, first_size, second, second_size] = self.top_items()?;
        let (starts, sizes) = ([first, second], [first_size, second_size]);
        let outside = starts.map(|start| self.is_not_plain(start, SIZE_LIMIT + PIECE));
        let either = self.int(Or, first_size, second_size);
        let tests =
            [outside[0]?, outside[1]?, self.imm(Compare(AboveOrEqual), either, SIZE_LIMIT as i32)];
        let frequency = CALLING * self.state.frequency;
        let call = self.function.add_block(frequency);
        let calling = self.state.split(call, frequency);
        tests.into_iter().for_each(|test| self.go_aside_if(test, call, 0.0));
        self.state.frequency -= frequency;
        self.take_items(Stack::Data, 4);

        let common = self.int(Min, first_size, second_size);
        let header = self.function.add_block(self.state.frequency * (1.0 + AGAIN));
        let (done, none) = (self.function.add_param(header, Type::Cell), self.cell(0));
        self.end_block(End::Jump(header, Values::from_slice(&[none])));
        self.state.block = header;
        let pieces = starts.map(|start| {
            let address = self.int(Add, start, done);
            self.emit(Inst::Peek(address), Type::Wide)
        });
        let difference = self.binary(Xor, Type::Wide, pieces[0], pieces[1]);
        let same_bits = self.unary(Unary::TrailingZeros, difference);
        let same_bytes = self.imm(ShiftRight, same_bits, u8::BITS.ilog2() as i32);
        let alike = self.int(Add, done, same_bytes);
        let is_prefix = self.int(Compare(AboveOrEqual), alike, common);
        self.run_apart_if(is_prefix, PREFIX, |builder| builder.order_by_size(sizes));

        let fits = |size| self.function.as_constant(size).is_some_and(|size| size <= PIECE.into());
        if !sizes.into_iter().any(fits) {
            let zero = self.constant(Type::Wide, 0);
            let is_alike = self.binary(Compare(Equal), Type::Wide, difference, zero);
            let again = self.function.add_block(AGAIN * self.state.frequency);
            self.go_aside_if(is_alike, again, AGAIN);
            let differing = std::mem::replace(&mut self.state.block, again);
            let is_long = self.imm(Compare(Above), common, MOST_IN_LOOP as i32);
            self.go_aside_if(is_long, call, CALLING);
            self.end_block(End::Jump(header, Values::from_slice(&[alike])));
            self.state.block = differing;
        }
        let shift = self.imm(And, same_bits, -(u8::BITS as i32));
        let bytes = pieces.map(|piece| {
            let rest = self.binary(ShiftRight, Type::Wide, piece, shift);
            let cell = self.unary(Unary::Low, rest);
            self.imm(And, cell, u8::MAX.into())
        });
        if self.give_order(bytes).is_ok() {
            self.set_current_aside();
        }
        self.state = calling;
        Some(())
    }

    fn order_by_size(&mut self, sizes: [Value; 2]) -> Step {
        let differ = self.int(Compare(Unequal), sizes[0], sizes[1]);
        if self.state.outcome(differ, &self.function) != Some(false) {
            self.run_apart_if(differ, 0.5, |builder| builder.give_order(sizes));
        }
        let zero = self.cell(0);
        self.give(Stack::Data, [zero])
    }

    /// Gives -1 or 1 for two numbers that differ.
    fn give_order(&mut self, [a, b]: [Value; 2]) -> Step {
        let is_before = self.int(Compare(Below), a, b);
        let order = self.imm(Or, is_before, 1);
        self.state.learn(order, true, &self.function);
        self.give(Stack::Data, [order])
    }
}
