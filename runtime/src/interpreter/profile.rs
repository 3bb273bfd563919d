//! What the interpreter learns for the compiler. The tables are lossy: a
//! collision can mislead a heuristic, but never changes a result.

use super::exposure::StackAddresses;
use super::held_returns::HeldReturns;
use crate::memory::{CELL, COUNTERS, Counters, Region, SharedCounters, Stack};
use smallvec::SmallVec;
use std::cell::Cell;

const SITES: usize = 1 << 13;
/// The slots that a site may take. One that has been compiled gets no more counts, and so is easily pushed out.
const WAYS: usize = 16;
/// Set in a counter whose word or loop has native code.
const NATIVE: u32 = 1 << 31;

/// The site of an `EXECUTE` is the address after it. That of a deferred word, which it may run, lies this far beyond.
pub const DEFER_SITE: u32 = 1;
/// The same for `MOVE` and its like, whose sites hold sizes in place of tokens.
pub const SIZE_SITE: u32 = 2;

/// The commonest tokens that one site has run, with their counts.
#[derive(Clone, Copy, Default)]
pub struct Targets {
    key: u32,
    pub seen: [(u32, u32); 12],
    pub total: u32,
}

pub struct Profile {
    /// Calls count at the token. A taken branch counts at its own cell, and one not taken at its
    /// operand. An exception counts at the cell that called its `CATCH`.
    pub counters: SharedCounters,
    /// By slot, one more than the index in `sites`, or zero. A short program thus touches few pages.
    site_numbers: Box<[u16; SITES]>,
    sites: Vec<Targets>,
    /// Native code is not entered for now, and nothing is counted for it.
    pub is_resting: bool,
    /// A measure of progress that is the same in both tiers, once native code's own counts are
    /// added: `CATCH`, a caught exception, `RP@`, `RP!`, a word that runs Forth, defining and
    /// forgetting.
    pub landmarks: u64,
    pub stack_addresses: StackAddresses,
    pub held_returns: HeldReturns,
}

impl Counters {
    /// Which of the counts serves an address.
    #[inline(always)]
    pub fn index(address: u32) -> usize {
        // Flash, the dictionary and the library start at multiples of the table's span.
        (address.wrapping_add(address >> 13) / CELL) as usize % COUNTERS
    }

    #[inline(always)]
    fn at(&self, address: u32) -> &Cell<u32> {
        &self.counts[Self::index(address)]
    }

    /// Counts an event. True if the tiering should have a look.
    #[inline(always)]
    pub fn count(&self, address: u32) -> bool {
        let count = self.at(address).get().wrapping_add(1);
        self.at(address).set(count);
        count & NATIVE != 0 || count & self.hot_mask.get() == 0
    }
}

impl Profile {
    pub fn new(counters: SharedCounters, hot_mask: u32) -> Self {
        counters.hot_mask.set(hot_mask);
        let (stack_addresses, is_resting, landmarks) = Default::default();
        Self {
            counters,
            site_numbers: Box::new([0; SITES]),
            sites: Vec::new(),
            is_resting,
            landmarks,
            stack_addresses,
            held_returns: HeldReturns::default(),
        }
    }

    /// Whether anything can turn hot.
    #[inline(always)]
    pub fn is_wanted(&self) -> bool {
        self.counters.hot_mask.get() != u32::MAX && !self.is_resting
    }

    pub fn heat(&self, address: u32) -> u32 {
        self.counters.at(address).get() & !NATIVE
    }

    pub fn is_hot(&self, address: u32) -> bool {
        self.counters.at(address).get() & self.counters.hot_mask.get() == 0
    }

    pub fn is_native(&self, address: u32) -> bool {
        self.counters.at(address).get() & NATIVE != 0
    }

    /// Makes every later count at `address` ask for a look, or stops that.
    pub fn mark_native(&mut self, address: u32, native: bool) {
        self.counters.at(address).set(self.heat(address) | if native { NATIVE } else { 0 });
    }

    /// `is_usual` says that it lies in the map's data stack, and not in a task's.
    pub fn note_stack_address(&mut self, stack: Stack, address: u32, is_usual: bool) {
        match stack {
            Stack::Return => {
                self.held_returns.add(address);
                self.landmarks += 1;
            }
            Stack::Data if is_usual => self.stack_addresses.note_use(),
            _ => self.stack_addresses.expose_for_good(),
        }
    }

    /// Forgets the counts of words that are gone.
    pub fn forget(&mut self, region: Region) {
        self.landmarks += 1;
        for address in (region.start..region.end).step_by(CELL as usize).take(COUNTERS) {
            if self.heat(address) != 0 {
                self.counters.at(address).update(|count| count & NATIVE);
            }
        }
    }

    /// Forgets all that only guides the compiler's guesses.
    pub fn start_afresh(&mut self) {
        // Writing the zeros too would cost memory.
        self.counters.counts.iter().filter(|count| count.get() != 0).for_each(|count| count.set(0));
        self.site_numbers.fill(0);
        self.sites.clear();
        self.stack_addresses.forget_bursts();
    }

    /// Records a target for the site, and for the site as reached from one caller.
    #[inline(never)]
    pub fn note_target(&mut self, site: u32, caller: u32, xt: u32) {
        if !self.is_wanted() {
            return;
        }
        for key in [site_key(site, 0), site_key(site, caller)] {
            let slot = self.slot_of_site(key);
            let number = &mut self.site_numbers[slot];
            if *number == 0 {
                self.sites.push(Targets::default());
                *number = self.sites.len() as u16;
            }
            self.sites[usize::from(*number) - 1].note(key, xt);
        }
    }

    /// `caller` is the return address of the word that holds the site, or 0 for any.
    pub fn targets(&self, site: u32, caller: u32) -> Option<&Targets> {
        let key = site_key(site, caller);
        let index = self.site_numbers[self.slot_of_site(key)].checked_sub(1)?;
        self.sites.get(usize::from(index)).filter(|targets| targets.key == key)
    }

    /// The slot that holds a site, or else a free one, or else its first.
    #[inline(always)]
    fn slot_of_site(&self, key: u32) -> usize {
        let first = (key.wrapping_mul(0x9E37_79B9) >> (32 - SITES.ilog2())) as usize;
        let serves = |&slot: &usize| match self.site_numbers[slot] {
            0 => true,
            number => self.sites[usize::from(number) - 1].key == key,
        };
        (0..WAYS).map(|way| first ^ way).find(serves).unwrap_or(first)
    }
}

pub fn site_key(site: u32, caller: u32) -> u32 {
    site ^ caller.wrapping_mul(0x0101_0193)
}

impl Targets {
    /// The token, if there has been no other.
    pub fn only(&self) -> Option<u32> {
        self.seen.iter().find(|&&(_, count)| count == self.total).map(|&(xt, _)| xt)
    }

    /// Every token with its count, commonest first, if there have been no more than `most`.
    pub fn all(&self, most: usize) -> Option<SmallVec<[(u32, u32); 4]>> {
        let mut all: SmallVec<[_; 4]> =
            self.seen.into_iter().filter(|&(_, count)| count > 0).collect();
        all.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let counted: u64 = all.iter().map(|&(_, count)| u64::from(count)).sum();
        ((1..=most).contains(&all.len()) && counted == self.total.into()).then_some(all)
    }

    fn note(&mut self, key: u32, xt: u32) {
        if self.key != key {
            // A busy site is not pushed out by a passing one.
            self.total /= 2;
            if self.total > 0 {
                return;
            }
            *self = Targets { key, ..Targets::default() };
        }
        self.add(xt);
    }

    pub fn add(&mut self, xt: u32) {
        self.total = self.total.saturating_add(1);
        let known = self.seen.iter().position(|&(known, _)| known == xt);
        match known.or_else(|| self.seen.iter().position(|&(_, count)| count == 0)) {
            Some(index) => self.seen[index] = (xt, self.seen[index].1.saturating_add(1)),
            None => self.seen.iter_mut().for_each(|(_, count)| *count -= 1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::{Map, Memory, Sizes};
    use hotforth_peripherals::{Bus, ClockKind};

    #[test]
    fn a_site_that_gets_no_more_counts_outlasts_hundreds_of_busy_ones() {
        let map = Map::new(Sizes::default()).unwrap();
        let memory = Memory::new(map, Bus::new(ClockKind::Virtual)).unwrap();
        let mut profile = Profile::new(memory.counters(), 255);
        let sites = (1..=600).map(|index: u32| 0x4000_0000 + index * index * CELL);
        for site in sites.clone() {
            (0..20).for_each(|_| profile.note_target(site, site + 400, site + 8));
        }
        let is_kept =
            |&site: &u32| profile.targets(site, 0).and_then(Targets::only) == Some(site + 8);
        assert_eq!(sites.filter(is_kept).count(), 600);
    }
}
