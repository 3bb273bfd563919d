//! The `bench` and `profile` commands.

mod baseline;
pub mod bench;
mod plot;
pub mod profile;
mod table;

use crate::stdio::{self, Stdio};
use crate::{report, terminal};
use hotforth_peripherals::{Port, Received};
use hotforth_runtime::{Error, Forth};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// The console of a program that is being measured.
#[derive(Default)]
struct Console {
    stdio: Stdio,
    /// Standard output is kept for JSON.
    to_errors: bool,
    is_muted: Arc<AtomicBool>,
}

impl Console {
    /// Also makes Ctrl-C stop the running word, and not the process.
    fn new(forth: &mut Forth, to_errors: bool) -> Self {
        terminal::stop_words_on_ctrl_c(forth.interrupter());
        Self { stdio: Stdio::interactive(None), to_errors, ..Self::default() }
    }
}

impl Port for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self.to_errors {
            _ if self.is_muted.load(Relaxed) => Ok(()),
            true => io::stderr().write_all(bytes),
            false => self.stdio.write(bytes),
        }
    }

    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received> {
        self.stdio.read(wait)
    }

    fn is_scripted(&self) -> bool {
        true
    }
}

/// Shows a message, and gives the error that ends the run with status 1.
fn failure(message: &str) -> Error {
    report::complain(&message);
    Error::Bye(1)
}

/// Writes whole lines to standard output, after what the program has printed.
fn print(text: &str) -> Result<(), Error> {
    let start = if stdio::is_line_open() { "\n" } else { "" };
    match stdio::write_out(format!("{start}{text}\n").as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(failure(&error.to_string())),
        _ => Ok(()),
    }
}

fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    std::fs::write(path, bytes)
        .map_err(|error| failure(&format!("cannot write {}: {error}", path.display())))
}
