//! A finished profile.

use super::{Running, Tallies, Tally};
use crate::measure::Nanoseconds;
use std::cmp::Reverse;
use std::time::Duration;

/// A word is said to run in one way if that has this share of its samples.
const NEARLY_ALL: f64 = 0.9;
/// With fewer samples, a share may be wrong by a tenth.
const FEW_SAMPLES: u64 = 100;
const WIDEST_NAME: usize = 32;

/// One word's part in a profile.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WordProfile {
    /// Its name, made safe to print.
    pub word: String,
    /// `FILE:LINE`, unless it is built in.
    pub place: Option<String>,
    /// `native`, `interpreted`, `mixed`, or `rust` for a built-in word that is written in it.
    pub tier: &'static str,
    /// The share of the run that was spent in the word's own code, inlined or not.
    pub self_share: f64,
    /// The same, with the words that it called.
    pub total_share: f64,
}

/// Where the time of a run went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// How many samples were taken.
    pub samples: u64,
    /// How long the run lasted.
    pub elapsed: Duration,
    /// Hottest first.
    pub words: Vec<WordProfile>,
    /// Each chain of calls as places in `words`, outermost first, with its samples.
    pub stacks: Vec<(Vec<usize>, u64)>,
    compiling: Duration,
}

fn tier_of(tally: &Tally) -> &'static str {
    let counts = if tally.own == [0; 3] { tally.total } else { tally.own };
    let sum = counts.iter().sum::<u64>() as f64;
    let names = [
        (Running::Native, "native"),
        (Running::Interpreted, "interpreted"),
        (Running::Rust, "rust"),
    ];
    let usual = names.into_iter().find(|&(how, _)| counts[how as usize] as f64 >= NEARLY_ALL * sum);
    usual.map_or("mixed", |(_, name)| name)
}

impl Profile {
    /// How many words a table shows, unless another number is asked for.
    pub const USUAL_ROWS: usize = 20;

    pub(super) fn new(tallies: Tallies, elapsed: Duration, compiling: Duration) -> Self {
        let Tallies { words, stacks, samples, .. } = tallies;
        let sum = |counts: [u64; 3]| counts.iter().sum::<u64>();
        let mut ranked: Vec<_> = words.iter().enumerate().collect();
        ranked
            .sort_by_key(|(_, tally)| (Reverse((sum(tally.own), sum(tally.total))), &tally.label));
        let mut ranks = vec![0; ranked.len()];
        ranked.iter().enumerate().for_each(|(rank, &(number, _))| ranks[number] = rank);
        let words = ranked.into_iter().map(|(_, tally)| WordProfile {
            word: tally.label.0.clone(),
            place: tally.label.1.clone(),
            tier: tier_of(tally),
            self_share: sum(tally.own) as f64 / samples as f64,
            total_share: sum(tally.total) as f64 / samples as f64,
        });
        let rank_all = |stack: Vec<usize>| stack.into_iter().map(|number| ranks[number]).collect();
        let stacks = stacks.into_iter().map(|(stack, count)| (rank_all(stack), count)).collect();
        Self { samples, elapsed, words: words.collect(), stacks, compiling }
    }

    /// The lines of a table of the hottest words.
    pub fn table(&self, rows: usize) -> Vec<String> {
        let time = |time: Duration| Nanoseconds(time.as_nanos() as f64);
        let mut lines = vec![format!("{} samples in {}", self.samples, time(self.elapsed))];
        if self.compiling > self.elapsed / 100 {
            lines[0] += &format!("; the program waited {} for the compiler", time(self.compiling));
        }
        let shown = &self.words[..rows.min(self.words.len())];
        let width =
            shown.iter().map(|it| it.word.chars().count()).fold(4, usize::max).min(WIDEST_NAME);
        if !shown.is_empty() {
            lines.push(format!("  self   total  tier         {:width$}  place", "word"));
        }
        lines.extend(shown.iter().map(
            |WordProfile { word, place, tier, self_share, total_share }| {
                let (own, total) = (100.0 * self_share, 100.0 * total_share);
                let place = place.as_deref().unwrap_or("built in");
                format!("{own:5.1}%  {total:5.1}%  {tier:<11}  {word:width$}  {place}")
            },
        ));
        if let rest @ [_, ..] = &self.words[shown.len()..] {
            let share = 100.0 * rest.iter().map(|word| word.self_share).sum::<f64>();
            lines.push(format!("{share:5.1}%          in {} more", rest.len()));
        }
        if self.samples < FEW_SAMPLES {
            lines.push(
                "The run was too short for firm figures: repeat the work, or use BENCH.".into(),
            );
        }
        lines
    }
}
