//! Takes paths in the program's order, and joins those that reach the same place.
//!
//! Paths that are about to test a flag which one of them knows are kept apart until they have, so
//! `?DUP IF` and results such as `x true | false` cost nothing, and leave the depth even.

use super::stacks::BOTH;
use super::state::{Path, State, return_address};
use super::{Builder, Ended, Obstacle, Step};
use crate::jit::ir::{BlockId, End, Values};
use crate::memory::CELL;
use crate::ops::decode::Instruction;
use crate::ops::{Code, Op};
use smallvec::SmallVec;

/// How many tokens ahead a test may lie for paths to be kept apart.
const LOOK_AHEAD: usize = 10;

/// How many paths may each get a copy of a test that they cannot decide.
const MOST_APART: usize = 4;

/// Paths that have reached one place.
type Group = SmallVec<[Path; 4]>;

impl Builder<'_, '_> {
    pub(super) fn set_aside(&mut self, state: Path) {
        let index = self
            .waiting
            .partition_point(|other| other.compare_place(&state, &self.function).is_ge());
        self.waiting.insert(index, state);
    }

    pub(super) fn set_current_aside(&mut self) -> Ended {
        let state = std::mem::take(&mut self.state);
        self.set_aside(state);
        Ended
    }

    /// Sets the path aside if another has yet to reach this place.
    pub(super) fn wait_if_ahead(&mut self, has_jumped: bool) -> Step {
        let is_behind = |next: &Path| {
            (has_jumped || next.ip == self.state.ip)
                && next.compare_place(&self.state, &self.function).is_le()
        };
        if self.waiting.last().is_some_and(is_behind) {
            Err(self.set_current_aside())
        } else {
            Ok(())
        }
    }

    /// Makes the earliest waiting path current, joined with its like. False if there is none.
    pub(super) fn resume_waiting(&mut self) -> bool {
        let Some(first) = self.waiting.pop() else { return false };
        (self.position, self.open_checks) = (None, [None; 2]);
        let here = self
            .waiting
            .iter()
            .rev()
            .take_while(|other| other.compare_place(&first, &self.function).is_eq())
            .count();
        if here == 0 {
            self.state = first;
            return true;
        }
        let apart = self.is_tested_soon(&first);
        let decided = |state: &State| {
            let &top = state.stacks[0].items.last()?;
            Some((state.outcome(top, &self.function)?, self.function.as_constant(top)))
        };
        // A comparison is best tested where it is made, and not first turned into a cell.
        let has_own_test = |state: &State| {
            let top = state.stacks[0].items.last().copied();
            apart
                && here < MOST_APART
                && state.detour.is_none()
                && top.is_some_and(|top| self.function.is_flag(top))
                && decided(state).is_none()
        };
        let is_like = |other: &mut Path| {
            other.has_shape_of(&first, &self.function)
                && !has_own_test(other)
                && !has_own_test(&first)
                && (!apart
                    || (other.levels() == first.levels() && decided(other) == decided(&first)))
        };
        let mut group: Group =
            self.waiting.extract_if(self.waiting.len() - here.., is_like).collect();
        let outcome = decided(&first).filter(|_| apart);
        group.push(first);
        if !self.join(group) {
            return self.resume_waiting();
        }
        if let Some(((outcome, _), &top)) = outcome.zip(self.state.stacks[0].items.last()) {
            self.state.learn(top, outcome, &self.function);
        }
        true
    }

    /// Whether only a few shuffles and returns lie between a place and a test of a flag.
    fn is_tested_soon(&self, state: &State) -> bool {
        use Op::*;
        let mut returns: SmallVec<[u32; 8]> = state
            .returns
            .iter()
            .filter_map(|&value| return_address(&self.function, value))
            .collect();
        let mut ip = state.ip;
        for _ in 0..LOOK_AHEAD {
            let found = Instruction::at(self.program.memory, ip)
                .filter(|_| !self.loop_starts.contains_key(&ip) && !state.starts_loop);
            let Some(instruction) = found else { return false };
            ip = match instruction.code {
                Code::Primitive(BranchIfZero) => return true,
                Code::Primitive(Branch) if instruction.operand > ip => instruction.operand,
                Code::Primitive(Exit | ExitFrame) if let Some(address) = returns.pop() => address,
                Code::Primitive(
                    Lit | Over | IsEqual | Dup | IsZero | IsNonZero | Invert | Nip | Swap | Drop
                    | TwoDrop | Rot | MinusRot | Unloop | RDrop | RFrom | ToR,
                ) => instruction.next,
                Code::Constant => instruction.next,
                Code::Colon => {
                    returns.push(instruction.next);
                    instruction.xt + CELL
                }
                _ => return false,
            };
        }
        false
    }

    /// Makes the join of the paths current. False if none of them goes on.
    fn join(&mut self, mut group: Group) -> bool {
        group.sort_by(|a, b| {
            a.detour.is_some().cmp(&b.detour.is_some()).then(b.frequency.total_cmp(&a.frequency))
        });
        let (levels, has_run) = (group[0].levels(), group[0].detour.is_none());
        let (in_registers, mut uneven) = (self.is_in_registers(), false);
        let mut paths = Group::new();
        let alone = group.len() == 1;
        for state in group {
            let is_even = state.levels() == levels;
            if alone || (has_run && (is_even || (state.detour.is_none() && !in_registers))) {
                uneven |= !is_even;
                paths.push(state);
            } else {
                (self.state, self.position) = (state, None);
                self.misfit(None);
            }
        }
        if paths.len() > 1 {
            self.merge(paths, uneven);
            return true;
        }
        self.position = None;
        paths.pop().map(|state| self.state = state).is_some()
    }

    fn merge(&mut self, mut paths: Group, uneven: bool) {
        for stack in BOTH {
            let images = || paths.iter().map(|state| &state.stacks[stack as usize]);
            let first = &paths[0].stacks[stack as usize];
            let keep = images().map(|image| image.items.len()).min().unwrap_or(0);
            if images().any(|image| {
                image.items.len() != keep
                    || image.consumed != first.consumed
                    || (image.top != first.top && !image.consumed.is_empty())
            }) {
                for state in &mut paths {
                    std::mem::swap(&mut self.state, state);
                    self.position = None;
                    self.spill(stack, keep);
                    std::mem::swap(&mut self.state, state);
                }
            }
        }
        let frequency = paths.iter().map(|state| state.frequency).sum();
        let is_warm = paths.iter().any(|state| self.function.blocks[state.block].frequency > 0.0);
        let block = self.function.add_block(if is_warm { frequency } else { 0.0 });
        for state in &paths {
            self.findings.keep_detour(state);
            self.function.blocks[state.block].end = End::Jump(block, Values::new());
        }
        let mut merged = paths.remove(0);
        for other in &paths {
            merged.facts.retain(|fact| other.facts.contains(fact));
            merged.exposed |= other.exposed;
            merged.starts_loop |= other.starts_loop;
            for (image, other) in merged.stacks.iter_mut().zip(&other.stacks) {
                image.top = image.top.filter(|_| image.top == other.top);
                image.checked = image.checked.min(other.checked);
            }
        }
        self.pass_differences(&mut merged, &paths, block);
        (merged.block, merged.frequency) = (block, frequency);
        (self.state, self.position, self.open_checks) = (merged, None, [None; 2]);
        if uneven {
            self.note_obstacle(Obstacle::UnevenBranches);
            let level = self.new_level();
            self.state.stacks.iter_mut().for_each(|image| image.level = level);
        }
    }

    /// Each value in which the paths differ becomes a parameter of the block that they jump to.
    fn pass_differences(&mut self, first: &mut State, others: &[Path], block: BlockId) {
        let (function, from) = (&mut self.function, first.block);
        for (row, ours) in first.rows_mut().enumerate() {
            for (index, value) in ours.iter_mut().enumerate() {
                let theirs = |other: &Path| other.row(row)[index];
                let is_same = |other| {
                    other == *value
                        || (return_address(function, other).is_some()
                            && function[other].inst == function[*value].inst)
                };
                if !others.iter().map(theirs).all(is_same) {
                    others
                        .iter()
                        .for_each(|other| function.add_argument(other.block, theirs(other)));
                    function.add_argument(from, *value);
                    *value = function.add_param(block, function[*value].ty);
                }
            }
        }
    }
}
