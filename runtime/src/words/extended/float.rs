//! The floating-point words that are too rare to be primitives.

use crate::interpreter::{HostWord, words};
use crate::outer::Number;

/// A product of a whole number of this many bits and either half of a float is exact.
const HALF_BITS: u32 = f64::MANTISSA_DIGITS / 2;

/// Kept apart, or the optimiser computes it before it is known to be needed.
#[cold]
#[inline(never)]
fn any_remainder(a: f64, b: f64) -> f64 {
    a % b
}

/// `a % b`, to the bit. The library's takes several times as long for the usual small quotient.
fn truncated_remainder(a: f64, b: f64) -> f64 {
    let (dividend, divisor) = (a.abs(), b.abs());
    let quotient = dividend / divisor;
    if !(quotient < f64::from(1 << HALF_BITS) && (1e-250..1e250).contains(&divisor)) {
        return any_remainder(a, b);
    }
    let upper = f64::from_bits(divisor.to_bits() & u64::MAX << (HALF_BITS + 1));
    let whole = f64::from(quotient as i32);
    let rest = (dividend - whole * upper) - whole * (divisor - upper);
    // The quotient may have been rounded up to a whole number.
    (if rest < 0.0 { rest + divisor } else { rest }).copysign(a)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Compiles code that pushes r.
    "fliteral" [Compiling] (--) F(r --) { vm.compile_number(Number::Float(r))?; }
    /// Internal: true if the floats have the same encoding.
    "(same-bits?)" (-- flag) F(a b --) { let flag = a.to_bits() == b.to_bits(); }
    /// Gives the magnitude of a with the sign of b.
    "fcopysign" (--) F(a b -- c) { let c = a.copysign(b); }
    /// Gives the remainder of a divided by b, which has the sign of b.
    "fmod" (--) F(a b -- remainder) {
        let rest = truncated_remainder(a, b);
        let remainder = if rest != 0.0 && (rest < 0.0) != (b < 0.0) { rest + b } else { rest };
    }
    /// Gives the logarithm to base ten.
    "flog" (--) F(a -- logarithm) { let logarithm = a.log10(); }
    /// Gives the natural logarithm of one more than a, precise even if a is tiny.
    "flnp1" (--) F(a -- logarithm) { let logarithm = a.ln_1p(); }
    /// Gives one less than e to the power a, precise even if a is tiny.
    "fexpm1" (--) F(a -- b) { let b = a.exp_m1(); }
    /// Gives the hyperbolic sine.
    "fsinh" (--) F(a -- b) { let b = a.sinh(); }
    /// Gives the hyperbolic cosine.
    "fcosh" (--) F(a -- b) { let b = a.cosh(); }
    /// Gives the hyperbolic tangent.
    "ftanh" (--) F(a -- b) { let b = a.tanh(); }
    /// Gives the number whose hyperbolic sine is a.
    "fasinh" (--) F(a -- b) { let b = a.asinh(); }
    /// Gives the number whose hyperbolic cosine is a.
    "facosh" (--) F(a -- b) { let b = a.acosh(); }
    /// Gives the number whose hyperbolic tangent is a.
    "fatanh" (--) F(a -- b) { let b = a.atanh(); }
};

#[cfg(test)]
mod tests {
    use super::truncated_remainder;

    fn assert_exact(a: f64, b: f64) {
        let (ours, exact) = (truncated_remainder(a, b), a % b);
        assert!(ours.to_bits() == exact.to_bits() || (ours.is_nan() && exact.is_nan()), "{a} {b}");
    }

    #[test]
    fn the_remainder_is_the_librarys_at_and_beside_each_multiple() {
        let mut bits = 1_u64;
        for round in 0..200_000 {
            bits = bits.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(1);
            let b = f64::from_bits(bits.rotate_left(round % 2 * 32));
            let multiple = b * (bits >> (34 + round % 30)) as f64;
            for a in [multiple, multiple.next_up(), multiple.next_down(), -1.37 * multiple] {
                assert_exact(a, b);
            }
        }
    }

    #[test]
    fn the_remainder_is_the_librarys_for_special_floats() {
        let sizes = [0.0, 5e-324, 1e-250, 0.1, 1.0, 3.0, 1e249, f64::MAX, f64::INFINITY, f64::NAN];
        let floats = sizes.into_iter().flat_map(|size| [size, -size]);
        floats.clone().for_each(|a| floats.clone().for_each(|b| assert_exact(a, b)));
    }
}
