//! Turns division by a positive constant into shifts and multiplications, which must give the
//! same quotient for every dividend that its guards let pass. For floats that holds only of a power of two.

use super::fold::rewrite;
use crate::jit::ir::{Emitter, Function, Inst, Value};
use crate::ops::Binary::*;
use crate::ops::{Type, Unary};

/// Those of a float, with its sign.
const EXPONENT_BITS: u32 = u64::BITS - (f64::MANTISSA_DIGITS - 1);

pub fn run(function: &mut Function) -> bool {
    function.divides() && rewrite(function, by_constant)
}

fn by_constant(emitter: &mut Emitter, inst: Inst) -> Option<Value> {
    if let Inst::Binary(Divide, Type::Float, a, b) = inst {
        let bits = emitter.function.as_constant(b)?;
        let (has_fraction, reciprocal) = (bits << EXPONENT_BITS != 0, f64::from_bits(bits).recip());
        let is_exact = !has_fraction && reciprocal.is_normal();
        return is_exact.then(|| emitter.imm(Multiply, Type::Float, a, reciprocal.to_bits()));
    }
    let Inst::Binary(op @ (Divide | DivideFloored | DivideUnsigned), ty, a, b) = inst else {
        return None;
    };
    let divisor = emitter.function.as_constant(b).filter(|&divisor| ty.signed(divisor) > 0)?;
    Some(match op {
        DivideUnsigned if divisor.is_power_of_two() => {
            emitter.imm(ShiftRight, ty, a, divisor.ilog2().into())
        }
        // The quotient fits a cell, so the dividend's top bit is clear.
        DivideUnsigned if ty == Type::Wide && divisor <= i32::MAX as u64 => {
            by_reciprocal(emitter, ty, a, divisor, ty.bits() - 1)
        }
        DivideUnsigned => by_reciprocal(emitter, ty, a, divisor, ty.bits()),
        DivideFloored => floored(emitter, ty, a, divisor),
        _ => {
            // Truncation rounds a negative quotient up.
            let sign = emitter.imm(ShiftSigned, ty, a, ty.bits() - 1);
            let bias = emitter.imm(And, ty, sign, divisor - 1);
            let biased = emitter.binary(Add, ty, a, bias);
            floored(emitter, ty, biased, divisor)
        }
    })
}

fn floored(emitter: &mut Emitter, ty: Type, a: Value, divisor: u64) -> Value {
    if divisor.is_power_of_two() {
        return emitter.imm(ShiftSigned, ty, a, divisor.ilog2().into());
    }
    if ty == Type::Cell {
        return floored_cell(emitter, a, divisor);
    }
    // The floor of a negative number is the complement of its complement's.
    let sign = emitter.imm(ShiftSigned, ty, a, ty.bits() - 1);
    let magnitude = emitter.binary(Xor, ty, a, sign);
    let quotient = by_reciprocal(emitter, ty, magnitude, divisor, ty.bits() - 1);
    emitter.binary(Xor, ty, quotient, sign)
}

/// The nearest reciprocal of 32 bits errs by less than half a remainder's worth over all cells, either way.
/// The bias makes that error positive, and so the shift gives the floor.
fn floored_cell(emitter: &mut Emitter, a: Value, divisor: u64) -> Value {
    let shift = u64::from(divisor.ilog2()) + 32;
    let reciprocal = ((1 << shift) + divisor / 2) / divisor;
    let bias = ((reciprocal * divisor).abs_diff(1 << shift) << 31).div_ceil(divisor);
    let wide = emitter.unary(Unary::WidenSigned, a);
    let product = emitter.imm(Multiply, Type::Wide, wide, reciprocal);
    let biased = emitter.imm(Add, Type::Wide, product, bias);
    let quotient = emitter.imm(ShiftSigned, Type::Wide, biased, shift);
    emitter.unary(Unary::Low, quotient)
}

/// Divides a cell, or a double of at most `bits` bits, by the method of Granlund and Montgomery. The reciprocal has
/// a bit more. If that is too many for the type, its top one is added afterwards, so that nothing overflows.
fn by_reciprocal(emitter: &mut Emitter, ty: Type, a: Value, divisor: u64, bits: u64) -> Value {
    let log = u64::from(divisor.ilog2()) + 1;
    let reciprocal = ty.wrap((1u128 << (bits + log)).div_ceil(divisor.into()) as u64);
    if ty == Type::Wide {
        let mut half = emitter.imm(MultiplyHigh, ty, a, reciprocal);
        if bits == ty.bits() {
            let rest = emitter.binary(Subtract, ty, a, half);
            let rest = emitter.imm(ShiftRight, ty, rest, 1);
            half = emitter.binary(Add, ty, rest, half);
        }
        return emitter.imm(ShiftRight, ty, half, log - 1);
    }
    let wide = emitter.unary(Unary::WidenUnsigned, a);
    let product = emitter.imm(Multiply, Type::Wide, wide, reciprocal);
    let high = emitter.imm(ShiftRight, Type::Wide, product, 32);
    let sum = emitter.binary(Add, Type::Wide, high, wide);
    let quotient = emitter.imm(ShiftRight, Type::Wide, sum, log);
    emitter.unary(Unary::Low, quotient)
}
