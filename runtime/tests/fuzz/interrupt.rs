//! The watchdog relies on this: a word that catches its interruptions can still be stopped.

use hotforth_runtime::{Config, Error, Forth, JitMode};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

/// Runs `go` while it is interrupted at an interval, and gives the throw code.
fn interrupted(jit: JitMode, program: &str, interval: Duration) -> i32 {
    let mut config = Config::default();
    (config.jit, config.dialect) = (jit, "gforth".into());
    let mut forth = Forth::new(&config).unwrap();
    forth.evaluate(program).unwrap();
    let ((running, ended), interrupter) = (channel::<()>(), forth.interrupter());
    thread::spawn(move || {
        while ended.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
            interrupter.interrupt();
        }
    });
    let result = forth.evaluate("go");
    drop(running);
    if let Err(Error::Exception(exception)) = result { exception.code } else { 0 }
}

const MODES: [JitMode; 3] = [JitMode::Off, JitMode::Auto, JitMode::Always];

#[test]
fn insistent_interruptions_pass_every_catch() {
    for program in [
        ": spin begin again ;  : go 1000 0 do ['] spin catch drop loop ;",
        "defer deeper  variable caught
         : go begin caught @ 1000 < while ['] deeper catch -28 = if 1 caught +! then repeat ;
         ' go is deeper",
    ] {
        for jit in MODES {
            assert_eq!(
                interrupted(jit, program, Duration::from_millis(2)),
                -28,
                "{jit:?} {program}"
            );
        }
    }
}

#[test]
fn loops_with_no_call_and_no_branch_can_be_interrupted() {
    for program in
        [": go try 1 throw iferror 2drop then endtry ;", ": go [ here ] literal >r unused drop ;"]
    {
        for jit in MODES {
            let code = interrupted(jit, program, Duration::from_millis(2));
            assert_eq!(code, -28, "{jit:?} {program}");
        }
    }
}

#[test]
fn occasional_interruptions_can_all_be_caught() {
    let program = ": spin begin again ;  : go 0 3 0 do ['] spin catch + loop throw ;";
    thread::scope(|scope| {
        for jit in MODES {
            let interval = Duration::from_millis(900);
            scope.spawn(move || assert_eq!(interrupted(jit, program, interval), 3 * -28));
        }
    });
}
