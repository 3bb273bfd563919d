//! Waiting on a descriptor.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

/// Ctrl-C is passed on by another thread, so no wait for input may last for ever.
pub const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// How long output waits for a client that has stopped reading. The board would not wait at all.
const PATIENCE: Duration = Duration::from_secs(2);

pub fn bounded(wait: Option<Duration>) -> Duration {
    wait.unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT)
}

/// What has happened to the descriptor, which is nothing if the wait or a signal came first.
pub fn events(file: impl AsFd, wanted: PollFlags, wait: Duration) -> io::Result<PollFlags> {
    let mut watched = [PollFd::new(&file, wanted)];
    match poll(&mut watched, Timespec::try_from(wait).ok().as_ref()) {
        Ok(_) | Err(Errno::INTR) => Ok(watched[0].revents()),
        Err(error) => Err(error.into()),
    }
}

/// Sends to a non-blocking descriptor. What nobody takes is lost, as on a serial line.
#[derive(Default)]
pub struct Sender {
    /// The client has stopped reading, and is not waited for until it reads again.
    stalled: bool,
}

impl Sender {
    pub fn send(&mut self, mut file: impl AsFd + io::Write, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match file.write(bytes) {
                Ok(size) => (bytes, self.stalled) = (&bytes[size..], false),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    if self.stalled || events(&file, PollFlags::OUT, PATIENCE)? != PollFlags::OUT {
                        self.stalled = true;
                        break;
                    }
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
