//! Words written in Rust.

use crate::machine::Vm;
use crate::throw::Res;
use std::sync::atomic::{Ordering, compiler_fence};

/// How a host word meets the stacks, which decides how native code calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// Takes and gives a fixed number of cells and floats, which travel in `Arguments`. It must
    /// not look at the stacks: their top items may be in registers.
    Fixed { takes: [u8; 2], gives: [u8; 2] },
    /// Works on the data and float stacks itself. One that forgets words is such.
    Varies,
    /// Runs Forth code, or needs the return stack. Native code leaves it to the interpreter.
    Reenters,
}

/// When a word runs if it is met in a definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Ordinary,
    Immediate,
    /// Immediate, and an error outside a definition.
    Compiling,
}

/// What a word does, where the compiler has a way of its own for the usual cases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Allot,
    LayCell,
    LayByte,
    Move,
    MoveUpwards,
    MoveDownwards,
    Fill,
    Compare,
    Allocate,
    Free,
    Resize,
    /// It always throws.
    Throw,
}

impl Form {
    /// How far down the stack the size lies, of a word that changes a block.
    pub fn size_depth(self) -> Option<u32> {
        match self {
            Form::Move | Form::MoveUpwards | Form::MoveDownwards => Some(0),
            Form::Fill => Some(1),
            _ => None,
        }
    }
}

pub struct HostWord {
    pub name: &'static str,
    pub stack_comment: &'static str,
    pub help: &'static str,
    pub timing: Timing,
    pub convention: Convention,
    pub form: Option<Form>,
    /// Runs it on the stacks in memory.
    pub run: fn(&mut Vm) -> Res,
    /// The same, as native code calls it. Each word has its own, since the processor would seldom
    /// predict where one shared call of `run` goes.
    pub for_native: extern "C" fn(&mut Vm) -> u32,
}

/// What a host word may give as a cell.
pub trait IntoCell {
    fn into_cell(self) -> u32;
}

impl IntoCell for u32 {
    fn into_cell(self) -> u32 {
        self
    }
}

impl IntoCell for i32 {
    fn into_cell(self) -> u32 {
        self as u32
    }
}

impl IntoCell for usize {
    fn into_cell(self) -> u32 {
        self as u32
    }
}

impl IntoCell for bool {
    fn into_cell(self) -> u32 {
        if self { u32::MAX } else { 0 }
    }
}

/// Builds a `&[HostWord]`. An entry is its help text, its name, and one of:
/// - `(in -- out) F(in -- out) { body }`: the inputs are bound as `u32` and `f64`, and the body
///   binds the outputs with `let`;
/// - `varies "( comment )" { body }` or `reenters "( comment )" { body }`: the body gives a `Res`.
///
/// `[Immediate]` or `[Compiling]` may follow the name, and then `as` and a [`Form`]. Help that starts with
/// "Internal:" hides the word from programs.
macro_rules! words {
    ($vm:ident; $(
        $(#[doc = $help:literal])+
        $name:literal $([$timing:ident])? $(as $form:ident)?
        $(($($in:ident)* -- $($out:ident)*) $(F($($fin:ident)* -- $($fout:ident)*))?)?
        $(varies $varies:literal)? $(reenters $reenters:literal)?
        { $($body:tt)* }
    )*) => {
        &[$($crate::interpreter::words!(@word $vm, concat!($($help),+), $name, [$($timing)?; $($form)?],
            [$(($($in)* -- $($out)*) ($($($fin)*)? -- $($($fout)*)?) $(concat!(
                " ( F: ", $(stringify!($fin), " ",)* "-- ", $(stringify!($fout), " ",)* ")"))?
            )? $(Varies $varies)? $(Reenters $reenters)?], { $($body)* })),*]
    };
    (@timing) => { $crate::interpreter::Timing::Ordinary };
    (@timing $timing:ident) => { $crate::interpreter::Timing::$timing };
    (@form) => { None };
    (@form $form:ident) => { Some($crate::interpreter::Form::$form) };
    (@count $($item:ident)*) => { <[&str]>::len(&[$(stringify!($item)),*]) as u8 };
    (@word $vm:ident, $help:expr, $name:literal, $timing:tt, [$convention:ident $comment:literal], $body:block) => {
        $crate::interpreter::words!(@entry $vm, $help, $name, $timing, $comment,
            $crate::interpreter::Convention::$convention, $body)
    };
    (@word $vm:ident, $help:expr, $name:literal, $timing:tt,
        [($($in:ident)* -- $($out:ident)*) ($($fin:ident)* -- $($fout:ident)*) $($floats:expr)?], { $($body:tt)* }) => {
        $crate::interpreter::words!(@entry $vm, $help, $name, $timing,
            concat!("( ", $(stringify!($in), " ",)* "-- ", $(stringify!($out), " ",)* ")", $($floats)?),
            $crate::interpreter::Convention::Fixed {
                takes: [$crate::interpreter::words!(@count $($in)*), $crate::interpreter::words!(@count $($fin)*)],
                gives: [$crate::interpreter::words!(@count $($out)*), $crate::interpreter::words!(@count $($fout)*)],
            },
            {
                let [$($in,)* $($fin,)*] = $vm.inputs();
                $(let $in = $in as u32;)*
                $(let $fin = f64::from_bits($fin);)*
                $($body)*
                $vm.give_results([
                    $(u64::from($crate::interpreter::IntoCell::into_cell($out)),)* $(f64::to_bits($fout),)*
                ]);
                Ok(())
            })
    };
    (@entry $vm:ident, $help:expr, $name:literal, [$($timing:ident)?; $($form:ident)?], $comment:expr, $convention:expr, $body:block) => {{
        #[allow(unused_variables)]
        #[inline(always)]
        fn run_word($vm: &mut $crate::machine::Vm) -> $crate::throw::Res $body
        extern "C" fn for_native(vm: &mut $crate::machine::Vm) -> u32 {
            // Passed by name, it would be called through a shim, which is not always inlined.
            vm.run_for_native(#[inline(always)] |vm| run_word(vm), $convention)
        }
        $crate::interpreter::HostWord {
            name: $name,
            stack_comment: $comment,
            help: $help,
            timing: $crate::interpreter::words!(@timing $($timing)?),
            convention: $convention,
            form: $crate::interpreter::words!(@form $($form)?),
            run: |vm| vm.run_on_stacks(run_word, $convention),
            for_native,
        }
    }};
}
pub(crate) use words;

impl Vm {
    /// Items that were stored apart would else be moved as one, which waits for both stores to end.
    #[inline(always)]
    pub fn inputs<const N: usize>(&self) -> [u64; N] {
        std::array::from_fn(|index| {
            compiler_fence(Ordering::Acquire);
            self.memory.registers().arguments[index]
        })
    }

    /// The same holds for results.
    #[inline(always)]
    pub fn give_results<const N: usize>(&mut self, results: [u64; N]) {
        for (place, result) in self.memory.registers_mut().arguments[..N].iter_mut().zip(results) {
            *place = result;
            compiler_fence(Ordering::Release);
        }
    }

    /// Each word has a copy, in which the counts of its items are constants.
    #[inline(always)]
    pub fn run_on_stacks(&mut self, run: impl Fn(&mut Vm) -> Res, convention: Convention) -> Res {
        let Convention::Fixed { takes, gives } = convention else { return run(self) };
        self.memory.pop_arguments(takes, takes[0].into())?;
        run(self)?;
        self.memory.push_arguments(gives, gives[0].into())
    }
}
