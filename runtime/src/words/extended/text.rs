//! gforth's ways into the text interpreter and its reader of numbers.

use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::Sys;
use crate::outer::number::{self, PointPlace};
use crate::throw::Res;

/// Gives the number as a double, if the string is one.
fn convert(vm: &mut Vm, string: (u32, u32)) -> Res<Option<u64>> {
    let text = vm.text(string)?;
    let number = number::wide_integer(&text, vm.memory.sys(Sys::Base));
    *vm.state() = PointPlace::of(&text, number.map(|(_, number)| number));
    Ok(number.map(|(value, _)| value))
}

fn execute_parsing(vm: &mut Vm) -> Res {
    let (xt, string) = (vm.pop()?, vm.pop_pair()?);
    vm.with_string(string, |vm| vm.call(xt))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Converts a string to a double, as the text interpreter would. False if it is no integer.
    "s>number?" (addr u -- low high flag) {
        let number = convert(vm, (addr, u))?;
        let (value, flag) = (number.unwrap_or(0), number.is_some());
        let (low, high) = (value as u32, (value >> 32) as u32);
    }
    /// Internal: gives how many digits followed the point of the latest number, or -1.
    "(dpl)" (-- n) { let n = vm.state::<PointPlace>().0.map_or(-1, |digits| digits as i32); }
    /// Internal: gives the name that was parsed last.
    "(latest-name)" (-- addr u) {
        let (start, end) = vm.input.current.name_span;
        let (addr, u) = (vm.input.current.buffer.0 + start, end - start);
    }
    /// Runs a word with a string as the input.
    "execute-parsing" reenters "( ... addr u xt -- ... )" { execute_parsing(vm) }
    /// Makes a line from the console the input buffer.
    "query" (--) {
        let mut line = Vec::new();
        vm.read_console_line(&mut line, true)?;
        vm.set_line(&line)?;
    }
    /// Interprets the rest of the input buffer.
    "interpret" reenters "( ... -- ... )" { vm.interpret() }
    /// Skips delimiters, and parses up to the next.
    "sword" (char -- addr u) { let (addr, u) = vm.parse_skipping(char as u8)?; }
};
