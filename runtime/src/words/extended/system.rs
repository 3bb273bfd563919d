//! What gforth tells a program of its command line and its host.

use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::throw::Res;
use crate::words::kernel::ScriptArguments;

/// Copies the name of the system and the unused arguments into the arena, as C would have them.
fn argument_vector(vm: &mut Vm) -> Res<u32> {
    let arguments = vm.state::<ScriptArguments>().0.clone();
    let mut vector = Vec::new();
    for text in [b"hotforth".to_vec()].iter().chain(&arguments) {
        vector.extend(vm.transient(text)?.0.to_le_bytes());
    }
    vector.extend([0; CELL as usize]);
    Ok(vm.transient(&vector)?.0)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Internal: gives the number of unused arguments.
    "(#arguments)" (-- n) { let n = vm.state::<ScriptArguments>().0.len(); }
    /// Internal: gives an array of the zero-terminated name of the system and unused arguments.
    "(arguments)" (-- addr) { let addr = argument_vector(vm)?; }
    /// Internal: gives the addresses that SP@, RP@ and FP@ give for empty stacks.
    "(stack-bases)" (-- data calls floats) {
        let map = &vm.memory.map;
        let (data, calls, floats) = (map.data_stack.end, map.return_stack.end, map.float_stack.end);
    }
};
