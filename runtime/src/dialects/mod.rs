//! A dialect is a word list laid over the standard one, and a few settings.

mod boot;
mod bv;
mod flashforth;
mod mpe;
mod mv4th;

use crate::dictionary::Word;
use crate::library::Layer;
use crate::machine::Vm;
use crate::outer::{Number, number};
use crate::throw::Res;
use crate::words::STANDARD;

pub struct Dialect {
    pub name: &'static str,
    pub layers: &'static [Layer],
    /// Reads a name that is no word.
    pub number: fn(&mut Vm, &[u8]) -> Option<Number>,
    /// Finishes a reset: lays the dialect's core, and brings back what was saved.
    pub after_reset: fn(&mut Vm) -> Res,
    pub before_definition: fn(&mut Vm, &[u8]) -> Res,
    /// What the system variable `Latest` holds for a word.
    pub latest_cell: fn(&mut Vm, Word) -> u32,
}

pub const ANS: Dialect = Dialect {
    name: "ans",
    layers: &[STANDARD],
    number: number::standard,
    after_reset: |_| Ok(()),
    before_definition: |_, _| Ok(()),
    latest_cell: |_, word| word.head,
};

pub static ALL: &[Dialect] = &[
    bv::DIALECT,
    ANS,
    Dialect { name: "gforth", ..ANS },
    flashforth::DIALECT,
    mv4th::DIALECT,
    mpe::DIALECT,
];

pub fn named(name: &str) -> Option<&'static Dialect> {
    ALL.iter().find(|dialect| dialect.name == name)
}
