//! Timing phrases and profiling runs.

use super::{Error, Forth};
use crate::machine::Vm;
pub use crate::measure::{Benchmark, Nanoseconds, Profile, Tier, Timing, WordProfile};
use std::io::{self, Write};
use std::time::Duration;

impl Forth {
    /// Times a phrase for about `time` in each tier. Every call gets the items that are on the
    /// stacks now, which are still there afterwards. Once the first call is over, `progress` is told
    /// from time to time how much of a tier is done, from 0 to 1.
    pub fn bench(
        &mut self,
        phrase: impl AsRef<[u8]>,
        time: Duration,
        mut progress: impl FnMut(Tier, f64),
    ) -> Result<Benchmark, Error> {
        self.attempt(|vm| vm.bench(phrase.as_ref(), time, &mut progress))
    }

    /// Samples the words that run during `action`, which takes over the signal `SIGPROF`.
    /// `perf_map` gets a line for each piece of machine code, in the form that Linux's `perf` reads.
    pub fn profile<T>(
        &mut self,
        perf_map: Option<Box<dyn Write>>,
        action: impl FnOnce(&mut Self) -> T,
    ) -> io::Result<(T, Profile)> {
        Vm::profiled(self, |forth| &mut forth.vm, perf_map, action)
    }
}
