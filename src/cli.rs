//! The command line.

use crate::board::BoardOptions;
use clap::builder::PossibleValuesParser;
use clap::{CommandFactory, FromArgMatches, Parser, ValueEnum};
use hotforth_runtime::{Config, JitMode, dialect_names};
use std::ffi::OsString;

#[derive(Clone, Copy, ValueEnum)]
pub enum Jit {
    /// Compile what is hot
    Auto,
    /// Only interpret
    Off,
    /// Compile each word before its first run
    Always,
}

/// A fast Forth with a JIT compiler, on a modelled LPC2132.
#[derive(Parser)]
#[command(version, args_override_self = true)]
pub struct Options {
    /// Source files, loaded in order with the -e texts
    #[arg(value_name = "FILE")]
    files: Vec<OsString>,
    /// Interpret CODE
    #[arg(short, long, value_name = "CODE", allow_hyphen_values = true)]
    evaluate: Vec<OsString>,
    /// The language
    #[arg(long, env = "HOTFORTH_DIALECT", value_parser = PossibleValuesParser::new(dialect_names()))]
    dialect: Option<String>,
    /// When to compile words to machine code
    #[arg(long, value_enum, default_value_t = Jit::Auto)]
    jit: Jit,
    /// At exit, report what the compiler did
    #[arg(long)]
    pub stats: bool,
    /// Prompt and go on after errors, even when input is a pipe
    #[arg(long)]
    pub interactive: bool,
    /// Give the program no host files, shell or environment
    #[arg(long)]
    sandbox: bool,
    #[command(flatten)]
    pub board: BoardOptions,
    /// Arguments for the program, which are never loaded
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

pub struct Invocation {
    pub options: Options,
    /// File names, and `-e` before each text, in the order given.
    pub script: Vec<OsString>,
}

impl Invocation {
    pub fn from_command_line() -> Self {
        let matches = Options::command().get_matches();
        let options = Options::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let placed = |id| matches.indices_of(id).into_iter().flatten();
        let files = placed("files").zip(options.files.iter().map(|file| vec![file.clone()]));
        let texts = placed("evaluate")
            .zip(options.evaluate.iter().map(|code| vec!["-e".into(), code.clone()]));
        let mut script: Vec<_> = files.chain(texts).collect();
        script.sort_by_key(|(index, _)| *index);
        Self { script: script.into_iter().flat_map(|(_, words)| words).collect(), options }
    }

    pub fn config(&self) -> Config {
        let mut config = Config::default();
        if let Some(dialect) = &self.options.dialect {
            config.dialect.clone_from(dialect);
        }
        config.jit = match self.options.jit {
            Jit::Auto => JitMode::Auto,
            Jit::Off => JitMode::Off,
            Jit::Always => JitMode::Always,
        };
        config.statistics = self.options.stats;
        config.sandbox = self.options.sandbox;
        self.options.board.configure(&mut config);
        config
    }
}
