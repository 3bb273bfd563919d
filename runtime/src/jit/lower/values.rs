//! Arithmetic, and the names that values have in Cranelift's form.

use super::flags::masking;
use super::{HOST_CONVENTION, Lowering, clif_type};
use crate::jit::ir::{Inst, Signature, Value};
use crate::ops::{Binary, Type, Unary};
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, MemFlagsData, types};

impl Lowering<'_> {
    pub(super) fn value(&mut self, value: Value) -> clif::Value {
        if let Some(lowered) = self.saved(value).or(self.values[value.0 as usize]) {
            return lowered;
        }
        match (self.function[value].inst, self.function[value].ty) {
            (Inst::Const(bits), Type::Float) => self.builder.ins().f64const(f64::from_bits(bits)),
            (Inst::Const(bits), ty) => self.builder.ins().iconst(clif_type(ty), bits as i64),
            (Inst::Unary(op, a), _) => self.unary(op, a),
            (Inst::Binary(op, ty, a, b), _) if !self.function.is_flag(value) => {
                self.binary(value, op, ty, a, b)
            }
            _ => self.flag_as_cell(value),
        }
    }

    /// A cell, zero-extended.
    pub(super) fn widen(&mut self, value: Value) -> clif::Value {
        if let Some(bits) = self.function.as_constant(value) {
            return self.builder.ins().iconst(types::I64, bits as i64);
        }
        if let Some(wide) = self.saved_wide(value) {
            return wide;
        }
        if let Some(&(wide, _)) = self
            .widened
            .get(&value)
            .filter(|(_, block)| block.is_none_or(|block| block == self.block))
        {
            return wide;
        }
        let cell = self.value(value);
        let wide = self.builder.ins().uextend(types::I64, cell);
        self.widened.insert(value, (wide, Some(self.block)));
        wide
    }

    pub(super) fn unary(&mut self, op: Unary, a: Value) -> clif::Value {
        if op == Unary::WidenUnsigned {
            return self.widen(a);
        }
        let a = self.value(a);
        let ins = self.builder.ins();
        match op {
            Unary::Abs => ins.iabs(a),
            Unary::WidenSigned | Unary::WidenUnsigned => ins.sextend(types::I64, a),
            Unary::Low => ins.ireduce(types::I32, a),
            Unary::High => {
                let high = ins.ushr_imm_u(a, 32);
                self.builder.ins().ireduce(types::I32, high)
            }
            Unary::TrailingZeros => {
                let count = ins.ctz(a);
                self.builder.ins().ireduce(types::I32, count)
            }
            Unary::FloatNegate => ins.fneg(a),
            Unary::FloatAbs => ins.fabs(a),
            Unary::SquareRoot => ins.sqrt(a),
            Unary::Floor => ins.floor(a),
            Unary::Round => ins.nearest(a),
            Unary::Truncate => ins.trunc(a),
            Unary::WideToFloat => ins.fcvt_from_sint(types::F64, a),
            Unary::FloatToWide => ins.fcvt_to_sint_sat(types::I64, a),
            Unary::ToBits => ins.bitcast(types::I64, MemFlagsData::new(), a),
            Unary::FromBits => ins.bitcast(types::F64, MemFlagsData::new(), a),
            Unary::ToSingle => {
                let single = ins.fdemote(types::F32, a);
                self.builder.ins().bitcast(types::I32, MemFlagsData::new(), single)
            }
            Unary::FromSingle => {
                let single = ins.bitcast(types::F32, MemFlagsData::new(), a);
                self.builder.ins().fpromote(types::F64, single)
            }
        }
    }

    pub(super) fn binary(
        &mut self,
        value: Value,
        op: Binary,
        ty: Type,
        a: Value,
        b: Value,
    ) -> clif::Value {
        if self.function.is_flag(value) {
            return self.value(value);
        }
        if let Some((flag, other)) = masking(self.function, a, b).filter(|_| op == Binary::And) {
            let (other, zero, test) = (
                self.value(other),
                self.builder.ins().iconst(types::I32, 0),
                self.bit(flag, false),
            );
            return self.builder.ins().select(test, other, zero);
        }
        if op == Binary::Subtract && self.function.is_flag(b) {
            let (a, one) = (self.value(a), self.one_if(b));
            return self.builder.ins().iadd(a, one);
        }
        if op == Binary::Join {
            let (low, high) = (self.widen(a), self.widen(b));
            let high = self.builder.ins().ishl_imm_u(high, 32);
            return self.builder.ins().bor(low, high);
        }
        // Cranelift tests a single bit with one instruction, if its mask comes second.
        let is_bit = matches!(self.function[a].inst, Inst::Binary(Binary::ShiftLeft, ..));
        let (a, b) = if op == Binary::And && is_bit { (b, a) } else { (a, b) };
        let (a, b) = (self.value(a), self.value(b));
        let (ins, float) = (self.builder.ins(), ty == Type::Float);
        match op {
            Binary::Add if float => ins.fadd(a, b),
            Binary::Subtract if float => ins.fsub(a, b),
            Binary::Multiply if float => ins.fmul(a, b),
            Binary::Divide if float => ins.fdiv(a, b),
            Binary::Add => ins.iadd(a, b),
            Binary::Subtract => ins.isub(a, b),
            Binary::Multiply => ins.imul(a, b),
            Binary::MultiplyHigh => ins.umulhi(a, b),
            Binary::And => ins.band(a, b),
            Binary::Or => ins.bor(a, b),
            Binary::Xor => ins.bxor(a, b),
            Binary::ShiftLeft => ins.ishl(a, b),
            Binary::ShiftRight => ins.ushr(a, b),
            Binary::ShiftSigned => ins.sshr(a, b),
            Binary::RotateLeft => ins.rotl(a, b),
            Binary::Min => ins.smin(a, b),
            Binary::Max => ins.smax(a, b),
            Binary::Divide => ins.sdiv(a, b),
            Binary::Remainder => ins.srem(a, b),
            Binary::RemainderUnsigned => ins.urem(a, b),
            Binary::DivideUnsigned => ins.udiv(a, b),
            Binary::DivideFloored => self.divide_floored(ty, a, b),
            Binary::Math(function) => self.call_math(function.pointer() as usize, a, b),
            Binary::Compare(_) | Binary::Join => unreachable!("lowered above"),
        }
    }

    /// Truncates, then steps down if there is a remainder whose sign is not the divisor's.
    fn divide_floored(&mut self, ty: Type, a: clif::Value, b: clif::Value) -> clif::Value {
        let builder = &mut self.builder;
        let quotient = builder.ins().sdiv(a, b);
        let product = builder.ins().imul(quotient, b);
        let remainder = builder.ins().isub(a, product);
        let signs = builder.ins().bxor(a, b);
        let step = builder.ins().sshr_imm_u(signs, ty.bits() as i64 - 1);
        let step = builder.ins().select(remainder, step, remainder);
        builder.ins().iadd(quotient, step)
    }

    fn call_math(&mut self, address: usize, a: clif::Value, b: clif::Value) -> clif::Value {
        let floats =
            |count| Signature::types([0, count]).map(|ty| AbiParam::new(clif_type(ty))).collect();
        let signature =
            clif::Signature { params: floats(2), returns: floats(1), call_conv: HOST_CONVENTION };
        let (signature, callee) = (
            self.builder.import_signature(signature),
            self.builder.ins().iconst(types::I64, address as i64),
        );
        let call = self.make_call(0, |ins| ins.call_indirect(signature, callee, &[a, b]));
        self.builder.inst_results(call)[0]
    }
}
