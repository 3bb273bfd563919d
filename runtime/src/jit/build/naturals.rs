//! Signed division by a variable. Most words never give it a negative number, and then an unsigned one
//! serves, which needs no rounding afterwards and no test for overflow.

use super::{Builder, Ended, Step};
use crate::jit::ir::{Guess, Inst, Reason, Subject, Value};
use crate::memory::Stack;
use crate::ops::Binary::{Compare, DivideUnsigned, ShiftRight};
use crate::ops::Condition::{AboveOrEqual, AtMost, Less};
use crate::ops::{Machine, Op, Type, Unary, division};

impl Builder<'_, '_> {
    /// Runs a primitive that way, if it is such a division and there has been no reason for doubt.
    pub(super) fn divide_naturals(&mut self, op: Op) -> Step<bool> {
        let count = match op {
            _ if self.is_analysing || self.is_thorough() => return Ok(false),
            Op::Slash | Op::Mod | Op::SlashMod => 2,
            Op::FmSlashMod | Op::SmSlashRem => 3,
            _ => return Ok(false),
        };
        self.load_items(Stack::Data, count);
        let ([divisor], guess) = (self.top_items().ok_or(Ended)?, self.guess_at_signs());
        if self.function.as_constant(divisor).is_some() || self.program.knowledge.doubts(guess) > 0
        {
            return Ok(false);
        }
        let exit = self.add_exit(Reason::Negative, Some(self.running), guess);
        let not_positive = self.imm(Compare(AtMost), divisor, 0);
        self.emit(Inst::ExitIf(not_positive, exit), Type::Cell);
        let (low, quotient) = match self.take_items(Stack::Data, count)[..] {
            [low, high, _] => (low, self.divide_double([low, high], divisor, exit)),
            [cell, ..] => (cell, self.divide_cell(cell, divisor, exit)),
            [] => return Err(Ended),
        };
        if op != Op::Slash {
            let (remainder, _) = division::with_remainder(self, low, divisor, quotient)?;
            self.give_item(Stack::Data, remainder);
        }
        if op != Op::Mod {
            self.give_item(Stack::Data, quotient);
        }
        Ok(true)
    }

    /// One wrong guess serves for all of a word, which spares it a version for each division. A built-in word
    /// such as `*/` counts as part of its caller.
    fn guess_at_signs(&self) -> Subject {
        let inlined = self.state.returns.iter().rev().filter_map(|call| self.inlined.get(call));
        let own = inlined.map(|call| call.xt).find(|&xt| self.program.memory.map.ram.contains(xt));
        Guess::Naturals.at(own.unwrap_or(self.root.address()))
    }

    fn divide_cell(&mut self, dividend: Value, divisor: Value, exit: u32) -> Value {
        let negative = self.imm(Compare(Less), dividend, 0);
        self.emit(Inst::ExitIf(negative, exit), Type::Cell);
        self.int(DivideUnsigned, dividend, divisor)
    }

    /// One comparison finds both a negative dividend and a quotient that would look negative.
    fn divide_double(&mut self, [low, high]: [Value; 2], divisor: Value, exit: u32) -> Value {
        let (dividend, divisor) =
            (Machine::join(self, low, high), self.unary(Unary::WidenUnsigned, divisor));
        let upper = self.emitter().imm(ShiftRight, Type::Wide, dividend, Type::Cell.bits() - 1);
        let unfit = self.binary(Compare(AboveOrEqual), Type::Wide, upper, divisor);
        self.emit(Inst::ExitIf(unfit, exit), Type::Cell);
        let quotient = self.binary(DivideUnsigned, Type::Wide, dividend, divisor);
        self.unary(Unary::Low, quotient)
    }
}
