use crate::support::{self, JIT_MODES};
use crate::{Running, output, project_file};
use std::fs::{self, Permissions};
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;
use tempfile::tempdir;

const CHIP: &str = "chip.flash";

fn evaluate(folder: &Path, code: &str) -> String {
    output(folder, &["--flash", CHIP, "-e", code])
}

/// Starts `code`, and waits until it has printed something.
fn start(folder: &Path, code: &str) -> Running {
    let mut command = support::command(folder);
    command.args(["--flash", CHIP, "-e", code]);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut running = Running(command.spawn().unwrap());
    running.0.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    running
}

#[track_caller]
fn assert_refused(folder: &Path, args: &[&str], cause: &str) {
    let before = fs::read(folder.join(CHIP)).unwrap();
    let outcome = support::run(folder, &[&["--flash", CHIP, "-e", "new"], args].concat(), "");
    assert_eq!(outcome.status, Some(1), "{outcome:?}");
    assert!(outcome.stderr.contains(CHIP) && outcome.stderr.contains(cause), "{outcome:?}");
    assert_eq!(fs::read(folder.join(CHIP)).unwrap(), before);
}

#[test]
fn a_file_of_the_first_format_opens() {
    for mode in JIT_MODES {
        for sizes in ["--board", "--ram=2M"] {
            let folder = tempdir().unwrap();
            fs::copy(project_file("tests/fixtures/format-1.flash"), folder.path().join(CHIP))
                .unwrap();
            let printed = output(folder.path(), &["--flash", CHIP, "--jit", mode, sizes]);
            assert_eq!(printed, "1 5 -49 10 30 100 text 1 &FF ");
        }
    }
}

#[test]
fn a_damaged_or_foreign_file_is_left_alone() {
    let folder = tempdir().unwrap();
    let good = fs::read(project_file("tests/fixtures/format-1.flash")).unwrap();
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    for (bytes, cause) in [
        (&flipped[..], "damaged"),
        (&good[..good.len() - 1], "damaged"),
        (&good[..9], "damaged"),
        (b": not-an-image ;\n", "not a hotforth flash file"),
    ] {
        fs::write(folder.path().join(CHIP), bytes).unwrap();
        assert_refused(folder.path(), &[], cause);
    }
}

#[test]
fn a_file_of_a_later_format_is_left_alone() {
    let folder = tempdir().unwrap();
    // The magic, version 2, and the CRC-32 of those.
    fs::write(folder.path().join(CHIP), b"HOTFLASH\x02\0\0\0\xC2\xBE\xA3\xC1").unwrap();
    assert_refused(folder.path(), &[], "too new");
}

#[test]
fn a_file_of_another_dialect_is_left_alone() {
    let folder = tempdir().unwrap();
    evaluate(folder.path(), ": w ; save");
    assert_refused(folder.path(), &["--dialect", "flashforth"], "--dialect bv");
}

#[test]
fn a_file_in_use_is_left_alone_until_its_holder_ends() {
    let folder = tempdir().unwrap();
    // Both a new file and one that has just been replaced are locked.
    for code in ["1 .", ": w 5 ; save\n1 ."] {
        let _holder = start(folder.path(), code);
        assert_refused(folder.path(), &[], "in use");
    }
    assert_eq!(evaluate(folder.path(), "w ."), "5 ");
}

#[test]
fn a_folder_is_no_flash_file() {
    let folder = tempdir().unwrap();
    let outcome = support::run(folder.path(), &["--flash", "."], "");
    assert!(
        outcome.status == Some(1) && outcome.stderr.contains("not a plain file"),
        "{outcome:?}"
    );
}

#[test]
fn a_link_and_the_permissions_outlast_a_save() {
    let folder = tempdir().unwrap();
    let real = folder.path().join("real");
    fs::write(&real, "").unwrap();
    fs::set_permissions(&real, Permissions::from_mode(0o600)).unwrap();
    symlink("real", folder.path().join(CHIP)).unwrap();
    evaluate(folder.path(), ": w 5 ; save");
    assert_eq!(output(folder.path(), &["--flash", "real", "-e", "w ."]), "5 ");
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o600);

    fs::set_permissions(&real, Permissions::from_mode(0o400)).unwrap();
    assert_refused(folder.path(), &[], "read-only");
}

#[test]
fn a_save_with_no_room_on_the_disk_changes_nothing() {
    let folder = tempdir().unwrap();
    evaluate(folder.path(), ": old 1 ; save");
    let before = fs::read(folder.path().join(CHIP)).unwrap();
    let code = "create big 20000 allot ' save catch\n. newstart @ . big &40000000 > . old .";
    let args = ["--dialect", "bv", "--flash", CHIP, "-e", code];
    let outcome = support::run_after("trap '' XFSZ; ulimit -f 8", folder.path(), &args);
    assert_eq!(outcome.stdout, "-37 -1 -1 1 ");
    assert_eq!(fs::read(folder.path().join(CHIP)).unwrap(), before);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_file_or_the_new() {
    let save = "10 sys@ constant saves create filler 100000 allot 10 sys@ , save\n";
    let write = "pad 1024 90 fill &80000 9 sys! pad 2 fwrite drop cold\n";
    let check = ": whole? 10 sys@ 1- dup if dup s\" saves = swap filler 100000 + @ = and\" evaluate
        else 0= then ; whole? . &80000 c@ &803FF c@ = . 10 sys@ . &80000 c@ .";
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("work.fth"), ["new\n", save, write, save].concat().repeat(5000))
        .unwrap();
    let seed = fastrand::u64(..);
    let mut random = fastrand::Rng::with_seed(seed);
    let mut states = std::collections::BTreeSet::new();
    for round in 0..1000 {
        let running = start(folder.path(), "1 . 1 ms include work.fth");
        sleep(Duration::from_micros(random.u64(..40_000)));
        drop(running);
        let state = evaluate(folder.path(), check);
        assert!(state.starts_with("-1 -1 "), "seed {seed}: {state}");
        states.insert(state);
        // The work passes through four states, so the kills have fallen in each kind of write.
        if round >= 40 && states.len() == 4 {
            return;
        }
    }
    panic!("seed {seed}: the kills found only {states:?}");
}

#[test]
fn flashforth_saves_a_primitive_s_token_by_name() {
    let folder = tempdir().unwrap();
    let code = "flash create table ' tuck ,";
    output(folder.path(), &["--dialect", "flashforth", "--flash", "chip", "-e", code]);
    assert!(fs::read(folder.path().join("chip")).unwrap().windows(4).any(|name| name == b"tuck"));
}
