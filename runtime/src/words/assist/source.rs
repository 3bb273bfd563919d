//! Finding the text that defined one of the program's words.

use crate::failure::quoted;
use crate::machine::Vm;
use crate::outer::names;
use crate::outer::text::{first_line, source_text};
use std::fs;

const MOST_LINES: usize = 40;
/// A larger file is not read again, since a hint may ask for it at each key.
const LARGEST_FILE: u64 = 8 << 20;

impl Vm {
    /// The lines that define the dictionary's entry `number`, if they can still be had.
    pub(super) fn source_lines(&self, number: usize) -> Option<Vec<Vec<u8>>> {
        let entry = &self.dictionary.entries()[number];
        let mut lines = match self.input.transcript.lines_from(entry.origin, number) {
            Some(typed) => typed.take(MOST_LINES).map(<[u8]>::to_vec).collect(),
            None if self.sandbox => return None,
            None => lines_of_file(self.input.source_name(entry.origin.source), entry.origin.line)?,
        };
        let name = self.dictionary.name(entry);
        let first: Vec<_> = words(lines.first()?).collect();
        // Without the name, the file has changed or a program made the name up.
        first.iter().find(|word| word.eq_ignore_ascii_case(name))?;
        let colon = first.windows(2).position(|pair| pair == [b":", name]);
        let count = if colon.is_some_and(|at| !first[at..].contains(&&b";"[..])) {
            let closes = |line: &Vec<u8>| words(line).any(|word| word == b";");
            lines[1..].iter().position(closes).map_or(MOST_LINES, |between| between + 2)
        } else {
            1
        };
        lines.truncate(count);
        Some(lines)
    }

    pub(super) fn stack_comment_in_source(&self, number: usize) -> Option<String> {
        let name = self.dictionary.name(&self.dictionary.entries()[number]);
        let lines = self.source_lines(number)?;
        let line = lines.first()?;
        let spans: Vec<_> = names(line).collect();
        let text = |at: usize| &line[spans[at].clone()];
        let open = (1..spans.len()).find(|&at| text(at) == b"(" && text(at - 1) == name)?;
        let comment = &line[spans[open].start..];
        Some(quoted(&comment[..=memchr::memchr(b')', comment)?]))
    }
}

/// The words of a line, up to its `\` comment.
fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    names(line).map(|span| &line[span]).take_while(|&word| word != b"\\" && word != b"//")
}

fn lines_of_file(path: &str, first: u32) -> Option<Vec<Vec<u8>>> {
    fs::metadata(path).ok().filter(|file| file.is_file() && file.len() <= LARGEST_FILE)?;
    let text = source_text(fs::read(path).ok()?)?;
    let mut rest = &text[..];
    let lines = std::iter::from_fn(|| {
        let (line, size) = first_line(rest);
        rest = &rest[size..];
        (size > 0).then_some(line)
    });
    Some(lines.skip(first.checked_sub(1)? as usize).take(MOST_LINES).map(<[u8]>::to_vec).collect())
}
