//! A program as a tree, so that it can be made smaller and stay well formed.

use std::fmt;

/// The machine that a program is meant for, and how the compiler is tuned for it.
#[derive(Clone, Debug)]
pub struct Setting {
    pub dialect: &'static str,
    pub board: bool,
    pub virtual_clock: bool,
    pub tuning: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Node {
    /// Its text, unless it has parts.
    pub text: String,
    pub parts: Vec<Node>,
    /// The stack effect, by the name of its symbol.
    pub role: &'static str,
    /// The simplest text with that effect.
    pub simplest: Option<&'static str>,
    /// The grammar's flags, which say what locals and loop indexes it may use.
    pub flags: Vec<&'static str>,
}

/// Each line is interpreted by itself, so that an error ends only that line.
#[derive(Clone)]
pub struct Program {
    pub setting: Setting,
    pub prelude: String,
    pub lines: Vec<Node>,
}

impl Node {
    pub fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    fn write_words<'a>(&'a self, words: &mut Vec<&'a str>) {
        words.extend(Some(self.text.as_str()).filter(|text| !text.is_empty()));
        self.parts.iter().for_each(|part| part.write_words(words));
    }

    pub fn source(&self) -> String {
        let mut words = Vec::new();
        self.write_words(&mut words);
        words.join(" ")
    }
}

/// As a command and a source file, ready to be run.
impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Setting { dialect, board, virtual_clock, tuning } = &self.setting;
        let board = if *board { " --board" } else { "" };
        let clock = if *virtual_clock { " --clock virtual" } else { "" };
        let tuning = tuning.join(",");
        writeln!(out, "\\ HOTFORTH_JIT={tuning} hotforth --dialect {dialect}{board}{clock}")?;
        writeln!(out, "{}", self.prelude)?;
        self.lines.iter().try_for_each(|line| writeln!(out, "{}", line.source()))
    }
}
