//! Compares the interpreter with the compiler, on random programs and on every primitive.
//! See `docs/testing.md`.

mod generator;
mod grammar;
mod oracle;
mod primitives;
mod program;
mod shrink;

use oracle::{Verdict, judge};
use std::ops::Range;
use std::{env, fs};

const QUICK_SEEDS: Range<u64> = 0..400;
/// The search stops after this many differences, unless `DIFFERENCES` says otherwise.
const MOST_DIFFERENCES: usize = 1;
/// Holds the program being run, in case it should bring the process down.
const LAST_PROGRAM: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/last-program.fth");

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("SEEDS") else { return QUICK_SEEDS };
    let range = text.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    range.expect("SEEDS is a range such as 0..1000")
}

fn report(seed: u64, program: program::Program, difference: String) {
    eprintln!("seed {seed} differs");
    if env::var_os("NO_SHRINKING").is_some() {
        return eprintln!("{program}{difference}\n");
    }
    let small = shrink::shrink(program, |it| matches!(judge(it), Verdict::Different(_)));
    // With a second thread, a difference need not show again.
    let difference = if let Verdict::Different(new) = judge(&small) { new } else { difference };
    eprintln!("{small}{difference}\n");
}

#[test]
fn random_programs_do_the_same_in_every_mode() {
    let most = env::var("DIFFERENCES").map_or(Ok(MOST_DIFFERENCES), |text| text.parse());
    let most = most.expect("DIFFERENCES is a number");
    let (mut same, mut hot, mut excused, mut different) = (0, 0, 0, Vec::new());
    for seed in seeds() {
        let program = generator::generate(seed);
        fs::write(LAST_PROGRAM, format!("\\ seed {seed}\n{program}")).ok();
        match judge(&program) {
            Verdict::Same(compiled) => (same, hot) = (same + 1, hot + usize::from(compiled > 0)),
            Verdict::Excused => excused += 1,
            Verdict::Malformed(why) => {
                eprintln!("seed {seed} is malformed: {why}");
                different.push(seed);
            }
            Verdict::Different(difference) => {
                report(seed, program, difference);
                different.push(seed);
            }
        }
        if different.len() >= most {
            break;
        }
    }
    eprintln!("{same} the same ({hot} turned hot), {excused} excused, {} differ", different.len());
    assert!(different.is_empty(), "the tiers differ for seeds {different:?}");
    assert!(hot + 1 >= same * 8 / 10, "too few programs turn hot");
    assert!(excused <= 1 + same / 10, "too many programs are excused");
}
