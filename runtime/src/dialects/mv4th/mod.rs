//! MV4th of the Propeller.

mod names;

pub(super) use names::{NAMES, lay_name_field};

use super::{ANS, Dialect};
use crate::interpreter::{HostWord, words};
use crate::library::WordSet;
use crate::machine::Vm;
use crate::memory::CELL;
use crate::ops::{Code, Op};
use crate::throw::{Res, Stop};
use crate::words::STANDARD;

/// Reads a line through a vectored `KEY`. FlashForth has it too.
pub(super) const ACCEPT: WordSet =
    WordSet { name: "core", host: &[], source: include_str!("accept.fth") };

const SETS: &[WordSet] = &[
    WordSet { name: "mv4th", host: &[], source: include_str!("arithmetic.fth") },
    WordSet { name: "mv4th", host: WORDS, source: include_str!("compiler.fth") },
    WordSet { name: "mv4th", host: &[], source: include_str!("propeller.fth") },
];

pub const DIALECT: Dialect = Dialect {
    name: "mv4th",
    layers: &[STANDARD, &[&[NAMES, ACCEPT], SETS]],
    overrides: &["emit", "type", "key", "key?"],
    after_reset: |vm| vm.built_in("(start)").and_then(|xt| vm.call(xt)),
    before_definition: lay_name_field,
    ..ANS
};

fn take_back_cell(vm: &mut Vm) -> Res {
    vm.allot(-(CELL as i32))?;
    let cell = vm.here();
    vm.compiler.body.exits.pop_if(|exit| *exit == cell);
    Ok(())
}

/// Ends the innermost loop that `DO` began, if it starts at `start`.
fn close_loop(vm: &mut Vm) -> Res {
    let (start, xt) = vm.pop_pair()?;
    let closed = match Code::decode(vm.memory.cell(xt)?) {
        Some(Code::Primitive(op @ (Op::Loop | Op::PlusLoop))) => {
            vm.push(start)?;
            vm.end_loop(op).is_ok()
        }
        _ => false,
    };
    vm.push_flag(closed)
}

const WORDS: &[HostWord] = words! { vm;
    /// Takes back the cell that was compiled last.
    "back," (--) { take_back_cell(vm)?; }
    /// Restarts the system, which forgets every word of the program.
    "cold" varies "( -- )" { Err(Stop::Reset) }
    /// Internal: lays the branch of a loop that DO began. False if there is no such loop.
    "(close-loop)" varies "( addr xt -- flag )" { close_loop(vm) }
    /// Internal: true if the cell can be executed.
    "(token?)" (x -- flag) { let flag = vm.code_at(x).is_some(); }
};
