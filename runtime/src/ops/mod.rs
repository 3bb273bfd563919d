//! The primitives. Each is written once, against `Machine`; the interpreter runs that text on
//! numbers and the compiler runs it on symbols, so the two cannot drift apart.

pub mod arithmetic;
pub mod code_field;
pub mod decode;
pub mod division;
mod table;

pub use arithmetic::{Binary, Condition, Math, Type, Unary};
pub use code_field::{Code, EXIT_THREAD, Frame, HALT_THREAD};
pub use table::Op;

use crate::memory::{Access, Stack};

/// The table's facts about one primitive.
pub struct Description {
    pub name: &'static str,
    pub word_set: &'static str,
    pub stack_comment: &'static str,
    pub help: &'static str,
    /// Cells of the thread that it reads as operands.
    pub operands: usize,
    /// Items taken and given on the data, float and return stacks.
    pub effect: [(usize, usize); 3],
}

impl Op {
    /// Whether it loads or stores through the address on top of the stack.
    pub fn is_access(self) -> bool {
        use Op::*;
        matches!(self, Fetch | ByteFetch | TwoFetch | HalfFetch | FFetch | SingleFetch)
            || self.stored_size().is_some()
    }

    /// How many bytes it stores there.
    pub fn stored_size(self) -> Option<u32> {
        use Op::*;
        match self {
            ByteStore => Some(1),
            HalfStore => Some(2),
            Store | PlusStore | SingleStore => Some(4),
            TwoStore | FStore => Some(8),
            _ => None,
        }
    }
}

/// What only the interpreter's outer loop can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Halt,
    BeginCatch,
    EndCatch,
    /// Throw the code on top of the stack.
    Throw,
}

/// What a primitive can ask of whoever runs it. A change of control takes effect once the
/// primitive has given its results.
pub trait Machine {
    type Value: Copy;
    type Stop;

    /// Fails unless the stack holds that many items.
    fn need(&mut self, stack: Stack, items: usize) -> Result<(), Self::Stop>;
    fn take<const N: usize>(&mut self, stack: Stack) -> Result<[Self::Value; N], Self::Stop>;
    fn give<const N: usize>(
        &mut self,
        stack: Stack,
        items: [Self::Value; N],
    ) -> Result<(), Self::Stop>;
    /// The same, where the first `kept` were just taken from those very places.
    #[inline(always)]
    fn give_back<const N: usize>(
        &mut self,
        stack: Stack,
        _kept: usize,
        items: [Self::Value; N],
    ) -> Result<(), Self::Stop> {
        self.give(stack, items)
    }
    fn pick(&mut self, stack: Stack, index: Self::Value) -> Result<Self::Value, Self::Stop>;
    /// Takes an index from the data stack and rotates that many items.
    fn roll(&mut self) -> Result<(), Self::Stop>;
    fn depth(&mut self, stack: Stack) -> Result<Self::Value, Self::Stop>;
    fn stack_top(&mut self, stack: Stack) -> Result<Self::Value, Self::Stop>;
    /// Takes an address from the data stack and makes it the top of `stack`.
    fn set_stack_top(&mut self, stack: Stack) -> Result<(), Self::Stop>;

    fn constant(&mut self, ty: Type, bits: u64) -> Self::Value;
    fn unary(&mut self, op: Unary, a: Self::Value) -> Self::Value;
    fn binary(&mut self, op: Binary, ty: Type, a: Self::Value, b: Self::Value) -> Self::Value;
    /// Faults with `code` unless `flag` is zero.
    fn fault_if(&mut self, flag: Self::Value, code: i32) -> Result<(), Self::Stop>;

    fn load(&mut self, access: Access, address: Self::Value) -> Result<Self::Value, Self::Stop>;
    fn store(
        &mut self,
        access: Access,
        address: Self::Value,
        value: Self::Value,
    ) -> Result<(), Self::Stop>;

    fn local(&mut self, ty: Type, index: u32) -> Result<Self::Value, Self::Stop>;
    fn set_local(&mut self, ty: Type, index: u32, value: Self::Value) -> Result<(), Self::Stop>;
    /// The address of the current frame's addressable memory.
    fn buffer(&mut self) -> Result<Self::Value, Self::Stop>;
    fn leave_frame(&mut self) -> Result<(), Self::Stop>;

    /// Reads the next cell of the thread.
    fn operand(&mut self) -> Result<u32, Self::Stop>;
    /// Steps over bytes of the thread, and returns their address.
    fn skip(&mut self, bytes: u32) -> u32;
    fn branch_if(&mut self, flag: Self::Value, target: u32);
    fn return_to(&mut self, address: Self::Value);
    fn execute(&mut self, xt: Self::Value);
    fn request(&mut self, request: Request) -> Result<(), Self::Stop>;

    #[inline(always)]
    fn cell(&mut self, value: u32) -> Self::Value {
        self.constant(Type::Cell, value.into())
    }

    /// Operates on two cells.
    #[inline(always)]
    fn int(&mut self, op: Binary, a: Self::Value, b: Self::Value) -> Self::Value {
        self.binary(op, Type::Cell, a, b)
    }

    /// Operates on a cell and a number.
    #[inline(always)]
    fn imm(&mut self, op: Binary, a: Self::Value, b: i32) -> Self::Value {
        let b = self.cell(b as u32);
        self.int(op, a, b)
    }

    #[inline(always)]
    fn float(&mut self, op: Binary, a: Self::Value, b: Self::Value) -> Self::Value {
        self.binary(op, Type::Float, a, b)
    }

    #[inline(always)]
    fn join(&mut self, low: Self::Value, high: Self::Value) -> Self::Value {
        self.int(Binary::Join, low, high)
    }

    #[inline(always)]
    fn split(&mut self, wide: Self::Value) -> (Self::Value, Self::Value) {
        (self.unary(Unary::Low, wide), self.unary(Unary::High, wide))
    }

    /// Operates on two double cells, each given low cell first.
    #[inline(always)]
    fn double(&mut self, op: Binary, a: [Self::Value; 2], b: [Self::Value; 2]) -> Self::Value {
        let (a, b) = (self.join(a[0], a[1]), self.join(b[0], b[1]));
        self.binary(op, Type::Wide, a, b)
    }
}

/// How many of the deepest items a stack comment names alike on both sides.
macro_rules! kept {
    ($($before:ident)*; $($after:ident)*) => {
        const { $crate::ops::common_start(&[$(stringify!($before)),*], &[$(stringify!($after)),*]) }
    };
}
use kept;

const fn common_start(a: &[&str], b: &[&str]) -> usize {
    match (a, b) {
        ([first, a @ ..], [other, b @ ..]) if first.eq_ignore_ascii_case(other) => {
            1 + common_start(a, b)
        }
        _ => 0,
    }
}

/// Builds `Op`, its descriptions and `Op::run` from one table. An entry is the help text, the
/// variant, the name, `[operands]`, the stack comments, and a body that binds the results.
/// A name on both sides of a comment stands for one item, which the body must not bind again.
macro_rules! primitives {
    ($m:ident; $($word_set:literal { $(
        $(#[doc = $help:literal])+
        $op:ident $name:literal $([$($operand:ident)*])?
        ($($in:ident)* -- $($out:ident)*)
        $(F($($fin:ident)* -- $($fout:ident)*))?
        $(R($($rin:ident)* -- $($rout:ident)*))?
        { $($body:tt)* }
    )* })*) => {
        /// A primitive.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Op { $($($op,)*)* }

        impl Op {
            pub const ALL: &[Op] = &[$($(Op::$op,)*)*];

            pub fn description(self) -> &'static Description {
                const fn count(names: &[&str]) -> usize { names.len() }
                static ALL: &[Description] = &[$($(Description {
                    name: $name,
                    word_set: $word_set,
                    stack_comment: concat!(
                        "( ", $(stringify!($in), " ",)* "-- ", $(stringify!($out), " ",)* ")",
                        $(" ( F: ", $(stringify!($fin), " ",)* "-- ", $(stringify!($fout), " ",)* ")",)?
                        $(" ( R: ", $(stringify!($rin), " ",)* "-- ", $(stringify!($rout), " ",)* ")",)?
                    ),
                    help: concat!($($help),+),
                    operands: count(&[$($(stringify!($operand)),*)?]),
                    effect: [
                        (count(&[$(stringify!($in)),*]), count(&[$(stringify!($out)),*])),
                        (count(&[$($(stringify!($fin)),*)?]), count(&[$($(stringify!($fout)),*)?])),
                        (count(&[$($(stringify!($rin)),*)?]), count(&[$($(stringify!($rout)),*)?])),
                    ],
                },)*)*];
                &ALL[self as usize]
            }

            /// Runs the primitive whose number is `number`, or `other` if there is none.
            #[inline(always)]
            #[allow(non_upper_case_globals)]
            pub fn run<M: Machine>(
                number: u32,
                $m: &mut M,
                other: impl FnOnce(&mut M) -> Result<(), M::Stop>,
            ) -> Result<(), M::Stop> {
                $($(const $op: u32 = Op::$op as u32;)*)*
                match number {
                    $($($op => Each::$op($m),)*)*
                    _ => other($m),
                }
            }

            /// The same for a number that is known when hotforth is built. Any other does nothing.
            #[inline(always)]
            pub fn run_known<M: Machine, const NUMBER: usize>($m: &mut M) -> Result<(), M::Stop> {
                $($(if const { NUMBER == Op::$op as usize } { Each::$op($m) } else)*)* { Ok(()) }
            }
        }

        /// Each primitive as a function. It takes nothing unless all its inputs are there, so one
        /// that underflows can be run again.
        struct Each;

        #[allow(unused_variables, non_snake_case)]
        impl Each {$($(
            #[inline(always)]
            fn $op<M: Machine>($m: &mut M) -> Result<(), M::Stop> {
                $m.need(Stack::Data, <[&str]>::len(&[$(stringify!($in)),*]))?;
                $(let [$($fin),*] = $m.take(Stack::Float)?;)?
                $(let [$($rin),*] = $m.take(Stack::Return)?;)?
                let [$($in),*] = $m.take(Stack::Data)?;
                $($(let $operand = $m.operand()?;)*)?
                $($body)*
                $($m.give_back(Stack::Return, kept!($($rin)*; $($rout)*), [$($rout),*])?;)?
                $($m.give_back(Stack::Float, kept!($($fin)*; $($fout)*), [$($fout),*])?;)?
                $m.give_back(Stack::Data, kept!($($in)*; $($out)*), [$($out),*])
            }
        )*)*}
    };
}
use primitives;
