//! A token or a number in a thread that the program keeps changing. No code is made from such a cell:
//! it is loaded each time, as the body of a `DEFER` or a `VALUE` is.

use super::{Builder, Step};
use crate::jit::ir::{Reason, Subject, Value};
use crate::memory::{Access, CELL, Stack};
use crate::ops::Machine;

impl Builder<'_, '_> {
    pub(super) fn run_patched_token(&mut self) -> Step {
        let Some(usual) = self.patched_cell() else {
            return Err(self.leave_before(Reason::ChangingCode, Subject::Nothing));
        };
        let token = self.load_patched_cell()?;
        self.expect_loosely(token, usual)
    }

    pub(super) fn give_patched_number(&mut self) -> Step {
        if self.patched_cell().is_none() {
            return Err(self.leave_to_interpreter(Reason::ChangingCode));
        }
        let number = self.load_patched_cell()?;
        self.give(Stack::Data, [number])
    }

    /// What the thread's next cell holds now, if native code can load it.
    fn patched_cell(&self) -> Option<u32> {
        let address = self.state.ip;
        self.function.addresses.is_readable(Access::Cell, address).then_some(())?;
        self.program.memory.cell(address).ok()
    }

    fn load_patched_cell(&mut self) -> Step<Value> {
        let address = self.state.ip;
        (self.state.ip, self.position) = (address + CELL, None);
        self.load_cell(address)
    }
}
