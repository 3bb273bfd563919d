//! Lets a long run outgrow its past. A guess that has failed is not made again, and optimised code counts nothing,
//! so code goes on suiting the phase in which it was made. Now and then it all goes, with the profile and the doubts.

use super::Activity;
use crate::machine::Vm;
use rustix::time::{ClockId, clock_gettime};
use std::time::{Duration, Instant};

/// A term lasts this many times as long as its warm-up, which the next one must repeat.
const TERM_PER_WARM_UP: u32 = 200;
const SHORTEST_TERM: Duration = Duration::from_millis(500);
const SHORTEST_WAIT: Duration = Duration::from_millis(100);
/// Roughly what the interpreter takes for a call or a loop round.
const NANOSECONDS_PER_FUEL: u64 = 10;

/// The time for which this thread has run, so that a program that mostly waits keeps its code.
pub fn processor_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}

/// The stretch between two fresh starts.
pub struct Term {
    /// The processor time and the time spent on warm-ups, at its start.
    worked: Duration,
    warmed: Duration,
    /// When the worker rings the bell for the next look. `None` until there is optimised code.
    alarm: Option<Instant>,
    is_held: bool,
}

impl Term {
    pub fn new(warmed: Duration) -> Self {
        Self { worked: processor_time(), warmed, alarm: None, is_held: false }
    }
}

impl Vm {
    /// All interpreting counts, since a word whose counts are lost may be on its way to code.
    fn time_warmed(&self) -> Duration {
        let (statistics, fuel) = (&self.tiering.statistics, self.fuel_burnt().max(0) as u64);
        statistics.building
            + statistics.generating
            + Duration::from_nanos(fuel * NANOSECONDS_PER_FUEL)
    }

    pub(super) fn note_installed(&mut self, is_draft: bool) {
        let tiering = &self.tiering;
        if let Some(units) = tiering.tuning.units_per_term {
            if self.units_made().is_multiple_of(units) {
                tiering.native.shared.ring();
            }
        } else if !is_draft && !tiering.synchronous && tiering.term.alarm.is_none() {
            self.set_alarm(SHORTEST_TERM);
        }
    }

    fn set_alarm(&mut self, wait: Duration) {
        let (time, tiering) = (Instant::now() + wait, &mut self.tiering);
        tiering.term.alarm = Some(time);
        if let Some(worker) = &tiering.queue.worker {
            worker.ring_at(time, tiering.native.shared.doorbell());
        }
    }

    /// If the alarm has come too early, it is set again.
    fn is_term_over(&mut self) -> bool {
        let Term { worked, warmed, alarm, is_held } = self.tiering.term;
        if let Some(units) = self.tiering.tuning.units_per_term {
            return self.units_made() / units > self.tiering.statistics.fresh_starts;
        }
        if alarm.is_none_or(|alarm| Instant::now() < alarm) {
            return false;
        }
        let length =
            SHORTEST_TERM.max(self.time_warmed().saturating_sub(warmed) * TERM_PER_WARM_UP);
        let left = length.saturating_sub(processor_time().saturating_sub(worked));
        let goes_on = is_held || !left.is_zero();
        if goes_on {
            self.set_alarm(left.max(SHORTEST_WAIT));
        }
        !goes_on
    }

    /// The bell has rung, and no native code is running.
    pub(super) fn relearn_if_due(&mut self) {
        if !self.is_term_over() {
            return;
        }
        let activity = self.tiering.activity.switch(Activity::Compiler);
        self.log(|_| "all code goes, to be made from a new profile".into());
        self.drop_all_code_and_knowledge();
        self.profile.start_afresh();
        self.tiering.term = Term::new(self.time_warmed());
        self.tiering.debts.forgive();
        self.tiering.statistics.fresh_starts += 1;
        self.tiering.activity.set(activity);
    }

    /// Runs `action` with no fresh start, which would disturb its timings.
    pub fn without_relearning<T>(&mut self, action: impl FnOnce(&mut Vm) -> T) -> T {
        let was_held = std::mem::replace(&mut self.tiering.term.is_held, true);
        let result = action(self);
        self.tiering.term.is_held = was_held;
        result
    }
}
