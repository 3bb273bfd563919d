//! FlashForth 3.8 of the PIC18.

mod chip;
mod compiler;
mod console;
mod tasks;

use super::mpe::SYMMETRIC;
use super::mv4th::{ACCEPT, NAMES};
use super::{ANS, Dialect};
use crate::interpreter::HostWord;
use crate::library::WordSet;
use crate::machine::Vm;
use crate::memory::CELL;
use crate::throw::Res;
use crate::words::STANDARD;

const fn set(host: &'static [HostWord], source: &'static str) -> WordSet {
    WordSet { name: "flashforth", host, source }
}

/// Their source says `std:` where it wants a defining word or a loop of the standard's.
const SETS: &[WordSet] = &[
    set(compiler::WORDS, include_str!("core.fth")),
    set(chip::WORDS, include_str!("sections.fth")),
    set(tasks::WORDS, include_str!("tasks.fth")),
    set(console::WORDS, include_str!("console.fth")),
    WordSet { name: "pic18", host: &[], source: include_str!("assembler.fth") },
];

pub const DIALECT: Dialect = Dialect {
    name: "flashforth",
    layers: &[STANDARD, &[&[SYMMETRIC, NAMES, ACCEPT]], &[SETS]],
    overrides: &[
        "emit",
        "type",
        "cr",
        "key",
        "key?",
        "#",
        "hold-area",
        "hold-pointer",
        "value-place",
    ],
    is_floored: false,
    ignores_name: compiler::is_absent_marker,
    keep: chip::keep,
    after_reset: chip::after_reset,
    autorun: chip::run_turnkey,
    before_definition: chip::before_definition,
    ..ANS
};

/// The address of the cell of a built-in variable or value.
fn cell_of(vm: &mut Vm, name: &str) -> Res<u32> {
    Ok(vm.built_in(name)? + CELL)
}
