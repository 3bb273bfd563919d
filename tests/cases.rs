//! Runs every `tests/cases/*.cases` file against the binary, once in each JIT mode.
//!
//! A case is Forth source plus directives. Text before the first case is a comment.
//!
//! ```text
//! options: FLAGS   flags for every case of the file (before the first case)
//! === TITLE        starts a case, in an empty folder of its own
//! --+ FLAGS        more flags for this run
//! --< TEXT         a line of standard input
//! --> TEXT         expected standard output; runs of white space are equal
//! --~ REGEX        standard output must contain this pattern
//! --! REGEX        the run must exit 1 with this pattern, in any case, on standard error
//! --2 REGEX        standard error must contain this pattern, whatever the status
//! --? N            the run must exit with status N instead of 0 (or 1, after --!)
//! --- restart      what follows is a new process in the same folder
//! ```
//!
//! `CASES=text cargo test --test cases` runs only the files or titles that contain the text.

mod support;

use regex::{Regex, RegexBuilder};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, thread};
use support::{JIT_MODES, Outcome, TIMEOUT};

const THREADS: usize = 2;
const SOURCE_FILE: &str = "case.fth";
const EXCERPT_CHARS: usize = 400;

struct Case {
    file: String,
    title: String,
    runs: Vec<Run>,
}

/// One process of a case: what it is given and what is expected of it.
#[derive(Clone, Default)]
struct Run {
    flags: Vec<String>,
    source: String,
    stdin: String,
    stdout_words: Option<Vec<String>>,
    stdout_patterns: Vec<Regex>,
    stderr_patterns: Vec<Regex>,
    status: Option<i32>,
}

impl Run {
    fn add_line(&mut self, line: &str) -> Result<(), String> {
        let (mark, text) = line.split_once(' ').unwrap_or((line, ""));
        match mark {
            "--+" => self.flags.extend(split_flags(text)?),
            "--<" => self.stdin.extend([text, "\n"]),
            "-->" => {
                let words = text.split_whitespace().map(String::from);
                self.stdout_words.get_or_insert_default().extend(words);
            }
            "--~" => self.stdout_patterns.push(pattern(text, false)?),
            "--2" => self.stderr_patterns.push(pattern(text, false)?),
            "--!" => {
                self.stderr_patterns.push(pattern(text, true)?);
                self.status.get_or_insert(1);
            }
            "--?" => {
                let status = text.trim().parse();
                self.status = Some(status.map_err(|_| format!("{text:?} is no exit status"))?);
            }
            _ => self.source.extend([line, "\n"]),
        }
        Ok(())
    }

    fn expects_something(&self) -> bool {
        self.stdout_words.is_some()
            || self.status.is_some()
            || !self.stdout_patterns.is_empty()
            || !self.stderr_patterns.is_empty()
    }

    fn execute(&self, mode: &str, folder: &Path) -> Outcome {
        fs::write(folder.join(SOURCE_FILE), &self.source).expect("the folder is writable");
        let mut args = vec!["--jit", mode];
        args.extend(self.flags.iter().map(String::as_str));
        args.push(SOURCE_FILE);
        support::run(folder, &args, &self.stdin)
    }

    fn judge(&self, outcome: &Outcome) -> Result<(), String> {
        if outcome.timed_out {
            return Err(format!("no end in {} s", TIMEOUT.as_secs()));
        }
        let (expected, stderr) = (self.status.unwrap_or(0), excerpt(&outcome.stderr));
        match outcome.status {
            None => return Err(format!("killed by a signal: {stderr:?}")),
            Some(status) if status != expected => {
                return Err(format!("exit status {status}, not {expected}: {stderr:?}"));
            }
            Some(_) => {}
        }
        require_all(&self.stderr_patterns, "standard error", &outcome.stderr)?;
        require_all(&self.stdout_patterns, "output", &outcome.stdout)?;
        let printed: Vec<_> = outcome.stdout.split_whitespace().collect();
        match &self.stdout_words {
            Some(words) if *words != printed => Err(format!(
                "printed {:?}, expected {:?}",
                excerpt(&printed.join(" ")),
                words.join(" ")
            )),
            _ => Ok(()),
        }
    }
}

impl Case {
    fn check(&self, mode: &str) -> Result<(), String> {
        let folder = tempfile::tempdir().expect("a temporary folder");
        for (number, run) in (1..).zip(&self.runs) {
            run.judge(&run.execute(mode, folder.path())).map_err(|fault| {
                match self.runs.len() {
                    1 => fault,
                    _ => format!("run {number}: {fault}"),
                }
            })?;
        }
        Ok(())
    }
}

fn split_flags(text: &str) -> Result<Vec<String>, String> {
    shlex::split(text).ok_or_else(|| format!("unbalanced quotes in {text:?}"))
}

fn pattern(text: &str, ignore_case: bool) -> Result<Regex, String> {
    if text.is_empty() {
        return Err("an empty pattern matches anything".into());
    }
    RegexBuilder::new(text)
        .dot_matches_new_line(true)
        .case_insensitive(ignore_case)
        .build()
        .map_err(|error| error.to_string())
}

fn require_all(patterns: &[Regex], stream: &str, text: &str) -> Result<(), String> {
    match patterns.iter().find(|pattern| !pattern.is_match(text)) {
        Some(pattern) => Err(format!("{stream} {:?} lacks /{pattern}/", excerpt(text))),
        None => Ok(()),
    }
}

fn excerpt(text: &str) -> String {
    text.trim().chars().take(EXCERPT_CHARS).collect()
}

fn parse(file: &str, text: &str) -> Result<Vec<Case>, String> {
    let mut blank = Run::default();
    let mut cases: Vec<Case> = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let locate = |fault| format!("{file}:{number}: {fault}");
        if let Some(title) = line.strip_prefix("===") {
            cases.push(Case {
                file: file.into(),
                title: title.trim().into(),
                runs: vec![blank.clone()],
            });
        } else if let Some(case) = cases.last_mut() {
            if line == "--- restart" {
                case.runs.push(blank.clone());
            } else {
                let run = case.runs.last_mut().expect("a case starts with a run");
                run.add_line(line).map_err(locate)?;
            }
        } else if let Some(flags) = line.strip_prefix("options:") {
            blank.flags = split_flags(flags).map_err(locate)?;
        }
    }
    let vacuous = |case: &&Case| !case.runs.iter().any(Run::expects_something);
    match cases.iter().find(vacuous) {
        Some(case) => Err(format!("{file}: '{}' expects nothing", case.title)),
        None => Ok(cases),
    }
}

/// The cases of every well-formed file, and a fault for each other file.
fn discover() -> (Vec<Case>, Vec<String>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut paths: Vec<_> = fs::read_dir(folder)
        .expect("tests/cases exists")
        .map(|entry| entry.expect("tests/cases is readable").path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "cases"))
        .collect();
    paths.sort();
    let (mut cases, mut faults) = (Vec::new(), Vec::new());
    for path in paths {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let text = fs::read_to_string(&path).map_err(|error| format!("{file}: {error}"));
        match text.and_then(|text| parse(&file, &text)) {
            Ok(found) => cases.extend(found),
            Err(fault) => faults.push(fault),
        }
    }
    (cases, faults)
}

/// Runs each case in each mode, and describes every failure.
fn failures(cases: &[Case]) -> Vec<String> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut faults = Vec::new();
        while let Some(case) = cases.get(next.fetch_add(1, Ordering::Relaxed)) {
            faults.extend(JIT_MODES.iter().filter_map(|mode| {
                let fault = case.check(mode).err()?;
                let Case { file, title, .. } = case;
                Some(format!("{file}: {title} [--jit {mode}]\n    {fault}"))
            }));
        }
        faults
    };
    thread::scope(|scope| {
        let workers = [(); THREADS].map(|()| scope.spawn(work));
        workers.into_iter().flat_map(|worker| worker.join().expect("the worker finishes")).collect()
    })
}

#[test]
fn every_case_passes_in_every_jit_mode() {
    let filter = env::var("CASES").unwrap_or_default();
    let (mut cases, mut faults) = discover();
    cases.retain(|case| case.file.contains(&filter) || case.title.contains(&filter));
    faults.extend(failures(&cases));
    faults.sort();
    let (report, failed, total) = (faults.join("\n"), faults.len(), cases.len());
    assert!(failed == 0, "{report}\n{failed} failures in {total} cases");
    assert!(total > 0, "found no case (CASES={filter:?})");
    println!("{total} cases passed");
}

#[test]
fn a_malformed_case_is_refused() {
    for (text, fault) in [
        ("=== idle\n1 .", "f: 'idle' expects nothing"),
        ("=== a\n--? one", "f:2: \"one\" is no exit status"),
        ("=== a\n--~", "f:2: an empty pattern matches anything"),
        ("options: 'a", "f:1: unbalanced quotes in \" 'a\""),
    ] {
        assert_eq!(parse("f", text).err().as_deref(), Some(fault));
    }
}
