//! What the machine does between stretches of work: Ctrl-C, the clock, and the devices' events.

use super::observe;
use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use std::sync::atomic::Ordering;
use std::time::Duration;

/// Calls and loop rounds between two looks.
const FUEL: i32 = 2000;
/// The same while an interrupt may come: about 70 microseconds of the chip's time.
const FUEL_WHILE_ARMED: i32 = 100;
/// What one call or loop round costs on the virtual clock.
const CYCLES_PER_ROUND: u64 = 40;

impl Vm {
    /// Called when the fuel has run out.
    pub fn refuel(&mut self) -> Res {
        self.resolve_samples();
        if observe::restore_fuel(&mut self.memory)
            && !self.interpreter.interrupt.load(Ordering::Relaxed)
        {
            return Ok(());
        }
        let fuel = if self.memory.bus.is_armed() { FUEL_WHILE_ARMED } else { FUEL };
        let left = std::mem::replace(&mut self.memory.registers_mut().fuel, fuel);
        self.interpreter.fuel_given += i64::from(fuel) - i64::from(left);
        self.memory.bus.advance(fuel as u64 * CYCLES_PER_ROUND);
        self.release_held_returns();
        self.tend_rest();
        self.tend_queue();
        self.serve_events()
    }

    /// Roughly how many calls and loop rounds have been interpreted.
    pub fn fuel_burnt(&self) -> i64 {
        self.interpreter.fuel_given - i64::from(self.memory.registers().fuel)
    }

    /// Throws on Ctrl-C, and runs the interrupts that are due. Any word that waits calls this.
    pub fn serve_events(&mut self) -> Res {
        self.serve_ctrl_c()?;
        if self.memory.bus.is_armed() { self.serve_interrupts() } else { Ok(()) }
    }

    /// Sleeps until a time on the chip's clock, and serves events meanwhile.
    pub fn sleep_through(&mut self, deadline: Duration) -> Res {
        while !self.sleep_until(deadline) {
            self.serve_events()?;
        }
        self.serve_events()
    }

    /// False if an event or a signal has come first.
    pub fn sleep_until(&mut self, deadline: Duration) -> bool {
        self.tiering.activity.aside(|| self.memory.bus.sleep_until(deadline))
    }

    #[inline]
    pub fn serve_ctrl_c(&mut self) -> Res {
        let asked = &self.interpreter.interrupt;
        if asked.load(Ordering::Relaxed) && asked.swap(false, Ordering::Relaxed) {
            return Err(Stop::Fault(throw::INTERRUPTED));
        }
        Ok(())
    }
}
