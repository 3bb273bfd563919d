//! `hotforth profile`.

use super::{Console, failure, print, write_file};
use crate::cli::Invocation;
use crate::session;
use clap::{Args, ValueHint};
use hotforth_runtime::{Error, Forth, Profile, WordProfile};
use inferno::flamegraph;
use serde_json::{Value, json};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(next_help_heading = "Profile options")]
pub struct ProfileOptions {
    /// Draw the chains of calls as a flame graph
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath)]
    flamegraph: Option<PathBuf>,
    /// Show this many words
    #[arg(long, value_name = "N", default_value_t = Profile::USUAL_ROWS)]
    top: usize,
    /// Name the machine code in /tmp/perf-PID.map, where Linux's perf looks
    #[arg(long)]
    perf_map: bool,
    /// Print every word as JSON, and send the program's output to standard error
    #[arg(long)]
    json: bool,
}

/// A run that fails or is stopped is still reported.
pub fn run(
    forth: &mut Forth,
    invocation: &Invocation,
    options: &ProfileOptions,
) -> Result<(), Error> {
    let console = Box::new(Console::new(forth, options.json));
    let perf_map = options.perf_map.then(create_perf_map).transpose()?;
    let run = |forth: &mut Forth| match session::load_script(forth, invocation, console) {
        Ok(()) | Err(Error::Quit) if invocation.script.is_empty() => session::read_input(forth),
        Ok(()) => forth.end_input(),
        result => result,
    };
    let (result, profile) = forth
        .profile(perf_map, run)
        .map_err(|error| failure(&format!("cannot profile: {error}")))?;
    forth.flush()?;
    if options.json {
        print(&format!("{:#}", profile.words.iter().map(to_json).collect::<Value>()))?;
    } else if profile.samples > 0 || matches!(result, Ok(()) | Err(Error::Bye(_))) {
        print(&profile.table(options.top).join("\n"))?;
    }
    let drawn = options.flamegraph.as_ref().map_or(Ok(()), |path| draw(&profile, path));
    match result {
        Ok(()) | Err(Error::Quit | Error::Bye(0)) => drawn,
        result => result,
    }
}

fn to_json(word: &WordProfile) -> Value {
    json!({
        "word": word.word,
        "self_share": word.self_share,
        "total_share": word.total_share,
        "tier": word.tier,
        "place": word.place,
    })
}

/// Anyone can write to /tmp, so whatever has the name is never opened.
fn create_perf_map() -> Result<Box<dyn Write>, Error> {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let _ = fs::remove_file(&path);
    match File::create_new(&path) {
        Ok(file) => Ok(Box::new(std::io::LineWriter::new(file))),
        Err(error) => Err(failure(&format!("cannot create {path}: {error}"))),
    }
}

fn draw(profile: &Profile, path: &Path) -> Result<(), Error> {
    // A semicolon parts the frames, so one in a name becomes its full-width twin. The zero-width
    // space keeps a name such as `2` or `#` from being read as a count or a comment.
    let name = |&word: &usize| {
        let name = profile.words[word].word.replace(';', "\u{FF1B}");
        let is_plain = !name.starts_with('#') && name.contains(char::is_alphabetic);
        if is_plain { name } else { format!("\u{200B}{name}") }
    };
    let fold = |(stack, samples): &(Vec<usize>, u64)| {
        format!("{} {samples}", stack.iter().map(name).collect::<Vec<_>>().join(";"))
    };
    let mut lines: Vec<_> = profile.stacks.iter().map(fold).collect();
    if lines.is_empty() {
        lines.push("(the run was too short for a sample) 1".into());
    }
    let mut options = flamegraph::Options::default();
    options.title = "hotforth profile".into();
    options.deterministic = true;
    let mut svg = Vec::new();
    flamegraph::from_lines(&mut options, lines.iter().map(String::as_str), &mut svg)
        .map_err(|error| failure(&format!("cannot draw the flame graph: {error}")))?;
    write_file(path, &svg)
}
