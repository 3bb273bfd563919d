//! Throw codes that a program gives a message to.

use crate::failure::{Failure, quoted};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::throw::{self, Res};

/// The standard keeps the codes from here down to -4095 for the system.
const FIRST_CODE: i32 = -2048;
const MOST_CODES: usize = 2048;
const LONGEST_MESSAGE: u32 = 1024;

#[derive(Default)]
struct Messages(Vec<String>);

impl Vm {
    /// The message that `EXCEPTION` gave a throw code.
    pub fn declared_meaning(&mut self, code: i32) -> Option<String> {
        let index = usize::try_from(FIRST_CODE.checked_sub(code)?).ok()?;
        self.state::<Messages>().0.get(index).cloned()
    }
}

fn declare(vm: &mut Vm, address: u32, size: u32) -> Res<i32> {
    let message = quoted(vm.memory.bytes(address, size.min(LONGEST_MESSAGE))?);
    let Messages(messages) = vm.state();
    if messages.len() == MOST_CODES {
        return Err(vm.fail(throw::OUT_OF_RANGE, "no throw code is left for EXCEPTION"));
    }
    messages.push(message);
    Ok(FIRST_CODE + 1 - messages.len() as i32)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Gives a new throw code, whose message is the string.
    "exception" (addr u -- code) { let code = declare(vm, addr, u)?; }
    /// Forgets the exception that was caught last, so that the next has its own cause and backtrace.
    "nothrow" (--) { vm.failure = Failure::default(); }
    /// Internal: shows a warning, unless x is zero.
    "(warning\")" (x addr u --) { if x != 0 { vm.warn(&quoted(&vm.text((addr, u))?)); } }
    /// Internal: gives the name and the line of the source being read.
    "(place)" (-- addr u) {
        let origin = vm.input.origin();
        let place = format!("{}:{}:", vm.input.source_name(origin.source), origin.line);
        let (addr, u) = vm.transient(place.as_bytes())?;
    }
};
