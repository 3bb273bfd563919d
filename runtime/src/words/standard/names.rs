//! Name tokens. A name token is the address of a word's head.

use crate::dictionary::{Entry, Flag, HEAD_SIZE, Mark, Wid, Word};
use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::{Text, Vm};
use crate::ops::Code;
use crate::throw::{self, Res, Stop};
use rustc_hash::FxHashMap;

/// A head has room for seven letters, so `NAME>STRING` gives a lasting copy in the heap.
#[derive(Default)]
struct NameCopies(FxHashMap<u32, (u32, u32)>);

fn named(vm: &mut Vm, token: u32) -> Res<Word> {
    vm.word_at(token).map(|(word, _)| word).ok_or_else(|| no_name(vm, token))
}

#[cold]
fn no_name(vm: &mut Vm, token: u32) -> Stop {
    vm.fail(throw::BAD_NAME, format!("${token:X} is no name token"))
}

fn name_string(vm: &mut Vm, token: u32) -> Res<(u32, u32)> {
    let known = vm.state::<NameCopies>().0.get(&token).copied();
    let Some((_, name)) = vm.word_at(token) else { return Err(no_name(vm, token)) };
    if let Some(copy) = known
        && vm.memory.bytes(copy.0, copy.1)? == name
    {
        return Ok(copy);
    }
    let name = Text::from_slice(name);
    // It fails only if the program has freed the copy already.
    let _ = known.map(|(address, _)| vm.free(address));
    let copy = vm.allocate_copy(&name)?;
    vm.state::<NameCopies>().0.insert(token, copy);
    Ok(copy)
}

/// `head` if a word with a name lies there, and otherwise 0.
fn token_if_named(vm: &Vm, head: u32) -> u32 {
    vm.word_at(head).filter(|(_, name)| !name.is_empty()).map_or(0, |_| head)
}

fn synonym(vm: &mut Vm) -> Res {
    let (name, old) = (vm.new_name()?, vm.parse_word()?);
    let new = vm.lay_head(&name, Code::Defer)?;
    vm.comma_address(old.xt)?;
    vm.dictionary.redirect_latest(old.xt);
    [Flag::Immediate, Flag::CompileOnly].into_iter().try_for_each(|flag| {
        let on = old.has(&vm.memory, flag);
        new.set(&mut vm.memory, flag, on)
    })
}

fn forget(vm: &mut Vm) -> Res {
    let name = vm.parse_required_name()?;
    let word = match vm.find_in(vm.dictionary.current, &name)? {
        Some(word) => word,
        None => vm.find(&name)?.ok_or_else(|| vm.fail(throw::UNDEFINED, quoted(&name)))?,
    };
    let entries = vm.dictionary.entries();
    let index = entries.iter().rposition(|entry| entry.word == word);
    let Some(index) = index.filter(|_| vm.room().contains(word.head)) else {
        let cause = format!("{} is built in, or not in RAM", quoted(&name));
        return Err(vm.fail(throw::BAD_FORGET, cause));
    };
    let link = vm.memory.cell(word.head)?;
    let latest = vm.word_at(link).map(|(word, _)| word).unwrap_or_default();
    vm.forget(Mark { entries: index as u32, latest }, word.head);
    Ok(())
}

/// The items of the catalogue in each list that has been traversed to its end.
#[derive(Default)]
struct BuiltInItems(FxHashMap<Wid, Vec<u32>>);

/// A step of a walk through a list, newest first: the next place, and the head of its word or else 0.
///
/// A place above zero is how many entries of the dictionary are left. Any other is minus the number of
/// built-in words that have been passed.
#[inline]
fn next_name(vm: &mut Vm, list: Wid, place: i32) -> Res<(i32, u32)> {
    let is_visible = |(_, entry): &(u32, &Entry)| {
        !vm.dictionary.name(entry).is_empty() && !entry.word.has(&vm.memory, Flag::Hidden)
    };
    let next =
        (place > 0).then(|| vm.dictionary.entries_before(list, place as u32).find(is_visible));
    match next.flatten() {
        Some((number, entry)) => Ok((number as i32, entry.word.head)),
        None => next_built_in_name(vm, list, place.min(0)),
    }
}

#[inline(never)]
fn next_built_in_name(vm: &mut Vm, list: Wid, place: i32) -> Res<(i32, u32)> {
    let number = vm.with_state(|known: &mut BuiltInItems, vm| {
        let items = known.0.entry(list).or_insert_with(|| vm.built_in_items(list));
        items.iter().nth_back(place.unsigned_abs() as usize).copied()
    });
    number.map_or(Ok((place, 0)), |number| Ok((place - 1, vm.load_item(number)?.head)))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Looks a name up in the search order, and gives its name token or 0.
    "find-name" (addr u -- nt) { let nt = vm.with_text((addr, u), Vm::find)?.map_or(0, |word| word.head); }
    /// Looks a name up in one word list, and gives its name token or 0.
    "find-name-in" (addr u wid -- nt) {
        let nt = vm.search_list((addr, u), wid)?.map_or(0, |word| word.head);
    }
    /// Gives the name token of the word with this token, or 0 if it has no name.
    ">name" (xt -- nt) { let nt = token_if_named(vm, xt.wrapping_sub(HEAD_SIZE)); }
    /// Gives the name token of the latest word, or 0 if it has no name.
    "latest" (-- nt) { let nt = token_if_named(vm, vm.dictionary.latest.head); }
    /// Gives the token of the latest word.
    "latestxt" (-- xt) { let xt = vm.give_token(vm.dictionary.latest.xt); }
    /// Gives a word's name.
    "name>string" (nt -- addr u) { let (addr, u) = name_string(vm, nt)?; }
    /// Gives a word's token.
    "name>int" (nt -- xt) { let xt = named(vm, nt).map(|word| vm.give_token(word.xt))?; }
    /// True if the word runs even while compiling.
    "immediate?" (nt -- flag) { let flag = named(vm, nt)?.has(&vm.memory, Flag::Immediate); }
    /// True if it is an error to interpret the word.
    "compile-only?" (nt -- flag) { let flag = named(vm, nt)?.has(&vm.memory, Flag::CompileOnly); }
    /// Parses a new name and an old one, and makes the new mean what the old does.
    "synonym" (--) { synonym(vm)?; }
    /// Parses a name, and removes its word and every later one.
    "forget" varies "( \"name\" -- )" { forget(vm) }
    /// Internal: gives the place at which a walk through a list starts.
    "(first-place)" (wid -- wid place) {
        let wid = vm.word_list(wid)?;
        let place = vm.dictionary.entries().len() as u32;
    }
    /// Internal: gives the next word of such a walk, or 0.
    "(next-name)" (wid place -- wid next nt) { let (next, nt) = next_name(vm, wid, place as i32)?; }
};
