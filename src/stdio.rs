//! Standard input and output as the far end of a UART.

use crate::terminal::Terminal;
use crate::wait;
use hotforth_peripherals::{Port, Received};
use rustix::event::PollFlags;
use rustix::io::Errno;
use rustix::stdio::{stdin, stdout};
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const READ_AHEAD: usize = 16 << 10;
/// For this long after a look that found no byte, another does not ask the host. A loop round `KEY?` or
/// the UART's status would else do little but that.
const QUIET: Duration = Duration::from_micros(50);
/// More than any terminal's row holds.
const LONGEST_OPEN_LINE: usize = 1024;

/// What has been written to standard output since its last line ending.
static OPEN_LINE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

fn open_line() -> MutexGuard<'static, Vec<u8>> {
    OPEN_LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn is_line_open() -> bool {
    !open_line().is_empty()
}

/// Gives the unfinished line of output, which the caller is about to end.
pub fn take_open_line() -> Vec<u8> {
    std::mem::take(&mut open_line())
}

/// Writes to standard output, with no buffer.
pub fn write_out(mut bytes: &[u8]) -> io::Result<()> {
    let mut line = open_line();
    let recent = &bytes[bytes.len().saturating_sub(LONGEST_OPEN_LINE)..];
    let start = recent.iter().rposition(|&byte| byte == b'\n').map(|end| end + 1);
    if start.is_some() {
        line.clear();
    }
    line.extend(&recent[start.unwrap_or(0)..]);
    line.truncate(LONGEST_OPEN_LINE);
    drop(line);
    while !bytes.is_empty() {
        match rustix::io::write(stdout(), bytes) {
            Ok(size) => bytes = &bytes[size..],
            Err(Errno::INTR) => {}
            // Whoever shares the descriptor may have made it non-blocking.
            Err(Errno::AGAIN) => drop(wait::events(stdout(), PollFlags::OUT, Duration::MAX)),
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Waits for standard input and reads it. `None` if the wait ends first.
pub fn read_in(buffer: &mut [u8], wait: Duration) -> io::Result<Option<usize>> {
    if wait::events(stdin(), PollFlags::IN, wait)?.is_empty() {
        return Ok(None);
    }
    match rustix::io::read(stdin(), buffer) {
        Ok(size) => Ok(Some(size)),
        Err(Errno::INTR | Errno::AGAIN) => Ok(None),
        Err(Errno::BADF) => Ok(Some(0)),
        Err(error) => Err(error.into()),
    }
}

#[derive(Default)]
pub struct Stdio {
    terminal: Option<Arc<Terminal>>,
    is_interactive: bool,
    buffer: Vec<u8>,
    unread: Range<usize>,
    /// When the host last had no byte, and what it said.
    miss: Option<(Instant, Received)>,
}

impl Stdio {
    /// For a session in which Ctrl-C stops words, even if standard input is no terminal.
    pub fn interactive(terminal: Option<Arc<Terminal>>) -> Self {
        Self { terminal, is_interactive: true, ..Self::default() }
    }

    fn fill(&mut self, wait: Option<Duration>) -> io::Result<Option<usize>> {
        self.buffer.resize(READ_AHEAD, 0);
        let wait =
            if self.is_interactive { wait::bounded(wait) } else { wait.unwrap_or(Duration::MAX) };
        let size = match &self.terminal {
            // What is typed ahead belongs to the next line.
            Some(terminal) if terminal.prepare_for_keys() => read_in(&mut self.buffer[..1], wait)?,
            Some(_) => {
                std::thread::sleep(wait);
                None
            }
            None => read_in(&mut self.buffer, wait)?,
        };
        self.unread = 0..size.unwrap_or(0);
        Ok(size)
    }
}

impl Port for Stdio {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        write_out(bytes)
    }

    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received> {
        if let Some((then, answer)) = self.miss
            && wait == Some(Duration::ZERO)
            && then.elapsed() < QUIET
        {
            return Ok(answer);
        }
        let is_silent = self.unread.is_empty() && self.fill(wait)?.is_none();
        let answer = match self.unread.next() {
            Some(index) => Received::Byte(self.buffer[index]),
            None if is_silent => Received::Nothing,
            None => Received::Closed,
        };
        self.miss = (!matches!(answer, Received::Byte(_))).then(|| (Instant::now(), answer));
        Ok(answer)
    }

    fn read_buffered(&mut self, take: &mut dyn FnMut(&[u8]) -> usize) {
        self.unread.start += take(&self.buffer[self.unread.clone()]).min(self.unread.len());
    }

    fn is_scripted(&self) -> bool {
        self.terminal.is_none()
    }
}
