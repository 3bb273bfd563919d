//! What is known of the exception in flight, gathered while it unwinds.

use crate::dictionary::{HEAD_SIZE, Word};
use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::ops::{Code, HALT_THREAD, Op};
use crate::outer::STRING_NAME;
use crate::throw::{self, Stop};
use std::ops::Range;

const LONGEST_TRACE: usize = 256;
const LONGEST_QUOTE: usize = 400;
/// How many bytes of a line are kept on each side of a span.
const CONTEXT: usize = 100;

/// A span of a line of source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file's name, or what stands for one.
    pub source: String,
    /// Counted from 1.
    pub line: u32,
    /// The line, or the part of a long one that lies around the span. It is safe to print.
    pub text: String,
    /// The bytes of `text` that were being interpreted.
    pub span: Range<usize>,
}

impl Place {
    pub(crate) fn new(source: &str, line: u32, whole: &[u8], span: Range<usize>) -> Self {
        let start = span.start.min(whole.len());
        let end = span.end.clamp(start, whole.len()).min(start + CONTEXT);
        // A string that is evaluated may hold several lines.
        let is_break = |&byte: &u8| byte == b'\n';
        let before = whole[..start].rsplit(is_break).next().unwrap_or_default();
        let after = whole[end..].split(is_break).next().unwrap_or_default();
        let (left, right) = (before.len().saturating_sub(CONTEXT), after.len().min(CONTEXT));
        let show = |bytes: &[u8]| {
            bytes.split(|&byte| byte == b'\t').map(quoted).collect::<Vec<_>>().join("\t")
        };
        let dots = |is_cut| if is_cut { "..." } else { "" };
        let mut text = format!("{}{}", dots(left > 0), show(&before[left..]));
        let marked = show(&whole[start..end]);
        let span = text.len()..text.len() + marked.len();
        text.extend([&marked, &show(&after[..right]), dots(right < after.len())]);
        Self { source: quoted(source.as_bytes()), line, text, span }
    }

    /// Whether this is a string that a program evaluated, and so lies in no file.
    pub fn is_string(&self) -> bool {
        self.source == STRING_NAME
    }
}

#[derive(Default)]
pub struct Failure {
    pub code: i32,
    /// The cause, where the code alone does not tell it.
    pub detail: Option<String>,
    /// The sources that were abandoned, innermost first.
    pub places: Vec<Place>,
    /// Addresses within the threads that were running, innermost first.
    pub trace: Vec<u32>,
    caught: bool,
}

impl Failure {
    /// Notes that `code` is unwinding. A program that throws again what it caught keeps its cause.
    #[inline]
    pub fn note(&mut self, code: i32, by_program: bool) {
        if self.code != code || (self.caught && !by_program) {
            (self.code, self.detail) = (code, None);
            self.places.clear();
            self.trace.clear();
        }
        self.caught = false;
    }

    #[inline]
    pub fn catch(&mut self) {
        self.caught = true;
        self.trace.clear();
    }

    pub fn add_position(&mut self, address: u32) {
        if self.trace.len() < LONGEST_TRACE && address.wrapping_sub(CELL) > HALT_THREAD {
            self.trace.push(address);
        }
    }
}

impl Vm {
    /// An exception with a cause to show: `return Err(vm.fail(code, "why"))`.
    pub fn fail(&mut self, code: i32, detail: impl Into<String>) -> Stop {
        self.failure = Failure { code, detail: Some(detail.into()), ..Failure::default() };
        Stop::Throw(code)
    }

    /// Gives an invalid address its cause, if that is the token that was about to run.
    #[cold]
    pub fn explain_bad_token(&mut self, xt: u32) {
        if self.code_at(xt).is_some() {
            return;
        }
        let name_of = |found: Option<(Word, &[u8])>| {
            found.map(|(_, name)| quoted(name)).filter(|name| !name.is_empty())
        };
        let head = xt.wrapping_sub(HEAD_SIZE);
        let cause = if let Some(name) = name_of(self.word_at(head)) {
            let before = name_of(self.word_around(head.wrapping_sub(1)));
            let suspect = before.map(|before| format!(", perhaps by a store beyond {before}"));
            format!("{name} has been overwritten{}", suspect.unwrap_or_default())
        } else if self.word_at(xt).is_some() {
            // Its link looks like an action, so the run has gone on to the oldest word.
            "a name token cannot be run, but NAME>INTERPRET gives a token that can".into()
        } else {
            format!("${xt:X} is no execution token")
        };
        self.fail(throw::BAD_ADDRESS, cause);
    }

    /// Adds the return addresses from the top of the return stack up to `end` to the backtrace.
    pub fn trace_return_stack(&mut self, end: u32) {
        let top = self.memory.stack(Stack::Return).top;
        for address in (top..end).step_by(CELL as usize).take(8 * LONGEST_TRACE) {
            if let Some(cell) =
                self.memory.cell(address).ok().filter(|&cell| self.follows_call(cell))
            {
                self.failure.add_position(cell);
            }
        }
    }

    /// Whether a cell looks like a return address, as against a loop index or other data.
    pub fn follows_call(&self, address: u32) -> bool {
        let code = self.memory.cell(address.wrapping_sub(CELL)).and_then(|xt| self.memory.cell(xt));
        let is_call = matches!(
            code.ok().and_then(Code::decode),
            Some(
                Code::Colon
                    | Code::Framed(_)
                    | Code::Does(_)
                    | Code::Defer
                    | Code::Primitive(Op::Execute)
            )
        );
        // Tables of tokens, the data stack and the primitives' heads hold what looks like calls, too.
        let is_in_thread = |(word, _): (Word, _)| address > word.xt && self.has_thread(word.xt);
        is_call
            && !self.memory.map.near_data_stack().contains(address)
            && self.word_around(address.wrapping_sub(1)).is_some_and(is_in_thread)
    }
}

/// Bytes from a program, fit to quote in a message: short, and with nothing that a terminal
/// would obey or hide.
pub fn quoted(bytes: &[u8]) -> String {
    let is_plain = |text: &&str| text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if bytes.len() <= LONGEST_QUOTE
        && let Some(text) = str::from_utf8(bytes).ok().filter(is_plain)
    {
        return text.into();
    }
    let mut text = String::new();
    let kept = &bytes[..bytes.len().min(LONGEST_QUOTE)];
    for chunk in kept.utf8_chunks() {
        for letter in chunk.valid().chars() {
            match letter {
                _ if letter.is_ascii_control() => {
                    text.extend([letter as u8].escape_ascii().map(char::from))
                }
                _ if is_invisible(letter) => text.extend(letter.escape_unicode()),
                _ => text.push(letter),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    if kept.len() < bytes.len() {
        text.push_str("...");
    }
    text
}

/// Controls, marks of no width, and those that change the direction of writing.
pub fn is_invisible(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}')
        || matches!(letter, '\u{2060}'..='\u{2069}' | '\u{FEFF}')
}
