//! The far end of a UART.

use std::io;
use std::time::Duration;

/// What a UART is wired to: a terminal, a socket, a file.
pub trait Port: Send {
    /// Delivers all of `bytes`. The UART buffers, so a port need not.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Takes one byte. `None` waits without limit and `Some(Duration::ZERO)` polls.
    /// A signal may end the wait early with [`Received::Nothing`].
    fn read(&mut self, wait: Option<Duration>) -> io::Result<Received>;

    /// Shows `take` the bytes that [`Port::read`] would give next without asking the host, and drops as
    /// many as it returns. This only saves time, so a port may do nothing.
    fn read_buffered(&mut self, _take: &mut dyn FnMut(&[u8]) -> usize) {}

    /// True if the input was fixed beforehand, like a script in a pipe, and so does not depend on
    /// what the chip sends. Under the virtual clock even a poll then waits for the next byte or
    /// the end, so that the host's timing cannot show in the run.
    fn is_scripted(&self) -> bool {
        false
    }
}

/// The outcome of asking for a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Received {
    /// The next byte.
    Byte(u8),
    /// No byte yet.
    Nothing,
    /// The input has ended.
    Closed,
}

/// One of the chip's two UARTs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UartId {
    /// At `0xE000_C000`.
    Uart0,
    /// At `0xE001_0000`.
    Uart1,
}
