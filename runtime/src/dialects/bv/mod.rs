//! BV Forth, the board's own language.

mod console;
mod core;
mod flash;
mod integers;
mod locals;
mod numbers;
mod save;
mod system;
#[cfg(test)]
mod tests;

use super::{ANS, Dialect};
use crate::board_config::{BoardConfig, Firmware};
use crate::dictionary::Word;
use crate::library::{Layer, WordSet};
use crate::machine::Vm;
use crate::words::STANDARD;

const LAYER: Layer = &[&[
    WordSet { name: "bv", host: numbers::WORDS, source: include_str!("numbers.fth") },
    WordSet { name: "bv", host: console::WORDS, source: include_str!("console.fth") },
    WordSet { name: "bv", host: core::WORDS, source: include_str!("strings.fth") },
    WordSet { name: "bv", host: integers::WORDS, source: include_str!("control.fth") },
    WordSet { name: "bv", host: locals::WORDS, source: "" },
    WordSet { name: "bv", host: system::WORDS, source: include_str!("system.fth") },
    WordSet { name: "bv", host: flash::WORDS, source: include_str!("flash.fth") },
    WordSet { name: "bv", host: save::WORDS, source: "" },
]];

pub const DIALECT: Dialect = Dialect {
    name: "bv",
    layers: &[STANDARD, LAYER],
    number: numbers::read,
    after_reset: system::cold,
    autorun: system::run_start_word,
    before_definition: core::before_definition,
    after_framed_body: locals::finish_body,
    latest_cell: |vm, word| if is_field_firmware(vm) { word.head } else { Word::at(word.head).xt },
    ..ANS
};

fn is_field_firmware(vm: &mut Vm) -> bool {
    vm.state::<BoardConfig>().firmware == Firmware::Field
}
