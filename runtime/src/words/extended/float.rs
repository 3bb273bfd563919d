//! The floating-point words that are too rare to be primitives.

use crate::interpreter::{HostWord, words};
use crate::outer::Number;

pub const WORDS: &[HostWord] = words! { vm;
    /// Compiles code that pushes r.
    "fliteral" [Compiling] (--) F(r --) { vm.compile_number(Number::Float(r))?; }
    /// Internal: true if the floats have the same encoding.
    "(same-bits?)" (-- flag) F(a b --) { let flag = a.to_bits() == b.to_bits(); }
    /// Gives the magnitude of a with the sign of b.
    "fcopysign" (--) F(a b -- c) { let c = a.copysign(b); }
    /// Gives the remainder of a divided by b, which has the sign of b.
    "fmod" (--) F(a b -- remainder) {
        let rest = a % b;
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
