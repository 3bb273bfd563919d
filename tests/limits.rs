//! What docs/limits.md promises of the host: its limits, memory in proportion, and the sandbox.
//! The limits that a program can see are in cases/limits.cases.

mod support;

use hotforth_runtime::dialect_names;
use std::fs;
use std::path::Path;
use support::{JIT_MODES, Outcome};
use tempfile::tempdir;

/// Prints the most memory that the process has held, in KiB.
const PEAK: &str = "s\" grep VmHWM /proc/$PPID/status\" system";
const MIB: u64 = 1 << 20;

fn run_after(setup: &str, mode: &str, code: &str) -> Outcome {
    let args = ["--dialect", "gforth", "--jit", mode, "-e", code];
    support::run_after(setup, tempdir().unwrap().path(), &args)
}

#[track_caller]
fn assert_fails(outcome: &Outcome, cause: &str) {
    assert!(outcome.status == Some(1) && outcome.stderr.contains(cause), "{outcome:?}");
}

#[test]
fn too_little_address_space_is_a_clear_error() {
    let code = ": sum 0 100000 0 do i + loop ; sum .";
    assert_fails(&run_after("ulimit -v 1000000", "auto", code), "cannot reserve");
    assert_fails(&run_after("ulimit -d 1000000", "auto", code), "cannot reserve");
    // Around the least that is enough, it either works or says so.
    for kib in (4_200_000..4_500_000).step_by(10_000) {
        let outcome = run_after(&format!("ulimit -v {kib}"), "always", code);
        if outcome.stdout != "704982704 " {
            assert_fails(&outcome, "cannot reserve");
        }
    }
    assert_eq!(run_after("ulimit -v 4500000", "auto", code).stdout, "704982704 ");
}

#[test]
fn endless_growth_ends_in_an_error_under_the_limits_of_the_host() {
    for mode in JIT_MODES {
        for (code, cause) in [
            (": f recurse 1 ; f", "return stack overflow"),
            ("defer d : f d 1 ; ' f is d f", "return stack overflow"),
            ("defer d : f ['] d catch throw ; ' f is d f", "return stack overflow"),
            (": f s\" f\" evaluate ; f", "nested too deeply"),
            ("s\" echo include a.fs >a.fs\" system include a.fs", "nested too deeply"),
            (": f begin 1 again ; f", "stack overflow"),
            (": f begin 1000000 allot again ; f", "dictionary overflow"),
            (": f begin 1000000 allocate throw drop again ; f", "no room"),
        ] {
            let setup = "ulimit -s 64; ulimit -v 5000000; ulimit -t 20";
            assert_fails(&run_after(setup, mode, code), cause);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_bad_address_is_an_error_although_the_parent_blocks_its_signal() {
    let mut command = std::process::Command::new("env");
    command.args(["--block-signal=SEGV", env!("CARGO_BIN_EXE_hotforth")]);
    command.args(["--dialect", "ans", "--jit", "always", "-e", ": t @ ; -8000 t"]);
    assert_fails(&support::run_command(&mut command, "", support::TIMEOUT), "invalid memory");
}

/// Loads a source, checks what it prints, and gives the peak of memory in bytes and the statistics.
#[track_caller]
fn measure(mode: &str, source: &str, expected: &str) -> (u64, String) {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.fs"), source).unwrap();
    let outcome = support::run(folder.path(), &["--stats", "--jit", mode, "a.fs", "-e", PEAK], "");
    let words: Vec<_> = outcome.stdout.split_whitespace().collect();
    let [printed, "VmHWM:", kib, "kB"] = words[..] else { panic!("{outcome:?}") };
    assert!(printed == expected && outcome.stderr.contains(" 0 refused"), "{outcome:?}");
    (kib.parse::<u64>().unwrap() << 10, outcome.stderr)
}

#[cfg(target_os = "linux")]
#[test]
fn half_a_million_definitions_take_under_200_bytes_each() {
    let later = (1..500_000).map(|n| format!(": w{n} w{} 1+ ;\n", n / 2));
    let source = format!(": w0 0 ;\n{} w499999 .", later.collect::<String>());
    let (peak, _) = measure("auto", &source, "19");
    assert!(peak < 500_000 * 200, "{peak}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_word_of_100_000_operations_runs_hot_in_little_memory() {
    let body = "dup 1 and if 3 + else 1+ then\n".repeat(12_500);
    let source = format!(": w {body} ; : go 0 300 0 do w loop ; go .");
    for mode in JIT_MODES {
        let (peak, _) = measure(mode, &source, "7500000");
        assert!(peak < 100 * MIB, "{mode}: {peak}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_source_of_100_megabytes_is_held_once() {
    let line = format!("1+ \\ {}\n", "x".repeat(194));
    let (peak, _) = measure("auto", &format!("0\n{}.", line.repeat(500_000)), "500000");
    assert!(peak < 150 * MIB, "{peak}");
}

#[cfg(target_os = "linux")]
#[test]
fn forgetting_a_hot_word_frees_all_that_it_took() {
    let rounds = |mode, count: u32| {
        let source = format!(
            ": once s\" marker m : w {{: a :}} a 600 0 do i + loop ; w m\" evaluate ;
             : go {count} 0 do 0 once 179700 = - loop ; 0 go ."
        );
        measure(mode, &source, &count.to_string())
    };
    let ((few, _), (many, statistics)) = (rounds("always", 300), rounds("always", 3000));
    assert!(statistics.contains("3000 outdated") && many < few + MIB, "{few} {many} {statistics}");
    let ((few, _), (many, _)) = (rounds("auto", 5000), rounds("auto", 50_000));
    assert!(many < few + 2 * MIB, "{few} {many}");
}

/// Each has an effect on the folder, or prints "secret", unless the sandbox forbids it.
const HOST_WORDS: &[&str] = &[
    "s\" a.fs\" r/o open-file throw pad 80 rot read-file throw pad swap type",
    "s\" new\" w/o create-file",
    "s\" a.fs\" delete-file",
    "s\" a.fs\" s\" new\" rename-file",
    "s\" a.fs\" file-status throw .( secret)",
    "s\" a.fs\" slurp-file type",
    "s\" a.fs\" included",
    "s\" a.fs\" required",
    "include a.fs",
    "require a.fs",
    "needs a.fs",
    "s\" a.fs\" open-fpath-file throw .( secret)",
    "s\" .\" pad also-path s\" a.fs\" pad open-path-file throw .( secret)",
    "s\" .\" open-dir throw .( secret)",
    "pad 1000 get-dir type",
    "s\" ..\" set-dir throw .( secret)",
    "s\" new\" 511 =mkdir",
    "s\" new/inner\" 511 mkdir-parents",
    "s\" touch new\" system",
    "sh touch new",
    "s\" cat a.fs\" sh-get type",
    "s\" touch new\" r/o open-pipe throw close-pipe",
    "s\" HIDDEN\" getenv type",
    "s\" ~\" fpath also-path fpath .path",
    "s\" ~+\" fpath also-path fpath .path",
    "1 block 1024 type",
    "5 buffer drop update flush",
    "1 list",
    "1 load",
    "1 1 thru",
    "s\" a.fs\" open-blocks 0 block 1024 type",
    "use a.fs 0 list",
];

fn reaches_the_host(options: &[&str], code: &str) -> bool {
    let folder = tempfile::Builder::new().prefix("secret").tempdir().unwrap();
    fs::write(folder.path().join("a.fs"), ".( secret)").unwrap();
    fs::write(folder.path().join("blocks.fb"), format!("{:1024}{:1024}", "", ".( secret)"))
        .unwrap();
    let contents = |folder: &Path| {
        let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (fs::read(&path).ok(), path)).collect::<std::collections::BTreeSet<_>>()
    };
    let (before, mut command) = (contents(folder.path()), support::command(folder.path()));
    command.env("HIDDEN", "secret").env("HOME", folder.path()).args(options).args(["-e", code]);
    let outcome = support::run_command(&mut command, "", support::TIMEOUT);
    outcome.stdout.contains("secret") || contents(folder.path()) != before
}

#[test]
fn the_sandbox_holds_for_every_word_that_touches_the_host() {
    for code in HOST_WORDS {
        assert!(reaches_the_host(&["--dialect", "gforth"], code), "this proves nothing: {code}");
        for dialect in dialect_names() {
            assert!(!reaches_the_host(&["--sandbox", "--dialect", dialect], code), "{code}");
        }
    }
}

#[test]
fn control_characters_in_an_error_stay_text() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("\x1b[1m.fs"), ": \u{9b}2J 1 0 / ; \u{9b}2J \\ \x07").unwrap();
    for args in [
        &["\x1b[1m.fs"][..],
        &["\x1b[2m.fs"],
        &["--flash", "\x1b[2m/chip"],
        &["--uart1", "file:\x1b[2m/log"],
        &["--dialect", "ans", "-e", "s\\\" \\e[2J\\a\" r/o open-file throw"],
        &["--dialect", "ans", "-e", ": w 1 abort\" \x1b[2J\" ; w"],
        &["--dialect", "ans", "-e", "s\\\" \\e[2J\" exception throw"],
        &[
            "--dialect",
            "ans",
            "-e",
            ": w 1 0 / ; s\\\" a\\e[2J\" nextname :  w w ; latestxt execute",
        ],
    ] {
        let Outcome { stderr, status, .. } = support::run(folder.path(), args, "");
        let is_plain = !stderr.contains(|letter: char| letter.is_control() && letter != '\n');
        assert!(status == Some(1) && is_plain && stderr.contains("\\x1b["), "{args:?}: {stderr:?}");
    }
}
