//! Words that define and forget words.

use crate::dictionary::{FORTH, Flag, Mark, Word};
use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::{CELL, Sys};
use crate::ops::Code;
use crate::outer::include::Includes;
use crate::throw::{self, Res, Stop};

/// Cells of a marker's body before the search order.
const MARKER_CELLS: usize = 9;

fn define_with(vm: &mut Vm, code: Code, cell: u32) -> Res {
    vm.define(code)?;
    vm.comma(cell).map(drop)
}

/// Defines a word whose body holds the state of the dictionary before it.
fn create_marker(vm: &mut Vm) -> Res {
    let (Mark { entries, latest }, here) = (vm.dictionary.mark(), vm.here());
    let files = vm.state::<Includes>().loaded.len() as u32;
    vm.define(Code::Created)?;
    let (lists, order) = (vm.dictionary.lists.len() as u32, vm.dictionary.order.clone());
    let (current, variables) = (vm.dictionary.current, vm.memory.sys(Sys::Vp));
    let fixed: [u32; MARKER_CELLS] = [
        entries,
        latest.head,
        latest.xt,
        here,
        variables,
        files,
        lists,
        current,
        order.len() as u32,
    ];
    fixed.into_iter().chain(order).try_for_each(|cell| vm.comma(cell).map(drop))
}

fn run_marker(vm: &mut Vm, body: u32) -> Res {
    let cells = |vm: &Vm, range: std::ops::Range<u32>| {
        range
            .map(|index| vm.memory.cell(body.wrapping_add(index * CELL)))
            .collect::<Res<Vec<u32>>>()
    };
    let [entries, head, xt, here, variables, files, lists, current, searched] =
        cells(vm, 0..MARKER_CELLS as u32)?[..]
    else {
        return Err(Stop::Throw(throw::BAD_ADDRESS));
    };
    if !vm.room().holds(here, 0)
        || entries > vm.dictionary.mark().entries
        || searched > u8::MAX.into()
        || vm.memory.cell(head).and(vm.memory.cell(xt)).is_err()
    {
        return Err(vm.fail(throw::BAD_ADDRESS, "this marker's words cannot be forgotten"));
    }
    vm.dictionary.order = cells(vm, MARKER_CELLS as u32..MARKER_CELLS as u32 + searched)?;
    vm.dictionary.current = current;
    vm.dictionary.lists.truncate(lists.max(FORTH) as usize);
    vm.state::<Includes>().loaded.truncate(files as usize);
    vm.memory.set_sys(Sys::Vp, variables);
    vm.forget(Mark { entries, latest: Word { head, xt } }, here);
    Ok(())
}

/// Refuses a word whose body is code. A constant becomes a value, so that nothing folds it.
fn make_settable(vm: &mut Vm, xt: u32) -> Res {
    match Code::decode(vm.memory.cell(xt)?) {
        Some(Code::Value | Code::Defer | Code::Created | Code::Does(_)) => Ok(()),
        Some(Code::Constant) => vm.memory.set_cell(xt, Code::Value.encode()),
        _ => {
            let name = vm.word_around(xt).map(|(_, name)| quoted(name)).unwrap_or_default();
            Err(vm
                .fail(throw::WRONG_TYPE, format!("{name} is neither a value nor a deferred word")))
        }
    }
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Internal: checks that a word's body may be stored into.
    "(settable)" varies "( xt -- )" { vm.pop().and_then(|xt| make_settable(vm, xt)) }
    /// Parses a name, and starts to compile a word of that name.
    ":" (--) { vm.new_name().and_then(|name| vm.begin_definition(&name))?; }
    /// Starts to compile a word with no name, and gives its token.
    ":noname" (-- xt) { let xt = vm.begin_definition(b"")?.xt; }
    /// Ends a definition.
    ";" [Compiling] varies "( -- )" { vm.end_definition() }
    /// Parses a name, and defines a word that pushes the address of the data laid after it.
    "create" (--) { vm.define(Code::Created)?; }
    /// Parses a name, and defines a word that pushes x.
    "constant" (x --) { define_with(vm, Code::Constant, x)?; }
    /// Parses a name, and defines a word that pushes x until TO gives it another value.
    "value" (x --) { define_with(vm, Code::Value, x)?; }
    /// Internal: defines a deferred word with this action.
    "(defer)" (xt --) { define_with(vm, Code::Defer, xt)?; }
    /// Parses a name, and makes it another name of the word with this token.
    "alias" (xt --) {
        vm.define(Code::Defer)?;
        vm.comma_address(xt)?;
        vm.dictionary.redirect_latest(xt);
    }
    /// Ends the defining part of a word. What follows runs with the body address of each word that it creates.
    "does>" [Immediate] varies "( -- addr )" { vm.compile_does() }
    /// Makes the latest word push its body's address and run the token.
    "(does)" varies "( xt -- )" { vm.pop().and_then(|action| vm.set_action(action)) }
    /// Makes the latest word run even while compiling.
    "immediate" (--) { vm.dictionary.latest.set(&mut vm.memory, Flag::Immediate, true)?; }
    /// Makes it an error to interpret the latest word.
    "compile-only" (--) { vm.dictionary.latest.set(&mut vm.memory, Flag::CompileOnly, true)?; }
    /// Internal: creates a word whose body describes the dictionary.
    "(create-marker)" (--) { create_marker(vm)?; }
    /// Internal: goes back to what a marker's body describes.
    "(run-marker)" varies "( addr -- )" { vm.pop().and_then(|body| run_marker(vm, body)) }
    /// Internal: gives the address of the system variable with this number.
    "(system-variable)" (n -- addr) { let addr = vm.memory.map.system_variables.start.wrapping_add(n.wrapping_mul(CELL)); }
    /// Internal: gives the addresses of BASE, STATE, >IN, DP and PAD.
    "(places)" (-- base state to_in dp pad) {
        let [base, state, to_in, dp] = [Sys::Base, Sys::State, Sys::ToIn, Sys::Dp].map(|sys| vm.memory.map.address_of(sys));
        let pad = (vm.dialect.pad)(&vm.memory.map).start;
    }
};
