//! Samples the machine's thread on a timer's signal. The handler only copies: registers, the
//! interpreter's levels with their return stacks, and the host's stack while native code is on it.
//! It takes no lock and allocates nothing.

use super::entry::stack_pointer;
use super::layout::Shared;
use crate::interpreter::observe::{BEACON, Level};
use crate::machine::Vm;
use crate::memory::CELL;
use memmap2::MmapRaw;
use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const WORD: usize = size_of::<usize>();
/// The most that one sample keeps of the host's stack, and of a level's return stack.
const MOST_HOST_WORDS: usize = 4096;
const MOST_RETURN_CELLS: u32 = 256;
/// Native code may run for long with nobody to empty the buffer. Each stretch of this many words
/// takes half as many samples as the one before, each of twice the weight.
const STRETCH: usize = 1 << 19;
const STRETCHES: usize = 20;

thread_local! {
    static RECORDER: Cell<*const Recorder> = const { Cell::new(std::ptr::null()) };
}

/// One run of the interpreter, as a sample found it.
pub struct Run<'a> {
    /// Its place on the host's stack.
    pub frame: usize,
    pub ip: u32,
    /// The host word that it waits for, or zero.
    pub host_word: u32,
    /// Its cells of the return stack, top first.
    pub returns: &'a [usize],
}

pub struct Sample<'a> {
    /// How many of the timer's periods it stands for.
    pub weight: usize,
    pub instruction_pointer: usize,
    pub stack_pointer: usize,
    pub frame_pointer: usize,
    /// The stack pointer at the innermost entry to native code, or zero.
    pub landing: usize,
    /// Outermost first.
    pub runs: Vec<Run<'a>>,
    /// The words from the stack pointer up.
    pub stack: &'a [usize],
}

impl<'a> Sample<'a> {
    /// Takes a sample off the front of what `Sampler::take` gave.
    pub fn read(words: &mut &'a [usize]) -> Option<Self> {
        let (&[weight, instruction_pointer, stack_pointer, frame_pointer, landing, runs], rest) =
            words.split_first_chunk()?;
        *words = rest;
        let mut list = || {
            let &count = words.split_off_first()?;
            words.split_off(..count)
        };
        let mut run = || {
            let (&[frame, ip, host_word], returns) = list()?.split_first_chunk()?;
            Some(Run { frame, ip: ip as u32, host_word: host_word as u32, returns })
        };
        let runs = (0..runs).map(|_| run()).collect::<Option<_>>()?;
        let stack = list()?;
        Some(Self {
            weight,
            instruction_pointer,
            stack_pointer,
            frame_pointer,
            landing,
            runs,
            stack,
        })
    }
}

struct Recorder {
    buffer: Box<[AtomicUsize]>,
    used: AtomicUsize,
    /// Periods since the last sample. Only the handler touches it.
    passed: Cell<usize>,
    /// No Forth code runs above this address of the host's stack.
    stack_end: usize,
    arena: *const u8,
    shared: *const Shared,
    /// Keeps `arena` and `shared` mapped.
    _mapping: Arc<MmapRaw>,
}

impl Recorder {
    /// `registers` are the instruction, stack and frame pointers of the interrupted code.
    fn record(&self, registers @ [_, sp, _]: [usize; 3], levels: &[Level]) {
        let mut used = self.used.load(Relaxed);
        self.passed.set(self.passed.get() + 1);
        if self.passed.get() < 1 << (used / STRETCH) {
            return;
        }
        let mut put = |word: usize| {
            self.buffer.get(used).into_iter().for_each(|slot| slot.store(word, Relaxed));
            used += 1;
        };
        // SAFETY: the area stays mapped, and only this thread, which is held, writes the field.
        let [_, landing] = unsafe { (*self.shared).landing.as_ptr().read_volatile() };
        let live = || levels.iter().take_while(|level| level.frame.load(Relaxed) > sp);
        put(self.passed.take());
        registers.into_iter().chain([landing, live().count()]).for_each(&mut put);
        let mut outer_top = u32::MAX;
        for level in live() {
            let place = level.place.load(Relaxed);
            let (top, base) = ((place >> 32) as u32, level.return_base.load(Relaxed));
            let end = if (top..base).contains(&outer_top) { outer_top } else { base };
            let cells = (end.saturating_sub(top) / CELL).min(MOST_RETURN_CELLS) as usize;
            let (frame, host_word) = (level.frame.load(Relaxed), level.host_word.load(Relaxed));
            [cells + 3, frame, place as u32 as usize, host_word as usize]
                .into_iter()
                .for_each(&mut put);
            for address in (top as usize..).step_by(CELL as usize).take(cells) {
                // SAFETY: a level's top and base are of one stack, and a stack lies in RAM.
                let cell = unsafe { self.arena.add(address).cast::<[u8; 4]>().read_volatile() };
                put(u32::from_le_bytes(cell) as usize);
            }
            outer_top = top;
        }
        let is_native = (sp..self.stack_end).contains(&landing);
        let words = if is_native { ((self.stack_end - sp) / WORD).min(MOST_HOST_WORDS) } else { 0 };
        put(words);
        for index in 0..words {
            // SAFETY: this lies between the thread's stack pointer and an older one.
            put(unsafe { (sp as *const usize).add(index).read_volatile() });
        }
        if used <= self.buffer.len() {
            self.used.store(used, Release);
        }
    }
}

/// Samples this thread for as long as it lives.
pub struct Sampler {
    timer: Option<timer::Timer>,
    recorder: std::rc::Rc<Recorder>,
}

impl Sampler {
    /// `stack_end` is from `Sampler::stack_end`, in a frame that outlasts the sampler.
    pub fn start(vm: &Vm, stack_end: StackEnd) -> io::Result<Self> {
        if !RECORDER.get().is_null() {
            return Err(io::Error::other("a profile is already being taken"));
        }
        let recorder = std::rc::Rc::new(Recorder {
            // SAFETY: zero is a valid `AtomicUsize`. Unlike a loop, this touches no page.
            buffer: unsafe { Box::new_zeroed_slice(STRETCH * STRETCHES).assume_init() },
            used: AtomicUsize::new(0),
            passed: Cell::new(0),
            stack_end: stack_end.0,
            arena: vm.memory.base(),
            shared: &*vm.tiering.native.shared,
            _mapping: vm.memory.mapping(),
        });
        BEACON.with(|beacon| beacon.show(0));
        RECORDER.set(std::rc::Rc::as_ptr(&recorder));
        let mut sampler = Self { timer: None, recorder };
        sampler.timer = Some(timer::Timer::start()?);
        Ok(sampler)
    }

    #[inline(always)]
    pub fn stack_end() -> StackEnd {
        StackEnd(stack_pointer())
    }

    /// Moves the samples so far into `words`.
    pub fn take(&self, words: &mut Vec<usize>) {
        let Recorder { buffer, used, .. } = &*self.recorder;
        BEACON.with(|beacon| beacon.has_samples.store(false, Relaxed));
        words.clear();
        // The handler may add another meanwhile.
        while let Err(more) = used.compare_exchange(words.len(), 0, Acquire, Acquire) {
            words.extend(buffer[words.len()..more].iter().map(|word| word.load(Relaxed)));
        }
    }
}

/// An address on this thread's stack.
pub struct StackEnd(usize);

impl Drop for Sampler {
    fn drop(&mut self) {
        self.timer = None;
        RECORDER.set(std::ptr::null());
        std::sync::atomic::compiler_fence(Release);
    }
}

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod timer {
    use super::{BEACON, RECORDER, Relaxed, io};
    use libc::{c_int, c_void, siginfo_t, ucontext_t};

    /// Not a round number, lest it keep step with the program.
    const PERIOD_NS: i64 = 997_000;

    /// It runs on the wall clock, since the kernel looks at processor clocks only at its own ticks.
    pub struct Timer(libc::timer_t);

    extern "C" fn on_tick(_: c_int, _: *mut siginfo_t, context: *mut c_void) {
        // SAFETY: `RECORDER` is null or a live sampler's.
        let Some(recorder) = (unsafe { RECORDER.get().as_ref() }) else { return };
        // SAFETY: the kernel passes a valid context.
        let saved = unsafe { &(*context.cast::<ucontext_t>()).uc_mcontext.gregs };
        let registers = [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP];
        BEACON.with(|beacon| {
            recorder.record(registers.map(|name| saved[name as usize] as usize), beacon.levels());
            beacon.has_samples.store(true, Relaxed);
        });
    }

    fn check(status: c_int) -> io::Result<()> {
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }

    impl Timer {
        /// The handler stays afterwards, since a last signal may be on its way.
        pub fn start() -> io::Result<Self> {
            let period = libc::timespec { tv_sec: 0, tv_nsec: PERIOD_NS };
            let times = libc::itimerspec { it_interval: period, it_value: period };
            // SAFETY: zeroed structures are valid, and the handler has the form that SA_SIGINFO wants.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                action.sa_sigaction =
                    on_tick as extern "C" fn(c_int, *mut siginfo_t, *mut c_void) as usize;
                action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                check(libc::sigaction(libc::SIGPROF, &action, std::ptr::null_mut()))?;
                let mut event: libc::sigevent = std::mem::zeroed();
                (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, libc::SIGPROF);
                event.sigev_notify_thread_id = libc::gettid();
                let mut id = std::ptr::null_mut();
                check(libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut id))?;
                let timer = Self(id);
                check(libc::timer_settime(id, 0, &times, std::ptr::null_mut())).map(|()| timer)
            }
        }
    }

    impl Drop for Timer {
        fn drop(&mut self) {
            // SAFETY: the timer is ours, and is deleted once.
            unsafe { libc::timer_delete(self.0) };
        }
    }
}

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
mod timer {
    pub struct Timer;

    impl Timer {
        pub fn start() -> std::io::Result<Self> {
            Err(std::io::Error::other("the profiler needs Linux on x86-64"))
        }
    }
}
