//! The block file: its format, and what a failed save leaves.

mod support;

use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;
use support::{JIT_MODES, Outcome};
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
    let code = "'x' 0 block c! update 'y' 99 block c! update flush";
    support::run_after(setup, folder.path(), &["--dialect", "ans", "-e", code])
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

#[test]
fn a_failed_flush_keeps_the_changes_for_another_try() {
    let folder = folder_with_fixture();
    let code = "'x' 0 block c! update 'y' 99 block c! update ' flush catch . \
                0 updated? . 99 block c@ emit empty-buffers 'z' 0 block c! update flush";
    let args = ["--dialect", "ans", "-e", code];
    let outcome = support::run_after("trap '' XFSZ; ulimit -f 16", folder.path(), &args);
    assert_eq!((&*outcome.stdout, outcome.status), ("-34 -1 y", Some(0)), "{outcome:?}");
    assert_eq!(stored(&folder), [b"z", &FIXTURE[1..]].concat());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn one_changed_or_added_block_is_saved_where_it_lies() {
    for mode in JIT_MODES {
        let folder = folder_with_fixture();
        let inode = || fs::metadata(folder.path().join("blocks.fb")).unwrap().ino();
        let before = inode();
        let next = FIXTURE.len() / 1024;
        let code = &format!(
            "'x' 1 block c! update flush  {next} block drop update flush  1 block c@ emit"
        );
        let outcome =
            support::run(folder.path(), &["--dialect", "ans", "--jit", mode, "-e", code], "");
        assert_eq!((&*outcome.stdout, inode()), ("x", before), "{outcome:?}");
        assert_eq!(
            stored(&folder),
            [&FIXTURE[..1024], b"x", &FIXTURE[1025..], &[b' '; 1024]].concat()
        );
    }
}

#[test]
fn one_block_that_cannot_be_saved_whole_leaves_the_old_file() {
    // The first limit lies within the block.
    for setup in ["trap '' XFSZ; ulimit -f 3", "chmod a-w blocks.fb"] {
        let folder = folder_with_fixture();
        let args = ["--dialect", "ans", "-e", "1 block 1024 'x' fill update flush"];
        let outcome = support::run_after(setup, folder.path(), &args);
        assert!(outcome.stderr.contains("block write exception"), "{outcome:?}");
        assert_eq!(stored(&folder), FIXTURE);
    }
}

#[test]
fn a_failure_to_save_at_exit_is_an_error() {
    let folder = folder_with_fixture();
    let args = ["--dialect", "ans", "-e", "99 block drop update bye"];
    let outcome = support::run_after("trap '' XFSZ; ulimit -f 16", folder.path(), &args);
    assert!(outcome.status == Some(1) && outcome.stderr.contains("blocks.fb"), "{outcome:?}");
    assert_eq!(stored(&folder), FIXTURE);
}

#[test]
fn a_kill_at_any_moment_leaves_all_of_a_flush_or_none() {
    let folder = tempfile::tempdir().unwrap();
    let work = ": mark 200 0 do i block 1024 2 pick fill update 50 +loop drop flush ;
        : work begin 'a' mark 'b' mark again ;  'b' mark 1 . 1 ms work";
    let seed = fastrand::u64(..);
    let (mut random, mut states) = (fastrand::Rng::with_seed(seed), BTreeSet::new());
    for round in 0..1000 {
        let mut command = support::command(folder.path());
        command.args(["--dialect", "ans", "-e", work]).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        sleep(Duration::from_micros(random.u64(..20_000)));
        child.kill().and_then(|()| child.wait()).unwrap();
        let bytes = stored(&folder);
        let block = |number| [if number % 50 == 0 { bytes[0] } else { b' ' }; 1024];
        assert!(bytes == (0..=150).flat_map(block).collect::<Vec<_>>(), "seed {seed}");
        states.insert(bytes[0]);
        if round >= 40 && states.len() == 2 {
            return;
        }
    }
    panic!("seed {seed}: the kills found only {states:?}");
}

#[test]
fn blocks_go_back_to_the_file_that_they_came_from() {
    let folder = folder_with_fixture();
    fs::create_dir(folder.path().join("inner")).unwrap();
    let code = "'x' 0 block c! update s\" inner\" set-dir throw flush";
    assert_eq!(support::run(folder.path(), &["--dialect", "ans", "-e", code], "").status, Some(0));
    assert_eq!(stored(&folder), [b"x", &FIXTURE[1..]].concat());
}
