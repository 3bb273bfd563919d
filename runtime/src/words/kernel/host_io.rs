//! The console, blocks of memory, and leaving.

use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use std::collections::VecDeque;

/// The command line's arguments that have been neither loaded nor taken by the program.
#[derive(Default)]
pub struct ScriptArguments(pub VecDeque<Vec<u8>>);

/// A dialect's tasks may run while it waits.
fn accept(vm: &mut Vm) -> Res {
    let ((address, room), mut line) = (vm.pop_pair()?, Vec::new());
    vm.read_console_line(&mut line, true)?;
    line.truncate((room as i32).max(0) as usize);
    vm.memory.write(address, &line).and_then(|()| vm.push(line.len() as u32))
}

fn throw_text(vm: &mut Vm, code: u32, address: u32, size: u32) -> Res {
    let text = quoted(vm.memory.bytes(address, size)?);
    Err(vm.fail(code as i32, text))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Prints a character.
    "emit" (char --) { vm.emit(&[char as u8])?; }
    /// Prints a string.
    "type" (addr u --) { vm.type_text(addr, (u as i32).max(0) as u32)?; }
    /// Waits for a character from the console. Throws -39 if the input has ended.
    "key" (-- char) { let char = u32::from(vm.receive(vm.memory.bus.console())?.ok_or(Stop::Throw(throw::END_OF_FILE))?); }
    /// True if KEY would not wait.
    "key?" (-- flag) { let flag = vm.memory.bus.byte_ready(vm.memory.bus.console()); }
    /// Reads a line from the console, and keeps as much of it as there is room for.
    "accept" reenters "( addr room -- u )" { accept(vm) }
    /// Copies u bytes, between ranges that may overlap.
    "move" as Move (from to u --) { vm.memory.copy(from, to, u)?; }
    /// Sets u bytes to one value.
    "fill" as Fill (addr u char --) { vm.memory.fill(addr, u, char as u8)?; }
    /// Takes the next argument of the command line, which is then not loaded. Gives 0 0 if there is none.
    "next-arg" (-- addr u) {
        let argument = vm.state::<ScriptArguments>().0.pop_front();
        let (addr, u) = argument.map_or(Ok((0, 0)), |text| vm.transient(&text))?;
    }
    /// Abandons every source and goes back to the console. The data stack is kept.
    "quit" varies "( -- )" { Err(Stop::Quit) }
    /// Leaves hotforth with an exit status.
    "(bye)" varies "( status -- )" { Err(Stop::Bye(vm.pop()? as u8)) }
    /// Throws a code, with a text that is shown if nothing catches it.
    "throw-text" as Throw (addr u code --) { throw_text(vm, code, addr, u)?; }
};
