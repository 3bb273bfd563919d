//! What `--uart0` and `--uart1` can name.

use super::pty::Pty;
use super::tcp::Tcp;
use crate::report;
use hotforth_peripherals::{Bus, Port, Received, UartId};
use hotforth_runtime::Error;
use std::fs::File;
use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[derive(Clone, Debug, PartialEq)]
pub enum Connection {
    Stdio,
    /// With the symbolic link to make.
    Pty(Option<PathBuf>),
    Tcp(SocketAddr),
    File(PathBuf),
}

impl FromStr for Connection {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            None if text == "stdio" => Ok(Self::Stdio),
            None if text == "pty" => Ok(Self::Pty(None)),
            Some(("pty", link)) if !link.is_empty() => Ok(Self::Pty(Some(link.into()))),
            Some(("file", path)) if !path.is_empty() => Ok(Self::File(path.into())),
            Some(("tcp", address)) => {
                let port = address.strip_prefix(':').unwrap_or(address).parse().ok();
                let local = port.map(|port| (Ipv4Addr::LOCALHOST, port).into());
                let address = local.or_else(|| address.to_socket_addrs().ok()?.next());
                address.map(Self::Tcp).ok_or("write tcp:PORT or tcp:HOST:PORT".into())
            }
            _ => Err("write stdio, pty, pty:LINK, tcp:PORT, tcp:HOST:PORT or file:PATH".into()),
        }
    }
}

impl Connection {
    /// Whether a terminal is at the far end.
    pub fn is_serial(&self) -> bool {
        matches!(self, Self::Pty(_) | Self::Tcp(_))
    }

    pub fn is_open_to_others(&self) -> bool {
        matches!(self, Self::Tcp(address) if !address.ip().is_loopback())
    }

    pub fn attach(&self, bus: &mut Bus, uart: UartId, stdio: &SharedPort) -> Result<(), Error> {
        let number = uart as usize;
        let failed = |what: &dyn std::fmt::Display, error: io::Error| {
            Error::Setup(format!("--uart{number}: {what}: {error}"))
        };
        let port: Box<dyn Port> = match self {
            Self::Stdio => Box::new(stdio.clone()),
            Self::Pty(link) => {
                let mut pty = Pty::open().map_err(|error| failed(&"no pseudo-terminal", error))?;
                if let Some(link) = link {
                    pty.link_from(link).map_err(|error| failed(&link.display(), error))?;
                }
                report::complain(&format_args!("UART{number} is on {}", pty.path().display()));
                Box::new(pty)
            }
            Self::Tcp(address) => {
                let (tcp, bound) = Tcp::listen(*address).map_err(|error| failed(address, error))?;
                report::complain(&format_args!("UART{number} is on {bound}"));
                Box::new(tcp)
            }
            Self::File(path) => {
                let file = File::create(path).map_err(|error| failed(&path.display(), error))?;
                // The console must still be given its lines from somewhere.
                Box::new(Log { file, input: (uart == UartId::Uart0).then(|| stdio.clone()) })
            }
        };
        bus.attach(uart, port);
        if self.is_serial() {
            bus.end_lines_with_crlf(uart);
        }
        Ok(())
    }
}

/// A port that both UARTs may use.
#[derive(Clone)]
pub struct SharedPort(Arc<Mutex<Box<dyn Port>>>);

impl SharedPort {
    pub fn new(port: Box<dyn Port>) -> Self {
        Self(Arc::new(Mutex::new(port)))
    }

    fn port(&self) -> MutexGuard<'_, Box<dyn Port>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Port for SharedPort {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.port().write(bytes)
    }

    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received> {
        self.port().read(wait)
    }

    fn is_scripted(&self) -> bool {
        self.port().is_scripted()
    }
}

/// Output goes to a file.
struct Log {
    file: File,
    input: Option<SharedPort>,
}

impl Port for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received> {
        self.input.as_mut().map_or(Ok(Received::Closed), |input| input.read(wait))
    }

    fn is_scripted(&self) -> bool {
        self.input.as_ref().is_none_or(Port::is_scripted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_socket_is_on_loopback_unless_a_host_is_named() {
        let is_open = |text: &str| text.parse::<Connection>().unwrap().is_open_to_others();
        assert_eq!("tcp:4000".parse(), Ok(Connection::Tcp((Ipv4Addr::LOCALHOST, 4000).into())));
        assert!(!is_open("tcp::4000") && !is_open("tcp:[::1]:4000") && !is_open("pty"));
        assert!(is_open("tcp:0.0.0.0:4000") && is_open("tcp:[::]:4000"));
    }
}
