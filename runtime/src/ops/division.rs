//! Division with its two faults, for the primitives that divide.

use super::Binary::{And, Compare, DivideFloored, DivideUnsigned, Multiply, Subtract};
use super::Condition::{AboveOrEqual, Equal, Unequal};
use super::{Binary, Machine, Type, Unary};
use crate::throw::{DIVISION_BY_ZERO, OUT_OF_RANGE};

/// A remainder and a quotient.
type Divided<M> = Result<(<M as Machine>::Value, <M as Machine>::Value), <M as Machine>::Stop>;

#[inline(always)]
fn refuse_zero<M: Machine>(m: &mut M, divisor: M::Value) -> Result<(), M::Stop> {
    let zero = m.imm(Compare(Equal), divisor, 0);
    m.fault_if(zero, DIVISION_BY_ZERO)
}

/// Refuses the most negative number over -1, whose quotient does not fit.
#[inline(always)]
fn refuse_overflow<M: Machine>(
    m: &mut M,
    ty: Type,
    a: M::Value,
    b: M::Value,
) -> Result<(), M::Stop> {
    let lowest = m.constant(ty, 1 << (ty.bits() - 1));
    let is_lowest = m.binary(Compare(Equal), ty, a, lowest);
    let by_minus_one = m.imm(Compare(Equal), b, -1);
    let both = m.int(And, is_lowest, by_minus_one);
    m.fault_if(both, OUT_OF_RANGE)
}

#[inline(always)]
pub fn with_remainder<M: Machine>(
    m: &mut M,
    a: M::Value,
    b: M::Value,
    quotient: M::Value,
) -> Divided<M> {
    let product = m.int(Multiply, quotient, b);
    Ok((m.int(Subtract, a, product), quotient))
}

#[inline(always)]
pub fn floored<M: Machine>(m: &mut M, a: M::Value, b: M::Value) -> Divided<M> {
    refuse_zero(m, b)?;
    refuse_overflow(m, Type::Cell, a, b)?;
    let quotient = m.int(DivideFloored, a, b);
    with_remainder(m, a, b, quotient)
}

#[inline(always)]
pub fn unsigned<M: Machine>(m: &mut M, a: M::Value, b: M::Value) -> Divided<M> {
    refuse_zero(m, b)?;
    let quotient = m.int(DivideUnsigned, a, b);
    with_remainder(m, a, b, quotient)
}

#[inline(always)]
pub fn mixed_unsigned<M: Machine>(
    m: &mut M,
    [low, high]: [M::Value; 2],
    b: M::Value,
) -> Divided<M> {
    refuse_zero(m, b)?;
    let too_large = m.int(Compare(AboveOrEqual), high, b);
    m.fault_if(too_large, OUT_OF_RANGE)?;
    let (dividend, divisor) = (m.join(low, high), m.unary(Unary::WidenUnsigned, b));
    let quotient = m.binary(DivideUnsigned, Type::Wide, dividend, divisor);
    let quotient = m.unary(Unary::Low, quotient);
    with_remainder(m, low, b, quotient)
}

#[inline(always)]
pub fn mixed_signed<M: Machine>(
    m: &mut M,
    divide: Binary,
    [low, high]: [M::Value; 2],
    b: M::Value,
) -> Divided<M> {
    refuse_zero(m, b)?;
    let (dividend, divisor) = (m.join(low, high), m.unary(Unary::WidenSigned, b));
    refuse_overflow(m, Type::Wide, dividend, b)?;
    let wide = m.binary(divide, Type::Wide, dividend, divisor);
    let quotient = m.unary(Unary::Low, wide);
    let widened = m.unary(Unary::WidenSigned, quotient);
    let too_large = m.binary(Compare(Unequal), Type::Wide, wide, widened);
    m.fault_if(too_large, OUT_OF_RANGE)?;
    with_remainder(m, low, b, quotient)
}
