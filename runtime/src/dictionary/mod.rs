//! The program's words: their heads in the arena, and a hashed index of their full names.

pub mod head;
mod order;
mod recent;

pub use head::{Flag, HEAD_SIZE, Word};
pub use recent::Question;

use crate::memory::Memory;
use hashbrown::HashTable;
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// The identifier of a word list.
pub type Wid = u32;
/// The word list that also holds the built-in words.
pub const FORTH: Wid = 1;
/// The minimum search order.
pub const ROOT: Wid = 2;
/// The answers to `ENVIRONMENT?`.
pub const ENVIRONMENT: Wid = 3;
pub const ASSEMBLER: Wid = 4;
pub const EDITOR: Wid = 5;
/// The names of the lists that always exist.
pub const FIXED_LISTS: [&str; EDITOR as usize] =
    ["Forth", "Root", "Environment", "Assembler", "Editor"];

const SPREADER: u64 = 0x9E37_79B9_7F4A_7C15;
/// Setting these bits makes eight letters the same in either case.
const ANY_CASE: u64 = 0x2020_2020_2020_2020;
const FILTER_SIZE: usize = 1 << 13;
const LEAST_GUESSES: usize = 1 << 10;

/// Where a word was defined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// Indexes the input layer's source names.
    pub source: u32,
    pub line: u32,
}

/// What the host knows of a word.
#[derive(Clone, Debug)]
pub struct Entry {
    pub word: Word,
    pub list: Wid,
    pub origin: Origin,
    name_start: u32,
    name_size: u8,
    hash: u32,
    /// The older entry with the same list and name.
    hides: Option<u32>,
    /// The one before it in its list.
    older: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct WordList {
    pub case_sensitive: bool,
}

/// The dictionary's extent at one moment, to go back to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    pub entries: u32,
    pub latest: Word,
}

pub struct Dictionary {
    /// Oldest first.
    entries: Vec<Entry>,
    names: Vec<u8>,
    /// The newest entry for each list and case-folded name.
    index: HashTable<u32>,
    /// The newest entry of each list.
    newest: FxHashMap<Wid, Option<u32>>,
    /// By hash, a bit for each list that may hold such a name. It spares a long search order most
    /// of its look-ups.
    filter: Box<[u16; FILTER_SIZE]>,
    /// By head, the entry that was last found there. Its size is a power of two, and twice the entries at least.
    guesses: Vec<Cell<u32>>,
    pub recent: recent::Recent,
    /// List `wid` is at `wid - 1`.
    pub lists: Vec<WordList>,
    /// The search order; the last is searched first.
    pub order: Vec<Wid>,
    pub current: Wid,
    /// The newest head, named or not.
    pub latest: Word,
    /// The built-in words of lists other than `FORTH`, from when a program first uses the list.
    pub built_in: Vec<(Wid, &'static str, Word)>,
    order_cells: Option<order::Cells>,
    /// No head has been laid below an older one.
    ascending: bool,
}

/// A hash of a name that ignores letter case. It takes a short name in two overlapping pieces,
/// since the end of a loop over its letters would seldom be predicted.
#[inline]
pub fn name_hash(name: &[u8]) -> u32 {
    let mix = |hash: u64, letters: u64| {
        (hash.rotate_left(29) ^ (letters | ANY_CASE)).wrapping_mul(SPREADER)
    };
    let size = name.len() as u64;
    let hash = match (name, name.last_chunk(), name.first_chunk().zip(name.last_chunk())) {
        (_, Some(&last), _) => {
            let whole = name[..name.len() - 1].as_chunks().0.iter();
            whole.chain([&last]).map(|&eight| u64::from_le_bytes(eight)).fold(size, mix)
        }
        (_, _, Some((&first, &last))) => mix(
            size,
            u64::from(u32::from_le_bytes(first)) << 32 | u64::from(u32::from_le_bytes(last)),
        ),
        ([], ..) => 0,
        _ => {
            let letters = [name[0], name[name.len() / 2], name[name.len() - 1], 0];
            mix(size, u32::from_le_bytes(letters).into())
        }
    };
    ((hash ^ hash >> 32).wrapping_mul(SPREADER) >> 32) as u32
}

/// Whether two names differ in letter case at most. Mostly they are spelt alike.
#[inline]
pub fn is_same_name(a: &[u8], b: &[u8]) -> bool {
    (a.len() == b.len() && are_alike(a, b)) || a.eq_ignore_ascii_case(b)
}

/// Compares names of one size. Most need only two overlapping pieces, and no call.
#[inline(always)]
fn are_alike(a: &[u8], b: &[u8]) -> bool {
    fn by_ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        (a.first_chunk::<N>() == b.first_chunk()) & (a.last_chunk::<N>() == b.last_chunk())
    }
    match a.len() {
        1..4 => by_ends::<1>(a, b) & (a[a.len() / 2] == b[a.len() / 2]),
        4..8 => by_ends::<4>(a, b),
        8..=16 => by_ends::<8>(a, b),
        _ => a == b,
    }
}

fn list_bit(list: Wid) -> u16 {
    1 << (list % u16::BITS)
}

/// Spreads a name's hash, within one list, over the 64 bits that the hash table wants.
#[inline]
pub fn spread(hash: u32, list: Wid) -> u64 {
    let mixed = (u64::from(hash) | u64::from(list) << 32).wrapping_mul(SPREADER);
    mixed ^ mixed >> 32
}

impl Dictionary {
    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            names: Vec::new(),
            index: HashTable::new(),
            newest: FxHashMap::default(),
            filter: Box::new([0; FILTER_SIZE]),
            guesses: vec![Cell::new(0); LEAST_GUESSES],
            recent: recent::Recent::new(),
            lists: vec![WordList::default(); FIXED_LISTS.len()],
            order: vec![FORTH, FORTH],
            current: FORTH,
            latest: Word::default(),
            built_in: Vec::new(),
            order_cells: None,
            ascending: true,
        }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn name(&self, entry: &Entry) -> &[u8] {
        name_in(&self.names, entry)
    }

    /// Records a word whose head is laid. An empty name is never found.
    pub fn add(&mut self, name: &[u8], word: Word, list: Wid, origin: Origin) {
        let (number, hash) = (self.entries.len() as u32, name_hash(name));
        let (entries, names) = (&self.entries, &self.names);
        let same = |&other: &u32| {
            let other = &entries[other as usize];
            other.list == list && name_in(names, other).eq_ignore_ascii_case(name)
        };
        let rehash =
            |&other: &u32| spread(entries[other as usize].hash, entries[other as usize].list);
        let hides = match self.index.find_mut(spread(hash, list), same) {
            Some(newest) => Some(std::mem::replace(newest, number)),
            None => {
                self.index.insert_unique(spread(hash, list), number, rehash);
                None
            }
        };
        self.filter[hash as usize % FILTER_SIZE] |= list_bit(list);
        self.ascending &= self.entries.last().is_none_or(|last| last.word.head < word.head);
        let (name_start, name_size) = (self.names.len() as u32, name.len() as u8);
        let older = self.newest.entry(list).or_default().replace(number);
        self.entries.push(Entry { word, list, origin, name_start, name_size, hash, hides, older });
        self.names.extend_from_slice(name);
        self.recent.forget(name);
        if self.guesses.len() < 2 * self.entries.len() {
            self.guesses = vec![Cell::new(0); 2 * self.guesses.len()];
        }
    }

    /// Makes the newest word a synonym of `xt`.
    pub fn redirect_latest(&mut self, xt: u32) {
        self.latest.xt = xt;
        if let Some(entry) = self.entries.last_mut().filter(|e| e.word.head == self.latest.head) {
            entry.word.xt = xt;
            self.recent.forget(name_in(&self.names, entry));
        }
    }

    /// The newest visible word of that name in one list. `hash` is its `name_hash`.
    #[inline(always)]
    pub fn find(&self, memory: &Memory, list: Wid, name: &[u8], hash: u32) -> Option<Word> {
        let may_hold = self.filter[hash as usize % FILTER_SIZE] & list_bit(list) != 0;
        let own = may_hold.then(|| self.find_own(memory, list, name, hash)).flatten();
        own.or_else(|| {
            let built_in =
                if matches!(list, ROOT | ENVIRONMENT) { &self.built_in[..] } else { &[] };
            let mut of_list = built_in.iter().filter(|(owner, ..)| *owner == list);
            of_list.find(|(_, known, _)| known.as_bytes().eq_ignore_ascii_case(name)).map(|it| it.2)
        })
    }

    fn find_own(&self, memory: &Memory, list: Wid, name: &[u8], hash: u32) -> Option<Word> {
        let exact = self.lists.get(list.wrapping_sub(1) as usize)?.case_sensitive;
        let same = |&number: &u32| {
            let entry = &self.entries[number as usize];
            entry.hash == hash && entry.list == list && is_same_name(self.name(entry), name)
        };
        let mut next =
            self.index.find(spread(hash, list), same).copied().filter(|_| !name.is_empty());
        while let Some(number) = next {
            let entry = &self.entries[number as usize];
            if entry.word.has(memory, Flag::Hidden) {
                self.recent.note_hidden();
            } else if !exact || self.name(entry) == name {
                return Some(entry.word);
            }
            next = entry.hides;
        }
        None
    }

    /// The entries of a list whose numbers are below `end`, newest first.
    #[inline]
    pub fn entries_before(&self, list: Wid, end: u32) -> impl Iterator<Item = (u32, &Entry)> {
        let first = match self.entries.get(end as usize).filter(|entry| entry.list == list) {
            Some(entry) => entry.older,
            None => self.newest.get(&list).copied().flatten(),
        };
        let numbers = std::iter::successors(first, |&number| self.entries[number as usize].older);
        numbers
            .filter(move |&number| number < end)
            .map(|number| (number, &self.entries[number as usize]))
    }

    pub fn mark(&self) -> Mark {
        Mark { entries: self.entries.len() as u32, latest: self.latest }
    }

    /// Forgets every word newer than the mark.
    pub fn cut_back(&mut self, mark: Mark) {
        while self.entries.len() > mark.entries as usize {
            let Some(entry) = self.entries.pop() else { break };
            let number = self.entries.len() as u32;
            if let Ok(mut slot) =
                self.index.find_entry(spread(entry.hash, entry.list), |&n| n == number)
            {
                match entry.hides {
                    Some(older) => *slot.get_mut() = older,
                    None => drop(slot.remove()),
                }
            }
            self.newest.insert(entry.list, entry.older);
            self.recent.forget(name_in(&self.names, &entry));
            self.names.truncate(entry.name_start as usize);
        }
        self.latest = mark.latest;
    }

    /// The entry with the highest head at or below `address`. Heads ascend, unless a program
    /// has moved the dictionary pointer back by itself.
    pub fn entry_before(&self, address: u32) -> Option<&Entry> {
        self.entries.get(self.number_before(address)?).filter(|entry| entry.word.head <= address)
    }

    fn number_before(&self, address: u32) -> Option<usize> {
        self.entries.partition_point(|entry| entry.word.head <= address).checked_sub(1)
    }

    /// The entry whose head lies at `head`.
    #[inline]
    pub fn entry_at(&self, head: u32) -> Option<&Entry> {
        let guess = &self.guesses[(head / HEAD_SIZE) as usize & (self.guesses.len() - 1)];
        let at = |number: usize| self.entries.get(number).filter(|entry| entry.word.head == head);
        if !self.ascending {
            let newest = || (0..self.entries.len()).rev().find_map(at);
            return self.number_before(head).and_then(at).or_else(newest);
        }
        at(guess.get() as usize).or_else(|| {
            let number = self.number_before(head)?;
            at(number).inspect(|_| guess.set(number as u32))
        })
    }
}

fn name_in<'a>(names: &'a [u8], entry: &Entry) -> &'a [u8] {
    &names[entry.name_start as usize..][..entry.name_size.into()]
}
