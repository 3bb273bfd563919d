//! Runs the Forth tests that Debian's gforth package installs, in every JIT mode.
//!
//! Left out are the files that test gforth's own insides: `libcc.fs` (its C interface),
//! `primtest.fs` (its cross compiler) and `other.fs` (its threaded code, heads and locals stack).

mod support;

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use support::JIT_MODES;

const PACKAGE: &str = "gforth-common";
const REQUIRE_PEERS: &str = "HOTFORTH_REQUIRE_PEERS";
const FAULTS: [&str; 4] = ["INCORRECT", "WRONG NUMBER", "Missing:", "partial"];
const FINISH: &str = ".( reached the end) bye";

/// The files of each run, which follow the test harness.
const RUNS: &[&[&str]] = &[
    &["coretest.fs", "coreext.fs", "postpone.fs", "dbltest.fs"],
    &["coremore.fs"],
    &["deferred.fs"],
    &["float.fs"],
    &["search.fs"],
    &["string.fs"],
    &["gforth.fs"],
    &["gforth-nofast.fs"],
    &["signals.fs"],
    &["checkans.fs"],
];

/// The folder of the tests, or `None` if they are not installed and need not be.
fn test_folder() -> Option<PathBuf> {
    let listing = Command::new("dpkg").args(["-L", PACKAGE]).output().ok();
    let listing = listing.and_then(|output| String::from_utf8(output.stdout).ok());
    let harness =
        listing.iter().flat_map(|text| text.lines()).find(|path| path.ends_with("/test/tester.fs"));
    if harness.is_none() {
        assert!(
            env::var_os(REQUIRE_PEERS).is_none(),
            "{REQUIRE_PEERS} is set, but {PACKAGE} is not installed"
        );
        // Not `eprintln!`, whose output the test runner hides.
        writeln!(std::io::stderr(), "SKIPPED: gforth's tests need the Debian package {PACKAGE}")
            .ok();
    }
    Path::new(harness?).parent().map(Path::to_owned)
}

/// What went wrong when the harness, the files and then `code` ran.
fn faults(folder: &Path, mode: &str, files: &[&str], code: &str) -> Vec<String> {
    let args =
        [&["--dialect", "gforth", "--jit", mode, "tester.fs"], files, &["-e", code]].concat();
    let outcome = support::run(folder, &args, "a line for ACCEPT\n");
    let is_fault = |line: &&str| FAULTS.iter().any(|fault| line.contains(fault));
    let mut faults: Vec<String> =
        outcome.stdout.lines().filter(is_fault).map(String::from).collect();
    if outcome.status != Some(0) || !outcome.stdout.ends_with("reached the end") {
        faults.push(format!("stopped early: {}", outcome.stderr));
    }
    faults.iter().map(|fault| format!("{files:?} [--jit {mode}] {fault}")).collect()
}

#[test]
fn the_tests_of_gforth_pass_in_every_jit_mode() {
    let Some(folder) = test_folder() else { return };
    let wrong = faults(&folder, "off", &[], &format!("{{ 1 1 + -> 3 }} cr {FINISH}"));
    assert!(matches!(&wrong[..], [fault] if fault.contains("INCORRECT")), "{wrong:?}");

    let runs = JIT_MODES.iter().flat_map(|mode| RUNS.iter().map(move |files| (mode, files)));
    let faults: Vec<_> =
        runs.flat_map(|(mode, files)| faults(&folder, mode, files, FINISH)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
