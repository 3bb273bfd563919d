//! Finished code: where it lies, how it is entered, and how it hands over to the interpreter.
//! All of the compiler's `unsafe` is here.

pub mod assembly;
mod budget;
mod catch;
mod catch_stubs;
mod entry;
mod frames;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod guard;
pub mod layout;
mod pages;
pub mod sampler;
mod scratch;
mod soft;
mod stubs;

pub use budget::{Budget, LEAST_HOST_STACK};
pub use entry::Helper;
pub use layout::{Doorbell, SharedArea};
pub use pages::{CodeSpace, MachineCode};
pub use scratch::Scratch;
pub use stubs::Stubs;

use super::build::Root;
use super::ir::Position;
use super::lower::Compiled;
use crate::memory::Memory;
use crate::throw::{self, Res, Stop};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Whether this host lets the processor check addresses, and if so prepares for that.
pub fn can_guard() -> bool {
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    return guard::install();
    #[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
    false
}

/// One compiled function.
pub struct Unit {
    pub root: Root,
    pub compiled: Compiled,
    /// The end of the highest cell of the dictionary that it was made from.
    pub newest: u32,
    /// The slots that it calls through.
    pub callees: Vec<u32>,
    pub inlined: Vec<u32>,
    /// How often each outlet has been taken.
    pub exits: Vec<u32>,
}

impl Unit {
    /// The position that a machine instruction came from, then those of the calls inlined round it.
    pub fn positions_at(&self, address: usize) -> impl Iterator<Item = Position> {
        let (spans, offset) = (&self.compiled.spans, (address - self.compiled.code.start) as u32);
        let span = spans[..spans.partition_point(|&(start, _)| start <= offset)].last();
        self.positions_from(span.map_or(0, |&(_, position)| position))
    }

    pub fn positions_from(&self, position: u32) -> impl Iterator<Item = Position> {
        let get = |index: u32| self.compiled.positions.get(index as usize).copied();
        std::iter::successors(get(position), move |position| get(position.caller?))
    }
}

pub struct Native {
    pub shared: SharedArea,
    /// Holds the stubs and the drafts.
    pub space: CodeSpace,
    stubs: Option<Arc<Stubs>>,
    pub empty_slots: stubs::EmptySlots,
    /// The instruction that the fault handler last had run in another place.
    rerun: Option<MachineCode>,
    units: FxHashMap<u32, Box<Unit>>,
    /// Where each unit starts, in a table small enough to stay in the processor's cache.
    starts: FxHashMap<u32, usize>,
    by_address: BTreeMap<usize, u32>,
    /// How many entries into native code are in progress.
    pub depth: u32,
    pub budget: Budget,
    /// Whether one has ended since the governor last cleared this.
    pub has_run: bool,
    /// The frames that have been handed over, innermost first.
    handed: frames::Handed,
    /// What is to be raised once they are rebuilt.
    stop: Option<Stop>,
    flight: Option<catch::Flight>,
    /// The frame handed over last did not have the effect that its caller expected.
    misfit: bool,
    /// The token that it was called by, if any.
    odd_target: Option<u32>,
}

impl Native {
    pub fn new(memory: &Memory) -> Self {
        Self {
            shared: SharedArea::new(memory),
            space: CodeSpace::default(),
            stubs: None,
            empty_slots: stubs::EmptySlots::default(),
            rerun: None,
            starts: FxHashMap::default(),
            units: FxHashMap::default(),
            by_address: BTreeMap::new(),
            depth: 0,
            budget: Budget::new(LEAST_HOST_STACK),
            has_run: false,
            handed: frames::Handed::default(),
            stop: None,
            flight: None,
            misfit: false,
            odd_target: None,
        }
    }

    /// The stubs, made on first use, for that many slots.
    pub fn make_stubs(&mut self, memory: &Memory, slots: usize) -> std::io::Result<Arc<Stubs>> {
        let made = self
            .stubs
            .clone()
            .map_or_else(|| Stubs::new(memory, &mut self.space).map(Arc::new), Ok)?;
        let stubs = self.stubs.insert(made);
        self.empty_slots.make(slots, stubs, &mut self.space).map(|()| stubs.clone())
    }

    pub fn add(&mut self, number: u32, unit: Unit) {
        self.budget.admit(&unit.compiled);
        if self.depth > 0 {
            self.shared.set_limit(self.budget.limit());
        }
        self.starts.insert(number, unit.compiled.code.start);
        self.by_address.insert(unit.compiled.code.start, number);
        self.units.insert(number, Box::new(unit));
    }

    /// Frees a unit, to which no slot or token may lead any more. Nothing is freed while native
    /// code runs, since a frame of it may be waiting.
    pub fn free(&mut self, number: u32) -> Option<Box<Unit>> {
        let unit = (self.depth == 0).then(|| self.units.remove(&number))??;
        self.by_address.remove(&unit.compiled.code.start);
        self.starts.remove(&number);
        Some(unit)
    }

    /// Code is entered by number, so that no mistake outside this module can run what is freed.
    #[inline]
    fn start_of(&self, number: u32) -> Res<usize> {
        self.starts.get(&number).copied().ok_or(Stop::Fault(throw::BAD_ADDRESS))
    }

    #[inline]
    pub fn exits_mut(&mut self, number: u32, outlet: usize) -> Option<&mut u32> {
        self.units.get_mut(&number)?.exits.get_mut(outlet)
    }

    #[inline]
    pub fn unit(&self, number: u32) -> Option<&Unit> {
        self.units.get(&number).map(Box::as_ref)
    }

    /// The number of the unit whose code holds a host address, and the unit.
    pub fn unit_at(&self, address: usize) -> Option<(u32, &Unit)> {
        let (start, &number) = self.by_address.range(..=address).next_back()?;
        self.unit(number)
            .filter(|unit| address - start < unit.compiled.code.size)
            .map(|unit| (number, unit))
    }
}
