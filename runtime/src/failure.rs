//! What is known of the exception in flight, gathered while it unwinds.

use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::ops::{Code, HALT_THREAD, Op};
use crate::throw::Stop;
use std::ops::Range;

const LONGEST_TRACE: usize = 256;

/// A span of a line of source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file's name, or what stands for one.
    pub source: String,
    /// Counted from 1.
    pub line: u32,
    /// The line, as it was read.
    pub text: Vec<u8>,
    /// The bytes of `text` that were being interpreted.
    pub span: Range<usize>,
}

#[derive(Default)]
pub struct Failure {
    pub code: i32,
    /// The cause, where the code alone does not tell it.
    pub detail: Option<String>,
    /// The sources that were abandoned, innermost first.
    pub places: Vec<Place>,
    /// Addresses within the threads that were running, innermost first.
    pub trace: Vec<u32>,
    caught: bool,
}

impl Failure {
    /// Notes that `code` is unwinding. A program that throws again what it caught keeps its cause.
    pub fn note(&mut self, code: i32, by_program: bool) {
        if self.code != code || (self.caught && !by_program) {
            *self = Failure { code, ..Failure::default() };
        }
        self.caught = false;
    }

    pub fn catch(&mut self) {
        self.caught = true;
        self.trace.clear();
    }

    pub fn add_position(&mut self, address: u32) {
        if self.trace.len() < LONGEST_TRACE && address.wrapping_sub(CELL) > HALT_THREAD {
            self.trace.push(address);
        }
    }
}

impl Vm {
    /// An exception with a cause to show: `return Err(vm.fail(code, "why"))`.
    pub fn fail(&mut self, code: i32, detail: impl Into<String>) -> Stop {
        self.failure = Failure { code, detail: Some(detail.into()), ..Failure::default() };
        Stop::Throw(code)
    }

    /// Adds the return addresses from the top of the return stack up to `end` to the backtrace.
    pub fn trace_return_stack(&mut self, end: u32) {
        let top = self.memory.stack(Stack::Return).top;
        for address in (top..end).step_by(CELL as usize).take(8 * LONGEST_TRACE) {
            if let Some(cell) =
                self.memory.cell(address).ok().filter(|&cell| self.follows_call(cell))
            {
                self.failure.add_position(cell);
            }
        }
    }

    /// Whether a cell looks like a return address, as against a loop index or other data.
    pub fn follows_call(&self, address: u32) -> bool {
        let code = self.memory.cell(address.wrapping_sub(CELL)).and_then(|xt| self.memory.cell(xt));
        matches!(
            code.ok().and_then(Code::decode),
            Some(
                Code::Colon
                    | Code::Framed(_)
                    | Code::Does(_)
                    | Code::Defer
                    | Code::Primitive(Op::Execute)
            )
        )
    }
}

/// Bytes from a program, fit to quote in a message.
pub fn quoted(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
