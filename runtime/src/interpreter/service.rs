//! What the machine does between stretches of work: Ctrl-C, the clock, and the devices' events.

use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use std::sync::atomic::Ordering;

/// Calls and loop rounds between two looks.
const FUEL: i32 = 2000;
/// What one call or loop round costs on the virtual clock.
const CYCLES_PER_ROUND: u64 = 40;

impl Vm {
    /// Called when the fuel has run out.
    pub fn refuel(&mut self) -> Res {
        self.memory.registers_mut().fuel = FUEL;
        self.memory.bus.advance(FUEL as u64 * CYCLES_PER_ROUND);
        self.serve_events()
    }

    /// Throws on Ctrl-C, and runs the interrupts that are due. Any word that waits calls this.
    pub fn serve_events(&mut self) -> Res {
        let asked = &self.interpreter.interrupt;
        if asked.load(Ordering::Relaxed) && asked.swap(false, Ordering::Relaxed) {
            return Err(Stop::Fault(throw::INTERRUPTED));
        }
        if self.memory.bus.is_armed() { self.serve_interrupts() } else { Ok(()) }
    }
}
