//! Finds a remainder without its quotient, where that has no other use.
//!
//! For a variable divisor it is the processor's own, taken where the division's guards still hold. For a constant
//! one, a remainder that is only tested for zero needs a single multiplication.

use super::fold::rewrite;
use crate::jit::ir::{Emitter, End, Function, Inst, Value};
use crate::ops::Binary::{self, *};
use crate::ops::Condition::{self, AboveOrEqual, Below, Equal, Unequal};
use crate::ops::{Type, Unary};

struct Division {
    op: Binary,
    ty: Type,
    dividend: Value,
    divisor: Value,
}

/// How often each value was used at the start.
struct Uses(Vec<u32>);

impl Uses {
    fn is_single(&self, value: Value) -> bool {
        self.0.get(value.0 as usize) == Some(&1)
    }
}

pub fn run(function: &mut Function) -> bool {
    if !function.divides() {
        return false;
    }
    let (uses, mut changed) = (Uses(function.count_uses()), false);
    for block in 0..function.blocks.len() {
        let End::Branch(test, arms) = function.blocks[block].end else { continue };
        let mut emitter = Emitter { position: function[test].position, function, block };
        if let Some(better) = compare_with_zero(&mut emitter, Unequal, test, &uses) {
            (function.blocks[block].end, changed) = (End::Branch(better, arms), true);
        }
    }
    changed
        | rewrite(function, |emitter, inst| match inst {
            Inst::Binary(Compare(test @ (Equal | Unequal)), _, remainder, zero)
                if emitter.function.as_constant(zero) == Some(0) =>
            {
                compare_with_zero(emitter, test, remainder, &uses)
            }
            _ => by_variable(emitter, inst, &uses),
        })
}

/// The division whose remainder an instruction gives, if that is all that it is for.
fn division_for(function: &Function, inst: Inst, uses: &Uses) -> Option<Division> {
    let Inst::Binary(Subtract, Type::Cell, low, product) = inst else { return None };
    let Inst::Binary(Multiply, _, quotient, factor) = function[product].inst else { return None };
    let whole = function.whole(quotient);
    let Inst::Binary(op, ty, dividend, divisor) = function[whole].inst else { return None };
    let fits = match (op, ty) {
        (DivideFloored | DivideUnsigned, Type::Cell) => (dividend, divisor) == (low, factor),
        (DivideUnsigned, Type::Wide) => {
            is_low_half(function, low, dividend) && is_low_half(function, factor, divisor)
        }
        _ => false,
    };
    let is_alone = [product, quotient, whole].into_iter().all(|value| uses.is_single(value));
    (fits && is_alone).then_some(Division { op, ty, dividend, divisor })
}

fn is_low_half(function: &Function, cell: Value, double: Value) -> bool {
    function.whole(cell) == double || function.low_half(double) == Some(cell)
}

fn by_variable(emitter: &mut Emitter, inst: Inst, uses: &Uses) -> Option<Value> {
    let Division { op, ty, dividend, divisor } = division_for(emitter.function, inst, uses)
        .filter(|division| emitter.function.as_constant(division.divisor).is_none())?;
    if op == DivideUnsigned {
        let remainder = emitter.binary(RemainderUnsigned, ty, dividend, divisor);
        return Some(if ty == Type::Wide {
            emitter.unary(Unary::Low, remainder)
        } else {
            remainder
        });
    }
    let signs = emitter.binary(Xor, ty, dividend, divisor);
    let differ = emitter.imm(ShiftSigned, ty, signs, ty.bits() - 1);
    let step = emitter.binary(And, ty, differ, divisor);
    let truncated = emitter.binary(Remainder, ty, dividend, divisor);
    let stepped = emitter.binary(Add, ty, truncated, step);
    Some(emitter.push(Inst::Select(truncated, stepped, truncated), ty))
}

/// By Lemire, Kaser and Kurz: a number of 33 bits is a multiple exactly if its product with the reciprocal
/// has a fraction less than that. A signed cell is first raised above zero, by a multiple.
fn compare_with_zero(
    emitter: &mut Emitter,
    test: Condition,
    remainder: Value,
    uses: &Uses,
) -> Option<Value> {
    let function = &*emitter.function;
    let Division { op, ty, dividend, divisor } =
        division_for(function, function[remainder].inst, uses)?;
    let divisor = function.as_constant(divisor).filter(|&it| {
        ty == Type::Cell && ty.signed(it) > 0 && !it.is_power_of_two() && uses.is_single(remainder)
    })?;
    let (widen, raise) = match op {
        DivideUnsigned => (Unary::WidenUnsigned, 0),
        _ => (Unary::WidenSigned, (1u64 << 31).next_multiple_of(divisor)),
    };
    let (wide, reciprocal) = (emitter.unary(widen, dividend), u64::MAX / divisor + 1);
    let product = emitter.imm(Multiply, Type::Wide, wide, reciprocal);
    let fraction = emitter.imm(Add, Type::Wide, product, raise.wrapping_mul(reciprocal));
    let test = if test == Equal { Below } else { AboveOrEqual };
    Some(emitter.imm(Compare(test), Type::Wide, fraction, reciprocal))
}
