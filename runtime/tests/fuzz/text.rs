//! Text: every built-in word with wild arguments, and mutations of the test cases.

use crate::input::Input;
use crate::random::Random;
use crate::words::{PRELUDE, Word, any_cell, words_of};
use hotforth_runtime::dialect_names;
use std::fs;
use std::sync::LazyLock;

/// How many words of a dialect's list each input calls in turn.
const STRIDE: usize = 16;
const STRUCTURE: &str = "if , else , then , begin , until , while , repeat , again , do , ?do , \
    loop , +loop , leave , for , next , case , of , endof , endcase , does> , [: , ;] , [ , ] , \
    exit , recurse , {: a b :} , { a b } , a , to a , postpone , literal , ahead , ; , : t , \
    [ 1 cs-roll ] , [ 0 cs-pick ] , [ drop ] , [ mark ] , scope , endscope , try , endtry";

/// The dialect and the lines of each case of the whole-program tests.
static CASES: LazyLock<Vec<(&str, Vec<String>)>> = LazyLock::new(|| {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/cases")).unwrap();
    let mut files: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let mut cases = Vec::new();
    for text in files.iter().map(|file| fs::read_to_string(file).unwrap()) {
        let named =
            |text: &str| dialect_names().find(|name| text.contains(&format!("--dialect {name}")));
        let mut parts = text.split("\n===");
        let usual = parts.next().and_then(named).unwrap_or("bv");
        cases.extend(parts.map(|case| {
            let source = case.lines().skip(1).filter(|line| !line.starts_with("--"));
            (named(case).unwrap_or(usual), source.map(String::from).collect())
        }));
    }
    cases
});

/// The even seeds below this call every word of every dialect.
pub fn seeds_for_every_word() -> u64 {
    let most = dialect_names().map(|dialect| words_of(dialect).len()).max().unwrap();
    (2 * dialect_names().count() * most.div_ceil(STRIDE)) as u64
}

pub fn generate(seed: u64) -> Input {
    let mut random = Random(seed);
    if seed.is_multiple_of(2) {
        calls(&mut random, seed as usize / 2)
    } else {
        mutated_case(&mut random)
    }
}

fn calls(random: &mut Random, number: usize) -> Input {
    let dialects: Vec<_> = dialect_names().collect();
    let dialect = dialects[number % dialects.len()];
    let (mut input, words) = (Input::new(random, dialect), words_of(dialect));
    PRELUDE.into_iter().for_each(|line| input.add(line));
    let first = number / dialects.len() * STRIDE % words.len();
    for word in words.iter().cycle().skip(first).take(STRIDE) {
        input.add(word.call(random));
    }
    for _ in 0..STRIDE {
        let line =
            if random.one_in(4) { soup(random, &words) } else { random.pick(&words).call(random) };
        input.add(line);
    }
    input
}

/// A definition whose structures seldom match.
fn soup(random: &mut Random, words: &[&Word]) -> String {
    let part = |_| match random.below(5) {
        0 => random.pick(words).mention(random),
        1 => random.wild().to_string(),
        _ => random.phrase(STRUCTURE),
    };
    let parts: Vec<_> = (0..8).map(part).collect();
    format!(": t {} ; 1 2 3 t", parts[..1 + random.below(8)].join(" "))
}

fn mutated_case(random: &mut Random) -> Input {
    let (dialect, lines) = random.pick(&CASES);
    let (mut input, words) = (Input::new(random, dialect), words_of(dialect));
    let mut lines: Vec<Vec<Vec<u8>>> =
        lines.iter().map(|line| line.split(' ').map(Vec::from).collect()).collect();
    let own: Vec<Vec<u8>> = lines.concat();
    lines.push(vec![Vec::new()]);
    for _ in 0..1 + random.below(6) {
        let line = random.below(lines.len());
        let at = random.below(lines[line].len());
        let name = &mut lines[line][at];
        let new: Vec<u8> = match random.below(9) {
            0 => Vec::new(),
            1 | 2 if !own.is_empty() => random.pick(&own).clone(),
            3 => random.pick(&words).name.clone().into(),
            4 => random.phrase(STRUCTURE).into(),
            5 => (0..random.below(6)).map(|_| random.cell() as u8).collect(),
            6 => name.repeat(*random.pick(&[2, 40, 300])),
            7 => any_cell(random).into(),
            _ => random.wild().to_string().into(),
        };
        *name = if random.one_in(3) { [&new[..], name].join(&b' ') } else { new };
    }
    PRELUDE[..1].iter().for_each(|&line| input.add(line));
    lines.iter().for_each(|line| input.add(line.join(&b' ')));
    input
}
