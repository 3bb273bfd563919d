//! Power-on and reset.

use crate::board_config::BoardConfig;
use crate::dictionary::{Dictionary, Mark, Word};
use crate::interpreter::Interrupts;
use crate::machine::Vm;
use crate::memory::map::DICTIONARY;
use crate::memory::{Stack, Sys};
use crate::ops::Op;
use crate::outer::include::Includes;
use crate::throw::{Res, Stop};

#[derive(Default)]
struct Resets {
    count: u32,
    /// The `Stop::Reset` in flight only abandons a word that was running at the last reset.
    unwinding: bool,
}

impl Vm {
    pub fn boot(&mut self) -> Res {
        self.dictionary.latest = self.lay_primitives()?;
        self.start_firmware()?;
        self.check_flash_file_is_used()
    }

    /// Resets the chip and runs the start word, while the source that is being read stays open.
    pub fn restart(&mut self) -> Res {
        while self.state::<Resets>().unwinding {
            match self.finish_unwinding().and_then(|()| self.interpret()) {
                Err(Stop::Reset) => {}
                result => return result,
            }
        }
        self.reset_chip()?;
        self.autorun()
    }

    /// Runs the start word, and again after each reset that it causes.
    pub fn autorun(&mut self) -> Res {
        while !self.state::<BoardConfig>().skip_autorun {
            match (self.dialect.autorun)(self) {
                Err(Stop::Reset) if !self.state::<Resets>().unwinding => self.reset_chip()?,
                Err(Stop::Reset) => return self.finish_unwinding(),
                result => return result,
            }
            self.serve_events()?;
        }
        Ok(())
    }

    /// Reads a source with `read`. If the chip was reset meanwhile, the word that opened the source
    /// may be gone, so it is abandoned, and the line that ran it goes on.
    pub fn across_resets(&mut self, read: impl FnOnce(&mut Vm) -> Res) -> Res {
        let before = self.state::<Resets>().count;
        read(self)?;
        if self.interpreter.level == 0 || self.state::<Resets>().count == before {
            return Ok(());
        }
        self.state::<Resets>().unwinding = true;
        Err(Stop::Reset)
    }

    fn finish_unwinding(&mut self) -> Res {
        self.state::<Resets>().unwinding = false;
        let kept = [Stack::Data, Stack::Float].map(|stack| (stack, self.memory.stack(stack)));
        self.memory.reset_stacks();
        kept.into_iter().try_for_each(|(stack, state)| self.memory.set_stack(stack, state))
    }

    /// Empties the dictionary, which starts at `start`.
    pub(super) fn forget_all(&mut self, start: u32) {
        let latest = Op::ALL.last().map(|op| Word::at(op.head())).unwrap_or_default();
        self.forget(Mark { entries: 0, latest }, start);
        self.dictionary = Dictionary::new();
        self.dictionary.latest = latest;
        self.state::<Includes>().loaded.clear();
    }

    fn reset_chip(&mut self) -> Res {
        let resets = self.state::<Resets>();
        resets.count = resets.count.wrapping_add(1);
        self.abandon_definition();
        (self.dialect.keep)(self)?;
        self.state::<Interrupts>().masked = false;
        // A program may have put `HERE` anywhere.
        self.memory.set_sys(Sys::Dp, self.here().clamp(DICTIONARY, self.memory.map.ram.end));
        self.forget_all(DICTIONARY);
        self.interpreter.catches.clear();
        self.memory.reset_stacks();
        self.memory.bus.reset();
        self.start_firmware()
    }

    fn start_firmware(&mut self) -> Res {
        self.memory.bus.boot();
        for (variable, value) in
            [(Sys::Dp, DICTIONARY), (Sys::Base, 10), (Sys::State, 0), (Sys::Vp, 0)]
        {
            self.memory.set_sys(variable, value);
        }
        self.set_latest(self.dictionary.latest);
        (self.dialect.after_reset)(self)
    }
}
