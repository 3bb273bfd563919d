//! Rests native code while the way in and out costs more than it saves, as in a loop that mostly throws.
//!
//! Only a trial can tell. Progress is counted in landmarks, which both tiers pass equally often
//! ([`Profile::landmarks`](crate::interpreter::Profile)), and the interpreter goes on alone for as
//! long as it keeps the pace that native code had. A program that passes no landmarks and runs no native
//! code has only its counts to save. Those take short naps, since nothing would show that it has changed.

use super::JitMode;
use crate::interpreter::LANDMARKS_PER_CATCH;
use crate::machine::Vm;
use crate::memory::Stack;

/// Seconds for which native code is timed.
const WINDOW: f64 = 1e-3;
/// Fewer landmarks than this give no pace.
const LEAST_LANDMARKS: u64 = 8;
/// Roughly what a crossing takes, and the share of the time from which that earns a trial.
const CROSSING: f64 = 80e-9;
const NOTICEABLE: f64 = 0.1;
/// How far the interpreter may fall behind, besides a few landmarks.
const SLACK: f64 = 100e-6;
const FIRST_REST: f64 = 16.0 * WINDOW;
/// Each rest that pays, and each wait after one that does not, is this much longer than the last.
const GROWTH: f64 = 4.0;
const LONGEST: f64 = 1.0;
/// Naps double up to this, which is the most that one can hold up the compiling of new work.
const LONGEST_NAP: f64 = 16.0 * WINDOW;
const CROSSINGS_PER_LOOK: u64 = 32;
/// The interpreter counts about this many calls or branches in the time of a crossing.
const COUNTS_PER_CROSSING: u32 = 24;

/// The stretch of the return stack that counts as a landmark.
const BYTES_PER_LANDMARK: u32 = 256;

/// Totals since the start. Times are in seconds.
#[derive(Clone, Copy, Default)]
struct Reading {
    time: f64,
    landmarks: u64,
    /// Stretches of the return stack that have been passed. Native code shows them only when it is handed over.
    stretches: u64,
    crossings: u64,
    building: f64,
    /// Functions that have been built to be kept, and that have been dropped.
    begun: u32,
    dropped: usize,
    is_compiling: bool,
    /// Whether native code has run since the reading before.
    has_run_native: bool,
}

impl Reading {
    fn progress(&self, since: &Reading, by_depth: bool) -> u64 {
        self.landmarks - since.landmarks + u64::from(by_depth) * (self.stretches - since.stretches)
    }

    /// Whether a deep recursion has been the main work.
    fn is_deep(&self, since: &Reading) -> bool {
        self.stretches - since.stretches > self.landmarks - since.landmarks
    }
}

struct Rest {
    /// Native code's seconds for each landmark.
    pace: f64,
    /// Whether stretches count as landmarks.
    by_depth: bool,
    end: f64,
    /// How far the interpreter is ahead of that pace, and the most that it has been.
    lead: f64,
    best_lead: f64,
}

#[derive(Default)]
pub struct Governor {
    /// Frames handed over, runs of the interpreter for native code, and their like in idle counts.
    crossings: u64,
    /// The start of the window or of the rest.
    since: Reading,
    rest: Option<Rest>,
    nap_end: Option<f64>,
    has_run_native: bool,
    /// Where the top of the return stack was last seen.
    return_mark: u32,
    stretches: u64,
    last_rest: f64,
    last_nap: f64,
    last_wait: f64,
    next_trial: f64,
}

impl Governor {
    fn look(&mut self, now: Reading) {
        let time = now.time - self.since.time;
        self.has_run_native |= now.has_run_native;
        if let Some(end) = self.nap_end {
            (self.nap_end, self.since) = (Some(end).filter(|&end| now.time < end), now);
        } else if let Some(rest) = &mut self.rest {
            rest.lead = rest.pace * now.progress(&self.since, rest.by_depth) as f64 - time;
            rest.best_lead = rest.best_lead.max(rest.lead);
            let slack = SLACK + rest.pace * LEAST_LANDMARKS as f64;
            if now.time >= rest.end || rest.lead < rest.best_lead - slack {
                let has_paid = rest.lead > 0.0;
                self.wake(now, has_paid);
            }
        } else if time >= WINDOW {
            self.rest = self.trial(now);
            self.nap_end = self.nap(now);
            (self.since, self.has_run_native) = (now, false);
        }
    }

    fn is_resting(&self) -> bool {
        self.rest.is_some() || self.nap_end.is_some()
    }

    /// When a nap should end, if the window has earned one.
    fn nap(&mut self, now: Reading) -> Option<f64> {
        let overhead = (now.crossings - self.since.crossings) as f64 * CROSSING;
        let is_due = !self.has_run_native
            && now.progress(&self.since, true) < LEAST_LANDMARKS
            && overhead > NOTICEABLE * (now.time - self.since.time);
        self.last_nap = if is_due { (2.0 * self.last_nap).clamp(WINDOW, LONGEST_NAP) } else { 0.0 };
        is_due.then_some(now.time + self.last_nap)
    }

    fn trial(&mut self, now: Reading) -> Option<Rest> {
        let (since, building) = (self.since, now.building - self.since.building);
        // Building is an investment, unless its code is being dropped.
        let wasted = if now.dropped > since.dropped { building } else { 0.0 };
        let time = now.time - since.time - building + wasted;
        let overhead = (now.crossings - since.crossings) as f64 * CROSSING + wasted;
        let by_depth = now.is_deep(&since);
        let landmarks = now.progress(&since, by_depth);
        // The pace of a warm-up is easy to keep, and rests that kept it would put off its end.
        let is_settled = wasted > 0.0 || (now.begun == since.begun && !now.is_compiling);
        let is_due = is_settled && now.time >= self.next_trial && landmarks >= LEAST_LANDMARKS;
        (is_due && overhead > NOTICEABLE * time).then(|| {
            self.last_rest = (GROWTH * self.last_rest).clamp(FIRST_REST, LONGEST);
            let (pace, end) = (time / landmarks as f64, now.time + self.last_rest);
            Rest { pace, by_depth, end, lead: 0.0, best_lead: 0.0 }
        })
    }

    fn wake(&mut self, now: Reading, has_paid: bool) {
        (self.last_rest, self.last_wait) = match has_paid {
            true => (self.last_rest, 0.0),
            false => (0.0, (GROWTH * self.last_wait).clamp(GROWTH * WINDOW, LONGEST)),
        };
        (self.rest, self.since, self.next_trial) = (None, now, now.time + self.last_wait);
    }
}

impl Vm {
    #[inline]
    pub fn note_crossing(&mut self) {
        self.note_crossings(1);
    }

    #[inline]
    pub fn note_crossings(&mut self, count: u64) {
        self.tiering.governor.crossings += count;
        if self.tiering.governor.crossings % CROSSINGS_PER_LOOK < count {
            self.govern();
        }
    }

    /// Something has turned hot once more that is not to be compiled, so counting it was in vain.
    pub(super) fn note_idle_counts(&mut self) {
        self.note_crossings((self.tiering.tuning.threshold / COUNTS_PER_CROSSING).into());
    }

    /// Counts the way that a recursion too deep for native code has gone since the last call.
    #[inline]
    pub fn note_return_depth(&mut self) {
        let (top, home) = (self.memory.stack(Stack::Return).top, self.memory.map.return_stack);
        // A task's stack lies elsewhere.
        let mark = if home.contains(top) { (home.end - top) / BYTES_PER_LANDMARK } else { 0 };
        let passed = std::mem::replace(&mut self.tiering.governor.return_mark, mark).abs_diff(mark);
        // A program that hovers round one mark gets no further.
        self.tiering.governor.stretches += u64::from(passed.saturating_sub(1));
    }

    /// Called when the fuel has run out.
    #[inline]
    pub fn tend_rest(&mut self) {
        if self.profile.is_resting {
            self.note_return_depth();
            self.govern();
        }
    }

    /// Forgets the timings too, as when another piece of code is to be measured.
    pub(super) fn end_rest(&mut self) {
        (self.tiering.governor, self.profile.is_resting) = (Governor::default(), false);
    }

    #[cold]
    fn govern(&mut self) {
        let (tiering, was_resting) = (&mut self.tiering, self.profile.is_resting);
        self.profile.is_resting = if tiering.mode != JitMode::Auto {
            false
        } else if tiering.tuning.stress > 0 {
            !was_resting
        } else if tiering.synchronous {
            // Such a run must not depend on the host's clock.
            false
        } else {
            let (statistics, native) = (&tiering.statistics, &mut tiering.native);
            self.profile.landmarks += u64::from(native.shared.landmarks.take());
            tiering.governor.look(Reading {
                time: statistics.start.elapsed().as_secs_f64(),
                landmarks: self.profile.landmarks
                    + LANDMARKS_PER_CATCH * native.shared.catches.get(),
                stretches: tiering.governor.stretches,
                crossings: tiering.governor.crossings,
                building: statistics.building.as_secs_f64(),
                begun: tiering.queue.units_begun,
                dropped: statistics.dropped,
                is_compiling: !tiering.queue.in_flight.is_empty(),
                has_run_native: std::mem::take(&mut native.has_run) || native.depth > 0,
            });
            tiering.governor.is_resting()
        };
        if self.profile.is_resting && !was_resting {
            tiering.statistics.rests += 1;
            tiering.native.shared.ring();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a program takes for each landmark.
    #[derive(Clone, Copy)]
    struct Costs {
        native: f64,
        interpreted: f64,
        crossings: u64,
        /// Of the return stack, in a recursion that native code runs without a hand-over.
        stretches: u64,
        /// The part of `native` that goes to building, and whether that code is dropped.
        building: (f64, bool),
        gives_code: bool,
    }

    const THROWS: Costs = Costs {
        native: 400e-9,
        interpreted: 200e-9,
        crossings: 2,
        stretches: 0,
        building: (0.0, false),
        gives_code: true,
    };
    const WORKS: Costs = Costs { native: 800e-9, interpreted: 5e-6, ..THROWS };

    /// The seconds that a governed run takes, with that many landmarks in each phase.
    fn run(phases: &[(Costs, u32)]) -> f64 {
        let (mut governor, mut now) = (Governor::default(), Reading::default());
        for &(costs, landmarks) in phases {
            for _ in 0..landmarks {
                now.landmarks += 1;
                now.has_run_native = !governor.is_resting();
                if governor.is_resting() {
                    now.time += costs.interpreted;
                    now.stretches += costs.stretches;
                } else {
                    now.time += costs.native;
                    now.crossings += costs.crossings;
                    now.building += costs.building.0;
                    now.begun += u32::from(costs.building.0 > 0.0 && costs.gives_code);
                    now.dropped += usize::from(costs.building.1);
                }
                governor.look(now);
            }
        }
        now.time
    }

    fn assert_near_best(phases: &[(Costs, u32)]) {
        let best =
            |&(costs, count): &(Costs, u32)| costs.native.min(costs.interpreted) * f64::from(count);
        let ratio = run(phases) / phases.iter().map(best).sum::<f64>();
        assert!(ratio < 1.03, "{ratio} times the best");
    }

    #[test]
    fn the_faster_tier_does_nearly_all_the_work() {
        assert_near_best(&[(THROWS, 1_000_000)]);
        assert_near_best(&[(WORKS, 300_000)]);
    }

    #[test]
    fn a_recursion_that_only_the_interpreter_shows_earns_it_no_rest() {
        assert_near_best(&[(Costs { stretches: 40, ..WORKS }, 300_000)]);
    }

    #[test]
    fn a_rest_ends_when_the_program_turns_to_other_work() {
        assert_near_best(&[(THROWS, 2_000_000), (WORKS, 50_000)]);
    }

    /// The share of a run without landmarks for which the counts rest, and the longest such time.
    fn naps(seconds: f64, crossings_per_step: u64, has_run_native: bool) -> (f64, f64) {
        const STEP: f64 = 1e-5;
        let mut governor = Governor::default();
        let mut now = Reading { has_run_native, ..Reading::default() };
        let (mut total, mut stretch, mut longest) = (0.0, 0.0, 0.0);
        while now.time < seconds {
            now.time += STEP;
            if governor.is_resting() {
                (total, stretch) = (total + STEP, stretch + STEP);
                longest = f64::max(longest, stretch);
            } else {
                (now.crossings, stretch) = (now.crossings + crossings_per_step, 0.0);
            }
            governor.look(now);
        }
        (total / seconds, longest)
    }

    #[test]
    fn counts_that_lead_to_no_code_mostly_rest_but_never_for_long() {
        let (share, longest) = naps(1.0, 32, false);
        assert!(share > 0.9 && longest < 0.017, "{share} {longest}");
        assert!(naps(0.005, 32, false).1 < 0.0025);
    }

    #[test]
    fn there_is_no_nap_if_counts_are_few_or_native_code_runs() {
        assert_eq!(naps(1.0, 4, false), (0.0, 0.0));
        assert_eq!(naps(1.0, 32, true), (0.0, 0.0));
    }

    #[test]
    fn building_counts_against_native_code_only_if_that_is_dropped() {
        let building = |is_dropped| Costs {
            native: 90e-6,
            interpreted: 30e-6,
            crossings: 1,
            building: (80e-6, is_dropped),
            ..THROWS
        };
        assert_near_best(&[(building(true), 20_000)]);
        assert!(run(&[(building(false), 1000)]) > 0.089);
    }

    #[test]
    fn building_that_gives_no_code_is_no_warm_up() {
        let idle = Costs { building: (10e-9, false), gives_code: false, ..THROWS };
        assert_near_best(&[(idle, 1_000_000)]);
    }

    #[test]
    fn a_warm_up_is_not_put_off_by_rests() {
        let warming = Costs { building: (10e-9, false), ..THROWS };
        assert!(run(&[(warming, 100_000)]) > 0.0399);
    }
}
