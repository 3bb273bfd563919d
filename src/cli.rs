//! The command line.

use crate::board::BoardOptions;
use crate::dialect;
use crate::measure::bench::BenchOptions;
use crate::measure::profile::ProfileOptions;
use crate::sizes::SizeOptions;
use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{
    Arg, ArgMatches, Args, Command, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum,
    ValueHint,
};
use clap_complete::Shell;
use clap_mangen::Man;
use hotforth_runtime::{Config, JitMode, dialect_names};
use std::env;
use std::ffi::OsString;
use std::io::Write;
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
  hotforth bench fib.fs --word '25 fib'  Time a phrase in both tiers
  hotforth profile sieve.fs -e main      Find the words in which the time goes

The exit status is 1 after an uncaught error and 2 after a wrong option.";

/// A fast Forth with a JIT compiler, on a modelled LPC2132
///
/// Files and -e texts run in the order given, then standard input until its end or BYE.
#[derive(Parser)]
#[command(name = NAME, version, args_override_self = true, after_help = EXAMPLES)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
struct CommandLine {
    #[command(subcommand)]
    measurement: Option<Measurement>,
    #[command(flatten)]
    options: Options,
    /// Print a script that completes these options in a shell
    #[arg(long, value_name = "SHELL", help_heading = "Installing")]
    completions: Option<Shell>,
    /// Print the man page
    #[arg(long, help_heading = "Installing")]
    man: bool,
}

#[derive(Subcommand)]
enum Measurement {
    /// Time words or phrases in both tiers, after loading the files and -e texts
    #[command(args_override_self = true)]
    Bench {
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        bench: BenchOptions,
    },
    /// Run the files and -e texts, or else standard input, and show where the time went
    #[command(args_override_self = true)]
    Profile {
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        profile: ProfileOptions,
    },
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
    /// Warn where a word's stack comment disagrees with its inferred effect
    #[arg(long)]
    check_effects: bool,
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
    Bench(Box<Invocation>, BenchOptions),
    Profile(Box<Invocation>, ProfileOptions),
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
            write_man_page(&mut text).expect("writing to memory does not fail");
        } else {
            let matches = matches.subcommand().map_or(&matches, |(_, matches)| matches);
            let invocation = |options| Box::new(Invocation::new(options, matches));
            return match line.measurement {
                None => Task::Run(invocation(line.options)),
                Some(Measurement::Bench { options, bench }) => {
                    Task::Bench(invocation(options), bench)
                }
                Some(Measurement::Profile { options, profile }) => {
                    Task::Profile(invocation(options), profile)
                }
            };
        }
        Task::Print(text)
    }
}

/// One page, with a section for the options that each subcommand adds.
fn write_man_page(text: &mut Vec<u8>) -> std::io::Result<()> {
    let command = CommandLine::command();
    let page = Man::new(command.clone());
    page.render_title(text)?;
    page.render_name_section(text)?;
    page.render_synopsis_section(text)?;
    page.render_description_section(text)?;
    page.render_options_section(text)?;
    for subcommand in command.get_subcommands() {
        let (name, about) = (subcommand.get_name(), subcommand.get_about().unwrap_or_default());
        let title = name.to_uppercase();
        writeln!(
            text,
            ".SH \"THE {title} COMMAND\"\n.B {NAME} {name}\n[OPTIONS] [FILE | \\-e CODE]..."
        )?;
        writeln!(text, ".PP\n{about}. It takes the options above, and those that follow.")?;
        let is_shared = |arg: &Arg| command.get_arguments().any(|it| it.get_id() == arg.get_id());
        let own = subcommand.get_arguments().filter(|arg| !is_shared(arg)).cloned();
        Man::new(Command::new(NAME).disable_help_flag(true).args(own))
            .render_options_section(text)?;
    }
    page.render_extra_section(text)?;
    page.render_version_section(text)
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
        config.check_effects = self.check_effects;
        config.sandbox = self.sandbox;
        config.host_stack = crate::FREE_STACK;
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
