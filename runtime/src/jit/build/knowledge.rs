//! What the compiler remembers from one function to the next.

use super::even_branches::EvenBranches;
use crate::jit::ir::{CallSite, Signature, Subject};
use crate::memory::{CELL, Region};
use rustc_hash::{FxHashMap, FxHashSet};

pub const TOKEN_TABLES: usize = 24;
const MOST_TARGETS: usize = 4;

/// What a word does to the data and float stacks, on the paths that it has taken so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effect {
    Fixed(Signature),
    /// Its items travel in memory.
    #[default]
    Varies,
    NeverReturns,
}

impl Effect {
    pub fn signature(self) -> Option<Signature> {
        match self {
            Effect::Fixed(signature) => Some(signature),
            _ => None,
        }
    }
}

/// Why a word's items cannot travel in registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    UnevenBranches,
    UnevenLoop,
    /// It calls this word, whose effect varies.
    Callee(u32),
    UnknownTarget,
    WholeStack,
    ReturnStack,
    /// It uses this word, which only the interpreter runs.
    Interpreted(u32),
    ManyItems,
    TooLarge,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    pub effect: Effect,
    /// For a word that never returns, a signature that holds the items that it takes.
    pub until_throw: Option<Signature>,
    /// The first obstacle, and the address after the token at which it lies.
    pub obstacle: Option<(Obstacle, u32)>,
    /// Roughly how many machine instructions it takes.
    pub cost: u32,
    pub loops: bool,
    /// It has a loop that is unrolled, which `loops` leaves out.
    pub unrolls: bool,
    pub calls: bool,
    /// It uses its own return address, so only a caller that inlines it can stay native.
    pub reaches_caller: bool,
    /// It goes on at the address on top of the stack, as `>R EXIT` does. A caller may know that.
    pub jumps_to_item: bool,
    /// Part of it always runs in the interpreter.
    pub interpreted: bool,
    /// The interpreter's work that a run of native code is expected to save, in tokens. It is negative if the way
    /// to the interpreter and back would take longer.
    pub saving: f32,
    /// It lets the program see the data stack's addresses.
    pub exposes: bool,
    /// It is being analysed, further up the chain of calls, and its effect is only assumed.
    pub unfinished: bool,
    /// The highest cell of the dictionary that it was made from.
    pub newest: u32,
}

impl Summary {
    /// The signature by which `CATCH` may call the word.
    pub fn signature_under_catch(&self) -> Option<Signature> {
        match self.effect {
            Effect::NeverReturns => self.until_throw,
            effect => effect.signature(),
        }
    }

    /// Whether the word can be compiled with this signature.
    pub fn serves(&self, signature: Signature) -> bool {
        self.signature_under_catch() == Some(signature)
            || self.effect.signature().and_then(|own| own.join(signature)) == Some(signature)
    }

    /// The signature for callers that expect `expected`: that one if it serves, else the word's own.
    pub fn signature_for(&self, expected: Option<Signature>) -> Option<Signature> {
        expected.filter(|&expected| self.serves(expected)).or(expected.and(self.effect.signature()))
    }
}

/// A word as its callers expect it: with items in registers, or else in memory.
pub type Expectation = (u32, Option<Signature>);

/// The first few tokens that native code has found for one site.
#[derive(Clone, Default)]
pub struct FewTargets(Vec<u32>);

impl FewTargets {
    pub fn has_room(&self) -> bool {
        self.len() < MOST_TARGETS
    }

    pub fn add(&mut self, xt: u32) {
        if self.has_room() && !self.contains(&xt) {
            self.0.push(xt);
        }
    }
}

impl std::ops::Deref for FewTargets {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.0
    }
}

#[derive(Default)]
pub struct Knowledge {
    pub summaries: FxHashMap<u32, Summary>,
    /// By word, the cost of its optimised function, with the targets and callees that its summary leaves out.
    pub full_costs: FxHashMap<u32, u32>,
    /// How often a guess has proved wrong.
    pub doubts: FxHashMap<Subject, u8>,
    pub even_branches: EvenBranches,
    /// Deferred words whose action is always called, and never inlined.
    pub opaque: FxHashSet<u32>,
    /// How often a cell that code was made from has been changed.
    changes: FxHashMap<u32, u8>,
    /// The cells that native code stores to by a constant address, so that no code may be made from them. Each has
    /// a cell that all such code is at least as new as.
    stored: FxHashMap<u32, u32>,
    /// The constants whose token the program has taken.
    pub taken: FxHashSet<u32>,
    /// The accesses whose address has been a sum that wraps, each with the last unit that was begun without knowing.
    pub wrapping: FxHashMap<u32, u32>,
    /// The targets that native code has often called without a test for them, oldest first.
    pub reported: FxHashMap<CallSite, FewTargets>,
    /// The targets that did not have the effect that a call expected. Its next code may serve them too, in
    /// place of passing its items in memory.
    pub odd_targets: FxHashMap<Subject, FewTargets>,
    /// What each slot of the call table is for.
    pub slots: Vec<Expectation>,
    /// The signature of each table of the token cache but the first, which has none.
    pub token_tables: Vec<Signature>,
    slot_numbers: FxHashMap<Expectation, u32>,
    /// The words whose summaries say that they never return.
    unreturned: Vec<u32>,
}

/// The numbers of the aligned cells that a range touches.
fn cells_of(address: u32, size: u32) -> impl Iterator<Item = u32> {
    address / CELL..address.saturating_add(size).div_ceil(CELL)
}

impl Knowledge {
    pub fn add_summary(&mut self, xt: u32, summary: Summary) {
        self.summaries.insert(xt, summary);
        if summary.effect == Effect::NeverReturns && !self.unreturned.contains(&xt) {
            self.unreturned.push(xt);
        }
    }

    /// Such words may only have been on their way down a deep recursion, and have returned since.
    pub fn forget_unreturned(&mut self) {
        self.unreturned.drain(..).for_each(|xt| _ = self.summaries.remove(&xt));
    }

    /// Whether a word is known to have an effect that this signature does not serve.
    pub fn rules_out(&self, xt: u32, signature: Signature) -> bool {
        let misfits = |it: &Summary| it.effect != Effect::NeverReturns && !it.serves(signature);
        self.summaries.get(&xt).is_some_and(misfits)
    }

    pub fn slot(&mut self, expectation: Expectation) -> u32 {
        *self.slot_numbers.entry(expectation).or_insert_with(|| {
            self.slots.push(expectation);
            self.slots.len() as u32 - 1
        })
    }

    /// The table of the token cache for a signature, unless all are taken.
    pub fn token_table(&mut self, signature: Signature) -> Option<u8> {
        if !self.token_tables.contains(&signature) && self.token_tables.len() + 1 < TOKEN_TABLES {
            self.token_tables.push(signature);
        }
        self.known_table(Some(signature))
    }

    pub fn known_table(&self, signature: Option<Signature>) -> Option<u8> {
        signature.map_or(Some(0), |signature| {
            Some(self.token_tables.iter().position(|&known| known == signature)? as u8 + 1)
        })
    }

    pub fn known_slot(&self, expectation: Expectation) -> Option<u32> {
        self.slot_numbers.get(&expectation).copied()
    }

    pub fn doubts(&self, guess: Subject) -> u8 {
        self.doubts.get(&guess).copied().unwrap_or(0)
    }

    pub fn has_guessed_wrong(&self) -> bool {
        !self.doubts.is_empty() || !self.reported.is_empty()
    }

    pub fn note_change(&mut self, cell: u32) {
        let changes = self.changes.entry(cell).or_default();
        *changes = changes.saturating_add(1);
    }

    pub fn keeps_changing(&self, address: u32) -> bool {
        !self.changes.is_empty() && self.changes.get(&address).is_some_and(|&changes| changes >= 2)
    }

    pub fn note_store(&mut self, address: u32, size: u32, newest: u32) {
        for cell in cells_of(address, size) {
            self.stored.entry(cell).and_modify(|it| *it = newest.min(*it)).or_insert(newest);
        }
    }

    pub fn is_stored_to(&self, address: u32) -> bool {
        cells_of(address, CELL).any(|cell| self.stored.contains_key(&cell))
    }

    /// Forgets what rests on code that has been dropped, given the newest cell that it was made from.
    pub fn drop_stale(&mut self, is_stale: impl Fn(u32) -> bool) {
        self.summaries.retain(|_, summary| !is_stale(summary.newest));
        self.stored.retain(|_, newest| !is_stale(*newest));
    }

    /// Keeps only what the program has done or asked for, which compiling would not find out again.
    pub fn start_afresh(&mut self) {
        let Self { taken, changes, opaque, mut even_branches, .. } = std::mem::take(self);
        even_branches.grow_older();
        *self = Self { taken, changes, opaque, even_branches, ..Self::default() };
    }

    /// Forgets what was learnt of words that are gone.
    pub fn forget(&mut self, region: Region) {
        self.doubts.retain(|guess, _| !region.contains(guess.address()));
        self.reported.retain(|site, targets| {
            targets.0.retain(|&xt| !region.contains(xt));
            !region.contains(site.0.max(site.1))
        });
        self.odd_targets.retain(|guess, _| !region.contains(guess.address()));
        self.wrapping.retain(|&address, _| !region.contains(address));
        self.full_costs.retain(|&xt, _| !region.contains(xt));
        self.even_branches.forget(region);
        self.opaque.retain(|&address| !region.contains(address));
        self.changes.retain(|&address, _| !region.contains(address));
    }
}
