//! What the source said and a thread does not keep: its lines, and the names of its locals.

use super::Local;
use crate::machine::{Text, Vm};

/// Both lists are in the order of their addresses.
#[derive(Default)]
pub struct Notes {
    /// Where the code of each later line of a definition starts.
    lines: Vec<(u32, u32)>,
    /// Each local, with `HERE` as it was declared and the token of its body.
    locals: Vec<(u32, u32, Local, Text)>,
}

impl Notes {
    pub(super) fn add_line(&mut self, here: u32, line: u32) {
        while self.lines.pop_if(|(address, _)| *address >= here).is_some() {}
        self.lines.push((here, line));
    }

    pub(super) fn add_local(&mut self, here: u32, xt: u32, local: Local, name: &[u8]) {
        // A program may move `HERE` back and compile there again.
        let mut same_place = self.locals.iter().rev().take_while(|note| note.0 >= here);
        let stale = same_place.position(|note| note.0 == here && note.2 == local);
        self.locals.truncate(self.locals.len() - stale.map_or(0, |back| back + 1));
        while self.locals.pop_if(|(address, ..)| *address > here).is_some() {}
        self.locals.push((here, xt, local, name.into()));
    }

    /// Drops the notes on code from `here` on.
    pub(super) fn cut_back(&mut self, here: u32) {
        while self.lines.pop_if(|(address, _)| *address >= here).is_some() {}
        while self.locals.pop_if(|(address, ..)| *address > here).is_some() {}
    }

    /// The locals of the body with this token, unless it has been moved.
    pub fn locals_of(&self, xt: u32) -> impl Iterator<Item = (Local, &[u8])> {
        let later = &self.locals[self.locals.partition_point(|note| note.0 < xt)..];
        let own =
            later.iter().take_while(move |note| note.1 >= xt).filter(move |note| note.1 == xt);
        own.map(|(_, _, local, name)| (*local, &name[..]))
    }
}

impl Vm {
    /// The line of source from which a cell of one of the program's words was compiled.
    pub fn line_of(&self, address: u32) -> Option<u32> {
        let (word, _) = self.word_around(address)?;
        let first = self.dictionary.entry_at(word.head)?.origin.line;
        let lines = &self.compiler.notes.lines;
        let before = lines[..lines.partition_point(|&(start, _)| start <= address)].last();
        let line = before.filter(|&&(start, _)| start > word.head).map_or(first, |&(_, line)| line);
        (line > 0).then_some(line)
    }
}
