//! What `--jit auto` chooses to compile, as `--stats` shows it.

mod effects;
mod heat;
mod idioms;
mod inlining;
mod rebuilding;
#[path = "../support/mod.rs"]
mod support;
mod time;

use std::path::Path;
use support::{Outcome, TIMEOUT};

/// Runs gforth code with settings of the compiler.
fn run_with(settings: &str, options: &[&str], code: &str) -> Outcome {
    let mut command = support::command(Path::new("."));
    command.env("HOTFORTH_JIT", settings).args(options);
    command.args(["--dialect", "gforth", "--stats", "-e", code]);
    let outcome = support::run_command(&mut command, "", TIMEOUT);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome
}

/// The log of a run that prints `expected`, and whose choices do not depend on the host's speed.
fn log_of(code: &str, expected: &str) -> String {
    let outcome = run_with("no-thread,log", &[], code);
    assert_eq!(outcome.stdout, expected, "{}", outcome.stderr);
    outcome.stderr
}

/// The lines of a log that tell of code for a word.
fn units_of<'a>(log: &'a str, word: &str) -> Vec<&'a str> {
    let is_its =
        |line: &&str| line.split([' ', ':']).filter(|it| !it.is_empty()).nth(2) == Some(word);
    log.lines().filter(|line| line.contains(" bytes at ")).filter(is_its).collect()
}

fn is_in_registers(log: &str, word: &str) -> bool {
    units_of(log, word).pop().is_some_and(|newest| newest.contains("]--["))
}
