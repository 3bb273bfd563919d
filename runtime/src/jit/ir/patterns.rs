//! What can be told of a value from the operations that made it.

use super::{Function, Inst, Value};
use crate::ops::Binary::{self, *};
use crate::ops::Condition::*;
use crate::ops::{Type, Unary};

impl Function {
    /// Whether a cell has all bits set or all clear.
    pub fn is_flag(&self, value: Value) -> bool {
        self.is_flag_within(value, 4)
    }

    fn is_flag_within(&self, value: Value, depth: u8) -> bool {
        match self[value].inst {
            Inst::Const(bits) => {
                self[value].ty == Type::Cell && (bits == 0 || bits == u32::MAX.into())
            }
            Inst::Binary(Compare(_), ..) => true,
            Inst::Binary(And | Or | Xor, Type::Cell, a, b) if depth > 0 => {
                self.is_flag_within(a, depth - 1) && self.is_flag_within(b, depth - 1)
            }
            _ => false,
        }
    }

    /// The two sides of `x op constant`.
    pub fn with_constant(&self, value: Value, op: Binary) -> Option<(Value, u64)> {
        match self[value].inst {
            Inst::Binary(found, ty, x, c) if found == op && ty != Type::Float => {
                Some((x, self.as_constant(c)?))
            }
            _ => None,
        }
    }

    /// Whether a value is a quotient times something, as it is on the way to a remainder.
    pub(super) fn is_multiplied_quotient(&self, value: Value) -> bool {
        let Inst::Binary(Multiply | ShiftLeft, _, factor, _) = self[value].inst else {
            return false;
        };
        matches!(self[self.whole(factor)].inst, Inst::Binary(op, ..) if op.divides())
    }

    /// The double that a cell was cut from as its lower half, or else the cell.
    pub fn whole(&self, cell: Value) -> Value {
        if let Inst::Unary(Unary::Low, double) = self[cell].inst { double } else { cell }
    }

    /// The cell that a double's lower half was made of.
    pub fn low_half(&self, double: Value) -> Option<Value> {
        match self[double].inst {
            Inst::Binary(Join, _, low, _)
            | Inst::Unary(Unary::WidenSigned | Unary::WidenUnsigned, low) => Some(low),
            _ => None,
        }
    }

    /// The cell that a double equals, if its upper half is known to be zero.
    pub(super) fn narrowed(&mut self, double: Value) -> Option<Value> {
        match self[double].inst {
            Inst::Unary(Unary::WidenUnsigned, cell) => Some(cell),
            Inst::Const(bits @ ..=0xFFFF_FFFF) => Some(self.constant(Type::Cell, bits)),
            _ => None,
        }
    }

    /// The cell and the count, if two shifts are the two parts of its rotation, and `op` joins them.
    pub(super) fn rotation(&self, op: Binary, left: Value, right: Value) -> Option<(Value, Value)> {
        let Inst::Binary(ShiftLeft, Type::Cell, x, up) = self[left].inst else { return None };
        let Inst::Binary(ShiftRight, _, same, down) = self[right].inst else { return None };
        let is_whole = |bits: u64| bits.is_multiple_of(Type::Cell.bits());
        let is_rest = |rest: Value, count: Value| match self[rest].inst {
            Inst::Binary(Subtract, _, whole, it) if it == count => {
                self.as_constant(whole).is_some_and(is_whole)
            }
            _ => false,
        };
        let fits = match self.as_constant(up).zip(self.as_constant(down)) {
            Some((up, down)) => is_whole(up + down) && !is_whole(up),
            // The count may be zero, and then the parts overlap.
            None => op == Or && (is_rest(up, down) || is_rest(down, up)),
        };
        (x == same && fits).then_some((x, up))
    }

    /// If a select gives the lesser or the greater of two floats: those in the order in which `<` compares
    /// them, and whether it gives the first if that holds.
    pub fn float_extreme(&self, test: Value, [a, b]: [Value; 2]) -> Option<([Value; 2], bool)> {
        let (order, negated) = match self.normal_test(test) {
            (Inst::Binary(Compare(Less), Type::Float, x, y), negated) => ([x, y], negated),
            (Inst::Binary(Compare(Greater), Type::Float, x, y), negated) => ([y, x], negated),
            _ => return None,
        };
        (order == [a, b] || order == [b, a]).then_some((order, (order[0] == a) != negated))
    }

    /// A condition in a form in which equal ones are equal, and whether it has been negated.
    pub fn normal_test(&self, condition: Value) -> (Inst, bool) {
        match self[condition].inst {
            Inst::Binary(Compare(test @ (Equal | Unequal)), Type::Cell, x, zero)
                if self.as_constant(zero) == Some(0) =>
            {
                (Inst::Alias(x), test == Equal)
            }
            Inst::Binary(
                Compare(test @ (Unequal | AtLeast | Greater | AboveOrEqual | Above)),
                ty,
                a,
                b,
            ) if ty != Type::Float => (Inst::Binary(Compare(test.negated()), ty, a, b), true),
            inst @ Inst::Binary(Compare(_), ..) => (inst, false),
            _ if self.is_flag(condition)
                && let Some((flag, 0xFFFF_FFFF)) = self.with_constant(condition, Xor) =>
            {
                let (normal, negated) = self.normal_test(flag);
                (normal, !negated)
            }
            _ => (Inst::Alias(condition), false),
        }
    }
}
