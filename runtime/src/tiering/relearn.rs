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
/// With more, a program has many hot words. No one guess rules its speed, and its next code may come out a little
/// worse by chance, so it needs some sign that it has changed.
const SMALL_WARM_UP: Duration = Duration::from_millis(8);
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

/// `None` if a term is over, after so much work of which so much was warm-up.
fn time_to_next_look(
    worked: Duration,
    warm_up: Duration,
    has_guessed_wrong: bool,
) -> Option<Duration> {
    let length = SHORTEST_TERM.max(warm_up * TERM_PER_WARM_UP);
    match worked < length {
        true => Some(SHORTEST_WAIT.max(length - worked)),
        false => (warm_up > SMALL_WARM_UP && !has_guessed_wrong).then_some(length),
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
        let wait = time_to_next_look(
            processor_time().saturating_sub(worked),
            self.time_warmed().saturating_sub(warmed),
            self.tiering.knowledge.has_guessed_wrong(),
        );
        let Some(wait) = wait.or(is_held.then_some(SHORTEST_TERM)) else { return true };
        self.set_alarm(wait);
        false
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_ends_once_it_has_paid_for_its_warm_up_but_a_long_one_only_after_a_wrong_guess() {
        let wait = |worked, warm_up, has_guessed_wrong| {
            let [worked, warm_up] = [worked, warm_up].map(Duration::from_millis);
            time_to_next_look(worked, warm_up, has_guessed_wrong).map(|wait| wait.as_millis())
        };
        assert_eq!([wait(200, 1, false), wait(500, 1, false)], [Some(300), None]);
        assert_eq!([wait(500, 20, true), wait(4000, 20, true)], [Some(3500), None]);
        assert_eq!(wait(4000, 20, false), Some(4000));
    }
}
