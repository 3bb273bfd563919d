//! The console, which is UART0.

use crate::dictionary::Origin;
use crate::failure::quoted;
use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use hotforth_peripherals::{Received, UartId};
use std::io;
use std::time::Duration;

/// Reads whole lines in place of the UART's own bytes: a line editor, or a serial discipline.
pub trait LineReader {
    /// Appends a line without its ending. False at the end of input.
    /// `for_program` is true for `ACCEPT`, and false for a line of source.
    fn read_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>, for_program: bool) -> Res<bool>;
}

type ShowWarning = Box<dyn FnMut(&str)>;

#[derive(Default)]
pub struct Console {
    pub reader: Option<Box<dyn LineReader>>,
    /// Shows a warning. Without it, warnings are dropped.
    pub on_warning: Option<ShowWarning>,
    /// Runs one round of a dialect's background tasks while a line is awaited. False if it has none.
    pub while_waiting: Option<fn(&mut Vm) -> Res<bool>>,
    after_carriage_return: bool,
}

/// Where the first CR or LF lies.
#[inline]
pub fn line_end(text: &[u8]) -> Option<usize> {
    memchr::memchr2(b'\n', b'\r', text)
}

impl Vm {
    #[inline(always)]
    pub fn emit(&mut self, bytes: &[u8]) -> Res {
        let uart = self.memory.bus.console();
        let sent = self.memory.bus.transmit(uart, bytes);
        self.after_output(sent)
    }

    /// Prints through the dialect's `TYPE`, which a program may have redirected.
    pub fn print(&mut self, text: &[u8]) -> Res {
        if !self.dialect.overrides.contains(&"type") {
            return self.emit(text);
        }
        let (type_word, string) = (self.built_in("type")?, self.transient(text)?);
        self.push_pair(string).and_then(|()| self.call(type_word))
    }

    /// Prints a string that lies in the arena.
    #[inline]
    pub fn type_text(&mut self, address: u32, size: u32) -> Res {
        let sent = self.memory.transmit(self.memory.bus.console(), address, size)?;
        self.after_output(sent)
    }

    #[inline(always)]
    fn after_output(&mut self, sent: io::Result<()>) -> Res {
        if sent.is_ok() && !self.input.is_watched { Ok(()) } else { self.finish_output(sent) }
    }

    #[inline(never)]
    fn finish_output(&mut self, sent: io::Result<()>) -> Res {
        self.console_result(sent)?;
        if self.input.is_watched { self.flush_console() } else { Ok(()) }
    }

    pub fn flush_console(&mut self) -> Res {
        let flushed = self.memory.bus.flush();
        self.console_result(flushed)
    }

    /// A reader that has gone away ends the run quietly, as it would a filter's.
    #[inline]
    pub fn console_result<T>(&mut self, result: io::Result<T>) -> Res<T> {
        result.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Stop::Bye(0),
            _ => self.fail(throw::CONSOLE_ERROR, error.to_string()),
        })
    }

    /// Notes the byte that has ended a line of the console. What pairs with a CR is no input.
    pub fn note_line_end(&mut self, byte: u8) {
        self.console.after_carriage_return = byte == b'\r';
    }

    fn poll(&mut self, uart: UartId, wait: Option<Duration>) -> Res<Received> {
        let received = self.tiering.activity.aside(|| self.memory.bus.receive(uart, wait));
        let received = self.console_result(received)?;
        if let Received::Byte(byte) = received
            && uart == self.memory.bus.console()
            && std::mem::take(&mut self.console.after_carriage_return)
            // Telnet sends CR NUL.
            && matches!(byte, b'\n' | 0)
        {
            return self.poll(uart, wait);
        }
        Ok(received)
    }

    /// Waits for a byte, serving interrupts meanwhile. `None` at the end of input.
    #[inline]
    pub fn receive(&mut self, uart: UartId) -> Res<Option<u8>> {
        let mut next = None;
        if !self.console.after_carriage_return {
            self.memory.bus.receive_buffered(uart, &mut |bytes| {
                next = bytes.first().copied();
                usize::from(next.is_some())
            });
        }
        next.map_or_else(|| self.wait_for_byte(uart), |byte| Ok(Some(byte)))
    }

    #[inline(never)]
    fn wait_for_byte(&mut self, uart: UartId) -> Res<Option<u8>> {
        loop {
            match self.poll(uart, None)? {
                Received::Byte(byte) => return Ok(Some(byte)),
                Received::Closed => return Ok(None),
                Received::Nothing => self.serve_events()?,
            }
        }
    }

    /// Appends up to `most` bytes of a line that have come already, and may append none. If its ending is among
    /// them, that is taken and given.
    #[inline]
    fn receive_part_of_line(&mut self, line: &mut Vec<u8>, most: usize) -> Option<u8> {
        if self.console.after_carriage_return {
            return None;
        }
        let (bus, mut last) = (&mut self.memory.bus, None);
        bus.receive_buffered(bus.console(), &mut |bytes| {
            let bytes = &bytes[..most.min(bytes.len())];
            let size = line_end(bytes).unwrap_or(bytes.len());
            line.extend_from_slice(&bytes[..size]);
            last = bytes.get(size).copied();
            size + usize::from(last.is_some())
        });
        last
    }

    /// Moves a line into a range and gives its size, if it has all come already and leaves room to spare.
    #[inline(always)]
    pub fn receive_whole_line(&mut self, range: (u32, u32)) -> Option<u32> {
        if self.console.after_carriage_return || self.console.reader.is_some() {
            return None;
        }
        let mut ending = None;
        let size = self.memory.receive_buffered(range, |bytes| {
            let end = line_end(bytes);
            ending = end.map(|end| bytes[end]);
            end.map_or((0, 0), |end| (end, 1))
        });
        self.note_line_end(ending?);
        Some(size)
    }

    /// Appends a line from the console, without its ending. False at the end of input.
    pub fn read_console_line(&mut self, line: &mut Vec<u8>, for_program: bool) -> Res<bool> {
        if let Some(mut reader) = self.console.reader.take() {
            let more = reader.read_line(self, line, for_program);
            self.console.reader = Some(reader);
            return more;
        }
        self.read_uart_line(line)
    }

    /// Gives the background tasks a turn. False if there are none.
    pub fn run_background(&mut self) -> Res<bool> {
        self.console.while_waiting.map_or(Ok(false), |run| run(self))
    }

    /// Waits for a byte of a line, while the background tasks run.
    pub fn receive_for_line(&mut self) -> Res<Option<u8>> {
        let uart = self.memory.bus.console();
        if self.console.while_waiting.is_none() {
            return self.receive(uart);
        }
        loop {
            match self.poll(uart, Some(Duration::ZERO))? {
                Received::Byte(byte) => return Ok(Some(byte)),
                Received::Closed => return Ok(None),
                Received::Nothing if self.run_background()? => self.serve_events()?,
                Received::Nothing => return self.receive(uart),
            }
        }
    }

    /// Like `read_console_line`, but from the UART's own bytes whatever reader there is.
    pub fn read_uart_line(&mut self, line: &mut Vec<u8>) -> Res<bool> {
        let longest = self.memory.map.lines.size() as usize;
        loop {
            let room = (longest + 1).saturating_sub(line.len());
            let buffered = self.receive_part_of_line(line, room);
            match buffered.map_or_else(|| self.receive_for_line(), |byte| Ok(Some(byte)))? {
                Some(byte @ (b'\n' | b'\r')) => {
                    self.note_line_end(byte);
                    return Ok(true);
                }
                Some(_) if line.len() > longest => {
                    return Err(self.fail(throw::STRING_TOO_LONG, "the line is too long"));
                }
                Some(byte) => line.push(byte),
                None => return Ok(!line.is_empty()),
            }
        }
    }

    /// Hands a warning, prefixed with the place being read, to the embedding program.
    pub fn warn(&mut self, message: &str) {
        self.warn_at(self.input.origin(), message);
    }

    pub fn warn_at(&mut self, origin: Origin, message: &str) {
        let text =
            format!("{}: warning: {}", self.input.place_name(origin), quoted(message.as_bytes()));
        // An error here comes again with the next output.
        let _ = self.memory.bus.flush();
        if let Some(show) = &mut self.console.on_warning {
            show(&text);
        }
    }

    /// Runs `action`, and drops the warnings that it gives.
    pub fn without_warnings<T>(&mut self, action: impl FnOnce(&mut Vm) -> T) -> T {
        let show = self.console.on_warning.take();
        let result = action(self);
        self.console.on_warning = show;
        result
    }
}
