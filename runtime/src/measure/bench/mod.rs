//! Times a phrase in each tier.

mod clock;
mod harness;
mod statistics;

pub use statistics::Nanoseconds;

use crate::interpreter::observe::count_steps;
use crate::machine::Vm;
use crate::memory::{Region, Stack};
use crate::outer::{STRING_ID, TextFeed};
use crate::throw::{self, Res, Stop};
use crate::tiering::JitMode;
use clock::Stopwatch;
use harness::Inputs;
use std::time::{Duration, Instant};

/// The fewest rounds whose extremes hold the median with 95% confidence.
const LEAST_ROUNDS: usize = 6;
const USUAL_ROUNDS: u32 = 100;
const MOST_WARM_UPS: usize = 12;
/// The phrase's own call and `EXIT`, and the word that hands back to the host.
const STEPS_OF_CALL: u64 = 3;
/// A call that takes less cannot be told from an empty one.
const RESOLUTION_NS: f64 = 0.25;

/// How a word is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tier {
    /// By the interpreter of threaded code.
    Interpreted,
    /// As machine code from the compiler.
    Native,
}

impl Tier {
    /// `interpreted` or `native`.
    pub fn name(self) -> &'static str {
        match self {
            Tier::Interpreted => "interpreted",
            Tier::Native => "native",
        }
    }
}

/// The time of one call in one tier, without the cost of the harness.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The tier that was timed.
    pub tier: Tier,
    /// The median of the rounds.
    pub median_ns: f64,
    /// The lower end of the median's 95% confidence interval.
    pub low_ns: f64,
    /// Its upper end.
    pub high_ns: f64,
    /// How many rounds were timed.
    pub rounds: usize,
    /// The calls in each.
    pub calls: u32,
}

impl Timing {
    /// Whether the phrase took measurably longer than an empty one.
    pub fn is_measurable(&self) -> bool {
        self.median_ns >= RESOLUTION_NS
    }
}

/// What timing a phrase has found. It displays as a report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Benchmark {
    /// The phrase, made safe to print.
    pub code: String,
    /// The threaded words that its first call ran.
    pub steps: u64,
    /// Interpreted, and then native unless the compiler is off.
    pub timings: Vec<Timing>,
}

impl Benchmark {
    /// The time that each tier gets, unless another is asked for.
    pub const USUAL_TIME: Duration = Duration::from_millis(500);

    /// How many times faster native code is.
    pub fn speed_up(&self) -> Option<f64> {
        let [interpreted, native] = self.timings[..] else { return None };
        native.is_measurable().then(|| interpreted.median_ns / native.median_ns)
    }
}

impl std::fmt::Display for Benchmark {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            out,
            "{}: {} step{}",
            self.code,
            self.steps,
            if self.steps == 1 { "" } else { "s" }
        )?;
        for timing in &self.timings {
            let [median, low, high] =
                [timing.median_ns, timing.low_ns, timing.high_ns].map(Nanoseconds);
            write!(out, "\n  {:<12}{median:>9}  [{low} .. {high}]", timing.tier.name())?;
            match self.speed_up() {
                _ if !timing.is_measurable() => write!(out, "  no longer than an empty phrase")?,
                Some(ratio) if timing.tier == Tier::Native => {
                    write!(out, "  {ratio:.1} times as fast")?
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// A phrase with its harness, and the same harness round an empty phrase.
struct Trial<'a> {
    phrase: u32,
    harnesses: [u32; 2],
    time: Duration,
    stopwatch: Stopwatch,
    /// Is told how much of the present tier is done.
    progress: &'a mut dyn FnMut(Tier, f64),
}

impl Trial<'_> {
    /// The nanoseconds that some calls take, with and without the phrase.
    fn round(&mut self, vm: &mut Vm, calls: u32) -> Res<[f64; 2]> {
        let mut times = [0.0; 2];
        for (time, harness) in times.iter_mut().zip(self.harnesses) {
            vm.push(calls)?;
            let (result, taken) = self.stopwatch.time(|| vm.call(harness));
            *time = result.map(|()| taken.as_nanos() as f64)?;
        }
        vm.serve_events().map(|()| times)
    }

    /// Finds how many calls fill a round, starting from `calls`.
    fn calibrate(&mut self, vm: &mut Vm, mut calls: u32) -> Res<u32> {
        let wanted = (self.time / USUAL_ROUNDS).as_nanos() as f64;
        loop {
            let factor = wanted / self.round(vm, calls)?[0].max(1.0);
            let next = (f64::from(calls) * factor.min(16.0)).clamp(1.0, i32::MAX.into()) as u32;
            if factor < 2.0 || next == calls {
                return Ok(next);
            }
            calls = next;
        }
    }

    fn time_interpreted(&mut self, vm: &mut Vm) -> Res<Timing> {
        (self.progress)(Tier::Interpreted, 0.0);
        let calls = self.calibrate(vm, 1)?;
        self.measure(vm, Tier::Interpreted, calls)
    }

    /// Runs the phrase until the compiler has nothing more to do for it, and then times it.
    fn time_native(&mut self, vm: &mut Vm) -> Res<Timing> {
        (self.progress)(Tier::Native, 0.0);
        vm.hide_constants(self.phrase)?;
        self.harnesses.into_iter().chain([self.phrase]).for_each(|xt| vm.compile_now(xt));
        let mut calls = 1;
        for warm_up in 0..MOST_WARM_UPS {
            let units = vm.units_made();
            // A slow phrase would never be called often enough to turn hot.
            vm.eagerly(|vm| self.round(vm, 1))?;
            vm.finish_compiling();
            calls = self.calibrate(vm, calls)?;
            vm.finish_compiling();
            if warm_up > 0 && vm.units_made() == units {
                break;
            }
        }
        self.measure(vm, Tier::Native, calls)
    }

    fn measure(&mut self, vm: &mut Vm, tier: Tier, calls: u32) -> Res<Timing> {
        let (start, mut samples) = (Instant::now(), Vec::new());
        loop {
            let [full, empty] = self.round(vm, calls)?;
            samples.push((full - empty) / f64::from(calls));
            let done = start
                .elapsed()
                .div_duration_f64(self.time)
                .min(samples.len() as f64 / LEAST_ROUNDS as f64);
            if done >= 1.0 {
                break;
            }
            (self.progress)(tier, done);
        }
        let [low_ns, median_ns, high_ns] =
            statistics::median_interval(&mut samples).map(|time| time.max(0.0));
        Ok(Timing { tier, median_ns, low_ns, high_ns, rounds: samples.len(), calls })
    }
}

impl Vm {
    /// Times a phrase, giving each call the items that are on the stacks now. They are there
    /// afterwards too, and the dictionary is as it was.
    pub fn bench(
        &mut self,
        code: &[u8],
        time: Duration,
        progress: &mut dyn FnMut(Tier, f64),
    ) -> Res<Benchmark> {
        if self.compiler.definition.is_some() || self.tiering.native.depth > 0 {
            return Err(self.fail(
                throw::UNSUPPORTED,
                "nothing can be timed within a definition or an interrupt",
            ));
        }
        let (inputs, mark, here) = (Inputs::take(self)?, self.dictionary.mark(), self.here());
        let result = self.without_relearning(|vm| vm.run_trial(code, &inputs, time, progress));
        if self.compiler.definition.is_some() {
            self.abandon_definition();
        }
        let scratch = Region { start: here, end: self.here().max(here) };
        self.failure.trace.retain(|&address| !scratch.contains(address));
        if self.dictionary.mark().entries > mark.entries {
            self.forget(mark, here);
        }
        let restored = inputs.restore(self);
        match result {
            Err(Stop::Fault(code))
                if code == Stack::Data.underflow() && self.failure.detail.is_none() =>
            {
                let why = format!(
                    "each call of the phrase is given {} of the items that it needs",
                    inputs.cells()
                );
                self.failure.detail = Some(why);
                Err(Stop::Fault(code))
            }
            result => result.and_then(|benchmark| restored.map(|()| benchmark)),
        }
    }

    fn run_trial(
        &mut self,
        code: &[u8],
        inputs: &Inputs,
        time: Duration,
        progress: &mut dyn FnMut(Tier, f64),
    ) -> Res<Benchmark> {
        let phrase = self.compile_phrase(code)?;
        let empty = self.compile_phrase(b"")?;
        let harnesses = [self.lay_harness(phrase, inputs)?, self.lay_harness(empty, inputs)?];
        let time = time.max(Duration::from_millis(1));
        let mut trial = Trial { phrase, harnesses, time, stopwatch: Stopwatch::new(), progress };
        let (steps, interpreted) = self.interpreting_only(|vm| {
            let entries = vm.dictionary.mark().entries;
            inputs.restore(vm)?;
            let (result, steps) = count_steps(|| vm.call(phrase));
            result.and_then(|()| vm.flush_console())?;
            if vm.dictionary.mark().entries < entries {
                return Err(vm.fail(throw::UNSUPPORTED, "the phrase forgets words, and so itself"));
            }
            Inputs::clear(vm)?;
            Ok((steps.saturating_sub(STEPS_OF_CALL), trial.time_interpreted(vm)?))
        })?;
        let mut timings = vec![interpreted];
        if self.tiering.mode != JitMode::Off {
            timings.push(trial.time_native(self)?);
        }
        self.flush_console()?;
        Ok(Benchmark { code: crate::failure::quoted(code), steps, timings })
    }

    fn compile_phrase(&mut self, code: &[u8]) -> Res<u32> {
        let word = self.begin_definition(b"")?;
        self.interpret_feed("(phrase)", STRING_ID, Box::new(TextFeed::new(code.to_vec())))?;
        if self.compiler.definition.is_none_or(|open| open.word != word) {
            return Err(self
                .fail(throw::UNSTRUCTURED, "a phrase is the body of a definition, and has no ;"));
        }
        self.end_definition().map(|()| word.xt)
    }
}
