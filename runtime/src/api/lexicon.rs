//! What a line editor may ask of the system, to colour, complete and explain a line.

use crate::machine::Vm;
use crate::memory::{Stack, Sys};
use crate::outer::first_name;
use crate::words::assist::Meaning;
use std::ops::Range;

/// Words whose next name is not interpreted, besides those whose stack comment says so.
const TAKE_A_NAME: &[&str] = &[
    ":", "'", "[']", "char", "[char]", "create", "variable", "constant", "value", "defer",
    "include", "require", "marker",
];
/// Words that begin a list of locals, each with the word that ends it.
const LOCALS: [(&str, &str); 3] = [("{", "}"), ("{:", ":}"), ("locals|", "|")];
const MOST_SHOWN_CELLS: u32 = 8;

/// The part that a piece of a line plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    /// A word that can be found.
    Word,
    /// Neither a word nor a number.
    Unknown,
    /// A number, as the dialect reads them.
    Number,
    /// A name that the word before takes, such as that of a new definition.
    Name,
    /// The text of a string.
    Text,
    /// A comment.
    Comment,
}

/// A view of a system that is waiting for a line.
pub struct Lexicon<'a> {
    pub(super) vm: &'a mut Vm,
    pub(super) for_program: bool,
}

impl Lexicon<'_> {
    /// Whether the line is Forth source, as against a program's input.
    pub fn wants_source(&self) -> bool {
        !self.for_program
    }

    /// Whether a definition is open.
    pub fn is_compiling(&self) -> bool {
        self.vm.is_compiling()
    }

    /// The names that begin with `prefix` in any letter case, sorted.
    pub fn completions(&self, prefix: &str) -> Vec<String> {
        let begins = |name: &&[u8]| {
            name.get(..prefix.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
        };
        let names = self.vm.visible_names().into_iter().filter(begins);
        let mut names: Vec<_> =
            names.filter_map(|name| String::from_utf8(name.into()).ok()).collect();
        names.sort();
        names
    }

    /// The stack comment of a word.
    pub fn stack_comment(&self, name: &str) -> Option<String> {
        self.vm.stack_comment(self.vm.meaning(name.as_bytes())?)
    }

    /// The depth and the top of the data stack, unless it is empty.
    pub fn stack_summary(&mut self) -> Option<String> {
        let memory = &mut self.vm.memory;
        let depth = Some(memory.depth(Stack::Data)).filter(|&depth| depth > 0)?;
        let mut text = format!("<{depth}>{}", if depth > MOST_SHOWN_CELLS { " ..." } else { "" });
        for index in (0..depth.min(MOST_SHOWN_CELLS)).rev() {
            let cell = memory.peek(Stack::Data, index).ok()? as i32;
            text += &match memory.sys(Sys::Base) {
                10 => format!(" {cell}"),
                16 => format!(" ${cell:X}"),
                _ => format!(" #{cell}"),
            };
        }
        Some(text)
    }

    /// The likely parts of a text, in order. Only running it could tell for certain.
    pub fn tokens(&mut self, text: &str) -> Vec<(Range<usize>, Token)> {
        let mut tokens = Vec::new();
        let mut new_names: Vec<&str> = Vec::new();
        let (mut at, mut name_follows, mut locals_end) = (0, false, None);
        loop {
            let found = first_name(&text.as_bytes()[at..]);
            let span = at + found.start..at + found.end;
            let name = &text[span.clone()];
            if name.is_empty() {
                return tokens;
            }
            at = span.end;
            let is_known = self.vm.meaning(name.as_bytes()).is_some();
            if std::mem::take(&mut name_follows) || locals_end.is_some_and(|end| end != name) {
                new_names.push(name);
                tokens.push((span, Token::Name));
            } else if let Some((closer, token)) = passage(name).filter(|_| is_known) {
                at = text[at..].find([closer, '\n']).map_or(text.len(), |end| at + end + 1);
                tokens.push((span.start..at, token));
            } else if locals_end.take().is_some() || is_known {
                name_follows = self.takes_a_name(name);
                locals_end = LOCALS.iter().find(|(open, _)| *open == name).map(|(_, end)| *end);
                tokens.push((span, Token::Word));
            } else {
                tokens.push((span, self.stranger(name, &new_names)));
            }
        }
    }

    fn takes_a_name(&self, name: &str) -> bool {
        let says_so = |meaning| matches!(meaning, Meaning::BuiltIn(item) if item.stack_comment().contains("name\""));
        TAKE_A_NAME.iter().any(|word| word.eq_ignore_ascii_case(name))
            || self.vm.meaning(name.as_bytes()).is_some_and(says_so)
    }

    /// What a name that is not in the dictionary is.
    fn stranger(&mut self, name: &str, new_names: &[&str]) -> Token {
        if self.vm.find_local(name.as_bytes()).is_some()
            || new_names.iter().any(|new| new.eq_ignore_ascii_case(name))
        {
            return Token::Word;
        }
        if self.vm.try_number(name.as_bytes()).is_some() { Token::Number } else { Token::Unknown }
    }
}

/// The character that ends the comment or string that a word begins.
fn passage(name: &str) -> Option<(char, Token)> {
    match name {
        "\\" | "//" => Some(('\n', Token::Comment)),
        "(" => Some((')', Token::Comment)),
        ".(" => Some((')', Token::Text)),
        _ => name.ends_with('"').then_some(('"', Token::Text)),
    }
}
