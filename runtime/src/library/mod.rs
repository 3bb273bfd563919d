//! The built-in words. Each gets its head, and is compiled if it is Forth, when first looked up.

mod catalog;

pub use catalog::{Body, Catalog, Item, Layer, WordSet};

use crate::dictionary::{Flag, Word, head, name_hash};
use crate::interpreter::{HostWord, Timing};
use crate::machine::Vm;
use crate::memory::map::CORE;
use crate::memory::{CELL, Map, Region, Stack, Sys};
use crate::ops::code_field::{EXIT_THREAD, HALT_THREAD};
use crate::ops::{Code, Op};
use crate::outer::TextFeed;
use crate::throw::{self, Res, Stop};

/// In built-in source, names the word of the bottom layer even if a dialect hides it.
const STANDARD_PREFIX: &[u8] = b"std:";

/// Where built-in words are being laid.
#[derive(Clone, Copy, Debug)]
pub struct Shelf {
    /// What is still free.
    pub room: Region,
    /// The newest head, which the next one links to.
    pub latest: Word,
}

pub struct Library {
    pub catalog: Catalog,
    pub shelf: Shelf,
    /// The shelf in flash, and in rising order the items that belong on it.
    core_shelf: Shelf,
    core: Vec<u32>,
    /// The head and the number of each item that is laid, in rising order.
    heads: Vec<(u32, u32)>,
    /// The item whose source is being compiled.
    loading: Option<u32>,
}

impl Library {
    pub fn new(layers: &[Layer], map: &Map) -> Self {
        let shelf = Shelf { room: map.library, latest: Word::default() };
        let core_shelf = Shelf { room: CORE, ..shelf };
        let heads = Op::ALL.iter().map(|&op| (op.head(), op as u32)).collect();
        Self {
            catalog: Catalog::new(layers),
            shelf,
            core_shelf,
            core: Vec::new(),
            heads,
            loading: None,
        }
    }

    pub fn is_core(&self, item: u32) -> bool {
        self.core.binary_search(&item).is_ok()
    }

    /// The newest built-in word in flash.
    pub fn last_core_word(&self) -> Word {
        self.core_shelf.latest
    }

    fn shelf_of(&mut self, item: u32) -> &mut Shelf {
        if self.is_core(item) { &mut self.core_shelf } else { &mut self.shelf }
    }

    #[inline]
    pub fn host_word(&self, number: u16) -> Option<&'static HostWord> {
        self.catalog.host_words.get(usize::from(number)).copied()
    }

    #[inline]
    pub fn is_loading(&self) -> bool {
        self.loading.is_some()
    }

    /// The item with the highest head at or below `address`.
    pub fn item_before(&self, address: u32) -> Option<&Item> {
        let &(_, number) = self.heads[..self.heads_up_to(address)].last()?;
        Some(&self.catalog.items[number as usize])
    }

    fn heads_up_to(&self, address: u32) -> usize {
        self.heads.partition_point(|&(head, _)| head <= address)
    }

    fn note_laid(&mut self, number: u32, word: Word) {
        self.catalog.items[number as usize].word = Some(word);
        self.heads.insert(self.heads_up_to(word.head), (word.head, number));
    }

    /// The item of that name in `layer` or beneath it, internal or not.
    pub fn in_layer(&self, name: &str, layer: u8) -> Option<u32> {
        let mut named = self.catalog.named(name.as_bytes(), name_hash(name.as_bytes()));
        named.find(|&number| self.catalog.items[number as usize].layer <= layer)
    }

    /// What a name means in the source of the item `user`. Its own name means the word it hides.
    fn resolve(&self, user: u32, name: &[u8], overrides: &[&str]) -> Option<u32> {
        let (name, layer) = match name.strip_prefix(STANDARD_PREFIX) {
            Some(name) => (name, 0),
            None if overrides.iter().any(|it| it.as_bytes() == name) => (name, u8::MAX),
            None => (name, self.catalog.items[user as usize].layer),
        };
        let mut named = self.catalog.named(name, name_hash(name));
        named.find(|&number| number != user && self.catalog.items[number as usize].layer <= layer)
    }
}

impl Vm {
    /// Lays the primitives' heads and the two fixed threads in flash. Returns the last head.
    pub fn lay_primitives(&mut self) -> Res<Word> {
        let was_open = self.memory.open_flash(true)?;
        self.memory.set_cell(HALT_THREAD, Op::Halt.xt())?;
        self.memory.set_cell(EXIT_THREAD, Op::Exit.xt())?;
        let mut latest = Word::default();
        for &op in Op::ALL {
            let name = op.description().name.to_ascii_uppercase();
            self.memory.write(
                op.head(),
                &head::encode(latest.head, name.as_bytes(), Code::Primitive(op).encode()),
            )?;
            latest = Word::at(op.head());
            latest.set(&mut self.memory, Flag::Code, true)?;
        }
        self.memory.open_flash(was_open)?;
        self.library.core_shelf =
            Shelf { room: Region { start: latest.xt + CELL, ..CORE }, latest };
        Ok(latest)
    }

    /// Lays the named words in flash, linked after the primitives, and gives the last. None of
    /// them may store into its own body. A second call lays nothing.
    pub fn lay_core<'a>(&mut self, names: impl Iterator<Item = &'a str>) -> Res<Word> {
        if self.library.core.is_empty() {
            let item = |name| {
                self.library
                    .in_layer(name, u8::MAX)
                    .ok_or_else(|| self.fail(throw::UNDEFINED, name))
            };
            let items = names.map(item).collect::<Res<Vec<u32>>>()?;
            self.library.core.clone_from(&items);
            self.library.core.sort_unstable();
            let was_open = self.memory.open_flash(true)?;
            let laid = items.into_iter().try_for_each(|item| self.load_item(item).map(drop));
            self.memory.open_flash(was_open).and(laid)?;
        }
        Ok(self.library.last_core_word())
    }

    /// The built-in word of that name. `hash` is its `name_hash`.
    #[inline]
    pub fn find_built_in(&mut self, name: &[u8], hash: u32) -> Res<Option<Word>> {
        let number = match self.library.loading {
            Some(user) => self.library.resolve(user, name, self.dialect.overrides),
            None => self.library.catalog.public(name, hash),
        };
        number.map(|number| self.load_item(number)).transpose()
    }

    /// The token of a built-in word, internal or not, whatever the program has defined.
    pub fn built_in(&mut self, name: &str) -> Res<u32> {
        let number = self.library.catalog.named(name.as_bytes(), name_hash(name.as_bytes())).next();
        let number = number.ok_or_else(|| self.fail(throw::UNDEFINED, name))?;
        Ok(self.load_item(number)?.xt)
    }

    /// Gives an item's word, laying it and all that it needs first.
    #[inline]
    pub fn load_item(&mut self, number: u32) -> Res<Word> {
        match self.library.catalog.items[number as usize].word {
            Some(word) => Ok(word),
            // Definitions cannot nest in one region, so the one in progress starts again later.
            None if self.library.is_loading() => Err(Stop::Needs(number)),
            None => self.load_with_needs(number),
        }
    }

    #[cold]
    fn load_with_needs(&mut self, number: u32) -> Res<Word> {
        let mut wanted = vec![number];
        let mut word = Word::default();
        while let Some(&next) = wanted.last() {
            match self.lay_item(next) {
                Ok(laid) => {
                    word = laid;
                    self.library.note_laid(next, laid);
                    wanted.pop();
                }
                Err(Stop::Needs(first)) if wanted.contains(&first) => {
                    let name = self.library.catalog.items[first as usize].name;
                    return Err(self
                        .fail(throw::BAD_RECURSION, format!("the built-in {name} needs itself")));
                }
                Err(Stop::Needs(first)) => wanted.push(first),
                Err(stop) => return Err(stop),
            }
        }
        Ok(word)
    }

    /// Lays one item on the shelf, leaving the program's compilation as it was.
    fn lay_item(&mut self, number: u32) -> Res<Word> {
        let shelf = *self.library.shelf_of(number);
        let settings = [(Sys::Dp, shelf.room.start), (Sys::Base, 10), (Sys::State, 0)];
        let former = settings.map(|(variable, _)| (variable, self.memory.sys(variable)));
        let compiler = std::mem::take(&mut self.compiler);
        let latest = std::mem::replace(&mut self.dictionary.latest, shelf.latest);
        let tops = [Stack::Data, Stack::Float].map(|stack| (stack, self.memory.stack(stack).top));
        settings.into_iter().for_each(|(variable, value)| self.memory.set_sys(variable, value));
        self.compiler.room = Some(shelf.room);
        self.library.loading = Some(number);

        let result = self.define_item(number);

        self.library.loading = None;
        let word = std::mem::replace(&mut self.dictionary.latest, latest);
        if result.is_ok() {
            *self.library.shelf_of(number) =
                Shelf { room: Region { start: self.here(), ..shelf.room }, latest: word };
        }
        self.compiler = compiler;
        former.into_iter().for_each(|(variable, value)| self.memory.set_sys(variable, value));
        tops.into_iter().try_for_each(|(stack, top)| self.memory.set_top(stack, top))?;
        result.map(|()| word)
    }

    fn define_item(&mut self, number: u32) -> Res {
        let item = &self.library.catalog.items[number as usize];
        let name = item.name;
        match item.body {
            Body::Primitive(_) => Ok(()),
            Body::Host(index, host) => {
                let word = self.lay_head(name.as_bytes(), Code::Host(index))?;
                word.set(&mut self.memory, Flag::Code, true)?;
                word.set(&mut self.memory, Flag::Immediate, host.timing != Timing::Ordinary)?;
                word.set(&mut self.memory, Flag::CompileOnly, host.timing == Timing::Compiling)
            }
            Body::Source { code, .. } => {
                self.interpret_feed("(built in)", 0, Box::new(TextFeed::new(code.as_bytes())))
            }
        }
    }
}
