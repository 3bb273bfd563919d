//! Puts finished code to use, and drops code that the program has outdated.

use super::queue::{FOR_EVER, Order, Want};
use super::worker::Outcome;
use super::{JitMode, LoopCode, WordCode};
use crate::interpreter::Exposure;
use crate::jit::build::Root;
use crate::jit::native::Unit;
use crate::machine::Vm;
use crate::memory::map::{MEMORY_END, RAM};
use crate::memory::watch::Outdated;
use crate::memory::{CELL, Region};

/// When there is more machine code than this, all of it goes, and what is still hot comes back.
const MOST_CODE: usize = 256 << 20;
/// Counted for each unit: its tables, and its share of a block that it may keep alive.
const UNIT_OVERHEAD: usize = 8 << 10;

impl Vm {
    pub(super) fn install(&mut self, order: Order, outcome: Outcome) {
        let Order { number, root, entry, newest, callees, inlined, is_outdated } = order;
        let mut compiled = match outcome {
            _ if is_outdated => return,
            Ok(compiled) => compiled,
            Err(reason) => return self.note_refusal(root, reason),
        };
        let (start, size, dump) = (compiled.code.start, compiled.code.size, compiled.dump.take());
        self.log(|vm| {
            format!(
                "{}: {size} bytes at {start:x} in {:.0?}, {} inlined{}\n{}",
                vm.root_name(root),
                compiled.time,
                inlined.len(),
                if compiled.is_draft { ", a draft" } else { "" },
                dump.unwrap_or_default()
            )
        });
        let tiering = &mut self.tiering;
        tiering.statistics.count_unit(root, &compiled);
        tiering.code_bytes += size + UNIT_OVERHEAD;
        tiering.exhausted |= tiering.code_bytes > MOST_CODE;
        let own_slot = if let Root::Word(expectation) = root {
            tiering.knowledge.known_slot(expectation)
        } else {
            None
        };
        let slots = &tiering.native.shared.slots;
        let usable = tiering.knowledge.slots.len().min(tiering.native.empty_slots.count());
        let filled = std::mem::replace(&mut tiering.slots_filled, usable);
        for (slot, &expectation) in
            tiering.knowledge.slots[..usable].iter().enumerate().skip(filled)
        {
            let number = tiering.units.get(&Root::Word(expectation));
            let unit = number.and_then(|&number| tiering.native.unit(number));
            let empty = tiering.native.empty_slots.get(slot);
            slots[slot].set(unit.map_or(empty, |unit| unit.compiled.code.start));
        }
        own_slot
            .and_then(|slot| slots.get(slot as usize))
            .into_iter()
            .for_each(|slot| slot.set(start));
        (0..=tiering.knowledge.token_tables.len() as u8)
            .for_each(|table| tiering.native.shared.uncache_token(table, 0));
        let is_draft = compiled.is_draft;
        let exits = vec![0; compiled.outlets.len()];
        tiering.native.add(number, Unit { root, compiled, newest, callees, inlined, exits });
        let replaced = tiering.units.insert(root, number);
        tiering.retired.extend(replaced);
        tiering.queue.wanted.remove(&Want::Root(root));
        tiering.queue.wanted.remove(&Want::Optimised(root));
        match root {
            Root::Word((xt, signature)) => {
                self.install_word(xt, start, WordCode { unit: number, signature })
            }
            Root::Loop { ip, .. } => {
                tiering.loops.insert(ip, LoopCode { unit: number, entry });
                let word = tiering.loop_watch.get(&ip).and_then(|watch| watch.word);
                match word {
                    Some(xt) if is_draft => _ = tiering.with_optimised_loop.remove(&xt),
                    _ => tiering.with_optimised_loop.extend(word),
                }
                tiering
                    .queue
                    .branches
                    .remove(&ip)
                    .into_iter()
                    .for_each(|branch| self.mark_native(branch));
            }
        }
        replaced.into_iter().for_each(|number| self.end_draft(number));
        self.free_retired();
        self.note_installed(is_draft);
    }

    fn install_word(&mut self, xt: u32, start: usize, code: WordCode) {
        let tiering = &mut self.tiering;
        if let Some(table) = tiering.knowledge.known_table(code.signature) {
            tiering.native.shared.cache_token(table, xt, start);
        }
        let summary = tiering.knowledge.summaries.get(&xt).copied().unwrap_or_default();
        let own = summary.effect.signature();
        let is_better = code.signature == own
            || tiering.words.get(&xt).is_none_or(|former| former.signature == code.signature);
        let former = tiering.words.get(&xt).map(|former| Root::Word((xt, former.signature)));
        // The unit that this one replaces is about to be freed, so its entry must not stay.
        let replaces = tiering.words.get(&xt).is_some_and(|old| old.signature == code.signature);
        if replaces || (is_better && self.has_thread(xt) && self.is_worth_entering(&summary)) {
            self.let_enter(xt, code);
        }
        former.into_iter().for_each(|root| self.retire_if_unfit(root));
    }

    /// Makes the interpreter run this code for a word.
    pub(super) fn let_enter(&mut self, xt: u32, code: WordCode) {
        self.tiering.words.insert(xt, code);
        self.mark_native(xt);
    }

    /// Retires the code of a word that has turned out to have another effect. Each caller is built again once it
    /// has called the word.
    pub(super) fn retire_if_unfit(&mut self, root: Root) {
        if let Root::Word((xt, Some(signature))) = root
            && self.tiering.knowledge.rules_out(xt, signature)
            && let Some(&number) = self.tiering.units.get(&root)
        {
            self.retire(number);
        }
    }

    pub(super) fn mark_native(&mut self, counter: u32) {
        self.tiering.marked.insert(counter);
        self.profile.mark_native(counter, true);
    }

    /// The code has gone, and the interpreter would go on pausing at each count.
    #[inline]
    pub(super) fn unmark_native(&mut self, counter: u32) {
        if self.profile.is_native(counter) && self.tiering.marked.remove(&counter) {
            self.profile.mark_native(counter, false);
        }
    }

    pub(super) fn note_refusal(&mut self, root: Root, reason: String) {
        self.log(|vm| format!("{} is refused: {reason}", vm.root_name(root)));
        self.tiering.statistics.refused += 1;
        self.tiering.queue.decline(root, FOR_EVER);
    }

    /// Removes every way into a unit.
    fn retire(&mut self, number: u32) {
        self.end_draft(number);
        let tiering = &mut self.tiering;
        let Some(unit) = tiering.native.unit(number) else { return };
        tiering.units.remove(&unit.root);
        tiering.retired.push(number);
        match unit.root {
            Root::Word(expectation @ (xt, signature)) => {
                let slot = tiering.knowledge.known_slot(expectation).map(|slot| slot as usize);
                if let Some(slot) = slot.filter(|&slot| slot < tiering.slots_filled) {
                    tiering.native.shared.slots[slot].set(tiering.native.empty_slots.get(slot));
                }
                tiering
                    .knowledge
                    .known_table(signature)
                    .into_iter()
                    .for_each(|table| tiering.native.shared.uncache_token(table, xt));
                if tiering.words.get(&xt).is_some_and(|code| code.unit == number) {
                    tiering.words.remove(&xt);
                }
            }
            Root::Loop { ip, .. }
                if tiering.loops.get(&ip).is_some_and(|code| code.unit == number) =>
            {
                tiering.loops.remove(&ip);
            }
            Root::Loop { .. } => {}
        }
    }

    fn free_retired(&mut self) {
        let tiering = &mut self.tiering;
        while tiering.native.depth == 0
            && let Some(number) = tiering.retired.pop()
        {
            tiering.code_bytes -= tiering
                .native
                .free(number)
                .map_or(0, |unit| unit.compiled.code.size + UNIT_OVERHEAD);
        }
    }

    /// Deals with whatever made `must_unwind` true. No native code may be running.
    ///
    /// A word can only use older words, mostly, so all that was made from a cell at or above the
    /// changed one goes. That needs no list of who depends on what.
    #[cold]
    pub(super) fn drop_outdated_code(&mut self) {
        if self.tiering.native.shared.is_rung() {
            self.tiering.native.shared.silence();
            self.memory.registers_mut().fuel = -1;
            self.relearn_if_due();
        }
        let changed = self.memory.watch.take_outdated();
        let must_meter = !self.tiering.metered && self.memory.bus.is_armed();
        self.tiering.metered |= must_meter;
        let exposure = &mut self.profile.stack_addresses.exposure;
        // An interrupt's handler runs while its victim's items are in registers.
        if self.tiering.metered && *exposure == Exposure::Rare {
            *exposure = Exposure::Full;
        }
        let must_expose = std::mem::replace(&mut self.tiering.exposure, *exposure) != *exposure;
        self.memory.fence_data_stack(*exposure == Exposure::Rare);
        let exhausted = std::mem::take(&mut self.tiering.exhausted);
        let knowledge = &mut self.tiering.knowledge;
        match &changed {
            Some(Outdated { patched: Some(cells), .. }) => {
                cells.iter().for_each(|&cell| knowledge.note_change(cell))
            }
            Some(Outdated { region, .. }) => knowledge.forget(*region),
            None => {}
        }
        let (ram, all_goes) = (self.memory.map.ram, must_meter || must_expose);
        self.tiering.statistics.dropped += match changed.map(|it| it.region) {
            _ if exhausted => self.drop_all_code_and_knowledge(),
            Some(region) if !all_goes && ram.holds(region.start, region.size()) => {
                self.drop_code_from(region.start - region.start % CELL)
            }
            None if !all_goes => 0,
            _ => self.drop_code_from(0),
        };
    }

    /// Gives the number of units that go.
    pub(super) fn drop_all_code_and_knowledge(&mut self) -> usize {
        let dropped = self.drop_code_from(0);
        self.tiering.knowledge.start_afresh();
        self.tiering.slots_filled = 0;
        dropped
    }

    /// `start` is an aligned address in RAM, or 0 for all code. Gives the number of units that go.
    fn drop_code_from(&mut self, start: u32) -> usize {
        let tiering = &mut self.tiering;
        let is_stale = |newest: u32| start < RAM || newest > start;
        let region =
            Region { start, end: if start < RAM { MEMORY_END } else { self.memory.map.ram.end } };
        let stale = tiering.units.values().copied().filter(|&number| {
            tiering.native.unit(number).is_some_and(|unit| is_stale(unit.newest))
        });
        let stale: Vec<u32> = stale.collect();
        // Without a threshold, nothing else would keep a change from costing a compilation each time.
        if tiering.mode == JitMode::Auto {
            let roots = stale.iter().filter_map(|&number| tiering.native.unit(number));
            roots.for_each(|unit| tiering.queue.give_versions_back(unit.root));
        }
        tiering.knowledge.drop_stale(is_stale);
        tiering.queue.in_flight.iter_mut().for_each(|job| job.is_outdated |= is_stale(job.newest));
        tiering.queue.wanted.retain(|want, _| !region.contains(want.address()));
        tiering.queue.urgent.retain(|want| !region.contains(want.address()));
        tiering.queue.declined.retain(|want, _| !region.contains(want.address()));
        tiering.queue.versions.retain(|&root, _| !region.contains(root.address()));
        tiering.queue.branches.retain(|&ip, _| !region.contains(ip));
        tiering.careful.retain(|&root, _| !region.contains(root.address()));
        tiering.stale_calls.retain(|&(xt, _), _| !region.contains(xt));
        tiering.loop_watch.retain(|&ip, _| !region.contains(ip));
        tiering.with_optimised_loop.retain(|&xt| !region.contains(xt));
        for counter in tiering.marked.extract_if(|&counter| region.contains(counter)) {
            self.profile.mark_native(counter, false);
        }
        self.memory.watch.clear(region);
        stale.iter().for_each(|&number| self.retire(number));
        self.free_retired();
        stale.len()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Config, Forth, JitMode};

    #[test]
    fn a_constant_whose_token_was_taken_is_not_folded_once_the_tables_have_been_full() {
        for jit in [JitMode::Off, JitMode::Auto, JitMode::Always] {
            let mut forth = Forth::new(&Config { jit, ..Config::default() }).unwrap();
            forth.evaluate("5 constant k  variable place  ' k >body place !").unwrap();
            forth.vm.tiering.exhausted = true;
            forth.evaluate(": sum 0 3000 0 do i place @ ! k + loop ; sum").unwrap();
            assert_eq!(forth.pop().unwrap(), 4_498_500, "{jit:?}");
        }
    }
}
