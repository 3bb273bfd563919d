//! The command line.

use crate::board::BoardOptions;
use crate::dialect;
use crate::sizes::SizeOptions;
use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, ValueEnum, ValueHint};
use clap_complete::Shell;
use hotforth_runtime::{Config, JitMode, dialect_names};
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

const NAME: &str = "hotforth";
/// Stands before each text among the arguments that a program sees.
pub const EVALUATE: &str = "-e";

const EXAMPLES: &str = "\
Examples:
  hotforth                               Start at the prompt
  hotforth --dialect ans                 The same, in standard Forth
  hotforth -e '2 3 + . bye'              Print 5
  hotforth sieve.fs -e 'main bye'        Load a gforth program and run it
  hotforth count.fs -- -l notes.txt      Give a program arguments for NEXT-ARG
  hotforth --board --flash chip.bin      Be an LPC2132 board that keeps its flash

The exit status is 1 after an uncaught error and 2 after a wrong option.";

/// A fast Forth with a JIT compiler, on a modelled LPC2132
///
/// Files and -e texts run in the order given, then standard input until its end or BYE.
#[derive(Parser)]
#[command(name = NAME, version, args_override_self = true, after_help = EXAMPLES)]
struct CommandLine {
    #[command(flatten)]
    options: Options,
    /// Print a script that completes these options in a shell
    #[arg(long, value_name = "SHELL", help_heading = "Installing")]
    completions: Option<Shell>,
    /// Print the man page
    #[arg(long, help_heading = "Installing")]
    man: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Jit {
    /// Compile what is hot
    Auto,
    /// Only interpret
    Off,
    /// Compile each word before its first run
    Always,
}

// What every command that runs a program takes. A subcommand flattens it into its own options.
#[derive(Args)]
pub struct Options {
    /// Source files, loaded in order with the -e texts unless the program takes them with NEXT-ARG
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<OsString>,
    /// Arguments for the program, which are never loaded
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
    /// Interpret CODE
    #[arg(short, long, value_name = "CODE", allow_hyphen_values = true)]
    evaluate: Vec<OsString>,
    /// The language [default: bv, unless the first file looks like gforth or ans]
    #[arg(long, env = "HOTFORTH_DIALECT", value_parser = PossibleValuesParser::new(dialect_names()))]
    dialect: Option<String>,
    /// When to compile words to machine code
    #[arg(long, value_enum, default_value_t = Jit::Auto)]
    jit: Jit,
    /// Folders to look in for source files, separated by colons
    #[arg(short, long, value_name = "FOLDERS", value_hint = ValueHint::DirPath)]
    path: Option<OsString>,
    /// At exit, report what the compiler did
    #[arg(long)]
    pub stats: bool,
    /// Prompt and go on after errors, even when input is a pipe
    #[arg(long)]
    pub interactive: bool,
    /// Give the program no host files, shell or environment
    #[arg(long)]
    pub sandbox: bool,
    #[command(flatten)]
    pub board: BoardOptions,
    #[command(flatten)]
    sizes: SizeOptions,
}

/// What the command line asks for.
pub enum Task {
    Run(Box<Invocation>),
    Print(Vec<u8>),
}

impl Task {
    /// Exits with status 2 if the command line is wrong.
    pub fn from_command_line() -> Self {
        let matches = CommandLine::command().get_matches();
        let line = CommandLine::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let mut text = Vec::new();
        if let Some(shell) = line.completions {
            clap_complete::generate(shell, &mut CommandLine::command(), NAME, &mut text);
        } else if line.man {
            let page = clap_mangen::Man::new(CommandLine::command());
            page.render(&mut text).expect("writing to memory does not fail");
        } else {
            return Task::Run(Box::new(Invocation::new(line.options, &matches)));
        }
        Task::Print(text)
    }
}

/// A file or a text to interpret.
pub enum Source {
    File(PathBuf),
    Text(OsString),
}

/// A program to run, and the system to run it on.
pub struct Invocation {
    pub options: Options,
    pub config: Config,
    pub script: Vec<Source>,
}

impl Invocation {
    /// `matches` are those that `options` came from, and tell the order of files and texts.
    fn new(options: Options, matches: &ArgMatches) -> Self {
        let placed = |id| matches.indices_of(id).into_iter().flatten();
        let files = placed("files").zip(options.files.iter().map(|file| Source::File(file.into())));
        let texts = placed("evaluate").zip(options.evaluate.iter().cloned().map(Source::Text));
        let mut script: Vec<_> = files.chain(texts).collect();
        script.sort_by_key(|(index, _)| *index);
        let config = options.config().unwrap_or_else(|conflict| {
            CommandLine::command().error(ErrorKind::ArgumentConflict, conflict).exit()
        });
        Self { script: script.into_iter().map(|(_, source)| source).collect(), config, options }
    }
}

impl Options {
    fn config(&self) -> Result<Config, String> {
        let mut config = Config::default();
        config.search_path = self.path.iter().flat_map(env::split_paths).collect();
        config.dialect = self.dialect.clone().unwrap_or_else(|| {
            let first = self.files.first().filter(|_| !self.board.any_given());
            dialect::for_file(first.map(|file| locate(file.as_ref(), &config)).as_deref()).into()
        });
        config.jit = match self.jit {
            Jit::Auto => JitMode::Auto,
            Jit::Off => JitMode::Off,
            Jit::Always => JitMode::Always,
        };
        config.statistics = self.stats;
        config.sandbox = self.sandbox;
        self.board.configure(&mut config);
        self.sizes.configure(&mut config.sizes)?;
        config.check_sizes().map_err(|error| error.to_string())?;
        Ok(config)
    }
}

/// A file that the command line names: in the working directory, or else on the search path.
pub fn locate(file: &Path, config: &Config) -> PathBuf {
    let folders = config.search_path.iter().filter(|_| !file.exists());
    folders.map(|folder| folder.join(file)).find(|path| path.is_file()).unwrap_or(file.into())
}
