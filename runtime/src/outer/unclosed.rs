//! Definitions and strings that are never closed.

use super::first_name;
use crate::dictionary::{Entry, Origin};
use crate::failure::quoted;
use crate::machine::Vm;
use crate::throw::{self, Res};

/// The line in which the open definition began.
#[derive(Default)]
pub struct Opening {
    origin: Origin,
    text: Vec<u8>,
}

impl Vm {
    /// The definition that is being compiled. Some programs end theirs without `;`, and those no
    /// longer count.
    fn open_entry(&self) -> Option<&Entry> {
        let definition = self.compiler.definition?;
        let is_open = self.is_compiling() && !self.library.is_loading();
        is_open.then(|| self.dictionary.entry_at(definition.word.head))?
    }

    /// Keeps the line that is about to be replaced, if a definition began in it and is still open.
    pub(super) fn note_opening(&mut self) {
        let (origin, (address, size)) = (self.input.origin(), self.input.current.buffer);
        let is_newest = |entry: &Entry| entry.origin == origin;
        if self.is_compiling() && self.dictionary.entries().last().is_some_and(is_newest) {
            let opening = &mut self.input.opening;
            opening.origin = origin;
            opening.text.clear();
            opening.text.extend_from_slice(self.memory.bytes(address, size).unwrap_or_default());
        }
    }

    /// A file must close the definitions that it opens. A text from the host may leave one to the next.
    pub fn check_end_of_source(&mut self) -> Res {
        let source = &self.input.current;
        let began_here = |entry: &Entry| entry.origin.source == source.origin.source;
        if source.is_file() && self.open_entry().is_some_and(began_here) {
            return self.check_no_definition_is_open();
        }
        Ok(())
    }

    /// The error makes the definition's first line the current one, since that is the one to show.
    pub fn check_no_definition_is_open(&mut self) -> Res {
        let Some(entry) = self.open_entry() else { return Ok(()) };
        let (origin, name) = (entry.origin, self.dictionary.name(entry).to_vec());
        let opening = std::mem::take(&mut self.input.opening);
        let line = if opening.origin == origin { opening.text } else { Vec::new() };
        self.set_line(&line)?;
        self.input.current.origin = origin;
        self.input.current.name_span = span_of(&name, &line);
        let name = if name.is_empty() { ":noname".into() } else { quoted(&name) };
        Err(self
            .fail(throw::END_OF_FILE, format!("the definition of {name} begins here and has no ;")))
    }

    /// A string ends with its line in every Forth, so that alone is no error.
    pub(super) fn note_unclosed_string(&mut self, (address, size): (u32, u32)) -> Res {
        let text = String::from_utf8_lossy(self.memory.bytes(address, size)?);
        if let Some((at, quote)) = text.rmatch_indices(['“', '”', '„', '″']).next() {
            let start = (address - self.input.current.buffer.0).saturating_add(at as u32);
            self.input.current.name_span = (start, start.saturating_add(quote.len() as u32));
            let cause = format!("the curly quote {quote} does not close a string: write \"");
            return Err(self.fail(throw::STRING_TOO_LONG, cause));
        }
        if self.input.current.feed.is_some() {
            self.warn("the string that begins here has no closing \" on its line");
        }
        Ok(())
    }
}

/// Where `name` first stands in `line` as a word of its own, or else the line's first word.
fn span_of(name: &[u8], line: &[u8]) -> (u32, u32) {
    let span = super::names(line).find(|span| &line[span.clone()] == name);
    let span = span.unwrap_or_else(|| first_name(line));
    (span.start as u32, span.end as u32)
}
