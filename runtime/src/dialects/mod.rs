//! A dialect is a word list laid over the standard one, and a few settings.

mod boot;
mod bv;
mod flashforth;
mod mpe;
mod mv4th;
mod registers;
mod wire;

use crate::dictionary::Word;
use crate::library::Layer;
use crate::machine::Vm;
use crate::memory::{Map, Region};
use crate::outer::{Number, number};
use crate::throw::Res;
use crate::words::{STANDARD, extended};

pub struct Dialect {
    pub name: &'static str,
    pub layers: &'static [Layer],
    /// Words whose top layer's meaning holds even in the source of the layers beneath.
    pub overrides: &'static [&'static str],
    /// Whether `/` rounds towards minus infinity.
    pub is_floored: bool,
    pub pad: fn(&Map) -> Region,
    /// Whether to pass over a name that is neither word nor number.
    pub ignores_name: fn(&mut Vm, &[u8]) -> bool,
    /// Stores what must last. It comes before each reset, and when the run ends.
    pub keep: fn(&mut Vm) -> Res,
    /// Reads a name that is no word.
    pub number: fn(&mut Vm, &[u8]) -> Option<Number>,
    /// Finishes a reset: lays the dialect's core, and brings back what was saved.
    pub after_reset: fn(&mut Vm) -> Res,
    /// Runs the saved start word. It follows each reset, and at power-on the wiring of the ports.
    pub autorun: fn(&mut Vm) -> Res,
    pub before_definition: fn(&mut Vm, &[u8]) -> Res,
    /// Follows the last `EXIT` of a program's body that has locals.
    pub after_framed_body: fn(&mut Vm) -> Res,
    /// What the system variable `Latest` holds for a word.
    pub latest_cell: fn(&mut Vm, Word) -> u32,
}

pub const ANS: Dialect = Dialect {
    name: "ans",
    layers: &[STANDARD],
    overrides: &[],
    is_floored: true,
    pad: |map| map.pad,
    ignores_name: |_, _| false,
    keep: |_| Ok(()),
    number: number::standard,
    after_reset: |_| Ok(()),
    autorun: |_| Ok(()),
    before_definition: |_, _| Ok(()),
    after_framed_body: |_| Ok(()),
    latest_cell: |_, word| word.head,
};

/// With gforth's console, whose output a program can redirect, and a `PAD` that it can overrun.
const HOSTED: Dialect = Dialect {
    layers: &[STANDARD, extended::CONSOLE],
    overrides: extended::CONSOLE_OVERRIDES,
    pad: |map| map.open_pad,
    ..ANS
};

pub static ALL: &[Dialect] = &[
    bv::DIALECT,
    HOSTED,
    Dialect { name: "gforth", ..HOSTED },
    flashforth::DIALECT,
    mv4th::DIALECT,
    mpe::DIALECT,
];

pub fn named(name: &str) -> Option<&'static Dialect> {
    ALL.iter().find(|dialect| dialect.name == name)
}
