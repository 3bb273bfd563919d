//! Turns division by a positive constant into shifts and multiplications, which must give the
//! same quotient for every dividend. For floats that holds only of a power of two.

use super::fold::rewrite;
use crate::jit::ir::{Emitter, Function, Inst, Value};
use crate::ops::Binary::*;
use crate::ops::{Type, Unary};

/// Those of a float, with its sign.
const EXPONENT_BITS: u32 = u64::BITS - (f64::MANTISSA_DIGITS - 1);

pub fn run(function: &mut Function) -> bool {
    let divides = |inst| {
        matches!(
            inst,
            Inst::Binary(DivideFloored | DivideUnsigned, ..)
                | Inst::Binary(Divide, Type::Float, ..)
        )
    };
    function.nodes.iter().any(|node| divides(node.inst)) && rewrite(function, by_constant)
}

fn by_constant(emitter: &mut Emitter, inst: Inst) -> Option<Value> {
    if let Inst::Binary(Divide, Type::Float, a, b) = inst {
        let bits = emitter.function.as_constant(b)?;
        let (has_fraction, reciprocal) = (bits << EXPONENT_BITS != 0, f64::from_bits(bits).recip());
        let is_exact = !has_fraction && reciprocal.is_normal();
        return is_exact.then(|| emitter.imm(Multiply, Type::Float, a, reciprocal.to_bits()));
    }
    let Inst::Binary(op @ (DivideFloored | DivideUnsigned), ty, a, b) = inst else { return None };
    let divisor = emitter.function.as_constant(b).filter(|&divisor| ty.signed(divisor) > 0)?;
    if divisor.is_power_of_two() {
        let shift = if op == DivideFloored { ShiftSigned } else { ShiftRight };
        return Some(emitter.imm(shift, ty, a, divisor.ilog2().into()));
    }
    match (op, ty) {
        (DivideFloored, Type::Cell) => {
            // The floor of a negative number is the complement of its complement's.
            let sign = emitter.imm(ShiftSigned, ty, a, 31);
            let magnitude = emitter.binary(Xor, ty, a, sign);
            let quotient = by_reciprocal(emitter, magnitude, divisor, 31);
            Some(emitter.binary(Xor, ty, quotient, sign))
        }
        (DivideUnsigned, Type::Cell) => Some(by_reciprocal(emitter, a, divisor, 32)),
        _ => None,
    }
}

/// Divides a number of at most `bits` bits, by the method of Granlund and Montgomery.
fn by_reciprocal(emitter: &mut Emitter, a: Value, divisor: u64, bits: u64) -> Value {
    let log = u64::from(divisor.ilog2()) + 1;
    let reciprocal = (1u64 << (bits + log)).div_ceil(divisor);
    let wide = emitter.unary(Unary::WidenUnsigned, a);
    let quotient = if bits < 32 {
        let product = emitter.imm(Multiply, Type::Wide, wide, reciprocal);
        emitter.imm(ShiftRight, Type::Wide, product, bits + log)
    } else {
        // The reciprocal has 33 bits; its top one is added afterwards, so that nothing overflows.
        let product = emitter.imm(Multiply, Type::Wide, wide, reciprocal - (1 << 32));
        let high = emitter.imm(ShiftRight, Type::Wide, product, 32);
        let sum = emitter.binary(Add, Type::Wide, high, wide);
        emitter.imm(ShiftRight, Type::Wide, sum, log)
    };
    emitter.unary(Unary::Low, quotient)
}
