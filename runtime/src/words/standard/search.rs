//! The Search-Order word set.

use super::environment::ANSWER_SET;
use crate::dictionary::{
    ASSEMBLER, Dictionary, EDITOR, ENVIRONMENT, FIXED_LISTS, FORTH, ROOT, Wid, Word, WordList,
    name_hash,
};
use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub const LONGEST_ORDER: usize = 255;
const MOST_LISTS: usize = 1 << 22;
const ROOT_WORDS: [&str; 5] = ["forth", "forth-wordlist", "set-order", "order", "words"];

/// The head of the word that names a list.
#[derive(Default)]
struct Vocabularies(FxHashMap<Wid, u32>);

impl Vm {
    /// Checks that a cell names a word list, and makes that ready to be searched.
    pub(super) fn word_list(&mut self, list: Wid) -> Res<Wid> {
        if !self.dictionary.has_list(list) {
            return Err(self.fail(throw::WRONG_TYPE, format!("{} is no word list", list as i32)));
        }
        if matches!(list, ROOT | ENVIRONMENT)
            && !self.dictionary.built_in.iter().any(|(owner, ..)| *owner == list)
        {
            for number in self.built_in_items(list) {
                let name = self.library.catalog.items[number as usize].name;
                let word = self.load_item(number)?;
                self.dictionary.built_in.push((list, name, word));
            }
        }
        Ok(list)
    }

    /// The items of the catalogue that a word list holds.
    pub fn built_in_items(&self, list: Wid) -> Vec<u32> {
        let catalog = &self.library.catalog;
        let public = |name: &&str| catalog.public(name.as_bytes(), name_hash(name.as_bytes()));
        let numbered = (0..).zip(&catalog.items);
        match list {
            FORTH => catalog.visible().map(|(number, _)| number).collect(),
            ROOT => ROOT_WORDS.iter().filter_map(public).collect(),
            ENVIRONMENT => {
                numbered.filter(|it| it.1.word_set == ANSWER_SET).map(|it| it.0).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Looks a program's string up in a list that it names.
    #[inline]
    pub fn search_list(&mut self, name: (u32, u32), wid: u32) -> Res<Option<Word>> {
        self.with_text(name, |vm, name| vm.word_list(wid).and_then(|list| vm.find_in(list, name)))
    }

    /// Reads or changes the search order, keeping `CONTEXT` and `CURRENT` in step.
    fn with_order<T>(&mut self, action: impl FnOnce(&mut Dictionary) -> T) -> T {
        self.dictionary.sync_order(&mut self.memory);
        let result = action(&mut self.dictionary);
        self.dictionary.sync_order(&mut self.memory);
        result
    }
}

fn new_list(vm: &mut Vm, case_sensitive: bool) -> Res<Wid> {
    if vm.dictionary.lists.len() >= MOST_LISTS {
        return Err(vm.fail(throw::DICTIONARY_FULL, "there are too many word lists"));
    }
    vm.dictionary.lists.push(WordList { case_sensitive });
    let list = vm.dictionary.lists.len() as Wid;
    vm.state::<Vocabularies>().0.remove(&list);
    Ok(list)
}

fn set_order(vm: &mut Vm) -> Res {
    let mut order = match vm.pop()? {
        u32::MAX => vec![vm.word_list(ROOT)?; 2],
        count if count as usize > LONGEST_ORDER => return Err(Stop::Throw(throw::ORDER_OVERFLOW)),
        count => {
            (0..count).map(|_| vm.pop().and_then(|list| vm.word_list(list))).collect::<Res<_>>()?
        }
    };
    order.reverse();
    vm.with_order(|dictionary| dictionary.order = order);
    Ok(())
}

fn list_name(vm: &mut Vm, list: Wid) -> Option<String> {
    let index = list.wrapping_sub(1) as usize;
    let head = vm.state::<Vocabularies>().0.get(&list).copied();
    let vocabulary = head.and_then(|head| vm.dictionary.entry_at(head));
    let own = vocabulary.map(|entry| quoted(vm.dictionary.name(entry)));
    own.or(FIXED_LISTS.get(index).map(|&name| name.into()))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// The word list that holds the built-in words.
    "forth-wordlist" (-- wid) { let wid = FORTH; }
    /// Internal: the list of the minimum search order.
    "root-wordlist" (-- wid) { let wid = ROOT; }
    /// Internal: the list of ASSEMBLER.
    "assembler-wordlist" (-- wid) { let wid = ASSEMBLER; }
    /// Internal: the list of EDITOR.
    "editor-wordlist" (-- wid) { let wid = EDITOR; }
    /// Makes an empty word list.
    "wordlist" (-- wid) { let wid = new_list(vm, false)?; }
    /// Makes an empty word list in which the case of letters counts.
    "table" (-- wid) { let wid = new_list(vm, true)?; }
    /// Internal: makes a word list that is known by the name of the latest word.
    "(named-wordlist)" (-- wid) {
        let (wid, head) = (new_list(vm, false)?, vm.dictionary.latest.head);
        vm.state::<Vocabularies>().0.insert(wid, head);
    }
    /// Gives the word list that new words go into.
    "get-current" (-- wid) { let wid = vm.with_order(|dictionary| dictionary.current); }
    /// Makes new words go into a word list.
    "set-current" (wid --) { vm.word_list(wid)?; vm.with_order(|dictionary| dictionary.current = wid); }
    /// Gives the search order. The list on top is searched first.
    "get-order" varies "( -- widn ... wid1 n )" {
        let order = vm.with_order(|dictionary| SmallVec::<[Wid; 16]>::from_slice(&dictionary.order));
        order.iter().chain(&[order.len() as u32]).try_for_each(|&cell| vm.push(cell))
    }
    /// Sets the search order, or the minimum one if n is -1.
    "set-order" varies "( widn ... wid1 n -- )" { set_order(vm) }
    /// Puts a word list at the front of the search order.
    ">order" (wid --) {
        vm.word_list(wid)?;
        if vm.dictionary.order.len() >= LONGEST_ORDER {
            return Err(Stop::Throw(throw::ORDER_OVERFLOW));
        }
        vm.with_order(|dictionary| dictionary.order.push(wid));
    }
    /// Takes the first word list off the search order.
    "order>" (-- wid) {
        let wid = vm.with_order(|dictionary| dictionary.order.pop()).ok_or(Stop::Throw(throw::ORDER_UNDERFLOW))?;
    }
    /// Internal: makes two cells mirror the first list searched and the compilation list.
    "(mirror-order)" (addr -- addr) { vm.dictionary.mirror_order(&mut vm.memory, addr); }
    /// Internal: looks a name up in one list. Gives its token and immediacy, or two zeros.
    "(search-wordlist)" (addr u wid -- xt n) {
        let (xt, n) = vm.search_list((addr, u), wid)?.map_or((0, 0), |word| (vm.note_token(word.xt), vm.immediacy(word)));
    }
    /// Prints the name of a word list.
    ".voc" reenters "( wid -- )" {
        let list = vm.pop()?;
        let name = list_name(vm, list).unwrap_or(format!("#{list}"));
        vm.print((name + " ").as_bytes())
    }
    /// Prints the name of every vocabulary.
    "vocs" reenters "( -- )" {
        let lists = (1..=vm.dictionary.lists.len() as u32).rev();
        let names: String = lists.filter_map(|list| Some(list_name(vm, list)? + " ")).collect();
        vm.print(names.as_bytes())
    }
};
