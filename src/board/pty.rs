//! A pseudo-terminal as the far end of a UART. Clients may come and go.

use crate::wait::{self, Sender};
use hotforth_peripherals::{Port, Received};
use rustix::event::PollFlags;
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use std::collections::VecDeque;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Duration;

/// Nothing signals that a client has opened the terminal, so it is looked for this often.
const LOOK_FOR_CLIENT: Duration = Duration::from_millis(25);
/// How many such times a client is given, at the end, to read the last output.
const FAREWELL_LOOKS: u32 = 20;

pub struct Pty {
    master: File,
    path: PathBuf,
    link: Option<PathBuf>,
    unread: VecDeque<u8>,
    sender: Sender,
}

impl Pty {
    pub fn open() -> io::Result<Self> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC)?;
        rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let path = OsString::from_vec(pty::ptsname(&master, Vec::new())?.into_bytes()).into();
        let (unread, sender) = Default::default();
        let pty = Self { master: master.into(), path, link: None, unread, sender };
        // Otherwise the terminal would echo the board's output back to it as input.
        let terminal = pty.open_as_client()?;
        let mut settings = termios::tcgetattr(&terminal)?;
        settings.make_raw();
        termios::tcsetattr(&terminal, OptionalActions::Now, &settings)?;
        Ok(pty)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes a symbolic link to the terminal. Only such a link is replaced.
    pub fn link_from(&mut self, link: &Path) -> io::Result<()> {
        if fs::read_link(link).is_ok_and(|target| target.parent() == self.path.parent()) {
            fs::remove_file(link)?;
        }
        std::os::unix::fs::symlink(&self.path, link)?;
        self.link = Some(std::path::absolute(link)?);
        Ok(())
    }

    fn open_as_client(&self) -> rustix::io::Result<OwnedFd> {
        rustix::fs::open(&self.path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())
    }

    fn fill(&mut self, wait: Duration) -> io::Result<()> {
        let events = wait::events(&self.master, PollFlags::IN, wait)?;
        let mut buffer = [0; 1 << 12];
        // With no client, a read fails and a wait ends at once.
        match events.contains(PollFlags::IN).then(|| self.master.read(&mut buffer)) {
            Some(Ok(size)) if size > 0 => self.unread.extend(&buffer[..size]),
            _ if events.is_empty() => {}
            _ => sleep(wait.min(LOOK_FOR_CLIENT)),
        }
        Ok(())
    }

    /// Closing the master discards what the client has not read.
    fn let_client_finish(&self) -> io::Result<()> {
        if wait::events(&self.master, PollFlags::empty(), Duration::ZERO)?.is_empty() {
            let terminal = self.open_as_client()?;
            for _ in 0..FAREWELL_LOOKS {
                sleep(LOOK_FOR_CLIENT);
                if rustix::io::ioctl_fionread(&terminal)? == 0 {
                    break;
                }
            }
        }
        Ok(())
    }
}

impl Port for Pty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        // Some hosts refuse a write while no client is there, which is no fault.
        let _ = self.sender.send(&self.master, bytes);
        Ok(())
    }

    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received> {
        if self.unread.is_empty() {
            self.fill(wait::bounded(wait))?;
        }
        Ok(self.unread.pop_front().map_or(Received::Nothing, Received::Byte))
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        let _ = self.let_client_finish();
        let is_ours = |link: &PathBuf| fs::read_link(link).is_ok_and(|target| target == self.path);
        let _ = self.link.take().filter(is_ours).map(fs::remove_file);
    }
}
