//! The bytes of a flash file, as docs/flash-format.md describes them.

use super::references::{Part, Reference, Target};
use super::{Image, Index, SavedWord, Section};
use crate::dictionary::HEAD_SIZE;
use crate::dictionary::head::LONGEST_NAME;
use crate::memory::map::MEMORY_END;
use crate::memory::{CELL, map::CORE};
use rustc_hash::FxHashMap;

const MAGIC: &[u8; 8] = b"HOTFLASH";
const VERSION: u32 = 1;

const VARIABLE: u32 = 0;
const OFFSET: u32 = 1;
const INNER: u32 = 2;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("it is not a hotforth flash file")]
    Foreign,
    #[error("it is damaged: the checksum is wrong")]
    Checksum,
    #[error("it is damaged: the contents make no sense")]
    Malformed,
    #[error("it is too new: it has format {0}, and this release reads format {VERSION}")]
    TooNew(u32),
    #[error("it belongs to dialect {0}; open it with --dialect {0}")]
    OtherDialect(String),
}

struct Writer(Vec<u8>);

impl Writer {
    fn numbers<const N: usize>(&mut self, numbers: [u32; N]) {
        self.0.extend(numbers.into_iter().flat_map(u32::to_le_bytes));
    }

    fn bytes(&mut self, bytes: impl AsRef<[u8]>) {
        self.numbers([bytes.as_ref().len() as u32]);
        self.0.extend_from_slice(bytes.as_ref());
    }

    fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.numbers([items.len() as u32]);
        items.iter().for_each(|item| write(self, item));
    }
}

pub fn encode(image: &Image, dialect: &str) -> Vec<u8> {
    let mut out = Writer(MAGIC.to_vec());
    out.numbers([VERSION]);
    out.bytes(dialect);
    out.list(&image.sections, |out, section| {
        out.bytes(&section.name);
        out.numbers([section.address]);
        out.bytes(&section.bytes);
    });
    out.list(&image.index.lists, |out, &case_sensitive| out.numbers([case_sensitive.into()]));
    out.list(&image.index.words, |out, word| {
        out.bytes(&word.name);
        out.numbers([word.head, word.list, word.is_synonym.into()]);
    });
    out.list(&grouped(&image.references), |out, (target, cells)| {
        let (name, numbers) = match **target {
            Target::Variable(below) => ("", [VARIABLE, 0, below]),
            Target::BuiltIn { ref name, layer, part } => match part {
                Part::Offset(offset) => (&**name, [OFFSET, layer.into(), offset]),
                Part::Inner(number) => (&**name, [INNER, layer.into(), number]),
            },
        };
        out.bytes(name);
        out.numbers(numbers);
        out.list(cells, |out, &cell| out.numbers([cell]));
    });
    out.numbers([crc32fast::hash(&out.0)]);
    out.0
}

/// Each target with its cells, in the order of first use.
fn grouped(references: &[Reference]) -> Vec<(&Target, Vec<u32>)> {
    let (mut groups, mut places) = (Vec::new(), FxHashMap::default());
    for Reference { cell, target } in references {
        let place = *places.entry(target).or_insert_with(|| {
            groups.push((target, Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(*cell);
    }
    groups
}

/// Every item takes bytes, so no count in a file can make this allocate out of proportion.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn number(&mut self) -> Option<u32> {
        self.0.split_off(..4)?.try_into().ok().map(u32::from_le_bytes)
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        let size = self.number()?;
        self.0.split_off(..size as usize)
    }

    fn name(&mut self) -> Option<Vec<u8>> {
        self.bytes().filter(|name| name.len() <= LONGEST_NAME).map(<[u8]>::to_vec)
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.name()?).ok().filter(|text| !text.contains(char::is_control))
    }

    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    fn section(&mut self) -> Option<Section> {
        let (name, address, bytes) = (self.text()?, self.number()?, self.bytes()?.to_vec());
        let end = address.checked_add(bytes.len() as u32)?;
        (end <= MEMORY_END).then_some(Section { name, address, bytes })
    }

    fn word(&mut self) -> Option<SavedWord> {
        let (name, head, list) = (self.name()?, self.number()?, self.number()?);
        Some(SavedWord { name, head, list, is_synonym: self.number()? != 0 })
    }

    fn references(&mut self) -> Option<Vec<Reference>> {
        let (name, kind) = (self.text()?.into(), self.number()?);
        let (layer, number) = (self.number()?.try_into().ok()?, self.number()?);
        let target = match kind {
            VARIABLE => Target::Variable(number),
            OFFSET => Target::BuiltIn { name, layer, part: Part::Offset(number) },
            INNER => Target::BuiltIn { name, layer, part: Part::Inner(number) },
            _ => return None,
        };
        self.list(|reader| Some(Reference { cell: reader.number()?, target: target.clone() }))
    }

    fn image(&mut self) -> Option<Image> {
        let sections = self.list(Self::section)?;
        let lists = self.list(|reader| Some(reader.number()? != 0))?;
        let words = self.list(Self::word)?;
        let references: Vec<_> = self.list(Self::references)?.into_iter().flatten().collect();
        let placed = || sections.iter().filter(|section| section.address != 0);
        let inside = |address, size| placed().any(|section| section.holds(address, size));
        let is_sound = |word: &SavedWord| inside(word.head, HEAD_SIZE + CELL);
        let sound = self.0.is_empty()
            && !placed().any(|section| CORE.contains(section.address))
            && words.iter().all(is_sound)
            && references.iter().all(|reference| inside(reference.cell, CELL));
        sound.then_some(Image { sections, index: Index { words, lists }, references })
    }
}

pub fn decode(file: &[u8], dialect: &str) -> Result<Image, Refusal> {
    if !file.starts_with(MAGIC) {
        return Err(Refusal::Foreign);
    }
    let (checked, checksum) = file.split_last_chunk().ok_or(Refusal::Checksum)?;
    if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
        return Err(Refusal::Checksum);
    }
    let mut reader = Reader(checked.get(MAGIC.len()..).unwrap_or_default());
    match reader.number() {
        Some(VERSION) => {}
        Some(version) if version > VERSION => return Err(Refusal::TooNew(version)),
        _ => return Err(Refusal::Malformed),
    }
    match reader.text().ok_or(Refusal::Malformed)? {
        owner if owner == dialect => reader.image().ok_or(Refusal::Malformed),
        owner => Err(Refusal::OtherDialect(owner)),
    }
}
