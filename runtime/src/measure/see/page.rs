//! Lays words out in indented lines.

const WIDTH: usize = 76;
const DEEPEST_INDENT: usize = 20;

#[derive(Default)]
pub struct Page {
    lines: Vec<String>,
    depth: usize,
    must_break: bool,
}

impl Page {
    /// Adds text that is not to be split.
    pub fn put(&mut self, text: &str) {
        let may_join = !std::mem::take(&mut self.must_break);
        match self.lines.last_mut().filter(|line| may_join && line.len() + text.len() < WIDTH) {
            Some(line) => line.extend([" ", text]),
            None => self.lines.push("  ".repeat(self.depth.min(DEEPEST_INDENT)) + text),
        }
    }

    /// Adds text to the last line, however long that gets.
    pub fn append(&mut self, text: &str) {
        self.must_break = false;
        self.lines.last_mut().into_iter().for_each(|line| line.push_str(text));
    }

    pub fn break_line(&mut self) {
        self.must_break = true;
    }

    pub fn indent(&mut self) {
        self.depth += 1;
    }

    pub fn outdent(&mut self) {
        self.depth = self.depth.saturating_sub(1);
    }

    /// Ends a line with a word whose structure follows, indented.
    pub fn open(&mut self, word: &str) {
        self.put(word);
        self.indent();
        self.break_line();
    }

    /// Puts a word that ends a structure on a line of its own.
    pub fn close(&mut self, word: &str) {
        self.outdent();
        self.break_line();
        self.put(word);
        self.break_line();
    }

    /// The same for a word that parts a structure.
    pub fn part(&mut self, word: &str) {
        self.close(word);
        self.indent();
    }

    pub fn into_lines(self) -> Vec<String> {
        self.lines
    }
}
