//! What outlives the process: an image of memory and its words, and the file that holds it.
//!
//! A dialect that keeps things calls `open_image` in its first `after_reset`, and gives what that
//! returns to `install_image`. Whenever they change it calls `capture_image` and `store_image`.

mod file;
mod format;
mod references;

use crate::board_config::BoardConfig;
use crate::dictionary::{Entry, Origin, Wid, Word, WordList};
use crate::machine::Vm;
use crate::memory::Region;
use crate::throw::{self, Res, Stop};
pub use file::FlashFile;
use references::Reference;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Image {
    pub sections: Vec<Section>,
    pub index: Index,
    /// The cells of the sections whose value differs from run to run. There they hold zero.
    references: Vec<Reference>,
}

/// Bytes of the arena, or with address 0 bytes that the dialect keeps for itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    pub name: String,
    pub address: u32,
    pub bytes: Vec<u8>,
}

/// The host's part of a dictionary.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    /// Oldest first.
    pub words: Vec<SavedWord>,
    /// For each word list, whether it tells letter cases apart.
    pub lists: Vec<bool>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SavedWord {
    pub name: Vec<u8>,
    pub head: u32,
    pub list: Wid,
    /// A synonym's token lies in its body.
    pub is_synonym: bool,
}

impl Image {
    pub fn section(&self, name: &str) -> Option<&Section> {
        self.sections.iter().find(|section| section.name == name)
    }

    /// The cells that point to built-in words or variables.
    pub fn foreign_cells(&self) -> impl Iterator<Item = u32> {
        self.references.iter().map(|reference| reference.cell)
    }
}

impl Section {
    fn holds(&self, address: u32, size: u32) -> bool {
        self.address != 0 && Region::at(self.address, self.bytes.len() as u32).holds(address, size)
    }
}

#[derive(Default)]
struct Store(Option<FlashFile>);

impl Vm {
    pub fn has_flash_file(&mut self) -> bool {
        self.state::<Store>().0.is_some()
    }

    /// Locks the flash file, and gives what it holds. `None` if there is no file, if it is blank,
    /// or if it is open already.
    pub fn open_image(&mut self) -> Res<Option<Image>> {
        let Some(path) = self.state::<BoardConfig>().flash_file.clone() else { return Ok(None) };
        if self.has_flash_file() {
            return Ok(None);
        }
        let (file, bytes) = FlashFile::open(&path).map_err(|why| self.refuse_image(why))?;
        let image = (!bytes.is_empty()).then(|| format::decode(&bytes, self.dialect.name));
        let image = image.transpose().map_err(|why| self.refuse_image(why))?;
        self.state::<Store>().0 = Some(file);
        Ok(image)
    }

    /// The error for a flash file that cannot be used.
    pub fn refuse_image(&mut self, why: impl std::fmt::Display) -> Stop {
        let path = self.state::<BoardConfig>().flash_file.clone().unwrap_or_default();
        self.fail(throw::FILE_ERROR, format!("flash file {}: {why}", path.display()))
    }

    /// Refuses a flash file that the dialect has had no use for.
    pub fn check_flash_file_is_used(&mut self) -> Res {
        let Some(path) = self.state::<BoardConfig>().flash_file.clone() else { return Ok(()) };
        if self.has_flash_file() {
            return Ok(());
        }
        if path.exists() {
            // This names the dialect that it belongs to.
            self.open_image()?;
        }
        Err(self.refuse_image(format!("dialect {} keeps nothing in flash", self.dialect.name)))
    }

    /// Replaces the flash file, if there is one. On failure the old one is intact.
    pub fn store_image(&mut self, image: &Image) -> Res {
        let dialect = self.dialect.name;
        let Some(file) = &mut self.state::<Store>().0 else { return Ok(()) };
        let replaced = file.replace(&format::encode(image, dialect));
        replaced.map_err(|error| self.refuse_image(format!("cannot be written: {error}")))
    }

    /// The index of the dictionary as it is.
    pub fn capture_index(&self) -> Index {
        let saved = |entry: &Entry| SavedWord {
            name: self.dictionary.name(entry).to_vec(),
            head: entry.word.head,
            list: entry.list,
            is_synonym: entry.word != Word::at(entry.word.head),
        };
        Index {
            words: self.dictionary.entries().iter().map(saved).collect(),
            lists: self.dictionary.lists.iter().map(|list| list.case_sensitive).collect(),
        }
    }

    /// Copies regions of the arena. `foreign` are their cells that `foreign_cells` found.
    pub fn capture_image(
        &self,
        regions: &[(&str, Region)],
        index: Index,
        foreign: &[u32],
    ) -> Res<Image> {
        let mut sections = Vec::new();
        for &(name, region) in regions {
            let bytes = self.memory.bytes(region.start, region.size())?.to_vec();
            sections.push(Section { name: name.into(), address: region.start, bytes });
        }
        let references = self.name_references(&mut sections, foreign);
        Ok(Image { sections, index, references })
    }

    /// Puts an image's sections in place, and makes them point to this run's built-in words.
    /// Sections in flash need it open. The words are not yet found: see `install_index`.
    pub fn install_image(&mut self, image: &Image) -> Res {
        for section in image.sections.iter().filter(|section| section.address != 0) {
            if self.memory.write(section.address, &section.bytes).is_err() {
                return Err(self.refuse_image("it needs more memory than --board or --ram gives"));
            }
        }
        for reference in &image.references {
            let address = self.resolve(&reference.target)?;
            self.memory.set_cell(reference.cell, address)?;
        }
        Ok(())
    }

    /// Adds words whose heads are in place to an empty dictionary. The last becomes the latest.
    pub fn install_index(&mut self, index: &Index) -> Res {
        let lists = &mut self.dictionary.lists;
        lists.resize(lists.len().max(index.lists.len()), WordList::default());
        for (list, &case_sensitive) in lists.iter_mut().zip(&index.lists) {
            list.case_sensitive = case_sensitive;
        }
        let origin = Origin { source: self.input.name_number("(flash)"), line: 0 };
        for saved in &index.words {
            let mut word = Word::at(saved.head);
            if saved.is_synonym {
                word.xt = self.memory.cell(word.xt + crate::memory::CELL)?;
            }
            self.dictionary.add(&saved.name, word, saved.list, origin);
            self.set_latest(word);
        }
        Ok(())
    }
}
