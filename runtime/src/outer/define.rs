//! Making and forgetting words.

use super::compile::Body;
use crate::dictionary::{Flag, Mark, Word, head};
use crate::machine::{Text, Vm};
use crate::memory::{CELL, Region, Sys};
use crate::ops::{Code, Op};
use crate::throw::{self, Res, Stop};

const MOST_WORDS: usize = 1 << 22;

/// An open colon definition, with what it takes to abandon it.
#[derive(Clone, Copy)]
pub struct Definition {
    pub word: Word,
    before: Mark,
    here_before: u32,
}

impl Vm {
    /// Lays a head and its code field, and makes it the latest word.
    pub fn lay_head(&mut self, name: &[u8], code: Code) -> Res<Word> {
        self.announce(name)?;
        self.lay_announced_head(name, code)
    }

    fn announce(&mut self, name: &[u8]) -> Res {
        if name.len() > head::LONGEST_NAME {
            return Err(Stop::Throw(throw::NAME_TOO_LONG));
        }
        if self.library.is_loading() {
            return Ok(());
        }
        self.check_count(self.dictionary.entries().len() + 1, MOST_WORDS, "words")?;
        self.dictionary.sync_order(&mut self.memory);
        (self.dialect.before_definition)(self, name)
    }

    fn lay_announced_head(&mut self, name: &[u8], code: Code) -> Res<Word> {
        let built_in = self.library.is_loading();
        self.align()?;
        let mut bytes = head::encode(self.dictionary.latest.head, name, code.encode());
        if built_in {
            bytes[8..16].make_ascii_uppercase();
        }
        let word = Word::at(self.lay(&bytes)?);
        if built_in {
            self.dictionary.latest = word;
        } else {
            self.dictionary.add(name, word, self.dictionary.current, self.input.origin());
            self.set_latest(word);
            self.profile.landmarks += 1;
        }
        Ok(word)
    }

    pub fn set_latest(&mut self, word: Word) {
        self.dictionary.latest = word;
        let shown = (self.dialect.latest_cell)(self, word);
        self.memory.set_sys(Sys::Latest, shown);
    }

    /// The name for a new word: the one set aside for it, or the next in the input.
    pub fn new_name(&mut self) -> Res<Text> {
        self.compiler.next_name.take().map_or_else(|| self.parse_required_name(), Ok)
    }

    /// What `CREATE`, `CONSTANT` and their like begin with.
    pub fn define(&mut self, code: Code) -> Res<Word> {
        let name = self.new_name()?;
        self.lay_head(&name, code)
    }

    /// `:`. An empty name makes a nameless word.
    pub fn begin_definition(&mut self, name: &[u8]) -> Res<Word> {
        self.announce(name)?;
        let (before, here_before) = (self.dictionary.mark(), self.here());
        let word = self.lay_announced_head(name, Code::Colon)?;
        word.set(&mut self.memory, Flag::Hidden, true)?;
        self.compiler.notes.cut_back(here_before);
        self.compiler.definition = Some(Definition { word, before, here_before });
        self.compiler.suspended.clear();
        self.start_body(word.xt);
        self.set_compiling(true);
        self.compiler.hooks.into_iter().for_each(|hooks| (hooks.begun)(self));
        Ok(word)
    }

    fn start_body(&mut self, xt: u32) {
        if self.compiler.suspended.is_empty() {
            self.compiler.structure_count = 0;
        }

        let mut exits = std::mem::take(&mut self.compiler.body.exits);
        exits.clear();
        self.compiler.body = Body { xt, exits, ..Body::default() };
    }

    /// Compiles the last `EXIT` of a body, and gives the body its frame if it has locals.
    fn finish_body(&mut self) -> Res {
        self.check_structures_closed()?;
        self.compile(Op::Exit.xt())?;
        let body = &self.compiler.body;
        if let Some(frame) = body.locals.frame() {
            for &cell in &body.exits {
                self.memory.set_cell(cell, Op::ExitFrame.xt())?;
            }
            self.memory.set_cell(body.xt, Code::Framed(frame).encode())?;
            if !self.library.is_loading() {
                (self.dialect.after_framed_body)(self)?;
            }
        }
        self.start_body(0);
        Ok(())
    }

    /// `;`.
    pub fn end_definition(&mut self) -> Res {
        if !self.compiler.suspended.is_empty() {
            return Err(self.fail(throw::UNSTRUCTURED, "a quotation is still open"));
        }
        self.finish_body()?;
        self.set_compiling(false);
        let Some(Definition { word, .. }) = self.compiler.definition.take() else { return Ok(()) };
        self.compiler.hooks.into_iter().for_each(|hooks| (hooks.ended)(self, word));
        word.set(&mut self.memory, Flag::Hidden, false)
    }

    /// Lays a code field with no head, and starts its body.
    fn begin_headless_body(&mut self) -> Res<u32> {
        let xt = self.comma(Code::Colon.encode())?;
        self.start_body(xt);
        Ok(xt)
    }

    /// `DOES>`. Outside a definition, the code that follows is the latest word's action.
    pub fn compile_does(&mut self) -> Res {
        if !self.is_compiling() && self.compiler.definition.is_none() {
            self.align()?;
            let action = self.begin_headless_body()?;
            self.set_compiling(true);
            return self.set_action(action);
        }
        let operand = self.compile_with_address(Op::Lit, 0)?;
        self.compile_built_in("(does)")?;
        self.finish_body()?;
        let action = self.begin_headless_body()?;
        self.memory.set_cell(operand, action)
    }

    /// Makes the latest word push its body's address and run `action`.
    pub fn set_action(&mut self, action: u32) -> Res {
        let xt = self.dictionary.latest.xt;
        match (Code::decode(self.memory.cell(xt)?), Code::decode(action)) {
            (Some(Code::Primitive(_) | Code::Host(_)), _) => Err(Stop::Throw(throw::NOT_CREATED)),
            (_, Some(Code::Does(_))) => self.memory.set_cell(xt, action),
            _ => Err(Stop::Throw(throw::BAD_ADDRESS)),
        }
    }

    /// `[:`, within a definition.
    pub fn begin_quotation(&mut self) -> Res {
        self.count_structure()?;
        self.compile_with_address(Op::Branch, 0)?;
        let interrupted = std::mem::take(&mut self.compiler.body);
        self.compiler.suspended.push(interrupted);
        self.begin_headless_body().map(drop)
    }

    /// `;]`, within a definition.
    pub fn end_quotation(&mut self) -> Res {
        let xt = self.compiler.body.xt;
        if self.compiler.suspended.is_empty() {
            return Err(self.fail(throw::UNSTRUCTURED, "no quotation is open"));
        }
        self.finish_body()?;
        self.compiler.body = self.compiler.suspended.pop().unwrap_or_default();
        self.memory.set_cell(xt.wrapping_sub(CELL), self.here())?;
        self.compile_with_address(Op::Lit, xt).map(drop)
    }

    /// Removes a half-made definition and empties the leave stack, after an error.
    pub fn abandon_definition(&mut self) {
        if let Some(definition) = self.compiler.definition.take() {
            self.forget(definition.before, definition.here_before);
        }
        self.compiler.suspended.clear();
        self.compiler.next_name = None;
        self.memory.set_sys(Sys::LeaveDepth, 0);
        self.start_body(0);
        self.set_compiling(false);
    }

    /// Removes every word newer than `mark`, and moves `HERE` back.
    pub fn forget(&mut self, mark: Mark, here: u32) {
        let freed = Region { start: here, end: self.here().max(here) };
        self.resolve_samples_and_names();
        self.dictionary.cut_back(mark);
        self.set_latest(mark.latest);
        self.memory.watch.touch(freed.start, freed.size());
        self.profile.forget(freed);
        self.compiler.notes.cut_back(here);
        if let Some(cells) = &mut self.compiler.address_cells {
            while cells.pop_if(|cell| freed.contains(*cell)).is_some() {}
        }
        self.memory.set_sys(Sys::Dp, here);
    }

    /// The head and full name of the word that holds `address`. A nameless word's name is empty.
    pub fn word_around(&self, address: u32) -> Option<(Word, &[u8])> {
        let own = self
            .dictionary
            .entry_before(address)
            .map(|entry| (entry.word, self.dictionary.name(entry)));
        own.into_iter().chain(self.built_in_before(address)).max_by_key(|(word, _)| word.head)
    }

    fn built_in_before(&self, address: u32) -> Option<(Word, &[u8])> {
        self.library.item_before(address).and_then(|item| Some((item.word?, item.name.as_bytes())))
    }

    /// The word whose head lies at `head`, with its full name.
    pub fn word_at(&self, head: u32) -> Option<(Word, &[u8])> {
        let own =
            self.dictionary.entry_at(head).map(|entry| (entry.word, self.dictionary.name(entry)));
        own.or_else(|| self.built_in_before(head).filter(|(word, _)| word.head == head))
    }
}
