//! Runs the `hotforth` binary for the integration tests.

// Each test binary compiles this module and uses only a part of it.
#![allow(dead_code)]

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

/// The values of `--jit`. A program must behave the same in all of them.
pub const JIT_MODES: [&str; 3] = ["off", "always", "auto"];

/// How long a run may last before it is killed.
pub const TIMEOUT: Duration = Duration::from_secs(60);

const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// What one run printed, and how it ended.
#[derive(Debug)]
pub struct Outcome {
    pub stdout: String,
    pub stderr: String,
    /// `None` when a signal ended the run, as it does after a timeout.
    pub status: Option<i32>,
    pub timed_out: bool,
}

/// The binary, set to start in `folder` and to ignore the developer's own choice of dialect.
pub fn command(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hotforth"));
    command.current_dir(folder).env_remove("HOTFORTH_DIALECT");
    command
}

/// Runs the binary in `folder` until it ends or [`TIMEOUT`] passes.
pub fn run(folder: &Path, args: &[&str], stdin: &str) -> Outcome {
    run_command(command(folder).args(args), stdin, TIMEOUT)
}

/// Like [`run`], after the shell has run `setup`, such as a `ulimit`.
pub fn run_after(setup: &str, folder: &Path, args: &[&str]) -> Outcome {
    let mut shell = Command::new("sh");
    shell.current_dir(folder).env_remove("HOTFORTH_DIALECT");
    shell.arg("-c").arg(format!("{setup}; exec \"$0\" \"$@\""));
    run_command(shell.arg(env!("CARGO_BIN_EXE_hotforth")).args(args), "", TIMEOUT)
}

/// Like [`run`], for a test that sets its own environment or time limit.
pub fn run_command(command: &mut Command, stdin: &str, timeout: Duration) -> Outcome {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("the binary starts");
    let mut input = child.stdin.take().expect("stdin is piped");
    let output = child.stdout.take().expect("stdout is piped");
    let errors = child.stderr.take().expect("stderr is piped");

    // A thread for each pipe, so that a full one cannot stall the others.
    thread::scope(|scope| {
        // A program may end without reading its input, so a broken pipe is no fault.
        scope.spawn(move || input.write_all(stdin.as_bytes()).ok());
        let stdout = scope.spawn(|| read_text(output));
        let stderr = scope.spawn(|| read_text(errors));
        let ended = wait_or_kill(&mut child, timeout);
        Outcome {
            stdout: stdout.join().expect("stdout is read"),
            stderr: stderr.join().expect("stderr is read"),
            status: ended.and_then(|status| status.code()),
            timed_out: ended.is_none(),
        }
    })
}

/// The child's exit status, or `None` if it had to be killed.
pub fn wait_or_kill(child: &mut Child, timeout: Duration) -> Option<ExitStatus> {
    let deadline = Instant::now() + timeout;
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait().expect("the child can be polled") {
            return Some(status);
        }
        thread::sleep(POLL_INTERVAL);
    }
    child.kill().expect("the child can be killed");
    child.wait().expect("the killed child is reaped");
    None
}

fn read_text(mut pipe: impl Read) -> String {
    let mut bytes = Vec::new();
    pipe.read_to_end(&mut bytes).expect("the pipe is readable");
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Whether a condition comes to hold before the time-out.
pub fn eventually(holds: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !holds() && start.elapsed() < TIMEOUT {
        thread::sleep(Duration::from_millis(5));
    }
    holds()
}
