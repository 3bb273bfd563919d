//! What the `.cases` files cannot check of dialects flashforth, mv4th and mpe.

mod support;

use regex::Regex;
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};
use support::{JIT_MODES, TIMEOUT};

const DIALECTS: [&str; 3] = ["flashforth", "mv4th", "mpe"];

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(project().join(folder)).expect("the folder exists");
    entries.map(|entry| entry.expect("the folder is readable").path()).collect()
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).expect("the file is text")
}

/// What a program prints. It must end well.
fn output(folder: &Path, args: &[&str], program: &str) -> String {
    let outcome = support::run(folder, args, program);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome.stdout
}

/// The name and the start of the help text of each public word in a dialect's folder.
fn words_of(dialect: &str) -> Vec<(String, String)> {
    let in_forth = r"(?m)^\\ (?<help>.*)\n(?:\\ .*\n)*(?:[^\\\n].*? )??(?<name>\S+) \( ";
    let in_rust = r#"(?m)^    /// (?<help>.*)\n(?:    /// .*\n)*    "(?<name>\S+)" "#;
    let patterns = [in_forth, in_rust].map(|pattern| Regex::new(pattern).expect("a valid pattern"));
    let mut words = Vec::new();
    for text in files_in(&format!("runtime/src/dialects/{dialect}")).iter().map(|path| read(path)) {
        let entries = patterns.iter().flat_map(|pattern| pattern.captures_iter(&text));
        let public = entries.filter(|entry| !entry["help"].starts_with("Internal:"));
        words.extend(public.map(|entry| (entry["name"].to_lowercase(), entry["help"].into())));
    }
    assert!(words.len() > 20, "found only {} words of {dialect}", words.len());
    words
}

#[test]
fn every_word_appears_in_a_case_of_its_dialect() {
    for dialect in DIALECTS {
        let is_own = |path: &&PathBuf| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(dialect))
        };
        let files = files_in("tests/cases");
        let text: String = files.iter().filter(is_own).map(|path| read(path)).collect();
        let text = text.to_lowercase();
        let programs =
            text.lines().filter(|line| !line.starts_with("--") && !line.starts_with("==="));
        let used: BTreeSet<_> = programs.flat_map(str::split_whitespace).collect();
        let mut untested = words_of(dialect);
        untested.retain(|(name, _)| !used.contains(name.as_str()));
        assert!(untested.is_empty(), "no case of {dialect} uses {untested:#?}");
    }
}

#[test]
fn help_shows_the_dialects_own_text_for_every_word() {
    let plain = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    for dialect in DIALECTS {
        let words = words_of(dialect);
        let program: String = words.iter().map(|(name, _)| format!("help {name}\n")).collect();
        let shown = plain(&output(project(), &["--dialect", dialect], &program));
        for (name, help) in words {
            assert!(shown.contains(&plain(&help)), "{dialect} has no help for {name}");
        }
    }
}

#[test]
fn another_dialect_refuses_the_flash_file_and_leaves_it_alone() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let (folder, file) = (folder.path(), folder.path().join("chip.img"));
    output(folder, &["--dialect", "flashforth", "--flash", "chip.img"], ": w 7 ;");
    let before = fs::read(&file).expect("the flash file exists");
    for other in ["bv", "mv4th", "mpe", "ans"] {
        let outcome = support::run(folder, &["--dialect", other, "--flash", "chip.img"], "1 .");
        assert_ne!(outcome.status, Some(0), "{other} took the file");
        assert!(outcome.stderr.contains("dialect"), "{other}: {}", outcome.stderr);
        assert_eq!(fs::read(&file).expect("the flash file exists"), before);
    }
}

#[test]
fn tasks_run_and_flash_is_written_while_the_console_waits() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let args = ["--dialect", "flashforth", "--flash", "chip.img"];
    let mut child = support::command(folder.path())
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("the binary starts");
    let mut input = child.stdin.take().expect("stdin is piped");
    let mut lines = BufReader::new(child.stdout.take().expect("stdout is piped")).lines();
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(lines.next()));
    // The task speaks only once the file has been written, which nothing has asked for.
    let program = r#"
        : size s" chip.img" r/o open-file throw dup file-size throw drop swap close-file throw ;
        0 32 32 0 task: t  :noname begin 5 ms size 900 > until ." written" cr ; t tinit
        flash create table 900 allot  : w 7 ;  t run"#;
    writeln!(input, "{}", program.replace('\n', " ")).expect("the pipe is open");
    let line = receiver.recv_timeout(TIMEOUT);
    child.kill().and_then(|()| child.wait()).expect("the child can be killed");
    assert_eq!(line.ok().flatten().and_then(Result::ok).as_deref(), Some("written"));
    assert_eq!(output(folder.path(), &args, "w ."), "7 ");
}

#[test]
fn the_benchmark_of_task_switches_runs_twice_over() {
    for mode in JIT_MODES {
        let args = ["--dialect", "flashforth", "--jit", mode, "benches/programs/tasks.fth"];
        assert_eq!(output(project(), &args, "main main turns @ ."), "500000 ");
    }
}

/// The same instructions for FlashForth and for gpasm.
fn instructions() -> Vec<(String, String)> {
    let mut pairs = Vec::new();
    for name in ["bsf", "bcf", "btfss", "btfsc", "movf"] {
        for (file, bank) in [(0, 0), (0x12, 1), (0x81, 0), (0xFF, 1)] {
            for field in 0..if name == "movf" { 2 } else { 8 } {
                let forth = format!("{file} {field} {bank} {name},");
                pairs.push((forth, format!(" {name} {file}, {field}, {bank}")));
            }
        }
    }
    pairs.extend([0, 0x0F, 0xFF].map(|k| (format!("{k} andlw,"), format!(" andlw {k}"))));
    for name in ["call", "goto"] {
        let addresses = [0, 0x1FE, 0x200, 0x1234, 0x1_FFFE];
        pairs.extend(addresses.map(|to| (format!("{to} {name},"), format!(" {name} {to}"))));
    }
    for name in ["bra", "rcall"] {
        let distances = [-2048, -2, 0, 2, 2046];
        pairs.extend(
            distances.map(|by| (format!("{by} {name},"), format!(" {name} $ + 2 + ({by})"))),
        );
    }
    let structures = [
        ("z, if, 1 andlw, then,", " bnz l1\n andlw 1\nl1"),
        (
            "nz, if, 1 andlw, else, 2 w, a, movf, then,",
            " bz l2\n andlw 1\n bra l3\nl2 movf 2, 0, 0\nl3",
        ),
        ("begin, 1 andlw, z, until,", "l4 andlw 1\n bnz l4"),
        ("begin, 1 andlw, z, not, until,", "l5 andlw 1\n bz l5"),
        ("begin, 1 andlw, again,", "l6 andlw 1\n bra l6"),
    ];
    pairs.extend(structures.map(|(forth, pic)| (forth.into(), pic.into())));
    pairs
}

#[test]
fn the_assembler_agrees_with_gpasm() {
    if Command::new("gpasm").arg("--version").output().is_err() {
        assert!(env::var_os("HOTFORTH_REQUIRE_PEERS").is_none(), "gpasm is not installed");
        // Unlike `eprintln!`, this is shown when the test passes.
        let notice = "SKIPPED: the assembler is not checked, as gpasm (gputils) is not installed";
        writeln!(std::io::stderr(), "{notice}").expect("stderr is open");
        return;
    }
    let folder = tempfile::tempdir().expect("a temporary folder");
    let (forth, pic): (Vec<_>, Vec<_>) = instructions().into_iter().unzip();
    let listing = format!(" radix dec\n org 4096\n{}\n end\n", pic.join("\n"));
    fs::write(folder.path().join("test.asm"), listing).expect("the folder is writable");
    let mut gpasm = Command::new("gpasm");
    let ran = gpasm.current_dir(&folder).args(["-p", "18f8722", "test.asm"]).output();
    let ran = ran.expect("gpasm runs");
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stdout));

    let hex = read(&folder.path().join("test.hex"));
    let data_records = hex.lines().filter(|record| &record[7..9] == "00");
    let expected: String = data_records.map(|record| &record[9..record.len() - 2]).collect();
    let program =
        format!(": show here swap do i c@ 2 u.r loop ; flash here\n{}\nhex show", forth.join("\n"));
    let laid = output(folder.path(), &["--dialect", "flashforth"], &program);
    assert_eq!(laid.replace(' ', "").to_uppercase(), expected);
}
