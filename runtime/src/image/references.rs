//! Cells that point out of an image, to things that lie elsewhere in the next run.

use super::Section;
use crate::dictionary::{HEAD_SIZE, Word};
use crate::library::Item;
use crate::machine::Vm;
use crate::memory::map::CORE;
use crate::memory::{CELL, Region, Sys};
use crate::throw::Res;
use rustc_hash::FxHashSet;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub cell: u32,
    pub target: Target,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// So many bytes below the end of the variables.
    Variable(u32),
    BuiltIn {
        name: Rc<str>,
        layer: u8,
        part: Part,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    /// So many bytes from the word's head.
    Offset(u32),
    /// The word's `DOES>` part or quotation with this number. Its offset may change in a release.
    Inner(u32),
}

/// The core words whose tokens a program has asked for. Those are small numbers, so a cell of data
/// that merely equals one is no evidence of a reference.
#[derive(Default)]
struct NamedTokens(FxHashSet<u32>);

impl Vm {
    /// The built-in word that holds an address, and its head.
    fn built_in_around(&self, address: u32) -> Option<(u32, &Item)> {
        let library = Region { end: self.library.shelf.room.start, ..self.memory.map.library };
        let region = [CORE, library].into_iter().find(|region| region.contains(address))?;
        let item = self.library.item_before(address)?;
        Some((item.word?.head, item)).filter(|&(head, _)| region.contains(head))
    }

    /// Notes that a program has been given a token, which it may lay as data.
    pub fn note_token(&mut self, xt: u32) -> u32 {
        if CORE.contains(xt) {
            self.state::<NamedTokens>().0.insert(xt);
        }
        self.give_token(xt)
    }

    /// The cells of `region` that point to a built-in word or a variable: those of the heads and of
    /// `compiler.address_cells`, and data that equals a token, a body or a variable's address.
    pub fn foreign_cells(&mut self, region: Region) -> Vec<u32> {
        self.with_state(|NamedTokens(named), vm| {
            let own = vm.dictionary.entries().iter().map(|entry| entry.word.head);
            let compiled = vm.compiler.address_cells.iter().flatten().copied();
            let addresses = own.flat_map(|head| [head, head + HEAD_SIZE]).chain(compiled);
            let value = |cell| vm.memory.cell(cell).unwrap_or(0);
            let is_token = |value| match vm.built_in_around(value) {
                Some(_) if CORE.contains(value) => named.contains(&value),
                Some((head, _)) => [HEAD_SIZE, HEAD_SIZE + CELL].contains(&(value - head)),
                None => vm.variables().holds(value, 1),
            };
            let data = (region.start.next_multiple_of(CELL)..region.end).step_by(CELL as usize);
            let mut cells: Vec<u32> = addresses
                .filter(|&cell| vm.built_in_around(value(cell)).is_some())
                .chain(data.filter(|&cell| is_token(value(cell))))
                .filter(|&cell| region.holds(cell, CELL))
                .collect();
            cells.sort_unstable();
            cells.dedup();
            cells
        })
    }

    /// The room that variables have taken.
    pub fn variables(&self) -> Region {
        let end = self.memory.map.variables_end();
        Region { start: end.saturating_sub(self.memory.sys(Sys::Vp)), end }
    }

    /// Replaces the value of each foreign cell with a name for it.
    pub(super) fn name_references(
        &self,
        sections: &mut [Section],
        cells: &[u32],
    ) -> Vec<Reference> {
        let name = |&cell: &u32| {
            let section = sections.iter_mut().find(|section| section.holds(cell, CELL))?;
            let bytes = section.bytes[(cell - section.address) as usize..].first_chunk_mut()?;
            let target = self.target_of(u32::from_le_bytes(*bytes))?;
            *bytes = [0; 4];
            Some(Reference { cell, target })
        };
        cells.iter().filter_map(name).collect()
    }

    fn target_of(&self, address: u32) -> Option<Target> {
        let Some((head, item)) = self.built_in_around(address) else {
            let below = self.memory.map.variables_end().checked_sub(address);
            return below.filter(|_| self.memory.map.ram.contains(address)).map(Target::Variable);
        };
        let mut inner = self.inner_bodies(head, address + CELL);
        let part = match inner.position(|xt| xt == address) {
            Some(number) => Part::Inner(number as u32),
            None => Part::Offset(address - head),
        };
        Some(Target::BuiltIn { name: item.name.into(), layer: item.layer, part })
    }

    /// The code fields of threads that lie after that of the word at `head`.
    fn inner_bodies(&self, head: u32, end: u32) -> impl Iterator<Item = u32> {
        (Word::at(head).xt + CELL..end).step_by(CELL as usize).filter(|&cell| self.has_thread(cell))
    }

    pub(super) fn resolve(&mut self, target: &Target) -> Res<u32> {
        let (name, layer, part) = match target {
            Target::Variable(below) => {
                return Ok(self.memory.map.variables_end().wrapping_sub(*below));
            }
            Target::BuiltIn { name, layer, part } => (name, *layer, *part),
        };
        let word = self.library.in_layer(name, layer).map(|item| self.load_item(item));
        let address = word.transpose()?.and_then(|word| match part {
            Part::Offset(offset) => word.head.checked_add(offset),
            Part::Inner(number) => {
                let found =
                    self.inner_bodies(word.head, word.head + CORE.size()).nth(number as usize);
                found.filter(|&xt| self.word_around(xt).is_some_and(|(around, _)| around == word))
            }
        });
        address.ok_or_else(|| {
            self.refuse_image(format!(
                "it uses the built-in word {name:?}, which this release lacks"
            ))
        })
    }
}
