//! The block file: its format, and what a failed save leaves.

mod support;

use std::fs;
use std::process::Command;
use support::{JIT_MODES, Outcome, TIMEOUT};
use tempfile::TempDir;

const FIXTURE: &[u8] = include_bytes!("fixtures/squares.fb");

fn folder_with_fixture() -> TempDir {
    let folder = tempfile::tempdir().expect("a temporary folder");
    fs::write(folder.path().join("blocks.fb"), FIXTURE).expect("the folder is writable");
    folder
}

fn stored(folder: &TempDir) -> Vec<u8> {
    fs::read(folder.path().join("blocks.fb")).expect("the block file is there")
}

/// Changes an old block and adds a distant one, after the shell has run `setup`.
fn save_two_blocks(folder: &TempDir, setup: &str) -> Outcome {
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path()).arg("-c").arg(format!("{setup}; exec \"$0\" \"$@\""));
    shell.args([env!("CARGO_BIN_EXE_hotforth"), "--dialect", "ans", "-e"]);
    shell.arg("'x' 0 block c! update 'y' 99 block c! update flush");
    support::run_command(&mut shell, "", TIMEOUT)
}

#[test]
fn a_stored_block_file_loads() {
    let folder = folder_with_fixture();
    for mode in JIT_MODES {
        let args = ["--dialect", "ans", "--jit", mode, "-e", "1 load 4 squares ."];
        assert_eq!(support::run(folder.path(), &args, "").stdout, "2 30 ");
    }
}

#[test]
fn a_full_disk_leaves_the_old_file() {
    let folder = folder_with_fixture();
    let outcome = save_two_blocks(&folder, "trap '' XFSZ; ulimit -f 16");
    assert!(outcome.stderr.contains("block write exception: blocks.fb"), "{outcome:?}");
    assert_eq!(stored(&folder), FIXTURE);
}

#[test]
fn a_kill_while_saving_leaves_the_old_file_and_the_next_save_works() {
    let folder = folder_with_fixture();
    // Writing past the limit ends the process with a signal.
    let outcome = save_two_blocks(&folder, "ulimit -c 0; ulimit -f 16");
    assert_ne!(outcome.status, Some(0), "{outcome:?}");
    assert_eq!(stored(&folder), FIXTURE);

    assert_eq!(save_two_blocks(&folder, "true").status, Some(0));
    let mut expected = FIXTURE.to_vec();
    expected.resize(100 * 1024, b' ');
    (expected[0], expected[99 * 1024]) = (b'x', b'y');
    assert_eq!(stored(&folder), expected);
}
