//! `lpc2132.fth`, the source that names the chip's registers.

use crate::dictionary::{FORTH, name_hash};
use crate::machine::Vm;
use crate::memory::CELL;
use hotforth_peripherals::{Register, registers};
use std::borrow::Cow;

impl Vm {
    /// The text of a source file that lies inside the binary.
    pub fn built_in_source(&self, name: &[u8]) -> Option<Cow<'static, str>> {
        name.eq_ignore_ascii_case(b"lpc2132.fth").then(|| {
            // Names that were saved in flash need not take RAM again.
            let missing = registers().filter(|register| !self.has_constant_for(register));
            missing.map(|it| format!("${:08X} constant {}\n", it.address, it.name)).collect()
        })
    }

    fn has_constant_for(&self, register: &Register) -> bool {
        let name = register.name.as_bytes();
        let word = self.dictionary.find(&self.memory, FORTH, name, name_hash(name));
        word.is_some_and(|word| {
            self.memory.cell(word.xt.wrapping_add(CELL)) == Ok(register.address)
        })
    }
}
