//! Why a system stopped.

use crate::failure::{Place, quoted};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::throw::{self, Stop};
use std::fmt;

/// Why text was not interpreted to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system could not be built.
    #[error("{0}")]
    Setup(String),
    /// Nothing caught an exception. The stacks are now empty, and a half-made definition is gone.
    #[error("{}", .0.message)]
    Exception(Box<Exception>),
    /// The program ran `QUIT`.
    #[error("the program quit")]
    Quit,
    /// The program ran `BYE`, with this exit status.
    #[error("the program ended with status {0}")]
    Bye(u8),
}

/// An exception that nothing caught.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Exception {
    /// The code that was thrown.
    pub code: i32,
    /// What it means, and its cause if that is known.
    pub message: String,
    /// What a person might do about it.
    pub hints: Vec<String>,
    /// The lines that were being interpreted, innermost first.
    pub places: Vec<Place>,
    /// The words that were running, innermost first. Of a deep recursion, only the inner end.
    pub backtrace: Vec<Frame>,
}

/// A word that was running.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Its name, or `:noname`.
    pub name: String,
    /// The `FILE:LINE` of its definition, unless it is built in.
    pub place: Option<String>,
}

impl fmt::Display for Frame {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.name)?;
        self.place.iter().try_for_each(|place| write!(out, " ({place})"))
    }
}

impl Frame {
    /// The word that a return address points into, if a program can know of it.
    fn returning_to(vm: &Vm, address: u32) -> Option<Self> {
        let (word, name) = vm.word_around(address.wrapping_sub(CELL))?;
        let entry = vm.dictionary.entry_at(word.head);
        if entry.is_none() && vm.library.item_before(word.head)?.is_internal() {
            return None;
        }
        Some(Self {
            name: if name.is_empty() { ":noname".into() } else { quoted(name) },
            place: entry.map(|entry| vm.input.place_name(entry.origin)),
        })
    }
}

impl Error {
    /// An exception for a word written in Rust to throw. `code` should not be zero.
    pub fn throw(code: i32, message: impl Into<String>) -> Self {
        Error::Exception(Box::new(Exception {
            code,
            message: message.into(),
            ..Exception::default()
        }))
    }

    /// The error for a stop of which nothing more is known.
    pub(super) fn plain(stop: Stop) -> Self {
        match stop {
            Stop::Throw(code) | Stop::Fault(code) => Error::throw(code, message(code, None)),
            Stop::Bye(status) => Error::Bye(status),
            Stop::Quit | Stop::Reset | Stop::Needs(_) => Error::Quit,
        }
    }

    pub(super) fn from_stop(vm: &mut Vm, stop: Stop) -> Self {
        let Some(code) = stop.code() else { return Error::plain(stop) };
        vm.failure.note(code, false);
        let failure = std::mem::take(&mut vm.failure);
        let detail = failure.detail.or_else(|| vm.declared_meaning(code));
        let cause = detail.as_deref();
        let mut backtrace: Vec<_> =
            failure.trace.iter().filter_map(|&at| Frame::returning_to(vm, at)).collect();
        // The places already show the built-in words that the text interpreter ran.
        while backtrace.pop_if(|frame| frame.place.is_none()).is_some() {}
        Error::Exception(Box::new(Exception {
            code,
            message: message(code, cause),
            hints: vm.advice(code, cause, failure.places.first()),
            backtrace,
            places: failure.places,
        }))
    }

    /// Carries the error of a word written in Rust into the Forth program.
    pub(super) fn into_stop(self, vm: &mut Vm) -> Stop {
        match self {
            Error::Exception(plain) if plain.message == message(plain.code, None) => {
                Stop::Throw(plain.code)
            }
            Error::Exception(exception) => vm.fail(exception.code, exception.message),
            Error::Setup(cause) => vm.fail(throw::UNSUPPORTED, cause),
            Error::Quit => Stop::Quit,
            Error::Bye(status) => Stop::Bye(status),
        }
    }
}

fn message(code: i32, cause: Option<&str>) -> String {
    match (throw::meaning(code), cause.map(|cause| quoted(cause.as_bytes()))) {
        (Some(meaning), Some(cause)) if code != throw::ABORT_QUOTE => format!("{meaning}: {cause}"),
        (_, Some(cause)) => cause,
        (Some(meaning), None) => meaning.into(),
        (None, None) => format!("exception {code}"),
    }
}

impl Exception {
    /// Whether the console could not be read or written.
    pub fn is_console_failure(&self) -> bool {
        self.code == crate::throw::CONSOLE_ERROR
    }
}
