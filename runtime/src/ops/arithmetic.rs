//! The arithmetic that primitives are made of. The interpreter and the compiler's constant
//! folding both evaluate it here, on values held as 64 bits.

use crate::memory::Access;

/// What a value is. A cell is zero-extended, and a float is its IEEE bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Cell,
    Wide,
    Float,
}

impl Type {
    /// What a load gives.
    pub fn of(access: Access) -> Self {
        if access == Access::Float { Type::Float } else { Type::Cell }
    }

    #[inline(always)]
    pub fn wrap(self, value: u64) -> u64 {
        if self == Type::Cell { value as u32 as u64 } else { value }
    }

    #[inline(always)]
    pub fn signed(self, value: u64) -> i64 {
        if self == Type::Cell { value as i32 as i64 } else { value as i64 }
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        if self == Type::Cell { 32 } else { 64 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Below,
    BelowOrEqual,
    Above,
    AboveOrEqual,
}

impl Condition {
    #[inline(always)]
    fn holds(self, ty: Type, a: u64, b: u64) -> bool {
        let (x, y) = (f64::from_bits(a), f64::from_bits(b));
        let (float, m, n) = (ty == Type::Float, ty.signed(a), ty.signed(b));
        match self {
            Condition::Equal if float => x == y,
            Condition::Unequal if float => x != y,
            Condition::Less if float => x < y,
            Condition::AtMost if float => x <= y,
            Condition::Greater if float => x > y,
            Condition::AtLeast if float => x >= y,
            Condition::Equal => a == b,
            Condition::Unequal => a != b,
            Condition::Less => m < n,
            Condition::AtMost => m <= n,
            Condition::Greater => m > n,
            Condition::AtLeast => m >= n,
            Condition::Below => a < b,
            Condition::BelowOrEqual => a <= b,
            Condition::Above => a > b,
            Condition::AboveOrEqual => a >= b,
        }
    }
}

/// An operation on two values of one type. Shifts take a cell as their count, modulo the width.
/// A division must be guarded by its user against zero and overflow. An unsigned one of doubles overflows
/// unless its quotient fits a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// The upper half of the unsigned product.
    MultiplyHigh,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftSigned,
    RotateLeft,
    Min,
    Max,
    /// Truncating for integers.
    Divide,
    DivideFloored,
    DivideUnsigned,
    /// That of `Divide`.
    Remainder,
    RemainderUnsigned,
    /// Gives a cell with all bits set or clear.
    Compare(Condition),
    /// Makes a wide value of its low and high cells.
    Join,
    Math(Math),
}

impl Binary {
    pub fn divides(self) -> bool {
        use Binary::*;
        matches!(self, Divide | DivideFloored | DivideUnsigned | Remainder | RemainderUnsigned)
    }

    pub fn result(self, operands: Type) -> Type {
        match self {
            Binary::Compare(_) => Type::Cell,
            Binary::Join => Type::Wide,
            _ => operands,
        }
    }

    #[inline(always)]
    pub fn evaluate(self, ty: Type, a: u64, b: u64) -> u64 {
        let (x, y) = (f64::from_bits(a), f64::from_bits(b));
        let (float, m, n) = (ty == Type::Float, ty.signed(a), ty.signed(b));
        let count = b & (ty.bits() - 1);
        ty.wrap(match self {
            Binary::Add if float => (x + y).to_bits(),
            Binary::Subtract if float => (x - y).to_bits(),
            Binary::Multiply if float => (x * y).to_bits(),
            Binary::Divide if float => (x / y).to_bits(),
            Binary::Add => a.wrapping_add(b),
            Binary::Subtract => a.wrapping_sub(b),
            Binary::Multiply => a.wrapping_mul(b),
            Binary::MultiplyHigh => ((u128::from(a) * u128::from(b)) >> ty.bits()) as u64,
            Binary::And => a & b,
            Binary::Or => a | b,
            Binary::Xor => a ^ b,
            Binary::ShiftLeft => a << count,
            Binary::ShiftRight => a >> count,
            Binary::ShiftSigned => (m >> count) as u64,
            Binary::RotateLeft => a << count | a >> (count.wrapping_neg() % ty.bits()),
            Binary::Min => m.min(n) as u64,
            Binary::Max => m.max(n) as u64,
            Binary::Divide => m.checked_div(n).unwrap_or(0) as u64,
            Binary::DivideFloored => m.checked_div(n).map_or(0, |quotient| {
                quotient - i64::from(quotient.wrapping_mul(n) != m && (m ^ n) < 0)
            }) as u64,
            Binary::DivideUnsigned => a.checked_div(b).unwrap_or(0),
            Binary::Remainder => m.checked_rem(n).unwrap_or(0) as u64,
            Binary::RemainderUnsigned => a.checked_rem(b).unwrap_or(0),
            Binary::Compare(condition) => {
                return if condition.holds(ty, a, b) { u32::MAX.into() } else { 0 };
            }
            Binary::Join => return a | b << 32,
            Binary::Math(function) => function.pointer()(x, y).to_bits(),
        })
    }
}

/// An operation on one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Abs,
    WidenSigned,
    WidenUnsigned,
    Low,
    High,
    /// Those of a wide value.
    TrailingZeros,
    FloatNegate,
    FloatAbs,
    SquareRoot,
    Floor,
    /// To the nearest whole number, ties to even.
    Round,
    Truncate,
    WideToFloat,
    /// Truncates and saturates; a NaN gives 0.
    FloatToWide,
    /// The bits of the nearest single-precision float.
    ToSingle,
    FromSingle,
    /// A float's encoding, as a wide value.
    ToBits,
    FromBits,
}

impl Unary {
    pub fn result(self) -> Type {
        match self {
            Unary::Abs | Unary::Low | Unary::High | Unary::TrailingZeros | Unary::ToSingle => {
                Type::Cell
            }
            Unary::WidenSigned | Unary::WidenUnsigned | Unary::FloatToWide | Unary::ToBits => {
                Type::Wide
            }
            _ => Type::Float,
        }
    }

    #[inline(always)]
    pub fn evaluate(self, a: u64) -> u64 {
        let x = f64::from_bits(a);
        match self {
            Unary::Abs => (a as i32).unsigned_abs().into(),
            Unary::WidenSigned => a as i32 as u64,
            Unary::WidenUnsigned | Unary::ToBits | Unary::FromBits => a,
            Unary::Low => a as u32 as u64,
            Unary::High => a >> 32,
            Unary::TrailingZeros => a.trailing_zeros().into(),
            Unary::FloatNegate => (-x).to_bits(),
            Unary::FloatAbs => x.abs().to_bits(),
            Unary::SquareRoot => x.sqrt().to_bits(),
            Unary::Floor => x.floor().to_bits(),
            Unary::Round => x.round_ties_even().to_bits(),
            Unary::Truncate => x.trunc().to_bits(),
            Unary::WideToFloat => (a as i64 as f64).to_bits(),
            Unary::FloatToWide => x as i64 as u64,
            Unary::ToSingle => (x as f32).to_bits().into(),
            Unary::FromSingle => f64::from(f32::from_bits(a as u32)).to_bits(),
        }
    }
}

macro_rules! math {
    ($($name:ident $function:expr;)*) => {
        /// A function of the host's mathematics library. Those of one argument ignore the second.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Math { $($name),* }

        impl Math {
            pub fn pointer(self) -> extern "C" fn(f64, f64) -> f64 {
                match self {
                    $(Math::$name => {
                        extern "C" fn call(x: f64, y: f64) -> f64 {
                            let function: fn(f64, f64) -> f64 = $function;
                            function(x, y)
                        }
                        call
                    })*
                }
            }
        }
    };
}

math! {
    Power f64::powf;
    Atan2 f64::atan2;
    Sin |x, _| x.sin();
    Cos |x, _| x.cos();
    Tan |x, _| x.tan();
    Asin |x, _| x.asin();
    Acos |x, _| x.acos();
    Atan |x, _| x.atan();
    Exp |x, _| x.exp();
    Ln |x, _| x.ln();
}
