//! `hotforth bench`.

use super::baseline::{self, Baseline};
use super::{Console, failure, plot, print, table, write_file};
use crate::cli::Invocation;
use crate::{report, session};
use clap::{Args, ValueHint};
use hotforth_runtime::{Benchmark, Error, Forth, Tier};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// Steps of the progress bar for one tier of one phrase.
const TICKS: u64 = 100;

#[derive(Args)]
#[command(next_help_heading = "Bench options")]
pub struct BenchOptions {
    /// A word or a phrase to time; several are ranked
    #[arg(long, value_name = "CODE", required = true, allow_hyphen_values = true)]
    word: Vec<String>,
    /// Run CODE once beforehand; each call gets the items that it leaves on the stacks
    #[arg(long, value_name = "CODE", allow_hyphen_values = true)]
    setup: Option<String>,
    /// Time each phrase with each of these numbers on top of the stack
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', allow_hyphen_values = true)]
    sweep: Vec<i32>,
    /// How long to time each phrase in each tier [default: 0.5]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// Keep the results in FILE
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    save_baseline: Option<PathBuf>,
    /// Compare the results with those kept in FILE
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    baseline: Option<PathBuf>,
    /// Exit with status 1 if a phrase is this much slower than the baseline, beyond noise
    #[arg(long, value_name = "PERCENT", requires = "baseline", value_parser = percent)]
    fail_above: Option<f64>,
    /// Draw the results
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    plot: Option<PathBuf>,
    /// Print the results as JSON, and send the program's output to standard error
    #[arg(long)]
    json: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number from 0.001 to 3600")
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    number.filter(|number| (0.0..f64::INFINITY).contains(number)).ok_or("give a number, 0 or more")
}

/// One phrase, with one input of a sweep.
pub struct Case {
    pub input: Option<i32>,
    pub benchmark: Benchmark,
}

impl Case {
    pub fn label(&self) -> String {
        label(self.input, &self.benchmark.code)
    }
}

fn label(input: Option<i32>, code: &str) -> String {
    input.map_or(code.into(), |input| format!("{input} {code}"))
}

pub fn run(
    forth: &mut Forth,
    invocation: &Invocation,
    options: &BenchOptions,
) -> Result<(), Error> {
    let baseline = options.baseline.as_deref().map(Baseline::read).transpose()?;
    let cases = measure(forth, invocation, options)?;
    let changes = baseline.as_ref().map(|baseline| baseline.compare(&cases)).unwrap_or_default();
    let json = format!("{:#}", baseline::to_json(&cases, &changes));
    print(&if options.json { json.clone() } else { table::report(&cases, &changes) })?;
    if let Some(path) = &options.save_baseline {
        write_file(path, (json + "\n").as_bytes())?;
    }
    if let Some(path) = &options.plot {
        write_file(path, plot::draw(&cases).as_bytes())?;
    }
    let Some(limit) = options.fail_above else { return Ok(()) };
    // A guard that compares nothing must not pass.
    if changes.iter().all(|change| change.percent.is_none()) {
        return Err(failure("the baseline has none of these phrases"));
    }
    let regressions = changes.iter().filter(|change| change.is_slower_by(limit));
    let complaints = regressions.map(|change| {
        let (label, tier) = (cases[change.case].label(), change.tier.name());
        failure(&format!("{label} ({tier}) is more than {limit}% slower than the baseline"))
    });
    complaints.collect::<Vec<_>>().pop().map_or(Ok(()), Err)
}

fn measure(
    forth: &mut Forth,
    invocation: &Invocation,
    options: &BenchOptions,
) -> Result<Vec<Case>, Error> {
    let console = Console::new(forth, options.json);
    let is_muted = console.is_muted.clone();
    let without_bye = |result| match result {
        Err(Error::Bye(0)) => Err(failure("the program ran BYE before it could be timed")),
        Err(Error::Quit) => Ok(()),
        result => result,
    };
    without_bye(session::load_script(forth, invocation, Box::new(console)))?;
    forth.end_input()?;
    without_bye(options.setup.as_ref().map_or(Ok(()), |code| forth.evaluate(code)))?;
    let inputs: Vec<_> = match &options.sweep[..] {
        [] => vec![None],
        sweep => sweep.iter().copied().map(Some).collect(),
    };
    let bar = ProgressBar::new((options.word.len() * inputs.len()) as u64 * 2 * TICKS);
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {wide_msg}");
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut cases = Vec::new();
    for (code, &input) in
        options.word.iter().flat_map(|code| inputs.iter().map(move |it| (code, it)))
    {
        let (label, done) = (label(input, code), cases.len() as u64 * 2 * TICKS);
        input.map_or(Ok(()), |input| forth.push(input))?;
        let result =
            forth.bench(code, options.time.unwrap_or(Benchmark::USUAL_TIME), |tier, share| {
                // The bar takes over the line, so the program's own is ended first.
                if !is_muted.swap(true, Relaxed) && !bar.is_hidden() {
                    report::write("");
                }
                let tiers = share + f64::from(tier == Tier::Native);
                bar.set_position(done + (tiers * TICKS as f64) as u64);
                bar.set_message(format!("{}, {}", label.escape_debug(), tier.name()));
            });
        bar.finish_and_clear();
        bar.reset();
        let flushed = forth.flush();
        is_muted.store(false, Relaxed);
        let benchmark = result.map_err(|error| match error {
            Error::Bye(_) | Error::Quit => {
                failure(&format!("cannot time `{label}`: it runs BYE or QUIT"))
            }
            error => {
                report::complain(&format_args!("cannot time `{label}`"));
                error
            }
        })?;
        flushed.and(input.map_or(Ok(0), |_| forth.pop()))?;
        cases.push(Case { input, benchmark });
    }
    Ok(cases)
}
