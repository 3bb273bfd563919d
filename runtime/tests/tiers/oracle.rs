//! Runs a program in each `--jit` mode, and compares all that it can see.

use crate::program::{Program, Setting};
use hotforth_runtime::{ClockKind, Config, Error, Forth, JitMode};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// A run that takes longer is interrupted.
const PATIENCE: Duration = Duration::from_secs(10);
/// Where these are noticed may differ between the tiers.
const STACK_FAULTS: [i32; 6] = [-3, -4, -5, -6, -44, -45];
const INTERRUPTED: i32 = -28;

pub enum Verdict {
    /// With how many words and loops were compiled in mode `auto`.
    Same(usize),
    /// The interpreter met a stack fault or an endless loop, so nothing is promised.
    Excused,
    /// The generator's mistake: the interpreter could not compile it.
    Malformed(String),
    Different(String),
}

/// What a line has done.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub code: i32,
    pub message: String,
    pub backtrace: Vec<String>,
    pub output: String,
    pub cells: Vec<i32>,
    pub floats: Vec<u64>,
}

struct Run {
    lines: Vec<Outcome>,
    /// The dictionary, from the program's data on.
    memory: Vec<i32>,
    has_caught_stack_fault: bool,
    statistics: String,
}

pub fn system(setting: &Setting, jit: JitMode) -> Forth {
    let mut config = Config::default();
    (config.dialect, config.jit, config.sandbox) = (setting.dialect.into(), jit, true);
    (config.sizes.board, config.tuning) = (setting.board, Some(setting.tuning.join(",")));
    config.clock = if setting.virtual_clock { ClockKind::Virtual } else { ClockKind::Real };
    let mut forth = Forth::new(&config).expect("a system can be made");
    forth.capture_output();
    forth
}

/// Interprets a line, and empties the stacks.
pub fn interpret(forth: &mut Forth, line: &str) -> Outcome {
    let exception = match forth.evaluate(line) {
        Ok(()) => Box::default(),
        Err(Error::Exception(exception)) => exception,
        Err(other) => panic!("{other}"),
    };
    let mut stacks = forth.stacks();
    Outcome {
        code: exception.code,
        message: exception.message,
        backtrace: exception.backtrace.into_iter().map(|frame| frame.name).collect(),
        cells: std::iter::from_fn(|| stacks.pop().ok()).collect(),
        floats: std::iter::from_fn(|| stacks.pop_float().ok().map(f64::to_bits)).collect(),
        output: forth.take_output().expect("the output is captured"),
    }
}

/// The number before a word in the line of the statistics that counts compilations.
pub fn counted(statistics: &str, what: &str) -> usize {
    let line = statistics.lines().find(|line| line.starts_with("compiled:")).unwrap_or("");
    let words: Vec<_> = line.split([' ', ',', ';']).collect();
    let pair = words.windows(2).find(|pair| pair[1] == what);
    pair.and_then(|pair| pair[0].parse().ok()).expect("the statistics hold the count")
}

fn run_lines(forth: &mut Forth, program: &Program) -> Run {
    let mut lines = vec![interpret(forth, &program.prelude)];
    for line in &program.lines {
        if lines.last().is_some_and(|last| last.code != INTERRUPTED) {
            lines.push(interpret(forth, &line.source()));
        }
    }
    let mut cell = |source: &str| interpret(forth, source).cells.first().copied().unwrap_or(0);
    let (start, end) = (cell("below"), cell("here"));
    let has_caught_stack_fault = cell("excused @") != 0;
    let addresses: Vec<_> = (start..end).step_by(4).collect();
    let fetch = |some: &[i32]| some.iter().map(|at| format!("{at} @\n")).collect::<String>();
    let memory = addresses.chunks(64).flat_map(|some| interpret(forth, &fetch(some)).cells);
    Run { memory: memory.collect(), lines, has_caught_stack_fault, statistics: forth.statistics() }
}

fn run(program: &Program, jit: JitMode) -> Run {
    let mut forth = system(&program.setting, jit);
    let (interrupter, (running, ended)) = (forth.interrupter(), channel::<()>());
    std::thread::spawn(move || {
        while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            interrupter.interrupt();
        }
    });
    let run = run_lines(&mut forth, program);
    drop(running);
    run
}

fn difference(program: &Program, expected: &Run, found: &Run) -> Option<String> {
    if let Some(index) = expected.lines.iter().zip(&found.lines).position(|(a, b)| a != b) {
        let line = index.checked_sub(1).map(|index| program.lines[index].source());
        let (line, expected) = (line.unwrap_or_default(), &expected.lines[index]);
        return Some(format!(
            "at `{line}`\nexpected {expected:?}\n   found {:?}",
            found.lines[index]
        ));
    }
    if found.memory != expected.memory {
        return Some("the dictionary differs at the end".into());
    }
    (counted(&found.statistics, "refused") > 0).then(|| "the compiler refused a word".into())
}

pub fn judge(program: &Program) -> Verdict {
    let expected = run(program, JitMode::Off);
    let is_excuse = |line: &Outcome| STACK_FAULTS.contains(&line.code) || line.code == INTERRUPTED;
    // -8 is a full dictionary, which the board soon has.
    let is_mistake = |line: &&Outcome| [-13, -14, -16, -22, -32].contains(&line.code);
    if expected.lines.iter().any(|line| line.code == -8) {
        return Verdict::Excused;
    }
    if let Some(line) = expected.lines.iter().find(is_mistake) {
        return Verdict::Malformed(line.message.clone());
    }
    if expected.has_caught_stack_fault || expected.lines.iter().any(is_excuse) {
        return Verdict::Excused;
    }
    let mut compiled = 0;
    for jit in [JitMode::Always, JitMode::Auto] {
        let Ok(found) = catch_unwind(AssertUnwindSafe(|| run(program, jit))) else {
            return Verdict::Different(format!("{jit:?} panics"));
        };
        if let Some(difference) = difference(program, &expected, &found) {
            return Verdict::Different(format!("{jit:?}: {difference}"));
        }
        compiled = counted(&found.statistics, "words") + counted(&found.statistics, "loops");
    }
    Verdict::Same(compiled)
}
