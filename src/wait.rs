//! Waiting on a descriptor.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

/// Ctrl-C is passed on by another thread, so no wait for input may last for ever.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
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

/// Waits for the client to read or to leave, and gives nothing if it does neither in time. A signal does not
/// cut the wait short.
fn wait_for_room(file: impl AsFd) -> io::Result<PollFlags> {
    let end = Instant::now() + PATIENCE;
    while let Some(left) = end.checked_duration_since(Instant::now()) {
        let seen = events(&file, PollFlags::OUT, left)?;
        if !seen.is_empty() {
            return Ok(seen);
        }
    }
    Ok(PollFlags::empty())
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
                    let seen = match self.stalled {
                        true => events(&file, PollFlags::OUT, Duration::ZERO)?,
                        false => wait_for_room(&file)?,
                    };
                    // A client that has left says nothing of the next.
                    self.stalled = seen.is_empty();
                    if seen != PollFlags::OUT {
                        break;
                    }
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rustix::fs::{self, Mode, OFlags};
    use rustix::pty::{self, OpenptFlags};
    use rustix::termios::{self, OptionalActions};

    #[test]
    fn a_line_that_fills_after_its_client_has_left_is_not_stalled() {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        fs::fcntl_setfl(&master, OFlags::NONBLOCK).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let path = pty::ptsname(&master, Vec::new()).unwrap();
        let client = fs::open(path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
        let mut settings = termios::tcgetattr(&client).unwrap();
        settings.make_raw();
        termios::tcsetattr(&client, OptionalActions::Now, &settings).unwrap();
        drop(client);

        let mut sender = Sender::default();
        let _ = sender.send(std::fs::File::from(master), &vec![b' '; 1 << 20]);
        assert!(!sender.stalled);
    }
}
