//! `--vcd` and `--trace-io`, when things go wrong.

use crate::Running;
use crate::support::{self, TIMEOUT};
use rustix::process::{Pid, Signal, kill_process};
use std::fs;
use std::process::Stdio;
use tempfile::tempdir;

#[test]
fn ctrl_c_keeps_the_recording_of_a_script() {
    let folder = tempdir().unwrap();
    let code = ": spin s\" started\" w/o create-file 2drop begin again ; spin";
    let mut command = support::command(folder.path());
    command.args(["--dialect", "ans", "--vcd", "pins.vcd", "-e", code]);
    let mut board = Running(command.stdin(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    assert!(support::eventually(|| folder.path().join("started").exists()));
    kill_process(Pid::from_child(&board.0), Signal::INT).unwrap();
    assert_eq!(support::wait_or_kill(&mut board.0, TIMEOUT).unwrap().code(), Some(1));
    assert!(fs::read_to_string(folder.path().join("pins.vcd")).unwrap().contains("$dumpvars"));
}

#[test]
fn a_closed_trace_is_no_success() {
    let (folder, (reader, writer)) = (tempdir().unwrap(), std::io::pipe().unwrap());
    drop(reader);
    let mut command = support::command(folder.path());
    command.args(["--trace-io", "-e", "&E0028000 @ drop 1 ms"]).stdin(Stdio::null());
    assert_eq!(command.stderr(writer).status().unwrap().code(), Some(1));
}

#[cfg(target_os = "linux")]
#[test]
fn a_recording_that_cannot_be_written_is_named() {
    let outcome = support::run(tempdir().unwrap().path(), &["--vcd", "/dev/full"], "");
    assert!(outcome.status == Some(1) && outcome.stderr.contains("the VCD file"), "{outcome:?}");
}

#[test]
fn a_narrow_access_is_traced_by_name() {
    let outcome = support::run(tempdir().unwrap().path(), &["--trace-io"], "&E0028001 c@ drop");
    assert!(outcome.stderr.contains("IO0PIN"), "{outcome:?}");
}
