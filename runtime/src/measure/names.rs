//! Names and places for tokens and addresses. All are safe to print.

use crate::dictionary::Word;
use crate::failure::quoted;
use crate::jit::build::Root;
use crate::machine::Vm;
use crate::memory::CELL;
use crate::ops::decode::Instruction;
use crate::words::assist::Meaning;

impl Vm {
    /// The named word whose own code field is `xt`.
    pub(super) fn word_of_token(&self, xt: u32) -> Option<(Word, String)> {
        let (word, name) = self.word_around(xt)?;
        (word == Word::at(word.head) && word.xt == xt && !name.is_empty())
            .then(|| (word, quoted(name)))
    }

    /// The head of the word that holds an address.
    pub(super) fn holder(&self, address: u32) -> Option<u32> {
        self.word_around(address).map(|(word, _)| word.head)
    }

    /// The name of the word that holds an address.
    pub(super) fn holder_name(&self, address: u32) -> String {
        match self.word_around(address) {
            Some((_, b"")) => ":noname".into(),
            Some((_, name)) => quoted(name),
            None => format!("${address:X}"),
        }
    }

    /// `FILE:LINE` of the program's word that holds an address.
    pub(super) fn holder_place(&self, address: u32) -> Option<String> {
        let origin = self.dictionary.entry_at(self.holder(address)?)?.origin;
        (origin.line > 0).then(|| quoted(self.input.place_name(origin).as_bytes()))
    }

    /// The stack comment that a word was defined with, if that can still be had.
    pub(super) fn comment_of(&self, word: Word) -> Option<String> {
        let meaning = match self.dictionary.entry_at(word.head) {
            Some(entry) => Meaning::Own(self.dictionary.entries().element_offset(entry)?),
            None => Meaning::BuiltIn(self.library.item_before(word.head)?),
        };
        self.stack_comment(meaning)
    }

    /// The instruction that ends at `ip`, or whose token does.
    pub(super) fn instruction_before(&self, ip: u32) -> Option<Instruction> {
        let at = |cells: u32| Instruction::at(&self.memory, ip.checked_sub(cells * CELL)?);
        let with_operands = [3, 2].into_iter().filter_map(at).find(|found| found.next == ip);
        with_operands.or_else(|| at(1))
    }

    /// What a unit was made from.
    pub(super) fn unit_name(&self, root: Root) -> String {
        match root {
            Root::Word((xt, _)) => self.holder_name(xt),
            Root::Loop { ip, .. } => format!("loop in {}", self.holder_name(ip)),
        }
    }
}
