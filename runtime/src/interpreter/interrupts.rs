//! Runs the Forth words that the interrupt controller points to.

use crate::machine::Vm;
use crate::memory::{Region, Stack, StackState};
use crate::throw::{self, Res, Stop};
use hotforth_peripherals::Event;

/// Served in one go. The limit lets the program go on under a request that is never cleared.
const MOST_IN_A_ROW: usize = 128;

#[derive(Default)]
pub struct Interrupts {
    /// An interrupt word is running, and is not itself interrupted.
    pub busy: bool,
    /// The program has turned interrupts off, until the next reset.
    pub masked: bool,
}

impl Vm {
    pub(super) fn serve_interrupts(&mut self) -> Res {
        if self.library.is_loading() {
            return Ok(());
        }
        for _ in 0..MOST_IN_A_ROW {
            let &mut Interrupts { busy, masked } = self.state();
            let bus = &mut self.memory.bus;
            match if busy || masked { bus.take_watchdog_reset() } else { bus.take_event() } {
                Some(Event::Interrupt { vector }) => self.run_interrupt(vector)?,
                Some(Event::WatchdogReset) => return Err(Stop::Reset),
                None => break,
            }
        }
        Ok(())
    }

    /// The word gets stacks of its own, since native code may hold part of the others.
    fn run_interrupt(&mut self, xt: u32) -> Res {
        if self.code_at(xt).is_none() {
            let why = format!("the interrupt's vector, ${xt:X}, is not an execution token");
            self.fail(throw::BAD_ADDRESS, why);
            return Err(Stop::Fault(throw::BAD_ADDRESS));
        }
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
