//! A listening socket as the far end of a UART. It serves one client at a time.

use crate::wait::{self, Sender};
use hotforth_peripherals::{Port, Received};
use rustix::event::PollFlags;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

/// How much of the newest output is kept for the next client, so that it sees the prompt.
const BACKLOG: usize = 4096;

struct Client {
    stream: TcpStream,
    sender: Sender,
    /// It will send no more, but may still want the answers.
    has_finished: bool,
}

pub struct Tcp {
    listener: TcpListener,
    client: Option<Client>,
    unread: VecDeque<u8>,
    unsent: Vec<u8>,
}

impl Tcp {
    /// Also gives the address, whose port the host chooses if it was 0.
    pub fn listen(address: SocketAddr) -> io::Result<(Self, SocketAddr)> {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let bound = listener.local_addr()?;
        Ok((Self { listener, client: None, unread: VecDeque::new(), unsent: Vec::new() }, bound))
    }

    fn admit_client(&mut self) -> io::Result<()> {
        let Ok((stream, _)) = self.listener.accept() else { return Ok(()) };
        if stream.set_nonblocking(true).and(stream.set_nodelay(true)).is_ok() {
            self.client = Some(Client { stream, sender: Sender::default(), has_finished: false });
        }
        self.write(&[])
    }

    fn fill(&mut self, wait: Duration) -> io::Result<()> {
        let Some(client) = self.client.as_mut().filter(|client| !client.has_finished) else {
            // The chip sends all that it has before it waits.
            self.client.take_if(|_| !wait.is_zero());
            let is_called = !wait::events(&self.listener, PollFlags::IN, wait)?.is_empty();
            return if is_called { self.admit_client() } else { Ok(()) };
        };
        if !wait::events(&client.stream, PollFlags::IN, wait)?.is_empty() {
            let mut buffer = [0; 1 << 12];
            match client.stream.read(&mut buffer) {
                Ok(0) => client.has_finished = true,
                Ok(size) => self.unread.extend(&buffer[..size]),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                Err(_) => self.client = None,
            }
        }
        Ok(())
    }
}

impl Port for Tcp {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.unsent.extend_from_slice(bytes);
        let Some(client) = &mut self.client else {
            self.unsent.drain(..self.unsent.len().saturating_sub(BACKLOG));
            // A program that only prints never comes to `read`.
            return self.admit_client();
        };
        if client.sender.send(&client.stream, &self.unsent).is_err() {
            self.client = None;
        }
        self.unsent.clear();
        Ok(())
    }

    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received> {
        if self.unread.is_empty() {
            self.fill(wait::bounded(wait))?;
        }
        Ok(self.unread.pop_front().map_or(Received::Nothing, Received::Byte))
    }
}
