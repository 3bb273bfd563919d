//! Runs the Forth words that the interrupt controller points to.

use crate::machine::Vm;
use crate::memory::{Region, Stack, StackState};
use crate::throw::{Res, Stop};
use hotforth_peripherals::Event;

#[derive(Default)]
pub struct Interrupts {
    /// An interrupt word is running, and is not itself interrupted.
    pub busy: bool,
}

impl Vm {
    pub(super) fn serve_interrupts(&mut self) -> Res {
        if self.state::<Interrupts>().busy || self.library.is_loading() {
            return Ok(());
        }
        match self.memory.bus.take_event() {
            Some(Event::Interrupt { vector }) => self.run_interrupt(vector),
            Some(Event::WatchdogReset) => Err(Stop::Reset),
            None => Ok(()),
        }
    }

    /// The word gets stacks of its own, since native code may hold part of the others.
    fn run_interrupt(&mut self, xt: u32) -> Res {
        let interrupted = Stack::ALL.map(|stack| self.memory.stack(stack));
        let room = self.memory.map.interrupt_stacks;
        let size = room.size() / Stack::ALL.len() as u32;
        for stack in Stack::ALL {
            self.memory.set_stack(
                stack,
                StackState::empty_in(Region::at(room.start + stack as u32 * size, size)),
            )?;
        }
        self.state::<Interrupts>().busy = true;
        let result = self.call(xt);
        self.state::<Interrupts>().busy = false;
        for stack in Stack::ALL {
            self.memory.set_stack(stack, interrupted[stack as usize])?;
        }
        result.map_err(|stop| stop.code().map_or(stop, Stop::Fault))
    }
}
