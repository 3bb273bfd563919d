//! The list of built-in words. Making it reads only their names, so start-up stays short.

use crate::dictionary::{FORTH, Word, is_same_name, name_hash, spread};
use crate::interpreter::HostWord;
use crate::ops::Op;
use hashbrown::HashTable;
use std::cell::OnceCell;

const INTERNAL: &str = "Internal:";

/// Words that belong together.
pub struct WordSet {
    pub name: &'static str,
    pub host: &'static [HostWord],
    /// Forth text. An entry is one or more `\ help` lines, then code that defines one word, whose
    /// name stands before the first `(`. Lines that start with `\\` are for the reader alone.
    pub source: &'static str,
}

/// Groups of word sets. A layer sees those beneath it, and hides their words of the same name.
pub type Layer = &'static [&'static [WordSet]];

#[derive(Clone, Copy)]
pub enum Body {
    Primitive(Op),
    Host(u16, &'static HostWord),
    Source { help: &'static str, code: &'static str },
}

pub struct Item {
    pub name: &'static str,
    pub word_set: &'static str,
    pub layer: u8,
    pub body: Body,
    /// Its head, once it is laid.
    pub word: Option<Word>,
    /// The item of the same name beneath it.
    pub hides: Option<u32>,
    hash: u32,
    /// Found on first use, so that start-up reads no help text.
    is_internal: OnceCell<bool>,
}

impl Item {
    /// Whether only other built-in words may use it.
    #[inline]
    pub fn is_internal(&self) -> bool {
        *self.is_internal.get_or_init(|| match self.body {
            Body::Primitive(_) => false,
            Body::Host(_, word) => word.help.trim_start().starts_with(INTERNAL),
            Body::Source { help, .. } => help[2..].starts_with(INTERNAL),
        })
    }

    pub fn help(&self) -> String {
        match self.body {
            Body::Primitive(op) => op.description().help.trim().into(),
            Body::Host(_, word) => word.help.trim().into(),
            Body::Source { help, .. } => {
                help.lines().map(|line| &line[2..]).collect::<Vec<_>>().join(" ")
            }
        }
    }

    pub fn stack_comment(&self) -> &'static str {
        match self.body {
            Body::Primitive(op) => op.description().stack_comment,
            Body::Host(_, word) => word.stack_comment,
            Body::Source { code, .. } => {
                let comments = &code[comment_start(code) + 1..];
                let mut end = 0;
                while comments[end..].trim_start_matches(' ').starts_with("( ") {
                    end = comments[end..].find(')').map_or(comments.len(), |close| end + close + 1);
                }
                &comments[..end]
            }
        }
    }
}

fn comment_start(code: &str) -> usize {
    code.as_bytes().windows(3).position(|three| three == b" ( ").unwrap_or(0)
}

#[derive(Default)]
pub struct Catalog {
    pub items: Vec<Item>,
    pub host_words: Vec<&'static HostWord>,
    index: HashTable<u32>,
}

impl Catalog {
    pub fn new(layers: &[Layer]) -> Self {
        let (items, index) = (Vec::with_capacity(2048), HashTable::with_capacity(1792));
        let mut catalog = Self { items, index, host_words: Vec::new() };
        for &op in Op::ALL {
            catalog.add(op.description().name, op.description().word_set, 0, Body::Primitive(op));
            catalog.items[op as usize].word = Some(Word::at(op.head()));
        }
        for (layer, groups) in (0..).zip(layers) {
            for set in groups.iter().copied().flatten() {
                for word in set.host {
                    catalog.add(
                        word.name,
                        set.name,
                        layer,
                        Body::Host(catalog.host_words.len() as u16, word),
                    );
                    catalog.host_words.push(word);
                }
                for (help, code) in entries(set.source) {
                    let name = code[..comment_start(code)]
                        .trim_end()
                        .rsplit([' ', '\n'])
                        .next()
                        .unwrap_or("");
                    catalog.add(name, set.name, layer, Body::Source { help, code });
                }
            }
        }
        catalog
    }

    fn add(&mut self, name: &'static str, word_set: &'static str, layer: u8, body: Body) {
        let (number, hash, items) =
            (self.items.len() as u32, name_hash(name.as_bytes()), &self.items);
        let same = |&other: &u32| items[other as usize].name.eq_ignore_ascii_case(name);
        let rehash = |&other: &u32| spread(items[other as usize].hash, FORTH);
        let newest =
            self.index.entry(spread(hash, FORTH), same, rehash).or_insert(number).into_mut();
        let hides = Some(std::mem::replace(newest, number)).filter(|&older| older != number);
        self.items.push(Item {
            name,
            word_set,
            layer,
            body,
            word: None,
            hides,
            hash,
            is_internal: OnceCell::new(),
        });
    }

    /// The numbers of the items with that name, top layer first.
    #[inline]
    pub fn named(&self, name: &[u8], hash: u32) -> impl Iterator<Item = u32> + use<'_> {
        let same = |&number: &u32| {
            let item = &self.items[number as usize];
            item.hash == hash && is_same_name(item.name.as_bytes(), name)
        };
        let newest = self.index.find(spread(hash, FORTH), same).copied();
        std::iter::successors(newest, |&number| self.items[number as usize].hides)
    }

    /// The item that a program gets for a name.
    #[inline]
    pub fn public(&self, name: &[u8], hash: u32) -> Option<u32> {
        self.named(name, hash).find(|&number| !self.items[number as usize].is_internal())
    }

    /// Every item that a program can name.
    pub fn visible(&self) -> impl DoubleEndedIterator<Item = (u32, &Item)> {
        let numbered = self.items.iter().enumerate().map(|(number, item)| (number as u32, item));
        numbered
            .filter(|(number, item)| self.public(item.name.as_bytes(), item.hash) == Some(*number))
    }
}

/// The help lines and the code of each entry.
fn entries(source: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let line_ends = memchr::memchr_iter(b'\n', source.as_bytes()).map(|end| end + 1);
    let mut starts = std::iter::once(0).chain(line_ends).peekable();
    let is_help = move |&start: &usize| source[start..].starts_with("\\ ");
    std::iter::from_fn(move || {
        let help = starts.find(is_help)?;
        let code = starts.find(|start| !is_help(start))?;
        while starts.next_if(|&start| !source[start..].starts_with('\\')).is_some() {}
        let end = starts.peek().copied().unwrap_or(source.len());
        Some((&source[help..code], source[code..end].trim_end()))
    })
}
