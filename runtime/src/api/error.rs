//! Why a system stopped.

use crate::failure::{Place, quoted};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::throw::{self, Stop};

/// Why text was not interpreted to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system could not be built.
    #[error("{0}")]
    Setup(String),
    /// Nothing caught an exception. The stacks are now empty.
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
#[derive(Debug)]
#[non_exhaustive]
pub struct Exception {
    /// The code that was thrown.
    pub code: i32,
    /// What it means, and its cause if that is known.
    pub message: String,
    /// The lines that were being interpreted, innermost first.
    pub places: Vec<Place>,
    /// The names of the words that were running, innermost first.
    pub backtrace: Vec<String>,
}

impl Error {
    pub(super) fn from_stop(vm: &mut Vm, stop: Stop) -> Self {
        let code = match stop {
            Stop::Throw(code) | Stop::Fault(code) => code,
            Stop::Bye(status) => return Error::Bye(status),
            Stop::Quit | Stop::Reset | Stop::Needs(_) => return Error::Quit,
        };
        vm.failure.note(code, false);
        let failure = std::mem::take(&mut vm.failure);
        let message = match (throw::meaning(code), failure.detail) {
            (_, Some(detail)) if code == throw::ABORT_QUOTE => detail,
            (Some(meaning), Some(detail)) => format!("{meaning}: {detail}"),
            (None, Some(detail)) => detail,
            (Some(meaning), None) => meaning.into(),
            (None, None) => format!("exception {code}"),
        };
        let name = |&address: &u32| match vm.word_around(address - CELL)? {
            (_, []) => Some(":noname".into()),
            (_, name) => Some(quoted(name)),
        };
        let backtrace = failure.trace.iter().filter_map(name).collect();
        Error::Exception(Box::new(Exception { code, message, places: failure.places, backtrace }))
    }
}
