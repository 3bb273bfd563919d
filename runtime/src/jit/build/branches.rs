//! Branches, and how likely each way is.

use super::state::{Detour, Path, State, UNSEEN};
use super::{Builder, Step};
use crate::jit::ir::{End, Value};
use crate::memory::CELL;
use crate::ops::Op;
use std::rc::Rc;

/// Tokens of a path that has never run that are compiled, if it then joins another or returns.
const DETOUR_STEPS: u32 = 12;
/// The share of a loop's rounds that go round again, when there is no profile.
const USUAL_REPEAT: f32 = 0.875;

impl Builder<'_, '_> {
    /// `state.ip` is just after the branch's operand.
    pub(super) fn branch(&mut self, op: Op, test: Value, target: u32) -> Step {
        let after = self.state.ip;
        let counters = [after - 2 * CELL, after - CELL];
        let outcome = self.state.outcome(test, &self.function);
        // Other known branches would only blur the counts for callers that do not know them.
        if let Some(is_taken) = outcome.filter(|_| target < after) {
            self.count_way(self.state.block, counters[usize::from(!is_taken)]);
        }
        match outcome {
            Some(true) => {
                self.state.frequency =
                    self.state.frequency.min(self.most_runs(counters[0], target));
                return self.go_to(op, target);
            }
            Some(false) => return self.wait_if_ahead(true),
            None if self.state.detour.is_some() => return Err(self.abandon_detour()),
            None => {}
        }
        let counts = self.counts_of_ways(counters);
        let total = counts[0] + counts[1];
        let taken = if total > 0.0 {
            counts[0] / total
        } else if target < after {
            USUAL_REPEAT
        } else {
            0.5
        };
        let passed = if total > 0.0 { counts[1] / total } else { 1.0 - taken };
        let most = |to| self.most_runs(counters[0], to) / self.state.frequency;
        let [yes, mut no] = self.fork(test, [taken.min(most(target)), passed.min(most(after))]);
        self.count_way(yes.block, counters[0]);
        self.count_way(no.block, counters[1]);
        let may_cut = total > 0.0 && !self.is_thorough();
        if may_cut && counts[1] == 0.0 {
            start_detour(&mut no, after, counters[1]);
        }
        self.set_aside(no);
        self.state = yes;
        if may_cut && counts[0] == 0.0 {
            start_detour(&mut self.state, target, counters[0]);
        }
        self.go_to(op, target)?;
        Err(self.set_current_aside())
    }

    fn counts_of_ways(&mut self, counters: [u32; 2]) -> [f32; 2] {
        let counts = counters.map(|counter| self.heat(counter) as f32);
        let even = &mut self.program.knowledge.even_branches;
        if !self.is_analysing && !self.program.settings.is_draft {
            even.note(counters[0], counts);
        }
        even.adjust(counters[0], counts)
    }

    /// Ends the block with a test, and gives the states for true and false.
    pub(super) fn fork(&mut self, test: Value, shares: [f32; 2]) -> [Path; 2] {
        let frequencies = shares.map(|share| (self.state.frequency * share).max(f32::MIN_POSITIVE));
        let blocks = [0, 1].map(|side| {
            self.function.add_block(if frequencies[side] < UNSEEN {
                0.0
            } else {
                frequencies[side]
            })
        });
        self.end_block(End::Branch(test, blocks));
        let mut sides = [self.state.clone(), std::mem::take(&mut self.state)];
        for (side, state) in sides.iter_mut().enumerate() {
            (state.block, state.frequency) = (blocks[side], frequencies[side]);
            state.learn(test, side == 0, &self.function);
        }
        sides
    }

    /// Sets aside the path on which the test holds, after `run`, and goes on with the other.
    pub(super) fn run_apart_if(
        &mut self,
        test: Value,
        share: f32,
        run: impl FnOnce(&mut Self) -> Step,
    ) {
        let [yes, no] = self.fork(test, [share, 1.0 - share]);
        self.state = yes;
        if run(self).is_ok() {
            self.set_current_aside();
        }
        (self.state, self.position, self.open_checks) = (no, None, [None; 2]);
    }

    fn go_to(&mut self, op: Op, target: u32) -> Step {
        let backwards = target < std::mem::replace(&mut self.state.ip, target);
        if backwards && !(matches!(op, Op::Loop | Op::PlusLoop) && self.unrolls()) {
            return Err(self.close_loop());
        }
        self.unrolled += u32::from(backwards);
        Ok(())
    }
}

fn start_detour(state: &mut State, ip: u32, counter: u32) {
    let start = Rc::new(State { ip, ..state.clone() });
    state.detour = Some(Detour { start, counter, steps_left: DETOUR_STEPS, lowest: [0; 2] });
}
