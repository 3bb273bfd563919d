//! The results of `bench`, for a person to read.

use super::baseline::{Change, are_distinct, interval};
use super::bench::Case;
use hotforth_runtime::{Nanoseconds, Timing};

pub fn report(cases: &[Case], changes: &[Change]) -> String {
    let mut parts = Vec::new();
    if cases.iter().any(|case| case.input.is_some()) {
        parts.extend(sweeps(cases).map(sweep));
    } else {
        parts.extend(cases.iter().map(|case| case.benchmark.to_string()));
    }
    let last_input = cases.last().and_then(|case| case.input);
    let rivals: Vec<_> = cases.iter().filter(|case| case.input == last_input).collect();
    if rivals.len() > 1 {
        let tiers = 0..rivals[0].benchmark.timings.len();
        parts.extend(tiers.map(|tier| ranking(&rivals, tier)));
    }
    if !changes.is_empty() {
        parts.push(comparison(cases, changes));
    }
    parts.join("\n\n")
}

/// The cases of each phrase.
pub fn sweeps(cases: &[Case]) -> impl Iterator<Item = &[Case]> {
    cases.chunk_by(|a, b| a.benchmark.code == b.benchmark.code)
}

/// Sets rows in columns, of which the first `numbers` are aligned to the right.
fn columns(title: &str, rows: &[Vec<String>], numbers: usize) -> String {
    let width = |column| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell: &String| cell.chars().count())
            .max()
    };
    let mut text = title.to_string();
    for row in rows {
        text.push('\n');
        for (column, cell) in row.iter().enumerate() {
            let padding = " ".repeat(width(column).unwrap_or(0) - cell.chars().count());
            text.extend(if column < numbers {
                ["  ", &padding, cell]
            } else {
                ["  ", cell, &padding]
            });
        }
        text.truncate(text.trim_end().len());
    }
    text
}

/// A time, with the wider side of its interval as a share.
fn spread(timing: &Timing) -> String {
    let side = (timing.high_ns - timing.median_ns).max(timing.median_ns - timing.low_ns);
    let time = Nanoseconds(timing.median_ns);
    match timing.is_measurable() {
        true => format!("{time} {:>6}", format!("+-{:.0}%", 100.0 * side / timing.median_ns)),
        false => format!("{time}       "),
    }
}

/// The power of the input by which the last tier's time grew between two cases.
fn growth(before: &Case, after: &Case) -> Option<f64> {
    let point = |case: &Case| {
        let timing = case.benchmark.timings.last().filter(|timing| timing.is_measurable())?;
        Some((f64::from(case.input?).ln(), timing.median_ns.ln()))
    };
    let (before, after) = (point(before)?, point(after)?);
    Some((after.1 - before.1) / (after.0 - before.0)).filter(|power| power.is_finite())
}

fn sweep(cases: &[Case]) -> String {
    let tiers = cases[0].benchmark.timings.iter().map(|timing| timing.tier.name());
    let heading = ["n", "steps"].into_iter().chain(tiers).chain(["speed-up", "growth"]);
    let mut rows = vec![heading.map(String::from).collect::<Vec<_>>()];
    for (index, case @ Case { input, benchmark }) in cases.iter().enumerate() {
        let mut row = vec![input.unwrap_or(0).to_string(), benchmark.steps.to_string()];
        row.extend(benchmark.timings.iter().map(spread));
        row.push(benchmark.speed_up().map_or("-".into(), |ratio| format!("{ratio:.1}")));
        let growth = cases[..index].last().and_then(|before| growth(before, case));
        row.extend(growth.map(|power| format!("n^{power:.2}")));
        rows.push(row);
    }
    columns(&format!("n {}", cases[0].benchmark.code), &rows, usize::MAX)
}

fn ranking(cases: &[&Case], tier: usize) -> String {
    let mut ranked: Vec<_> =
        cases.iter().map(|case| (case.label(), case.benchmark.timings[tier])).collect();
    ranked.sort_by(|a, b| a.1.median_ns.total_cmp(&b.1.median_ns));
    let best = ranked[0].1;
    let row = |(place, (label, timing)): (usize, &(String, Timing))| {
        let verdict = match ranked[..place].last() {
            None => "fastest".into(),
            Some((_, above)) if !are_distinct(interval(above), interval(timing)) => {
                format!("differs from {place} only by noise")
            }
            Some(_) if !best.is_measurable() => "slower".into(),
            Some(_) => format!("{:.2} times as long as 1", timing.median_ns / best.median_ns),
        };
        vec![(place + 1).to_string(), spread(timing), label.clone(), verdict]
    };
    let rows: Vec<_> = ranked.iter().enumerate().map(row).collect();
    columns(&format!("Ranking, {}", best.tier.name()), &rows, 2)
}

fn comparison(cases: &[Case], changes: &[Change]) -> String {
    let row = |change: &Change| {
        let verdict = match change.percent {
            None => "not in the baseline",
            Some(_) if change.is_noise => "only noise",
            Some(0.0..) => "slower",
            Some(_) => "faster",
        };
        let percent = change.percent.map(|percent| format!("{percent:+.1}%")).unwrap_or_default();
        vec![percent, cases[change.case].label(), change.tier.name().into(), verdict.into()]
    };
    columns("Against the baseline", &changes.iter().map(row).collect::<Vec<_>>(), 1)
}
