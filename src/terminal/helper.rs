//! Colour, hints and completion for the line that is being typed.

use super::editor::Machine;
use hotforth_runtime::Token;
use rustyline::Context;
use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::Validator;
use std::borrow::Cow;
use std::fs;

const FAINT: &str = "2";
/// Words that a file's name follows.
const TAKE_A_FILE: [&str; 5] = ["include", "require", "needs", "fload", "use"];
const INDENT: &str = "  ";

pub struct Helper {
    machine: Machine,
    /// A program's own input gets no help.
    pub is_source: bool,
    pub has_prompt: bool,
}

impl Helper {
    pub fn new(machine: Machine) -> Self {
        Self { machine, is_source: true, has_prompt: false }
    }
}

impl rustyline::Helper for Helper {}

impl Validator for Helper {}

fn painted(text: &str, style: &str) -> String {
    format!("\x1b[{style}m{text}\x1b[0m")
}

fn style(token: Token) -> &'static str {
    match token {
        Token::Word => "36",
        Token::Unknown => "31",
        Token::Number => "33",
        Token::Name => "1",
        Token::Text => "32",
        Token::Comment => FAINT,
    }
}

/// The text before the last word, and that word, which is empty after a blank.
fn split_last_word(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|letter: char| !letter.is_whitespace()).len())
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if !self.is_source {
            return line.into();
        }
        let (copy, mut text, mut done) = (line.to_owned(), String::new(), 0);
        for (span, token) in self.machine.ask(move |lexicon| lexicon.tokens(&copy)) {
            text += &line[done..span.start];
            done = span.end;
            text += &painted(&line[span], style(token));
        }
        (text + &line[done..]).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        painted(hint, FAINT).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_source && kind != CmdKind::MoveCursor
    }
}

/// A hint that the right arrow does not put into the line.
pub struct Remark(String);

impl Hint for Remark {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper {
    type Hint = Remark;

    /// The stack on an empty line, and otherwise the stack comment of the word at the cursor.
    fn hint(&self, line: &str, cursor: usize, _: &Context) -> Option<Remark> {
        let remark = if !self.is_source || line.is_empty() && self.has_prompt {
            None
        } else if line.is_empty() {
            self.machine.ask(|lexicon| lexicon.stack_summary()).map(|stack| format!("\\ {stack}"))
        } else {
            let line = line.to_owned();
            self.machine.ask(move |lexicon| {
                let (span, token) =
                    lexicon.tokens(&line).into_iter().rfind(|(span, _)| span.start < cursor)?;
                (token == Token::Word).then(|| lexicon.stack_comment(&line[span]))?
            })
        };
        remark.map(|remark| Remark(format!("  {remark}")))
    }
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let (before, word) = split_last_word(&line[..cursor]);
        let previous = split_last_word(before.trim_end()).1.to_lowercase();
        let candidates = if !self.is_source {
            Vec::new()
        } else if TAKE_A_FILE.contains(&&*previous) || previous == "s\"" {
            files(word)
        } else if word.is_empty() {
            vec![Pair { display: String::new(), replacement: INDENT.into() }]
        } else {
            let prefix = word.to_owned();
            let names = self.machine.ask(move |lexicon| lexicon.completions(&prefix));
            names.into_iter().map(|name| completion(word, name)).collect()
        };
        Ok((before.len(), candidates))
    }
}

/// Keeps what was typed, and goes on in capitals if it was in capitals.
fn completion(typed: &str, name: String) -> Pair {
    let rest = &name[typed.len()..];
    let is_shouted = typed.contains(char::is_uppercase) && !typed.contains(char::is_lowercase);
    let rest = if is_shouted && !name.starts_with(typed) {
        rest.to_ascii_uppercase()
    } else {
        rest.into()
    };
    Pair { replacement: format!("{typed}{rest} "), display: name }
}

/// Forth has no escapes in names, so rustyline's own completer of paths does not suit.
fn files(typed: &str) -> Vec<Pair> {
    let (folder, start) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
    let entries = fs::read_dir(if folder.is_empty() { "." } else { folder }).into_iter().flatten();
    let candidate = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let is_wanted = name.starts_with(start) && (!name.starts_with('.') || !start.is_empty());
        let display = name + if entry.path().is_dir() { "/" } else { "" };
        (is_wanted && !display.contains(char::is_control))
            .then(|| Pair { replacement: format!("{folder}{display}"), display })
    };
    let mut found: Vec<_> = entries.flatten().filter_map(candidate).collect();
    found.sort_by(|one, other| one.display.cmp(&other.display));
    found
}
