//! Loops: the header that every round passes, what it keeps in registers, and its poll.

use super::stacks::{BOTH, MOST_ITEMS};
use super::state::{Path, State, return_address};
use super::{Builder, Ended, Obstacle, Root, Step};
use crate::jit::ir::{End, Guess, Inst, Reason, Subject, Value, Values};
use crate::ops::Type;

/// A function may go back this often to code that it has passed, as when a loop is entered in its middle.
const MOST_ROUNDS: u8 = 6;
const USUAL_ROUNDS: f32 = 8.0;
const LONG_ROUNDS: f32 = 16.0;
/// Only so many of the latest loops are taken to be open.
const NEAR_LOOPS: usize = 8;
/// How many items of the data and float stacks a loop keeps in registers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preload {
    AtLeast([usize; 2]),
    /// The depth changes from round to round, or is unknown.
    Nothing,
}

pub struct Header {
    /// The state at the start of a round.
    pub state: Path,
    /// The lowest depth of each stack since.
    pub lowest: [i32; 2],
    key: (u32, u32),
    /// The address of the branch back, if that is known, and how often the loop is entered.
    extent: Option<(u32, f32)>,
    /// Until some path has gone round.
    idle_poll: Option<Value>,
}

impl Builder<'_, '_> {
    pub(super) fn open_loop(&mut self) -> Step {
        if self.state.detour.is_some() {
            return Err(self.abandon_detour());
        }
        let (ip, key) = (self.state.ip, (self.state.ip, self.caller()));
        match self.hints.preloads.get(&key) {
            Some(Preload::Nothing) => self.flush(),
            Some(&Preload::AtLeast(counts)) => {
                self.expect_items(counts, None, Guess::LoopItems.at(ip))
            }
            None => {}
        }
        BOTH.into_iter().for_each(|stack| self.spill(stack, MOST_ITEMS));
        self.findings.summary.loops = true;
        let polls = !self.is_analysing && !self.program.settings.metered;
        let is_root = matches!(self.root, Root::Loop { .. }) && self.headers.is_empty();
        let may_be_short = polls
            && !is_root
            && !self.program.settings.is_draft
            && self.state.returns.len() >= 2
            && self.program.knowledge.doubts(Guess::ShortLoop.at(ip)) == 0;
        let entry_exit =
            may_be_short.then(|| self.add_exit(Reason::LongLoop, None, Guess::ShortLoop.at(ip)));

        let branch = self.loop_starts.get(&ip).copied();
        let extent = branch.map(|branch| (branch, self.state.frequency));
        let repeats = branch.map_or(0, |branch| self.heat(branch)) as f32 * self.state.scale;
        // The counts leave out the rounds that a loop's own code has run.
        let ran_long = self.program.settings.profiled
            && branch.is_some_and(|branch| self.program.profile.is_native(branch));
        self.state.frequency += match self.state.scale > 0.0 {
            _ if ran_long => repeats.max(LONG_ROUNDS * self.state.frequency),
            true => repeats,
            false => (USUAL_ROUNDS - 1.0) * self.state.frequency,
        };
        let block = self.function.add_block(self.state.frequency);
        self.function.entry_exits.extend(entry_exit.map(|exit| (block, exit)));
        let fixed = self.fixed_places(&self.state);
        self.end_block(End::Jump(block, self.carried(&fixed)));
        for (_, value) in
            self.state.rows_mut().flatten().enumerate().filter(|(index, _)| !fixed.contains(index))
        {
            *value = self.function.add_param(block, self.function[*value].ty);
        }
        self.state.stacks.iter_mut().for_each(|image| (image.top, image.checked) = (None, 0));
        self.state.facts.clear();
        (self.state.block, self.state.starts_loop) = (block, false);
        self.state.exposed |= self.hints.exposes;

        let (state, lowest) = (self.state.clone(), self.state.levels().map(|level| level.depth));
        let idle_poll = polls.then(|| {
            let asked = self.emit(Inst::MustStop, Type::Cell);
            self.leave_if(asked, Reason::Poll, None, Subject::Nothing)
        });
        if self.program.settings.metered && !self.is_analysing {
            self.burn_fuel(None);
        }
        self.headers.push(Header { state, lowest, key, extent, idle_poll });
        self.position = None;
        Ok(())
    }

    /// The return address of the innermost inlined call, or else zero.
    fn caller(&self) -> u32 {
        self.innermost_call().and_then(|call| return_address(&self.function, call)).unwrap_or(0)
    }

    /// How often the current path can take a branch from one address to another. Whatever the counts say, a
    /// loop is left no more often than it is entered.
    pub(super) fn most_runs(&self, from: u32, to: u32) -> f32 {
        let entries = |header: &Header| {
            let ((start, caller), (end, entries)) = (header.key, header.extent?);
            ((start..=end).contains(&from) && to > end && caller == self.caller())
                .then_some(entries)
        };
        self.headers.iter().rev().take(NEAR_LOOPS).find_map(entries).unwrap_or(f32::INFINITY)
    }

    /// The places among a state's values of those that are the same each round.
    fn fixed_places(&self, state: &State) -> Vec<usize> {
        let first = state.stacks.iter().map(|image| image.items.len()).sum::<usize>();
        let places =
            (0..state.returns.len()).filter(|&place| state.is_fixed(place, &self.function));
        places.map(|place| first + place).collect()
    }

    fn carried(&self, fixed: &[usize]) -> Values {
        let values = self.state.values().enumerate();
        values.filter(|(index, _)| !fixed.contains(index)).map(|(_, value)| value).collect()
    }

    /// Whether the current path may go on at a header.
    fn fits_header(&self, header: &State) -> bool {
        let function = &self.function;
        let is_kept = |place| {
            let [then, now] = [header, &self.state].map(|it| function[it.returns[place]].inst);
            then == now || !header.is_fixed(place, function)
        };
        header.ip == self.state.ip
            && header.has_shape_of(&self.state, function)
            && (0..header.returns.len()).all(is_kept)
    }

    /// Ends a path that has branched back to `state.ip`.
    pub(super) fn close_loop(&mut self) -> Ended {
        let is_it = |header: &Header| self.fits_header(&header.state);
        let Some(index) = self.headers.iter().rposition(is_it) else { return self.start_round() };
        let header = &self.headers[index];
        let (key, block, levels) = (header.key, header.state.block, header.state.levels());
        let counts = [0, 1].map(|stack| header.state.stacks[stack].items.len());
        let used = [0, 1].map(|stack| (levels[stack].depth - header.lowest[stack]) as usize);
        if self.state.exposed && !header.state.exposed {
            (self.hints.exposes, self.hints.changed) = (true, true);
        }
        if self.state.levels() != levels {
            if let Err(ended) = self.need_memory(Obstacle::UnevenLoop, None) {
                return ended;
            }
            if counts != [0; 2] {
                self.hints.changed |=
                    self.hints.preloads.insert(key, Preload::Nothing) != Some(Preload::Nothing);
                return self.leave_before(Reason::TooLarge, Subject::Nothing);
            }
        } else if (used[0] > counts[0] || used[1] > counts[1])
            && used[0].max(used[1]) < MOST_ITEMS / 2
            && self.program.knowledge.doubts(Guess::LoopItems.at(key.0)) == 0
            && !self.state.exposed
            && !self.hints.preloads.contains_key(&key)
        {
            self.hints.preloads.insert(key, Preload::AtLeast(used));
            self.hints.changed = true;
        }
        if !self.is_analysing {
            self.expect_items(counts, None, Guess::LoopItems.at(key.0));
            BOTH.into_iter().zip(counts).for_each(|(stack, count)| self.spill(stack, count));
        }
        self.headers[index].idle_poll = None;
        let arguments = self.carried(&self.fixed_places(&self.headers[index].state));
        self.end_block(End::Jump(block, arguments))
    }

    /// A loop that never goes round needs no poll.
    pub(super) fn cancel_idle_polls(&mut self) {
        let headers = std::mem::take(&mut self.headers);
        headers
            .into_iter()
            .filter_map(|header| header.idle_poll)
            .for_each(|poll| self.cancel(poll));
    }

    /// Goes back to a place that has no header, and makes one there once all else is done.
    fn start_round(&mut self) -> Ended {
        if self.state.detour.is_some() {
            return self.abandon_detour();
        }
        if self.state.round >= MOST_ROUNDS {
            self.note_obstacle(Obstacle::TooLarge);
            return self.leave_before(Reason::TooLarge, Subject::Nothing);
        }
        self.scan(self.state.ip);
        self.state.unrolled = 0;
        (self.state.round, self.state.starts_loop) = (self.state.round + 1, true);
        self.set_current_aside()
    }

    /// Notes how deep the open loops reach.
    pub(super) fn note_reach(&mut self, stack: usize, count: usize) {
        let level = self.state.stacks[stack].level;
        for header in self
            .headers
            .iter_mut()
            .rev()
            .take(NEAR_LOOPS)
            .filter(|header| header.state.stacks[stack].level.epoch == level.epoch)
        {
            header.lowest[stack] = header.lowest[stack].min(level.depth - count as i32);
        }
    }
}
