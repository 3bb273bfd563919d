//! The text interpreter: input sources, parsing, numbers, and the compiler of threaded code.

mod compile;
mod control;
mod define;
pub mod include;
mod input;
mod libraries;
mod locals;
mod notes;
pub mod number;
mod parse;
mod prefixed;
pub mod text;
mod transcript;
mod unclosed;

pub use compile::{Compiler, DefinitionHooks};
pub use input::{Feed, Input, STRING_ID, STRING_NAME};
pub use locals::Local;
pub use number::Number;
pub use parse::{first_name, names};
pub use text::TextFeed;

use crate::dictionary::{FORTH, Flag, Question, Wid, Word, name_hash};
use crate::failure::quoted;
use crate::machine::Vm;
use crate::memory::{Stack, Sys};
use crate::throw::{self, Res};

/// How many names are interpreted between two looks for Ctrl-C and the devices' events.
const NAMES_PER_LOOK: u32 = 4096;

impl Vm {
    #[inline]
    pub fn is_compiling(&self) -> bool {
        self.memory.sys(Sys::State) != 0
    }

    pub fn set_compiling(&mut self, compiling: bool) {
        self.memory.set_sys(Sys::State, if compiling { u32::MAX } else { 0 });
    }

    /// Looks a name up in the search order.
    pub fn find(&mut self, name: &[u8]) -> Res<Option<Word>> {
        self.dictionary.sync_order(&mut self.memory);
        let hash = name_hash(name);
        if self.library.is_loading() {
            return self.find_built_in(name, hash);
        }
        let mut searched = None;
        for index in (0..self.dictionary.order.len()).rev() {
            let list = self.dictionary.order[index];
            if searched.replace(list) != Some(list)
                && let Some(word) = self.find_hashed(list, name, hash)?
            {
                return Ok(Some(word));
            }
        }
        Ok(None)
    }

    /// What `find_again` needs to know of a parsed name.
    #[inline(always)]
    fn question_for(&mut self, name: (u32, u32)) -> Option<Question> {
        self.dictionary.sync_order(&mut self.memory);
        let bytes = self.short_text(name).filter(|_| !self.library.is_loading())?;
        Question::new(bytes, name.1 as usize, &self.dictionary.order)
    }

    /// The same as `find`, but quicker for a name that was found lately.
    #[inline(always)]
    fn find_again(&mut self, name: &[u8], question: Option<Question>) -> Res<Option<Word>> {
        let Some(question) = question else { return self.find(name) };
        let known = self.dictionary.recent.answer(&question);
        if known.is_some_and(|word| !word.has(&self.memory, Flag::Hidden)) {
            return Ok(known);
        }
        Ok(self.find(name)?.inspect(|&word| self.dictionary.recent.remember(question, word)))
    }

    /// Looks a name up in one word list.
    pub fn find_in(&mut self, list: Wid, name: &[u8]) -> Res<Option<Word>> {
        self.find_hashed(list, name, name_hash(name))
    }

    #[inline]
    fn find_hashed(&mut self, list: Wid, name: &[u8], hash: u32) -> Res<Option<Word>> {
        match self.dictionary.find(&self.memory, list, name, hash) {
            None if list == FORTH => self.find_built_in(name, hash),
            found => Ok(found),
        }
    }

    /// Parses a name, and gives its word or an error.
    pub fn parse_word(&mut self) -> Res<Word> {
        let name = self.parse_required_name()?;
        self.find(&name)?.ok_or_else(|| self.fail(throw::UNDEFINED, quoted(&name)))
    }

    /// Interprets the rest of the input buffer.
    pub fn interpret(&mut self) -> Res {
        if self.compiler.definition.is_some() {
            let (here, line) = (self.here(), self.input.origin().line);
            self.compiler.notes.add_line(here, line);
        }
        loop {
            let name = self.parse_name()?;
            if name.1 == 0 {
                return Ok(());
            }
            let question = self.question_for(name);
            self.with_text(name, |vm, name| vm.interpret_asked(name, question))?;
            // A line can loop through `>IN` without running any threaded code.
            self.input.names_read = self.input.names_read.wrapping_add(1);
            if self.input.names_read.is_multiple_of(NAMES_PER_LOOK) && !self.library.is_loading() {
                self.serve_events()?;
            }
        }
    }

    /// Reads a number as the dialect would, but gives no warning and leaves `DPL` alone.
    pub fn try_number(&mut self, text: &[u8]) -> Option<Number> {
        let place = std::mem::take(self.state::<number::PointPlace>());
        let number = self.without_warnings(|vm| (vm.dialect.number)(vm, text));
        *self.state() = place;
        number
    }

    pub fn interpret_name(&mut self, name: &[u8]) -> Res {
        self.interpret_asked(name, None)
    }

    #[inline(always)]
    fn interpret_asked(&mut self, name: &[u8], question: Option<Question>) -> Res {
        let compiling = self.is_compiling();
        if compiling && let Some(local) = self.find_local(name) {
            return self.compile_local(local);
        }
        if let Some(word) = self.find_again(name, question)? {
            return match compiling {
                true if !word.has(&self.memory, Flag::Immediate) => self.compile(word.xt),
                false if word.has(&self.memory, Flag::CompileOnly) => {
                    Err(self.fail(throw::COMPILE_ONLY, quoted(name)))
                }
                _ => self.call(word.xt),
            };
        }
        let read = if self.library.is_loading() { number::standard } else { self.dialect.number };
        match read(self, name) {
            Some(number) if compiling => self.compile_number(number),
            Some(Number::Single(cell)) => self.push(cell),
            Some(Number::Double(both)) => self.push_pair((both as u32, (both >> 32) as u32)),
            Some(Number::Float(float)) => self.memory.push(Stack::Float, float.to_bits()),
            None if (self.dialect.ignores_name)(self, name) => Ok(()),
            None if self.interpret_prefixed(name)? => Ok(()),
            None => Err(self.fail(throw::UNDEFINED, quoted(name))),
        }
    }
}
