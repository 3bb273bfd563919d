//! Which calls are inlined, and the entry to and return from an inlined thread.

use super::state::{LocalFrame, return_address};
use super::{Builder, Effect, Inlined, Root, Summary};
use crate::jit::ir::{Inst, Signature, Value};
use crate::memory::CELL;
use crate::ops::{Frame, Type};

/// A word that costs no more than its call.
pub const TINY: u32 = 10;
/// A word up to this cost is inlined to learn its effect in this caller.
const REVEALING: u32 = 60;
/// Up to this size a draft does so even if that cannot fix its own effect, and thus counts targets for each caller.
const SMALL_DRAFT: usize = 32;
/// The cost that one expected call for each entry to the function pays for.
const COST_PER_CALL: f32 = 60.0;
const LARGEST: u32 = 120;
const LARGEST_RECURSIVE: u32 = 40;
const MOST_RECURSION: usize = 2;
/// Calls of one word whose return addresses a program may keep at once, as coroutines and backtracking do.
const MOST_PENDING: usize = 4;
/// Sizes of the function at about which inlining by heat, and then all inlining, stops.
const ROOMY: usize = 1500;
const MOST_STRETCH: f32 = 2.5;
const FULL: usize = 6000;
const MOST_DEPTH: usize = 40;
const MOST_LOCALS: usize = 256;

/// Whether a word is small, and its effect may come out fixed in a caller.
fn is_revealing(summary: &Summary) -> bool {
    !matches!(summary.effect, Effect::Fixed(_)) && summary.cost <= REVEALING && !summary.interpreted
}

impl Builder<'_, '_> {
    pub(super) fn should_inline(&self, xt: u32, frame: Option<Frame>, summary: &Summary) -> bool {
        let size = self.function.nodes.len();
        let locals = self.state.frames.iter().map(|locals| locals.values.len()).sum::<usize>()
            + frame.map_or(0, |frame| frame.size() as usize);
        if summary.unfinished
            || size > FULL
            || self.state.returns.len() > MOST_DEPTH
            || locals > MOST_LOCALS
        {
            return false;
        }
        let is_its_call =
            |address: &&Value| self.inlined.get(address).is_some_and(|it| it.xt == xt);
        // Only a word that has been scanned can be among them.
        let within = match self.scanned.contains(&(xt + CELL)) {
            true => self.state.returns.iter().filter(is_its_call).count(),
            false => 0,
        };
        // The better a call pays, the larger the function that it may still go into.
        let worth = COST_PER_CALL * self.state.frequency / self.likely_cost(xt, summary) as f32;
        let is_hot = !self.is_analysing
            && !self.program.settings.is_draft
            && worth >= 1.0
            && (size as f32) < ROOMY as f32 * (worth.sqrt() / 2.0).min(MOST_STRETCH);
        let is_root = matches!(self.root, Root::Word((root, _)) if root == xt);
        if !is_root && within < MOST_PENDING && self.must_inline(summary) {
            return summary.cost <= 4 * LARGEST;
        }
        if within > 0 || is_root {
            let is_leafy = summary.cost <= LARGEST_RECURSIVE
                && summary.effect.signature().is_some()
                && !summary.loops;
            return self.program.settings.inline
                && !self.is_analysing
                && size < ROOMY
                && is_leafy
                && within < MOST_RECURSION;
        }
        self.program.settings.inline
            && !summary.interpreted
            && (summary.cost <= TINY
                || (is_revealing(summary) && !self.is_inlining_put_off(summary))
                || (is_hot && summary.cost <= LARGEST))
    }

    /// Whether an uneven word waits for the optimised code, since this one passes its items in memory anyway.
    pub(super) fn is_inlining_put_off(&self, summary: &Summary) -> bool {
        let is_in_vain = match self.is_analysing {
            true => self.findings.summary.obstacle.is_some(),
            false => {
                self.program.settings.is_draft
                    && matches!(self.root, Root::Word((_, None)))
                    && self.function.nodes.len() > SMALL_DRAFT
            }
        };
        is_in_vain && summary.effect == Effect::Varies && is_revealing(summary)
    }

    /// Whether a word goes on at a place that is known here, and not to its own function.
    fn must_inline(&self, summary: &Summary) -> bool {
        let top = self.state.stacks[0].items.last();
        summary.reaches_caller
            || (summary.jumps_to_item
                && top.is_some_and(|&top| self.function.as_constant(top).is_some()))
    }

    /// A word that has grown large by itself would grow here too, though less for what this caller knows.
    fn likely_cost(&self, xt: u32, summary: &Summary) -> u32 {
        let full = self.program.knowledge.full_costs.get(&xt);
        full.map_or(summary.cost, |full| summary.cost.max(full / 2))
    }

    pub(super) fn note_full_cost(&mut self) {
        if let Root::Word((xt, _)) = self.root
            && !self.program.settings.is_draft
        {
            let cost = self.cost();
            self.program.knowledge.full_costs.insert(xt, cost);
        }
    }

    pub(super) fn inline(&mut self, xt: u32, frame: Option<Frame>) {
        let key = (self.state.ip, self.innermost_call().map(|call| self.function[call].position));
        let address = self.return_addresses.get(&key).copied().unwrap_or_else(|| {
            let position = self.position();
            self.function.add_node(Inst::Const(key.0.into()), Type::Cell, position)
        });
        self.return_addresses.insert(key, address);
        let (caller_scale, earlier) = (self.state.scale, self.inlined.get(&address));
        let frequency = self.state.frequency.max(earlier.map_or(0.0, |call| call.frequency));
        self.inlined.insert(address, Inlined { xt, caller_scale, frequency });
        self.state.returns.push(address);
        self.enter_thread(xt, frame);
    }

    pub(super) fn enter_thread(&mut self, xt: u32, frame: Option<Frame>) {
        let calls = self.heat(xt);
        self.state.scale = if calls > 0 { self.state.frequency / calls as f32 } else { 0.0 };
        (self.state.ip, self.position) = (xt + CELL, None);
        self.scan(xt + CELL);
        self.count_call(xt);
        if let Some(frame) = frame {
            let values = Signature::types([frame.cells, frame.floats])
                .map(|ty| self.function.constant(ty, 0))
                .collect();
            self.state.frames.push(LocalFrame { frame, values });
            if frame.buffer_cells > 0 {
                self.open_buffer(frame.buffer_bytes());
            }
        }
    }

    /// `address` is a constant.
    pub(super) fn return_from_inlined(&mut self, address: Value) {
        self.state.ip = self.function.as_constant(address).unwrap_or(0) as u32;
        match self
            .inlined
            .get(&address)
            .filter(|_| return_address(&self.function, address).is_some())
        {
            Some(call) => {
                self.state.scale = call.caller_scale;
                self.state.frequency = self.state.frequency.min(call.frequency);
            }
            None => {
                if let Some((_, call)) = self.call_before(self.state.ip) {
                    self.state.scale = call.caller_scale;
                }
                self.scan(self.state.ip)
            }
        }
    }
}
