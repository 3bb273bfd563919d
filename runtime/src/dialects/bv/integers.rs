//! Variables, which grow down from `V0` so that they stay in RAM when their words are saved.

use super::locals;
use crate::dictionary::{HEAD_SIZE, Word};
use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::{Access, CELL, Stack, Sys};
use crate::ops::{Code, Op};
use crate::throw::{self, Res, Stop};

/// What `=>`, `+>` and `%@` do to the name that follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Modifier {
    Store,
    Add,
    Address,
}

/// An integer's code field and body. It is a colon word, so that the compiler inlines it.
fn integer_cells(address: u32) -> [u32; 5] {
    [Code::Colon.encode(), Op::Lit.xt(), address, Op::Fetch.xt(), Op::Exit.xt()]
}

/// Lays the head of a word with `body_cells`, and gives `size` zeroed bytes among the variables.
fn define(vm: &mut Vm, code: Code, body_cells: u32, size: u32) -> Res<u32> {
    let (name, end) = (vm.new_name()?, vm.variables().start);
    let word_size = HEAD_SIZE + (1 + body_cells) * CELL;
    let floor = vm.here().saturating_add(word_size);
    let start = size.checked_next_multiple_of(CELL).and_then(|size| end.checked_sub(size));
    let start = start.filter(|&start| start >= floor).ok_or(Stop::Throw(throw::DICTIONARY_FULL))?;
    vm.lay_head(&name, code)?;
    vm.memory.bytes_mut(start, end - start)?.fill(0);
    vm.memory.set_sys(Sys::Vp, vm.memory.map.variables_end() - start);
    Ok(start)
}

fn define_integer(vm: &mut Vm) -> Res {
    let address = define(vm, Code::Colon, 4, CELL)?;
    integer_cells(address)[1..].iter().try_for_each(|&cell| vm.comma_address(cell).map(drop))
}

/// Where an integer or a variable keeps its cell.
fn variable_of(vm: &Vm, word: Word) -> Option<u32> {
    let cell = |index: u32| vm.memory.cell(word.xt.wrapping_add(index * CELL)).ok();
    let address = match Code::decode(cell(0)?)? {
        Code::Constant => cell(1)?,
        _ => cell(2).filter(|&it| (0..).zip(integer_cells(it)).all(|(n, x)| cell(n) == Some(x)))?,
    };
    vm.variables().holds(address, CELL).then_some(address)
}

fn value_of(vm: &Vm, word: Word) -> Option<u32> {
    (vm.memory.cell(word.xt) == Ok(Code::Value.encode())).then(|| word.xt + CELL)
}

fn modify(vm: &mut Vm, modifier: Modifier) -> Res {
    let name = vm.parse_required_name()?;
    if let Some(local) = vm.find_local(&name).filter(|_| vm.is_compiling()) {
        return locals::compile_modifier(vm, local, modifier);
    }
    let word = vm.find(&name)?.ok_or_else(|| vm.fail(throw::UNDEFINED, quoted(&name)))?;
    let value = value_of(vm, word);
    if modifier != Modifier::Address && value.is_some_and(|it| !vm.memory.is_ram(it, CELL)) {
        let why =
            format!("the value {} is saved in flash; an INTEGER would stay in RAM", quoted(&name));
        return Err(vm.fail(throw::BAD_ADDRESS, why));
    }
    let Some(address) = variable_of(vm, word).or(value) else {
        let why = format!("{} is not an integer, a variable or a local", quoted(&name));
        return Err(vm.fail(throw::WRONG_TYPE, why));
    };
    if vm.is_compiling() {
        vm.compile_with_address(Op::Lit, address)?;
        return match modifier {
            Modifier::Store => vm.compile(Op::Store.xt()),
            Modifier::Add => vm.compile(Op::PlusStore.xt()),
            Modifier::Address => Ok(()),
        };
    }
    let stored = match modifier {
        Modifier::Store => vm.pop()?,
        Modifier::Add => vm.pop()?.wrapping_add(vm.memory.cell(address)?),
        Modifier::Address => return vm.push(address),
    };
    vm.memory.store(Access::Cell, address, stored.into())
}

fn integer_follows(vm: &mut Vm) -> Res<bool> {
    let to_in = vm.memory.sys(Sys::ToIn);
    let name = vm.parse_required_name()?;
    vm.memory.set_sys(Sys::ToIn, to_in);
    let word = vm.find(&name)?.filter(|_| vm.find_local(&name).is_none());
    Ok(word.is_some_and(|word| variable_of(vm, word).or(value_of(vm, word)).is_some()))
}

/// Warns of `VARIABLE name n ALLOT`, which makes an array only in other Forths.
fn allot(vm: &mut Vm) -> Res {
    let (bytes, latest) = (vm.pop()? as i32, vm.dictionary.latest);
    let here = vm.allot(bytes)?;
    let is_kept = vm.memory.peek(Stack::Data, 0) == Ok(here.into());
    if bytes > 0 && here == latest.xt + 2 * CELL && !is_kept && variable_of(vm, latest).is_some() {
        vm.warn("in dialect bv, ALLOT does not extend a variable; use VSPACE$, or --dialect ans");
    }
    Ok(())
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Parses a name, and defines a word that pushes the address of u bytes among the variables.
    /// They stay in RAM after SAVE, and a reset makes them zero.
    "vspace$" (u --) { define(vm, Code::Constant, 1, u).and_then(|address| vm.comma(address))?; }
    /// Moves HERE by n bytes, forwards or back.
    "allot" varies "( n -- )" { allot(vm) }
    /// Parses a name, and defines a variable that pushes its value. See =>, +> and %@.
    "integer" (--) { define_integer(vm)?; }
    /// Parses the name of an integer or a local, and stores into it.
    "=>" [Immediate] varies "( x \"name\" -- )" { modify(vm, Modifier::Store) }
    /// Parses the name of an integer or a local, and adds to it.
    "+>" [Immediate] varies "( n \"name\" -- )" { modify(vm, Modifier::Add) }
    /// Parses the name of an integer or a local, and gives its address.
    "%@" [Immediate] varies "( \"name\" -- addr )" { modify(vm, Modifier::Address) }
    /// Internal: true if the next name, which stays unparsed, is that of an integer, a variable or a value.
    "integer-follows?" (-- flag) { let flag = integer_follows(vm)?; }
    /// Internal: gives the room of the leave stack.
    "(leave-stack)" (-- addr u) {
        let (addr, u) = (vm.memory.map.leave_stack.start, vm.memory.map.leave_stack.size());
    }
};
