//! The console, which is UART0.

use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use hotforth_peripherals::{Received, UartId};
use std::io;

/// Reads whole lines in place of the UART's own bytes: a line editor, or a serial discipline.
pub trait LineReader {
    /// Appends a line without its ending. False at the end of input.
    /// `for_program` is true for `ACCEPT`, and false for a line of source.
    fn read_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>, for_program: bool) -> Res<bool>;
}

#[derive(Default)]
pub struct Console {
    pub reader: Option<Box<dyn LineReader>>,
    /// Shows a warning. Without it, warnings are dropped.
    pub on_warning: Option<Box<dyn FnMut(&str)>>,
    after_carriage_return: bool,
}

impl Vm {
    #[inline]
    pub fn emit(&mut self, bytes: &[u8]) -> Res {
        let sent = self.memory.bus.transmit(UartId::Uart0, bytes);
        self.console_result(sent)
    }

    /// Prints a string that lies in the arena.
    #[inline]
    pub fn type_text(&mut self, address: u32, size: u32) -> Res {
        let sent = self.memory.transmit(UartId::Uart0, address, size)?;
        self.console_result(sent)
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

    /// Waits for a byte, serving interrupts meanwhile. `None` at the end of input.
    pub fn receive(&mut self, uart: UartId) -> Res<Option<u8>> {
        loop {
            let received = self.memory.bus.receive(uart, None);
            match self.console_result(received)? {
                Received::Byte(byte) => return Ok(Some(byte)),
                Received::Closed => return Ok(None),
                Received::Nothing => self.serve_events()?,
            }
        }
    }

    /// Appends a line from the console, without its ending. False at the end of input.
    pub fn read_console_line(&mut self, line: &mut Vec<u8>, for_program: bool) -> Res<bool> {
        if let Some(mut reader) = self.state::<Console>().reader.take() {
            let more = reader.read_line(self, line, for_program);
            self.state::<Console>().reader = Some(reader);
            return more;
        }
        let mut skip_line_feed = std::mem::take(&mut self.state::<Console>().after_carriage_return);
        while let Some(byte) = self.receive(UartId::Uart0)? {
            match byte {
                b'\n' if skip_line_feed => {}
                b'\n' | b'\r' => {
                    self.state::<Console>().after_carriage_return = byte == b'\r';
                    return Ok(true);
                }
                _ if line.len() > self.memory.map.lines.size() as usize => {
                    return Err(self.fail(throw::STRING_TOO_LONG, "the line is too long"));
                }
                _ => line.push(byte),
            }
            skip_line_feed = false;
        }
        Ok(!line.is_empty())
    }

    /// Hands a warning, prefixed with the place being read, to the embedding program.
    pub fn warn(&mut self, message: &str) {
        let origin = self.input.origin();
        let text = format!(
            "{}:{}: warning: {message}",
            self.input.source_name(origin.source),
            origin.line
        );
        // An error here comes again with the next output.
        let _ = self.memory.bus.flush();
        if let Some(show) = &mut self.state::<Console>().on_warning {
            show(&text);
        }
    }
}
