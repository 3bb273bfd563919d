//! Appends operations to a block, simplifying each as it comes.
//!
//! A rule must give the same bits for every operand, under wrapping arithmetic; floats are only
//! ever evaluated. Rewriting ends because each rule removes or narrows an operation or a comparison, or
//! moves a constant to the right or outwards.

use super::{BlockId, Function, Inst, Value};
use crate::ops::Binary::{self, *};
use crate::ops::Condition::{self, *};
use crate::ops::{Type, Unary};

/// A block starts with room for this many instructions.
const USUAL_BLOCK: usize = 16;

pub struct Emitter<'a> {
    pub function: &'a mut Function,
    pub block: BlockId,
    pub position: u32,
}

impl Condition {
    /// The opposite, for integers.
    pub fn negated(self) -> Self {
        match self {
            Equal => Unequal,
            Unequal => Equal,
            Less => AtLeast,
            AtLeast => Less,
            AtMost => Greater,
            Greater => AtMost,
            Below => AboveOrEqual,
            AboveOrEqual => Below,
            BelowOrEqual => Above,
            Above => BelowOrEqual,
        }
    }

    /// The same with the operands exchanged.
    fn mirrored(self) -> Self {
        match self {
            Less => Greater,
            Greater => Less,
            AtMost => AtLeast,
            AtLeast => AtMost,
            Below => Above,
            Above => Below,
            BelowOrEqual => AboveOrEqual,
            AboveOrEqual => BelowOrEqual,
            same => same,
        }
    }
}

impl Emitter<'_> {
    /// Appends an instruction as it is.
    pub fn push(&mut self, inst: Inst, ty: Type) -> Value {
        let value = self.function.add_node(inst, ty, self.position);
        let insts = &mut self.function.blocks[self.block].insts;
        if insts.is_empty() {
            insts.reserve(USUAL_BLOCK);
        }
        insts.push(value);
        value
    }

    pub fn unary(&mut self, op: Unary, a: Value) -> Value {
        self.simplify_unary(op, a).unwrap_or_else(|| self.push(Inst::Unary(op, a), op.result()))
    }

    pub fn binary(&mut self, op: Binary, ty: Type, a: Value, b: Value) -> Value {
        self.simplify_binary(op, ty, a, b)
            .unwrap_or_else(|| self.push(Inst::Binary(op, ty, a, b), op.result(ty)))
    }

    pub fn imm(&mut self, op: Binary, ty: Type, a: Value, bits: u64) -> Value {
        let is_shift = matches!(op, ShiftLeft | ShiftRight | ShiftSigned);
        let b = self.function.constant(if is_shift { Type::Cell } else { ty }, bits);
        self.binary(op, ty, a, b)
    }

    /// Leaves unless a cell lies in the span that starts at `low`. Gives the test.
    pub fn exit_if_outside(&mut self, value: Value, low: u64, span: u64, exit: u32) -> Value {
        let offset = self.imm(Subtract, Type::Cell, value, low);
        let outside = self.imm(Compare(AboveOrEqual), Type::Cell, offset, span);
        self.push(Inst::ExitIf(outside, exit), Type::Cell);
        outside
    }

    /// A simpler value that equals the instruction's, if there is one.
    pub fn simplify(&mut self, inst: Inst) -> Option<Value> {
        match inst {
            Inst::Unary(op, a) => self.simplify_unary(op, a),
            Inst::Binary(op, ty, a, b) => self.simplify_binary(op, ty, a, b),
            Inst::Select(test, a, b) => self.simplify_select(test, a, b),
            _ => None,
        }
    }

    fn simplify_select(&mut self, test: Value, a: Value, b: Value) -> Option<Value> {
        let f = &*self.function;
        let flags = f[a].ty == Type::Cell && f.is_flag(test);
        match (f.as_constant(test), f.as_constant(a), f.as_constant(b)) {
            _ if a == b => Some(a),
            (Some(test), ..) => Some(if test != 0 { a } else { b }),
            (_, _, Some(0)) if flags && f.is_flag(a) => Some(self.binary(And, Type::Cell, test, a)),
            (_, Some(0xFFFF_FFFF), _) if flags && f.is_flag(b) => {
                Some(self.binary(Or, Type::Cell, test, b))
            }
            _ => self.select_extreme(test, a, b),
        }
    }

    fn select_extreme(&mut self, test: Value, a: Value, b: Value) -> Option<Value> {
        let Inst::Binary(Compare(test), Type::Cell, x, y) = self.function[test].inst else {
            return None;
        };
        let test =
            if (x, y) == (a, b) { test } else { ((x, y) == (b, a)).then(|| test.mirrored())? };
        match test {
            Less | AtMost => Some(self.binary(Min, Type::Cell, a, b)),
            Greater | AtLeast => Some(self.binary(Max, Type::Cell, a, b)),
            _ => None,
        }
    }

    fn simplify_unary(&mut self, op: Unary, a: Value) -> Option<Value> {
        let f = &mut *self.function;
        match (op, f[a].inst) {
            (_, Inst::Const(bits)) => Some(f.constant(op.result(), op.evaluate(bits))),
            (Unary::FromBits, Inst::Unary(Unary::ToBits, same))
            | (Unary::ToBits, Inst::Unary(Unary::FromBits, same)) => Some(same),
            (Unary::Low, _) => f.low_half(a),
            (Unary::High, Inst::Binary(Join, _, _, high)) => Some(high),
            (Unary::High, Inst::Unary(Unary::WidenUnsigned, _)) => Some(f.constant(Type::Cell, 0)),
            _ => None,
        }
    }

    fn simplify_binary(&mut self, op: Binary, ty: Type, a: Value, b: Value) -> Option<Value> {
        let f = &mut *self.function;
        match (f.as_constant(a), f.as_constant(b)) {
            (Some(a), Some(b)) => Some(f.constant(op.result(ty), op.evaluate(ty, a, b))),
            _ if ty == Type::Float => None,
            _ if (op, ty) == (DivideUnsigned, Type::Wide)
                && let Some((a, b)) = f.narrowed(a).zip(f.narrowed(b)) =>
            {
                let quotient = self.binary(op, Type::Cell, a, b);
                Some(self.unary(Unary::WidenUnsigned, quotient))
            }
            (Some(_), None) => match op {
                Add | Multiply | And | Or | Xor | Min | Max => Some(self.binary(op, ty, b, a)),
                Compare(test) => Some(self.binary(Compare(test.mirrored()), ty, b, a)),
                _ => self.simplify_variables(op, ty, a, b),
            },
            (None, Some(c)) => self.simplify_with_constant(op, ty, a, c),
            (None, None) => self.simplify_variables(op, ty, a, b),
        }
    }

    fn simplify_variables(&mut self, op: Binary, ty: Type, a: Value, b: Value) -> Option<Value> {
        if let Some(both) = self.test_for_two(op, a, b) {
            return Some(both);
        }
        let f = &mut *self.function;
        match (op, f[a].inst, f[b].inst) {
            (Subtract | Xor, ..) if a == b => return Some(f.constant(ty, 0)),
            (And | Or | Min | Max, ..) if a == b => return Some(a),
            (Compare(_), ..) if a == b => {
                return Some(f.constant(Type::Cell, op.evaluate(ty, 0, 0)));
            }
            (Join, Inst::Unary(Unary::Low, wide), Inst::Unary(Unary::High, same))
                if wide == same =>
            {
                return Some(wide);
            }
            (Join, _, Inst::Unary(Unary::High, wide))
                if f[wide].inst == Inst::Unary(Unary::WidenSigned, a) =>
            {
                return Some(wide);
            }
            (ShiftLeft | ShiftRight | ShiftSigned, ..)
                if let Some((count, mask)) = f.with_constant(b, And)
                    && !mask % ty.bits() == 0 =>
            {
                return Some(self.binary(op, ty, a, count));
            }
            (Or | Xor | Add, ..)
                if let Some((x, count)) = f.rotation(op, a, b).or(f.rotation(op, b, a)) =>
            {
                return Some(self.binary(RotateLeft, ty, x, count));
            }
            (Subtract, Inst::Binary(Add, _, x, y), _) if x == b || y == b => {
                return Some(if x == b { y } else { x });
            }
            _ => {}
        }
        if op == Subtract
            && let Some((shifted, count)) = f.with_constant(b, ShiftLeft)
            && [ShiftSigned, ShiftRight]
                .iter()
                .any(|&down| f.with_constant(shifted, down) == Some((a, count)))
        {
            return Some(self.imm(And, ty, a, (1 << (count % ty.bits())) - 1));
        }
        // Constants move outwards, where they meet each other or become a displacement.
        let (x, y, c) = match (op, f.with_constant(a, Add), f.with_constant(b, Add)) {
            (Add, Some((x, c)), _) => (x, b, c),
            (Add, _, Some((y, c))) => (a, y, c),
            _ => return None,
        };
        let inner = self.binary(op, ty, x, y);
        Some(self.imm(Add, ty, inner, c))
    }

    /// One comparison for whether a cell is either of two numbers, or neither, if they are a power of two apart.
    fn test_for_two(&mut self, op: Binary, a: Value, b: Value) -> Option<Value> {
        let test = match op {
            Or => Compare(Equal),
            And => Compare(Unequal),
            _ => return None,
        };
        let f = &*self.function;
        let ((x, c), (same, d)) = (f.with_constant(a, test)?, f.with_constant(b, test)?);
        (x == same && f[x].ty == Type::Cell && c.abs_diff(d).is_power_of_two()).then(|| {
            let offset = self.imm(Subtract, Type::Cell, x, c.min(d));
            let others = self.imm(And, Type::Cell, offset, !c.abs_diff(d));
            self.imm(test, Type::Cell, others, 0)
        })
    }

    fn simplify_with_constant(&mut self, op: Binary, ty: Type, a: Value, c: u64) -> Option<Value> {
        let f = &mut *self.function;
        let (ones, count) = (ty.wrap(u64::MAX), c % ty.bits());
        Some(match op {
            Add | Or | Xor if c == 0 => a,
            ShiftLeft | ShiftRight | ShiftSigned if count == 0 => a,
            Divide | DivideFloored | DivideUnsigned if c == 1 => a,
            And | Multiply if c == 0 => f.constant(ty, 0),
            And if c == ones => a,
            Or if c == ones => f.constant(ty, ones),
            Subtract => self.imm(Add, ty, a, c.wrapping_neg()),
            Multiply if c.is_power_of_two() => self.imm(ShiftLeft, ty, a, c.ilog2().into()),
            Join if c == 0 => self.unary(Unary::WidenUnsigned, a),
            Add | Multiply | And | Or | Xor if let Some((x, d)) = f.with_constant(a, op) => {
                self.imm(op, ty, x, op.evaluate(ty, c, d))
            }
            ShiftLeft | ShiftRight
                if let Some((x, d)) = f.with_constant(a, op)
                    && count + d % ty.bits() < ty.bits() =>
            {
                self.imm(op, ty, x, count + d % ty.bits())
            }
            ShiftLeft | Multiply if let Some((x, d)) = f.with_constant(a, Add) => {
                let scaled = self.imm(op, ty, x, c);
                self.imm(Add, ty, scaled, op.evaluate(ty, d, c))
            }
            And if matches!(f[a].inst, Inst::Load(access, _) if access.size() < 4 && c.trailing_ones() >= 8 * access.size()) => {
                a
            }
            Xor if c == ones
                && let Inst::Binary(Compare(test), ty @ (Type::Cell | Type::Wide), x, y) =
                    f[a].inst =>
            {
                // `IF` negates its flag, and a profile should still charge the word that made that.
                let mut there = Emitter { position: f[a].position, function: f, block: self.block };
                there.binary(Compare(test.negated()), ty, x, y)
            }
            Compare(test) if ty == Type::Cell => return self.simplify_comparison(test, a, c),
            _ => return None,
        })
    }

    fn simplify_comparison(&mut self, test: Condition, a: Value, c: u64) -> Option<Value> {
        let f = &mut *self.function;
        if f.is_flag(a) {
            let [if_true, if_false] =
                [u32::MAX.into(), 0].map(|flag| Compare(test).evaluate(Type::Cell, flag, c));
            return Some(match if_true == if_false {
                true => f.constant(Type::Cell, if_true),
                false => self.imm(Xor, Type::Cell, a, if_false),
            });
        }
        match (test, f[a].inst, c) {
            // A remainder stays whole until `remainders` has seen it.
            (Equal | Unequal, Inst::Binary(Subtract | Xor, _, x, y), 0)
                if !f.is_multiplied_quotient(y) =>
            {
                Some(self.binary(Compare(test), Type::Cell, x, y))
            }
            (Equal | Unequal, _, 0)
                if let Some((flag, 1..)) = f.with_constant(a, And)
                    && f.is_flag(flag) =>
            {
                Some(self.imm(Compare(test), Type::Cell, flag, 0))
            }
            (Below | AboveOrEqual, _, 0) => {
                Some(f.constant(Type::Cell, Compare(test).evaluate(Type::Cell, 0, 0)))
            }
            _ => None,
        }
    }
}
