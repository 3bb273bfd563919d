//! Flags, which stay in the processor's condition codes where they can, and the choices made by them.

use super::Lowering;
use crate::jit::ir::{Function, Inst, Value};
use crate::jit::native::layout;
use crate::ops::{Binary, Condition, Type};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, InstBuilder, types};

fn integer_test(test: Condition) -> IntCC {
    match test {
        Condition::Equal => IntCC::Equal,
        Condition::Unequal => IntCC::NotEqual,
        Condition::Less => IntCC::SignedLessThan,
        Condition::AtMost => IntCC::SignedLessThanOrEqual,
        Condition::Greater => IntCC::SignedGreaterThan,
        Condition::AtLeast => IntCC::SignedGreaterThanOrEqual,
        Condition::Below => IntCC::UnsignedLessThan,
        Condition::BelowOrEqual => IntCC::UnsignedLessThanOrEqual,
        Condition::Above => IntCC::UnsignedGreaterThan,
        Condition::AboveOrEqual => IntCC::UnsignedGreaterThanOrEqual,
    }
}

fn float_test(test: Condition) -> FloatCC {
    match test {
        Condition::Equal => FloatCC::Equal,
        Condition::Unequal => FloatCC::NotEqual,
        Condition::Less | Condition::Below => FloatCC::LessThan,
        Condition::AtMost | Condition::BelowOrEqual => FloatCC::LessThanOrEqual,
        Condition::Greater | Condition::Above => FloatCC::GreaterThan,
        Condition::AtLeast | Condition::AboveOrEqual => FloatCC::GreaterThanOrEqual,
    }
}

/// The flag and the other cell, if one of the two is a flag.
pub(super) fn masking(function: &Function, a: Value, b: Value) -> Option<(Value, Value)> {
    [(a, b), (b, a)].into_iter().find(|&(flag, _)| function.is_flag(flag))
}

/// A comparison of cells, and a first operand with which it has a certain outcome.
struct Steerable {
    test: Condition,
    operands: [Value; 2],
    /// A number, or else the second operand.
    forcing: Option<u64>,
}

impl Steerable {
    fn towards(outcome: bool, function: &Function, flag: Value) -> Option<Self> {
        let Inst::Binary(op @ Binary::Compare(test), Type::Cell, x, y) = function[flag].inst else {
            return None;
        };
        let forces = |a, b| (op.evaluate(Type::Cell, a, b) != 0) == outcome;
        let forcing = match function.as_constant(y) {
            Some(limit) => {
                let near = [0, 1, -1].map(|step| Type::Cell.wrap(limit.wrapping_add_signed(step)));
                Some(near.into_iter().find(|&number| forces(number, limit))?)
            }
            None => forces(0, 0).then_some(None)?,
        };
        Some(Self { test, operands: [x, y], forcing })
    }
}

impl Lowering<'_> {
    /// Something that is not zero exactly if the value is not, or the opposite.
    pub(super) fn condition(&mut self, value: Value, negate: bool) -> clif::Value {
        if self.function.is_flag(value) || self.function[value].inst == Inst::MustStop {
            return self.bit(value, negate);
        }
        let cell = self.value(value);
        if negate { self.builder.ins().icmp_imm_u(IntCC::Equal, cell, 0) } else { cell }
    }

    /// Two flags of which either is enough for a test to hold, or the opposite, and whether to negate them.
    pub(super) fn parts(&self, test: Value, negate: bool) -> Option<([Value; 2], bool)> {
        let either = if negate { Binary::And } else { Binary::Or };
        match self.function[test].inst {
            _ if !self.function.is_flag(test) => None,
            Inst::Binary(Binary::Xor, _, a, b) => {
                self.parts(a, negate != (self.function.as_constant(b)? != 0))
            }
            Inst::Binary(op, _, a, b) => (op == either).then_some(([a, b], negate)),
            _ => None,
        }
    }

    /// Goes to `far` if a test holds, or the opposite, which is seldom. Its parts are then seldom too, and a
    /// branch for each takes less time than joining them.
    pub(super) fn leave_seldom(&mut self, test: Value, negate: bool, far: clif::Block) {
        if let Some((parts, negate)) = self.parts(test, negate) {
            return parts.into_iter().for_each(|part| self.leave_seldom(part, negate, far));
        }
        let test = self.condition(test, negate);
        self.leave_if(test, far);
    }

    /// A flag as 0 or 1.
    pub(super) fn bit(&mut self, flag: Value, negate: bool) -> clif::Value {
        let turn = |test: IntCC| if negate { test.complement() } else { test };
        match self.function[flag].inst {
            Inst::Const(bits) => {
                self.builder.ins().iconst(types::I8, i64::from((bits != 0) != negate))
            }
            Inst::Binary(Binary::Compare(test), ty, a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                match ty {
                    Type::Float if negate => {
                        self.builder.ins().fcmp(float_test(test).complement(), a, b)
                    }
                    Type::Float => self.builder.ins().fcmp(float_test(test), a, b),
                    _ => self.builder.ins().icmp(turn(integer_test(test)), a, b),
                }
            }
            Inst::Binary(Binary::Xor, _, a, b) if let Some(bits) = self.function.as_constant(b) => {
                self.bit(a, negate != (bits != 0))
            }
            Inst::Binary(op @ (Binary::And | Binary::Or), _, a, b)
                if let Some(bit) = self.steer(op == Binary::Or, [a, b], negate) =>
            {
                bit
            }
            Inst::Binary(op, _, a, b) => {
                let (a, b) = (self.bit(a, negate), self.bit(b, negate && op != Binary::Xor));
                match (op, negate) {
                    (Binary::And, false) | (Binary::Or, true) => self.builder.ins().band(a, b),
                    (Binary::Xor, _) => self.builder.ins().bxor(a, b),
                    _ => self.builder.ins().bor(a, b),
                }
            }
            _ => {
                let (pointer, limit) = (
                    self.builder.ins().get_stack_pointer(types::I64),
                    self.load_host(types::I64, layout::LIMIT),
                );
                self.builder.ins().icmp(turn(IntCC::UnsignedLessThan), pointer, limit)
            }
        }
    }

    /// Joins two flags, of which either is enough for `outcome`, without making bits of them. One picks an operand
    /// for the other's comparison, which then stands for both.
    fn steer(&mut self, outcome: bool, [a, b]: [Value; 2], negate: bool) -> Option<clif::Value> {
        let function = self.function;
        let choices = [(a, b), (b, a)].into_iter().filter_map(|(steering, flag)| {
            Some((steering, Steerable::towards(outcome, function, flag)?))
        });
        // The processor tests a mask without computing it, unless a select needs that.
        let is_mask = |x: Value| matches!(function[x].inst, Inst::Binary(Binary::And, ..));
        let (steering, Steerable { test, operands, forcing }) =
            choices.min_by_key(|(_, steered)| is_mask(steered.operands[0]))?;
        let (is_open, [x, y]) = (self.bit(steering, outcome), operands.map(|it| self.value(it)));
        let forced = forcing.map_or(y, |bits| self.builder.ins().iconst(types::I32, bits as i64));
        let picked = self.builder.ins().select(is_open, x, forced);
        let test = if negate { test.negated() } else { test };
        Some(self.builder.ins().icmp(integer_test(test), picked, y))
    }

    /// A select follows its comparison in one step, where making a bit and negating that takes three.
    pub(super) fn flag_as_cell(&mut self, flag: Value) -> clif::Value {
        match self.function[flag].inst {
            Inst::Binary(Binary::Compare(Condition::Less), Type::Cell, a, b)
                if self.function.as_constant(b) == Some(0) =>
            {
                let a = self.value(a);
                self.builder.ins().sshr_imm_u(a, Type::Cell.bits() as i64 - 1)
            }
            Inst::Binary(Binary::Compare(_), Type::Cell | Type::Wide, ..) => {
                let [yes, no] =
                    [u32::MAX, 0].map(|it| self.builder.ins().iconst(types::I32, i64::from(it)));
                let test = self.bit(flag, false);
                self.builder.ins().select(test, yes, no)
            }
            _ => {
                let one = self.one_if(flag);
                self.builder.ins().ineg(one)
            }
        }
    }

    pub(super) fn one_if(&mut self, flag: Value) -> clif::Value {
        let bit = self.bit(flag, false);
        self.builder.ins().uextend(types::I32, bit)
    }

    /// The processor's select overwrites the value for false, so a parameter takes that side from a constant.
    pub(super) fn select(&mut self, test: Value, a: Value, b: Value) -> clif::Value {
        if let Some((order, is_least)) = self.function.float_extreme(test, [a, b]) {
            return self.float_extreme(order, is_least);
        }
        let swap = self.function.as_constant(b).is_some() && self.function[a].inst == Inst::Param;
        let (a, b) = if swap { (b, a) } else { (a, b) };
        let (a, b, test) = (self.value(a), self.value(b), self.condition(test, swap));
        self.builder.ins().select(test, a, b)
    }

    /// Cranelift makes one instruction of this, if the comparison and the choice share their operands.
    fn float_extreme(&mut self, order: [Value; 2], is_least: bool) -> clif::Value {
        let [x, y] = order.map(|float| self.value(float));
        let is_less = self.builder.ins().fcmp(FloatCC::LessThan, x, y);
        let [yes, no] = if is_least { [x, y] } else { [y, x] };
        self.builder.ins().select(is_less, yes, no)
    }
}
