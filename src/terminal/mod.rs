//! Standard input when it is a terminal: its modes, its signals, and the reading of lines.

mod editor;
pub mod folders;
mod helper;
mod reader;

use crate::{report, stdio};
use hotforth_runtime::{Forth, Interrupter};
use rustix::stdio::stdin;
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;
use std::collections::VecDeque;
use std::ffi::c_int;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{env, thread};

const BRACKETED_PASTE_OFF: &[u8] = b"\x1b[?2004l";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Mode {
    /// As it was found.
    #[default]
    Original,
    /// Keys come singly and without echo, for `KEY`.
    Keys,
    /// As it was found, and a line is being read.
    Line,
    /// The line editor has it.
    Editor,
}

#[derive(Default)]
struct State {
    mode: Mode,
    /// The lines of a pasted block that are yet to be read.
    pasted: VecDeque<Vec<u8>>,
}

pub struct Terminal {
    original: Termios,
    state: Mutex<State>,
}

/// Restores the terminal when dropped.
pub struct Attached(pub Arc<Terminal>);

impl Drop for Attached {
    fn drop(&mut self) {
        self.0.restore();
    }
}

impl Terminal {
    /// Gives a system the terminal's lines and Ctrl-C. `None` if standard input is no terminal.
    pub fn attach(forth: &mut Forth) -> Option<Attached> {
        let original = termios::tcgetattr(stdin()).ok()?;
        let terminal = Arc::new(Self { original, state: Mutex::default() });
        forth.set_line_editor(reader::Reader::new(terminal.clone()));
        let (interrupter, shared) = (forth.interrupter(), terminal.clone());
        on_signals(&[SIGINT, SIGCONT, SIGHUP, SIGQUIT, SIGTERM], move |signal| match signal {
            SIGINT => interrupter.interrupt(),
            SIGCONT => shared.resume(),
            _ => {
                shared.restore();
                let _ = emulate_default_handler(signal);
            }
        });
        Some(Attached(terminal))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn pasted_lines(&self) -> usize {
        self.state().pasted.len()
    }

    pub fn drop_pasted_lines(&self) {
        self.state().pasted.clear();
    }

    /// Makes keys come singly. False if they belong to a line that is being read.
    pub fn prepare_for_keys(&self) -> bool {
        let mut state = self.state();
        if state.mode == Mode::Original {
            state.mode = Mode::Keys;
            apply(&self.single_keys());
        }
        state.mode == Mode::Keys
    }

    fn single_keys(&self) -> Termios {
        let mut settings = self.original.clone();
        settings.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::IEXTEN;
        settings.input_modes -= InputModes::ICRNL;
        settings.special_codes[SpecialCodeIndex::VMIN] = 1;
        settings.special_codes[SpecialCodeIndex::VTIME] = 0;
        settings
    }

    /// Goes to a mode that starts from the original settings.
    fn enter(&self, mode: Mode) {
        if std::mem::replace(&mut self.state().mode, mode) == Mode::Keys {
            apply(&self.original);
        }
    }

    /// The shell has had the terminal meanwhile.
    fn resume(&self) {
        if self.state().mode == Mode::Keys {
            apply(&self.single_keys());
        }
    }

    /// Touches nothing that was not changed, since a background job would be stopped for it.
    fn restore(&self) {
        let mode = std::mem::replace(&mut self.state().mode, Mode::Line);
        if matches!(mode, Mode::Keys | Mode::Editor) {
            apply(&self.original);
        }
        if mode == Mode::Editor {
            let _ = stdio::write_out(BRACKETED_PASTE_OFF);
        }
    }
}

/// This fails only if the terminal has gone away, which the next read tells.
fn apply(settings: &Termios) {
    let _ = termios::tcsetattr(stdin(), OptionalActions::Now, settings);
}

fn is_dumb() -> bool {
    env::var("TERM").is_ok_and(|name| ["dumb", "cons25", "emacs"].contains(&&*name.to_lowercase()))
}

pub fn wants_colour() -> bool {
    !is_dumb() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// For a console that is not this terminal.
pub fn stop_words_on_ctrl_c(interrupter: Interrupter) {
    on_signals(&[SIGINT], move |_| interrupter.interrupt());
}

fn on_signals(which: &[c_int], handle: impl FnMut(c_int) + Send + 'static) {
    let started = Signals::new(which).and_then(|mut signals| {
        thread::Builder::new()
            .name("signals".into())
            .spawn(move || signals.forever().for_each(handle))
    });
    if let Err(error) = started {
        report::complain(&format_args!("Ctrl-C will not stop words: {error}"));
    }
}
