//! Runs the inputs in a child process, so that a crash or a hang can be laid at the door of its seed.

use crate::input::{Input, processor_time};
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::ops::Range;
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use std::{env, thread};

/// Set for the child: its first seed, and the one after its last.
const CHILD_SEEDS: [&str; 2] = ["HOTFORTH_FUZZ_CHILD_FROM", "HOTFORTH_FUZZ_CHILD_TO"];
const PROGRESS: &str = "inputs done, and processor microseconds: ";
const SEEDS_PER_CHILD: u64 = 500;
/// An input that lasts longer has not obeyed the watchdog.
const HANG: Duration = Duration::from_secs(60);

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|text| text.parse().expect("the setting is a number"))
}

/// `test` is the name of the calling test, and `quick` the number of seeds in its quick share.
pub fn fuzz(test: &str, quick: u64, generate: fn(u64) -> Input) {
    if let [Some(from), Some(to)] = CHILD_SEEDS.map(setting) {
        for seed in from..to {
            generate(seed).run();
            println!("\n{PROGRESS}{} {}", seed + 1 - from, processor_time().as_micros());
        }
        return;
    }
    let seconds = setting("HOTFORTH_FUZZ_SECONDS").map(Duration::from_secs);
    let from = setting("HOTFORTH_FUZZ_FROM").unwrap_or(0);
    let mut seeds = from..if seconds.is_some() { u64::MAX } else { from + quick };
    if let Some(seed) = setting("HOTFORTH_FUZZ_SEED") {
        println!("{}", generate(seed));
        seeds = seed..seed + 1;
    }
    let (start, first) = (Instant::now(), seeds.start);
    let deadline = seconds.map(|seconds| start + seconds);
    let (mut failed, mut used) = (Vec::new(), Duration::ZERO);
    while !seeds.is_empty() && deadline.is_none_or(|deadline| Instant::now() < deadline) {
        let share = seeds.start..seeds.end.min(seeds.start + SEEDS_PER_CHILD);
        let batch = run_child(test, share, deadline);
        seeds.start += batch.done;
        used += batch.used;
        if let Some(fault) = batch.fault {
            println!("{test}: HOTFORTH_FUZZ_SEED={}: {fault}", seeds.start);
            failed.push(seeds.start);
            seeds.start += 1;
        }
    }
    let (inputs, wall) = (seeds.start - first, start.elapsed());
    println!(
        "{test}: {inputs} inputs from seed {first} in {wall:.0?}, {used:.0?} on the processor"
    );
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

#[derive(Default)]
struct Batch {
    done: u64,
    used: Duration,
    /// What became of the seed after those that are done.
    fault: Option<String>,
}

fn run_child(test: &str, seeds: Range<u64>, deadline: Option<Instant>) -> Batch {
    let (folder, errors) = (tempfile::tempdir().unwrap(), tempfile::NamedTempFile::new().unwrap());
    let mut child = Command::new(env::current_exe().unwrap())
        .args([test, "--exact", "--nocapture"])
        .envs(CHILD_SEEDS.into_iter().zip([seeds.start, seeds.end].map(|seed| seed.to_string())))
        .current_dir(folder.path())
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(File::create(errors.path()).unwrap())
        .spawn()
        .unwrap();
    let ((sender, reports), output) = (channel(), BufReader::new(child.stdout.take().unwrap()));
    thread::spawn(move || {
        let numbers = output.lines().map_while(Result::ok).filter_map(|line| {
            let (done, micros) = line.strip_prefix(PROGRESS)?.split_once(' ')?;
            Some((done.parse().ok()?, Duration::from_micros(micros.parse().ok()?)))
        });
        numbers.for_each(|numbers| _ = sender.send(numbers));
    });
    let mut batch = Batch::default();
    let ending = loop {
        match reports.recv_timeout(HANG) {
            Ok(numbers) => (batch.done, batch.used) = numbers,
            Err(RecvTimeoutError::Timeout) => break Some("it hangs".into()),
            Err(RecvTimeoutError::Disconnected) => {
                let status = child.wait().unwrap();
                let is_whole = status.success() && seeds.start + batch.done == seeds.end;
                break (!is_whole).then(|| status.to_string());
            }
        }
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            break None;
        }
    };
    child.kill().and_then(|()| child.wait()).unwrap();
    let errors = fs::read(errors.path()).unwrap();
    let last_words = String::from_utf8_lossy(&errors[errors.len().saturating_sub(3000)..]);
    Batch { fault: ending.map(|ending| format!("{ending}\n{}", last_words.trim())), ..batch }
}
