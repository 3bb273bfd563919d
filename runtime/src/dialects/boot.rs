//! Power-on and reset.

use crate::dictionary::Dictionary;
use crate::machine::Vm;
use crate::memory::Sys;
use crate::memory::map::DICTIONARY;
use crate::throw::Res;

impl Vm {
    pub fn boot(&mut self) -> Res {
        let latest = self.lay_primitives()?;
        self.dictionary.latest = latest;
        self.start_firmware()
    }

    /// Resets the chip, while the source that is being read stays open.
    pub fn restart(&mut self) -> Res {
        let latest = crate::ops::Op::ALL
            .last()
            .map(|op| crate::dictionary::Word::at(op.head()))
            .unwrap_or_default();
        self.abandon_definition();
        self.forget(crate::dictionary::Mark { entries: 0, latest }, DICTIONARY);
        self.dictionary = Dictionary::new();
        self.dictionary.latest = latest;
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
