//! Counts of what the compiler has done, and samples of where the time goes.

use crate::failure::quoted;
use crate::jit::build::Root;
use crate::jit::ir::Reason;
use crate::jit::lower::Compiled;
use crate::machine::Vm;
use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

const SAMPLE_PERIOD: Duration = Duration::from_micros(250);

/// What the machine's own thread is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Interpreter,
    Native,
    /// A word written in Rust, called by native code.
    HostWord,
    Compiler,
}

const ACTIVITIES: [(Activity, &str); 4] = [
    (Activity::Native, "native code"),
    (Activity::HostWord, "built-in words that it calls"),
    (Activity::Compiler, "compiler"),
    (Activity::Interpreter, "interpreter"),
];

#[derive(Default)]
struct Samples {
    now: AtomicU8,
    is_waiting: AtomicBool,
    counts: [AtomicU32; 4],
}

#[derive(Default)]
pub struct ActivityGauge(Arc<Samples>);

impl ActivityGauge {
    /// Gives the former activity.
    #[inline(always)]
    pub fn switch(&self, activity: Activity) -> Activity {
        let former = match self.0.now.load(Relaxed) & 3 {
            0 => Activity::Interpreter,
            1 => Activity::Native,
            2 => Activity::HostWord,
            _ => Activity::Compiler,
        };
        self.set(activity);
        former
    }

    #[inline(always)]
    pub fn set(&self, activity: Activity) {
        self.0.now.store(activity as u8, Relaxed);
    }

    /// Leaves a wait for the clock or for input out of the shares.
    #[inline(always)]
    pub fn aside<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.0.is_waiting.store(true, Relaxed);
        let result = wait();
        self.0.is_waiting.store(false, Relaxed);
        result
    }

    /// Samples the activity until the machine is dropped. Without a thread there are no shares.
    pub fn start_sampling(&self) {
        let samples = Arc::downgrade(&self.0);
        let _ = std::thread::Builder::new().name("sampler".into()).spawn(move || {
            while let Some(samples) = samples.upgrade() {
                let count = &samples.counts[usize::from(samples.now.load(Relaxed))];
                count.fetch_add(u32::from(!samples.is_waiting.load(Relaxed)), Relaxed);
                std::thread::sleep(SAMPLE_PERIOD);
            }
        });
    }
}

pub struct Statistics {
    pub start: Instant,
    pub words: usize,
    pub loops: usize,
    pub bytes: usize,
    /// How many of the words and loops were drafts, and the time taken to write them.
    pub drafts: usize,
    pub drafting: Duration,
    pub refused: usize,
    pub dropped: usize,
    /// How often the interpreter has been left to go on alone.
    pub rests: usize,
    /// How often all code has gone, to be made from a new profile.
    pub fresh_starts: usize,
    /// Time spent on analysis, inlining and drafts, which the program waits for.
    pub building: Duration,
    /// Time spent on the passes and in Cranelift.
    pub generating: Duration,
    pub exits: [u64; Reason::ALL.len()],
    log: String,
}

impl Default for Statistics {
    fn default() -> Self {
        let (building, generating, drafting, exits) = Default::default();
        Self {
            start: Instant::now(),
            words: 0,
            loops: 0,
            bytes: 0,
            drafts: 0,
            drafting,
            refused: 0,
            dropped: 0,
            rests: 0,
            fresh_starts: 0,
            building,
            generating,
            exits,
            log: String::new(),
        }
    }
}

impl Statistics {
    pub fn count_exit(&mut self, reason: Reason) {
        self.exits[reason as usize] += 1;
    }

    pub fn count_unit(&mut self, root: Root, compiled: &Compiled) {
        *(if let Root::Word(_) = root { &mut self.words } else { &mut self.loops }) += 1;
        self.bytes += compiled.code.size;
        self.drafts += usize::from(compiled.is_draft);
        *(if compiled.is_draft { &mut self.drafting } else { &mut self.generating }) +=
            compiled.time;
    }
}

impl Vm {
    pub fn name_around(&self, address: u32) -> String {
        self.word_around(address)
            .map(|(_, name)| quoted(name))
            .filter(|name| !name.is_empty())
            .unwrap_or(format!("${address:X}"))
    }

    pub fn root_name(&self, root: Root) -> String {
        match root {
            Root::Word((xt, Some(signature))) => {
                format!("{} {:?}--{:?}", self.name_around(xt), signature.takes, signature.gives)
            }
            Root::Word((xt, None)) => {
                let obstacle =
                    self.tiering.knowledge.summaries.get(&xt).and_then(|summary| summary.obstacle);
                let why = obstacle
                    .map(|(obstacle, at)| format!(" ({obstacle:x?} in {})", self.name_around(at)));
                format!("{}{}", self.name_around(xt), why.unwrap_or_default())
            }
            Root::Loop { ip, .. } => format!("loop at ${ip:X} in {}", self.name_around(ip)),
        }
    }

    pub(super) fn log(&mut self, line: impl FnOnce(&Vm) -> String) {
        if self.tiering.tuning.log {
            let line = format!(
                "{:8.2} ms  {}\n",
                self.tiering.statistics.start.elapsed().as_secs_f64() * 1e3,
                line(self).trim_end()
            );
            self.tiering.statistics.log += &line;
        }
    }

    pub fn report_statistics(&self) -> String {
        let Statistics {
            words,
            loops,
            bytes,
            drafts,
            drafting,
            refused,
            dropped,
            rests,
            fresh_starts,
            building,
            generating,
            exits,
            log,
            ..
        } = &self.tiering.statistics;
        let mut text = format!(
            "{log}compiled: {words} words and {loops} loops, {bytes} bytes; {dropped} outdated, {refused} refused\n"
        );
        let _ = writeln!(
            text,
            "compile time: {building:.1?} building, {generating:.1?} optimising and generating"
        );
        let _ =
            writeln!(text, "drafts: {drafts} of those, written in {drafting:.1?} of the building");
        let count = |activity: Activity| {
            f64::from(self.tiering.activity.0.counts[activity as usize].load(Relaxed))
        };
        let total: f64 = ACTIVITIES.iter().map(|&(activity, _)| count(activity)).sum();
        if total > 0.0 {
            let shares = ACTIVITIES
                .map(|(activity, name)| format!("{:.1}% {name}", 100.0 * count(activity) / total));
            let _ = writeln!(text, "time: {}", shares.join(", "));
        }
        if *rests > 0 {
            let _ = writeln!(
                text,
                "rests of native code, to see if the interpreter is faster: {rests}"
            );
        }
        if *fresh_starts > 0 {
            let _ = writeln!(text, "fresh starts, in case the program has changed: {fresh_starts}");
        }
        let _ = writeln!(text, "exits to the interpreter: {}", exits.iter().sum::<u64>());
        for (reason, count) in Reason::ALL.iter().zip(exits).filter(|&(_, &count)| count > 0) {
            let _ = writeln!(text, "{count:>12}  {}", reason.text());
        }
        text
    }
}
