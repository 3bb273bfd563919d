//! Ways to watch the inner interpreter. Each has a loop of its own, so the ordinary one pays
//! nothing.

use super::thread::{Pause, Run, run_observed, run_one};
use super::{Profile, Resume, Seal};
use crate::machine::Vm;
use crate::memory::{Memory, Stack};
use crate::ops::{Code, Request};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, compiler_fence};

/// Deeper runs share the last level.
const MOST_LEVELS: usize = 32;

pub trait Observer: Copy {
    /// Whether calls and branches are counted for the compiler.
    const COUNTS: bool = true;
    /// Whether `moved` must hear of every call.
    const FOLLOWS_CALLS: bool = false;

    /// The interpreter has called a thread or returned to one.
    #[inline(always)]
    fn moved(self, _ip: u32, _return_top: usize) {}

    /// The same, while the stack's top is in memory.
    #[inline(always)]
    fn stands(self, ip: u32, memory: &Memory) {
        self.moved(ip, memory.stack(Stack::Return).top as usize);
    }
}

impl Observer for () {}

/// For a run that will never be compiled.
#[derive(Clone, Copy)]
pub struct Uncounted;

impl Observer for Uncounted {
    const COUNTS: bool = false;
}

/// Who watches this thread's interpreter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watcher {
    Nobody,
    Counter,
    Sampler,
}

thread_local! {
    pub static WATCHER: Cell<Watcher> = const { Cell::new(Watcher::Nobody) };
    static STEPS: Cell<u64> = const { Cell::new(0) };
    /// It is constant and needs no drop, so a signal handler may reach it.
    pub static BEACON: Beacon = const { Beacon::new() };
}

#[inline(never)]
pub(super) fn run_counted(
    memory: &mut Memory,
    profile: &mut Profile,
    at: &mut Resume,
    seal: Seal,
) -> Pause {
    let mut pause = None;
    loop {
        let code = at.pending.map_or_else(|| memory.cell(at.ip), Ok).and_then(|xt| memory.cell(xt));
        // A `DOES>` word counts once, as its action.
        if !matches!(code.ok().and_then(Code::decode), Some(Code::Does(_))) {
            STEPS.set(STEPS.get() + 1);
        }
        run_one(memory, profile, at, seal, &mut pause);
        if let Some(pause) = pause {
            return pause;
        }
    }
}

#[inline(never)]
pub(super) fn run_sampled(
    memory: &mut Memory,
    profile: &mut Profile,
    at: &mut Resume,
    seal: Seal,
) -> Pause {
    BEACON.with(|beacon| {
        beacon.follow(memory, at, |memory, at, observer| {
            let pause = &mut None;
            run_observed(memory, Run { profile, at, pause, observer }, seal);
            pause.unwrap_or(Pause::Fuel)
        })
    })
}

/// Counts the words that the interpreter runs during `action`.
pub fn count_steps<T>(action: impl FnOnce() -> T) -> (T, u64) {
    let (former, before) = (WATCHER.replace(Watcher::Counter), STEPS.get());
    let result = action();
    WATCHER.set(former);
    (result, STEPS.get() - before)
}

impl Vm {
    /// Has the samples so far tallied. It must come before any code that they name goes.
    #[inline]
    pub fn resolve_samples(&mut self) {
        if let Some(tally) =
            self.interpreter.tally_samples.filter(|_| WATCHER.get() == Watcher::Sampler)
        {
            tally(self, false);
        }
    }

    /// The same, before words are forgotten.
    pub fn resolve_samples_and_names(&mut self) {
        if let Some(tally) = self.interpreter.tally_samples {
            tally(self, true);
        }
    }
}

/// Gives the fuel back and is true, if it ran out only so that the samples would be tallied.
pub(super) fn restore_fuel(memory: &mut Memory) -> bool {
    let fuel = BEACON.with(|beacon| beacon.fuel_left.take());
    fuel.map(|fuel| memory.registers_mut().fuel = fuel).is_some()
}

/// Where one run of the interpreter is.
pub struct Level {
    /// An address in the host's frame of the run, which is over once the stack is above that.
    pub frame: AtomicUsize,
    /// The top of the return stack in the upper half, and the thread position in the lower.
    pub place: AtomicU64,
    pub return_base: AtomicU32,
    /// The host word that the run waits for, or zero.
    pub host_word: AtomicU32,
}

/// The runs in progress, outermost first, for the sampler to read at any moment.
pub struct Beacon {
    count: AtomicUsize,
    levels: [Level; MOST_LEVELS],
    /// Samples wait to be resolved.
    pub has_samples: AtomicBool,
    /// The fuel that was left when a visit to `refuel` was forced.
    pub fuel_left: Cell<Option<i32>>,
}

impl Observer for &Level {
    const FOLLOWS_CALLS: bool = true;

    #[inline(always)]
    fn moved(self, ip: u32, return_top: usize) {
        self.place.store((return_top as u64) << 32 | u64::from(ip), Relaxed);
    }
}

impl Beacon {
    const fn new() -> Self {
        let levels = [const {
            Level {
                frame: AtomicUsize::new(0),
                place: AtomicU64::new(0),
                return_base: AtomicU32::new(0),
                host_word: AtomicU32::new(0),
            }
        }; MOST_LEVELS];
        let (count, has_samples) = (AtomicUsize::new(0), AtomicBool::new(false));
        Self { count, levels, has_samples, fuel_left: Cell::new(None) }
    }

    pub fn levels(&self) -> &[Level] {
        &self.levels[..self.count.load(Relaxed).min(MOST_LEVELS)]
    }

    /// Shows that many levels. What was written to them before is there for the handler.
    #[inline(always)]
    pub fn show(&self, count: usize) {
        compiler_fence(SeqCst);
        self.count.store(count, Relaxed);
        compiler_fence(SeqCst);
    }

    /// Runs the inner interpreter on a level of its own.
    #[inline(always)]
    fn follow(
        &self,
        memory: &mut Memory,
        at: &mut Resume,
        run: impl FnOnce(&mut Memory, &mut Resume, &Level) -> Pause,
    ) -> Pause {
        let frame = std::ptr::from_mut(at) as usize;
        let is_outer = |level: &Level| level.frame.load(Relaxed) > frame;
        let outer = self.levels().iter().rposition(is_outer).map_or(0, |index| index + 1);
        let index = outer.min(MOST_LEVELS - 1);
        let (level, returns) = (&self.levels[index], memory.stack(Stack::Return));
        if level.frame.load(Relaxed) != frame || level.return_base.load(Relaxed) != returns.base {
            self.show(index);
            level.frame.store(frame, Relaxed);
            level.return_base.store(returns.base, Relaxed);
        }
        level.moved(at.ip, returns.top as usize);
        level.host_word.store(0, Relaxed);
        self.show(index + 1);
        let pause = run(memory, at, level);
        level.stands(at.ip, memory);
        match pause {
            Pause::Host(_) => level.host_word.store(at.pending.unwrap_or(0), Relaxed),
            Pause::Stop(_) | Pause::Request(Request::Halt) => self.show(index),
            Pause::Request(_) => {}
            // Only what follows these can free code, so the samples are resolved first.
            _ if self.has_samples.load(Relaxed) && memory.registers().fuel >= 0 => {
                self.fuel_left.set(Some(std::mem::replace(&mut memory.registers_mut().fuel, -1)));
            }
            _ => {}
        }
        pause
    }
}
