//! Lets a long run outgrow its past. A guess that has failed is not made again, and optimised code counts nothing,
//! so code goes on suiting the phase in which it was made. Now and then it all goes, with the profile and the doubts.

use super::Activity;
use crate::machine::Vm;
use rustix::time::{ClockId, clock_gettime};
use std::time::{Duration, Instant};

/// The program runs for this many times what its code took to compile, of which a new warm-up loses about half.
const WORK_PER_COMPILING: u32 = 100;
const LEAST_WORK: Duration = Duration::from_millis(500);

/// The time for which this thread has run, so that a program that mostly waits keeps its code.
pub fn processor_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}

pub struct Relearning {
    /// The processor time and the compiler's at the start of this term.
    start: (Duration, Duration),
    /// When the worker rings the bell for the next look. `None` until the term has optimised code.
    alarm: Option<Instant>,
    is_held: bool,
}

impl Relearning {
    pub fn new(compiling: Duration) -> Self {
        Self { start: (processor_time(), compiling), alarm: None, is_held: false }
    }
}

/// How much longer a term lasts, after so much work and so much compiling.
fn time_left(worked: Duration, compiling: Duration) -> Duration {
    LEAST_WORK.max(compiling * WORK_PER_COMPILING).saturating_sub(worked)
}

impl Vm {
    pub(super) fn note_installed(&mut self, is_draft: bool) {
        let tiering = &self.tiering;
        if let Some(units) = tiering.tuning.units_per_term {
            if self.units_made().is_multiple_of(units) {
                tiering.native.shared.ring();
            }
        } else if !is_draft && !tiering.synchronous && tiering.relearning.alarm.is_none() {
            self.set_alarm(LEAST_WORK);
        }
    }

    fn set_alarm(&mut self, wait: Duration) {
        let (time, bell) = (Instant::now() + wait, self.tiering.native.shared.doorbell());
        self.tiering.relearning.alarm = Some(time);
        self.tiering.queue.worker.iter().for_each(|worker| worker.ring_at(time, bell.clone()));
    }

    fn is_term_over(&mut self) -> bool {
        let tiering = &self.tiering;
        let Relearning { start: (worked, compiling), alarm, is_held } = tiering.relearning;
        if let Some(units) = tiering.tuning.units_per_term {
            return self.units_made() / units > tiering.statistics.fresh_starts;
        }
        if alarm.is_none_or(|alarm| Instant::now() < alarm) {
            return false;
        }
        let left = time_left(
            processor_time().saturating_sub(worked),
            tiering.statistics.compiling() - compiling,
        );
        if is_held || !left.is_zero() {
            self.set_alarm(left.max(LEAST_WORK / 4));
            return false;
        }
        true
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
        let tiering = &mut self.tiering;
        tiering.debts.forgive();
        tiering.relearning = Relearning::new(tiering.statistics.compiling());
        tiering.statistics.fresh_starts += 1;
        tiering.activity.set(activity);
    }

    /// Runs `action` with no new start, which would disturb its timings.
    pub fn without_relearning<T>(&mut self, action: impl FnOnce(&mut Vm) -> T) -> T {
        let was_held = std::mem::replace(&mut self.tiering.relearning.is_held, true);
        let result = action(self);
        self.tiering.relearning.is_held = was_held;
        result
    }
}
