//! Looking at the dictionary without changing it. `find` would lay the built-in words that it meets.

use crate::dictionary::{FORTH, Wid, name_hash};
use crate::library::Item;
use crate::machine::Vm;
use rustc_hash::FxHashSet;

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    /// The program's word with this place in the dictionary's entries.
    Own(usize),
    BuiltIn(&'a Item),
}

impl Vm {
    /// What the search order gives for a name.
    pub fn meaning(&self, name: &[u8]) -> Option<Meaning<'_>> {
        self.dictionary.order.iter().rev().find_map(|&list| self.meaning_in(list, name))
    }

    pub(super) fn meaning_in(&self, list: Wid, name: &[u8]) -> Option<Meaning<'_>> {
        let (catalog, hash) = (&self.library.catalog, name_hash(name));
        if let Some(word) = self.dictionary.find(&self.memory, list, name, hash) {
            let entry = self.dictionary.entry_at(word.head)?;
            return self.dictionary.entries().element_offset(entry).map(Meaning::Own);
        }
        let number = catalog.public(name, hash).filter(|_| list == FORTH)?;
        Some(Meaning::BuiltIn(&catalog.items[number as usize]))
    }

    /// The names that can be found in some word lists, each once, newest first.
    pub fn names_in(&self, lists: &[Wid]) -> Vec<&[u8]> {
        let own = self.dictionary.entries().iter().rev().filter_map(|entry| {
            let name = self.dictionary.name(entry);
            let is_found = || self.dictionary.find(&self.memory, entry.list, name, name_hash(name));
            (lists.contains(&entry.list) && is_found() == Some(entry.word)).then_some(name)
        });
        let own: Vec<_> = own.collect();
        let hidden: FxHashSet<_> = own.iter().map(|name| name.to_ascii_lowercase()).collect();
        let built_in = lists.iter().flat_map(|&list| self.built_in_items(list).into_iter().rev());
        let built_in = built_in
            .map(|number| self.library.catalog.items[number as usize].name.as_bytes())
            .filter(|name| !hidden.contains(&name.to_ascii_lowercase()));
        let mut seen = FxHashSet::default();
        own.into_iter().chain(built_in).filter(|&name| seen.insert(name)).collect()
    }

    /// The names that the search order finds.
    pub fn visible_names(&self) -> Vec<&[u8]> {
        self.names_in(&self.dictionary.order)
    }

    /// A word's stack comment: for the program's own, the one after its name in the source.
    pub fn stack_comment(&self, meaning: Meaning) -> Option<String> {
        match meaning {
            Meaning::BuiltIn(item) => Some(item.stack_comment().into()),
            Meaning::Own(number) => self.stack_comment_in_source(number),
        }
    }
}
