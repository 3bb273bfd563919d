//! What an embedding program sees.

mod board;
mod embed;
mod error;
mod interrupter;
mod lexicon;
mod measure;
mod prompt;
mod stats;

pub use crate::board_config::{BoardConfig, Firmware};
pub use crate::failure::Place;
pub use crate::memory::Sizes;
pub use crate::tiering::JitMode;
pub use embed::Stacks;
pub use error::{Error, Exception, Frame};
pub use hotforth_peripherals::{Bus, ClockKind, Port, Received, UartId};
pub use interrupter::Interrupter;
pub use lexicon::{Lexicon, Token};
pub use measure::*;
pub use prompt::{Edited, LineEditor};

use crate::dialects;
use crate::jit::native::{Budget, LEAST_HOST_STACK};
use crate::machine::Vm;
use crate::memory::{Map, Stack};
use crate::outer::include::Includes;
use crate::outer::{STRING_ID, TextFeed};
use crate::throw::{Res, Stop};
use crate::words::kernel::ScriptArguments;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// How to build a system.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// One of [`dialect_names`].
    pub dialect: String,
    /// When words are compiled.
    pub jit: JitMode,
    /// The sizes of memory and the stacks.
    pub sizes: Sizes,
    /// The clock that the devices run on.
    pub clock: ClockKind,
    /// Keep the program from the host's files, shell and environment.
    pub sandbox: bool,
    /// Folders in which source files are looked for, after the usual places.
    pub search_path: Vec<PathBuf>,
    /// Settings of the board.
    pub board: BoardConfig,
    /// Sample where the time goes, for [`Forth::statistics`].
    pub statistics: bool,
    /// Warn of a definition whose stack comment disagrees with its inferred effect.
    pub check_effects: bool,
    /// The free bytes of stack on any thread that runs the system. It needs 2 MiB, the default. With more,
    /// up to 5.5 MiB, a deep recursion stays longer in native code.
    pub host_stack: usize,
    /// Settings for work on the compiler, in place of the variable `HOTFORTH_JIT`. They may change
    /// from release to release, and unknown ones are ignored.
    pub tuning: Option<String>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            dialect: "ans".into(),
            jit: JitMode::Auto,
            sizes: Sizes::default(),
            clock: ClockKind::Real,
            sandbox: false,
            search_path: Vec::new(),
            board: BoardConfig::default(),
            statistics: false,
            check_effects: false,
            host_stack: LEAST_HOST_STACK,
            tuning: None,
        }
    }
}

impl Config {
    /// Says whether the sizes fit together, as [`Forth::new`] would.
    pub fn check_sizes(&self) -> Result<(), Error> {
        Map::new(self.sizes).map(drop).map_err(Error::Setup)
    }
}

/// The names of the dialects.
pub fn dialect_names() -> impl Iterator<Item = &'static str> {
    dialects::ALL.iter().map(|dialect| dialect.name)
}

/// A Forth system.
///
/// ```
/// use hotforth_runtime::{Config, Forth};
///
/// let mut forth = Forth::new(&Config::default())?;
/// forth.capture_output();
/// forth.define("isqrt", |stacks| {
///     let n = stacks.pop()?;
///     stacks.push(n.max(0).isqrt())
/// })?;
/// forth.push(3)?;
/// forth.evaluate(": hypot dup * swap dup * + isqrt ;  4 hypot  dup .")?;
/// assert_eq!(forth.pop()?, 5);
/// assert_eq!(forth.take_output()?, "5 ");
/// # Ok::<(), hotforth_runtime::Error>(())
/// ```
pub struct Forth {
    pub(crate) vm: Box<Vm>,
}

impl Forth {
    /// A system whose console is not yet connected to anything.
    pub fn new(config: &Config) -> Result<Self, Error> {
        let dialect = dialects::named(&config.dialect);
        let dialect = dialect
            .ok_or_else(|| Error::Setup(format!("there is no dialect {}", config.dialect)))?;
        let map = Map::new(config.sizes).map_err(Error::Setup)?;
        let vm = Vm::new(map, dialect, config.jit, config.clock).map_err(|error| {
            Error::Setup(format!("cannot reserve 4 GiB of address space: {error}"))
        })?;
        let mut forth = Self { vm: Box::new(vm) };
        forth.vm.tune(config.tuning.as_deref());
        forth.vm.tiering.native.budget = Budget::new(config.host_stack);
        forth.vm.sandbox = config.sandbox;
        *forth.vm.state() = config.board.clone();
        forth.vm.state::<Includes>().search_path.clone_from(&config.search_path);
        if let Err(stop) = forth.vm.boot() {
            let cause = forth.vm.failure.detail.take();
            return Err(Error::Setup(cause.unwrap_or_else(|| Error::plain(stop).to_string())));
        }
        forth.vm.tiering.sample_activity(config.statistics);
        if config.check_effects {
            forth.vm.check_effects();
        }
        Ok(forth)
    }

    /// The chip's devices. The console is UART0.
    pub fn bus(&mut self) -> &mut Bus {
        &mut self.vm.memory.bus
    }

    /// Interprets text of any number of lines. A definition may go on in the next text.
    pub fn evaluate(&mut self, text: impl AsRef<[u8]>) -> Result<(), Error> {
        let feed = Box::new(TextFeed::new(text.as_ref().to_vec()));
        self.attempt(|vm| vm.interpret_feed("(text)", STRING_ID, feed))
    }

    /// Interprets a file. The sandbox allows this.
    pub fn include(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.attempt(|vm| vm.include_path(path.as_ref(), false))
    }

    /// Reads and interprets a line from the console. False at the end of its input.
    pub fn interpret_line(&mut self) -> Result<bool, Error> {
        self.attempt(|vm| {
            let result = vm.interpret_next_line();
            vm.note_place(result);
            result
        })
    }

    /// Says that no more source will come, which is an error if a definition is open.
    pub fn end_input(&mut self) -> Result<(), Error> {
        self.attempt(|vm| {
            let result = vm.check_no_definition_is_open();
            vm.note_place(result);
            result
        })
    }

    /// Writes out what the program has printed.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.attempt(Vm::flush_console)
    }

    /// The arguments that `NEXT-ARG` has yet to take.
    pub fn arguments(&mut self) -> &mut VecDeque<Vec<u8>> {
        &mut self.vm.state::<ScriptArguments>().0
    }

    /// Says how warnings are shown.
    pub fn on_warning(&mut self, show: impl FnMut(&str) + 'static) {
        self.vm.console.on_warning = Some(Box::new(show));
    }

    /// Runs `action`, and puts the system in order again if it stops early.
    pub(crate) fn attempt<T>(
        &mut self,
        action: impl FnOnce(&mut Vm) -> Res<T>,
    ) -> Result<T, Error> {
        let vm = &mut *self.vm;
        action(vm).map_err(|stop| {
            let stop =
                if stop == Stop::Reset { vm.restart().err().unwrap_or(Stop::Quit) } else { stop };
            let error = Error::from_stop(vm, stop);
            let kept = [Stack::Data, Stack::Float].map(|stack| (stack, vm.memory.stack(stack).top));
            vm.memory.reset_stacks();
            if stop.code().is_some() {
                vm.abandon_definition();
            } else if stop == Stop::Quit {
                vm.set_compiling(false);
                // A task's stack may have been current, whose items are not kept.
                let _ = kept.into_iter().try_for_each(|(stack, top)| vm.memory.set_top(stack, top));
            }
            error
        })
    }
}
