//! Standard input and output as the far end of a UART.

use hotforth_peripherals::{Port, Received};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::stdio::stdin;
use std::collections::VecDeque;
use std::io::{self, IsTerminal, Write};
use std::time::Duration;

#[derive(Default)]
pub struct Stdio {
    unread: VecDeque<u8>,
}

impl Stdio {
    /// Waits for input and reads it. `None` if the wait ends first.
    fn fill(&mut self, wait: Option<Duration>) -> Result<Option<usize>, Errno> {
        let timeout = wait.and_then(|wait| Timespec::try_from(wait).ok());
        if poll(&mut [PollFd::new(&stdin(), PollFlags::IN)], timeout.as_ref())? == 0 {
            return Ok(None);
        }
        let mut buffer = [0; 1 << 14];
        let size = rustix::io::read(stdin(), &mut buffer)?;
        self.unread.extend(&buffer[..size]);
        Ok(Some(size))
    }
}

impl Port for Stdio {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut out = io::stdout().lock();
        out.write_all(bytes)?;
        out.flush()
    }

    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received> {
        if self.unread.is_empty() {
            match self.fill(wait) {
                Ok(None) | Err(Errno::INTR | Errno::AGAIN) => return Ok(Received::Nothing),
                Ok(Some(_)) | Err(Errno::BADF) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(self.unread.pop_front().map_or(Received::Closed, Received::Byte))
    }

    fn is_scripted(&self) -> bool {
        !io::stdin().is_terminal()
    }
}
