//! The latest lines that came from no file, so that the words defined in them can be shown.

use crate::dictionary::Origin;
use std::collections::VecDeque;

const MOST_LINES: usize = 2000;
const LONGEST_LINE: usize = 1000;

struct Line {
    origin: Origin,
    /// How many words there were when it was read. Texts from the host all share their origins.
    words_before: usize,
    text: Vec<u8>,
}

#[derive(Default)]
pub struct Transcript(VecDeque<Line>);

impl Transcript {
    pub fn record(&mut self, origin: Origin, words_before: usize, line: &[u8]) {
        let oldest = if self.0.len() < MOST_LINES { None } else { self.0.pop_front() };
        let mut text = oldest.map_or_else(Vec::new, |line| line.text);
        text.clear();
        text.extend_from_slice(&line[..line.len().min(LONGEST_LINE)]);
        self.0.push_back(Line { origin, words_before, text });
    }

    /// The line in which the dictionary's entry `number` was defined, and those after it.
    pub fn lines_from(&self, origin: Origin, number: usize) -> Option<impl Iterator<Item = &[u8]>> {
        let is_it = |line: &Line| line.origin == origin && line.words_before <= number;
        let later = self.0.range(self.0.iter().rposition(is_it)?..);
        Some(later.filter(move |line| line.origin.source == origin.source).map(|line| &*line.text))
    }
}
