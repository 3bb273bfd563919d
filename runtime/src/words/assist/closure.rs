//! Words that an embedding program defines in Rust.

use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::throw::{self, Res, Stop};

type Closure = Box<dyn FnMut(&mut Vm) -> Res>;

#[derive(Default)]
pub struct Closures(pub Vec<Closure>);

fn run_closure(vm: &mut Vm) -> Res {
    let number = vm.pop()? as usize;
    vm.with_state(|Closures(closures), vm| {
        closures.get_mut(number).ok_or(Stop::Throw(throw::BAD_ADDRESS))?(vm)
    })
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Internal: runs the embedding program's closure of that number.
    "(closure)" varies "( ... n -- ... )" { run_closure(vm) }
};
