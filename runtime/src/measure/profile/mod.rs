//! Takes a profile: starts the sampler, and tallies its samples while their code still exists.

mod report;
mod walk;

pub use report::{Profile, WordProfile};

use crate::interpreter::observe::{WATCHER, Watcher};
use crate::jit::native::sampler::{Sample, Sampler};
use crate::machine::Vm;
use rustc_hash::FxHashMap;
use std::io::{self, Write};
use std::time::Instant;

/// A sample that would add another chain of calls keeps only its innermost word.
const MOST_STACKS: usize = 200_000;
/// What a sample is filed under if no word was running.
const NO_WORD: &str = "(text interpreter)";

/// How a word was running.
#[derive(Clone, Copy)]
enum Running {
    Interpreted,
    Native,
    Rust,
}

/// A word's name and place.
type Label = (String, Option<String>);

struct Tally {
    label: Label,
    /// The samples in the word itself, by `Running`.
    own: [u64; 3],
    /// The same, with those in the words that it called.
    total: [u64; 3],
    /// The last sample that counted towards `total`, which a recursive word gets only once.
    last_sample: u64,
}

#[derive(Default)]
struct Tallies {
    words: Vec<Tally>,
    by_label: FxHashMap<Label, usize>,
    /// Holds until words are forgotten.
    by_address: FxHashMap<u32, usize>,
    /// Chains of calls, outermost first.
    stacks: FxHashMap<Vec<usize>, u64>,
    samples: u64,
}

impl Tallies {
    fn word_at(&mut self, vm: &Vm, address: u32) -> usize {
        *self.by_address.entry(address).or_insert_with(|| {
            let label = match address {
                0 => (NO_WORD.into(), None),
                _ => (vm.holder_name(address), vm.holder_place(address)),
            };
            *self.by_label.entry(label.clone()).or_insert_with(|| {
                self.words.push(Tally { label, own: [0; 3], total: [0; 3], last_sample: 0 });
                self.words.len() - 1
            })
        })
    }

    fn add(&mut self, vm: &Vm, sample: &Sample) {
        let (weight, mut found) = (sample.weight as u64, Vec::new());
        walk::walk(vm, sample, &mut found);
        if found.is_empty() {
            found.push((0, Running::Rust));
        }
        self.samples += weight;
        let mut stack = Vec::with_capacity(found.len());
        for (address, running) in found {
            let number = self.word_at(vm, address);
            let word = &mut self.words[number];
            if stack.is_empty() {
                word.own[running as usize] += weight;
            }
            if std::mem::replace(&mut word.last_sample, self.samples) != self.samples {
                word.total[running as usize] += weight;
            }
            stack.push(number);
        }
        stack.dedup();
        stack.reverse();
        if self.stacks.len() >= MOST_STACKS && !self.stacks.contains_key(&stack) {
            stack.drain(..stack.len() - 1);
        }
        *self.stacks.entry(stack).or_default() += weight;
    }
}

/// Names units in the form that Linux's `perf` reads.
struct PerfMap {
    out: Box<dyn Write>,
    units_made: usize,
    newest: u32,
    result: io::Result<()>,
}

impl PerfMap {
    fn update(&mut self, vm: &Vm) {
        if std::mem::replace(&mut self.units_made, vm.units_made()) == vm.units_made() {
            return;
        }
        for (number, unit) in vm.current_units() {
            if number > self.newest && self.result.is_ok() {
                let (code, name) = (&unit.compiled.code, vm.unit_name(unit.root));
                self.result = writeln!(self.out, "{:x} {:x} forth:{name}", code.start, code.size);
                self.newest = number;
            }
        }
    }
}

struct Session {
    sampler: Sampler,
    words: Vec<usize>,
    tallies: Tallies,
    perf_map: Option<PerfMap>,
}

impl Vm {
    /// Samples whatever `action` has the machine do. `action` is given what holds the machine.
    pub fn profiled<S, T>(
        system: &mut S,
        machine: fn(&mut S) -> &mut Vm,
        perf_map: Option<Box<dyn Write>>,
        action: impl FnOnce(&mut S) -> T,
    ) -> io::Result<(T, Profile)> {
        let (vm, start) = (machine(system), Instant::now());
        let sampler = Sampler::start(vm, Sampler::stack_end())?;
        let perf_map =
            perf_map.map(|out| PerfMap { out, units_made: 0, newest: 0, result: Ok(()) });
        *vm.state() =
            Some(Session { sampler, words: Vec::new(), tallies: Tallies::default(), perf_map });
        let (watcher, building) =
            (WATCHER.replace(Watcher::Sampler), vm.tiering.statistics.building);
        vm.interpreter.tally_samples = Some(Vm::tally_samples);
        let result = action(system);
        let vm = machine(system);
        vm.resolve_samples();
        vm.interpreter.tally_samples = None;
        WATCHER.set(watcher);
        let session = vm.state::<Option<Session>>().take();
        let Session { tallies, perf_map, .. } =
            session.ok_or(io::Error::other("the samples were lost"))?;
        perf_map.map_or(Ok(()), |mut map| map.result.and(map.out.flush()))?;
        let compiling = vm.tiering.statistics.building.saturating_sub(building);
        Ok((result, Profile::new(tallies, start.elapsed(), compiling)))
    }

    fn tally_samples(&mut self, words_go: bool) {
        self.with_state(|session: &mut Option<Session>, vm| {
            let Some(Session { sampler, words, tallies, perf_map }) = session else { return };
            sampler.take(words);
            let mut rest = &words[..];
            while let Some(sample) = Sample::read(&mut rest) {
                tallies.add(vm, &sample);
            }
            perf_map.iter_mut().for_each(|map| map.update(vm));
            if words_go {
                tallies.by_address.clear();
            }
        });
    }
}
