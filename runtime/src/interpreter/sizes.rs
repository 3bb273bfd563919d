//! Samples the sizes that `MOVE`, `FILL` and their like are given, so that the compiler can test for a usual one.

use super::SIZE_SITE;
use crate::machine::Vm;
use crate::memory::{CELL, Stack};

/// A note takes as long as a short move, so one is made in this many calls and loop rounds. A prime does not
/// keep meeting the same step of a program's cycle.
const PERIOD: i32 = 31;

impl Vm {
    /// The word before `ip` is about to run, with its size this far down the stack.
    #[inline(always)]
    pub(super) fn sample_size(&mut self, ip: u32, depth: u32) {
        if self.memory.registers().fuel % PERIOD == 0 && self.profile.is_wanted() {
            self.note_size(ip, depth);
        }
    }

    #[inline(never)]
    fn note_size(&mut self, ip: u32, depth: u32) {
        if let Ok(size) = self.memory.peek(Stack::Data, depth) {
            let caller = self.likely_caller().unwrap_or(0);
            self.profile.note_target(ip.wrapping_add(SIZE_SITE), caller, size as u32);
        }
    }

    /// The top of the return stack, if it follows a call. A loop's index would take a site for each round.
    fn likely_caller(&mut self) -> Option<u32> {
        let top = self.memory.peek(Stack::Return, 0).ok()? as u32;
        // To read flash at a guess would fill all of it up to there.
        let in_ram = |address: &u32| self.memory.is_ram(*address, CELL);
        let call = Some(top.wrapping_sub(CELL)).filter(in_ram)?;
        let xt = self.memory.cell(call).ok().filter(in_ram)?;
        self.has_thread(xt).then_some(top)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Config, Forth, JitMode};

    #[test]
    fn data_on_the_return_stack_leads_to_no_read_of_flash() {
        for jit in [JitMode::Off, JitMode::Auto, JitMode::Always] {
            let mut forth = Forth::new(&Config { jit, ..Config::default() }).unwrap();
            forth.evaluate("create a $700000 , 0 , : w >r a a cell+ 4 move r> drop ;").unwrap();
            let before = forth.vm.memory.readable_flash();
            forth
                .evaluate(": often 100 0 do dup w loop drop ; $700000 often  a cell+ often")
                .unwrap();
            assert_eq!(forth.vm.memory.readable_flash(), before);
        }
    }
}
