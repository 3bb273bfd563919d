//! Moves bytes between the UARTs and their ports.

use super::Bus;
use crate::clock::nanos;
use crate::port::{Port, Received, UartId};
use crate::record::{Trace, Vcd};
use std::io;
use std::time::{Duration, Instant};

const OUTPUT_BUFFER_BYTES: usize = 32 * 1024;

/// How often a sleeping chip asks a silent port whether it has a byte to interrupt with.
const SILENT_POLL_NANOS: u64 = 5_000_000;

/// How stale output may get while a program both prints and polls for input.
const POLLING_FLUSH_NANOS: u64 = 20_000_000;

pub(super) struct Wire {
    port: Option<Box<dyn Port>>,
    /// The port's latest answer.
    last: Received,
    // Register accesses cannot fail, so errors wait here for a call that can report them.
    read_error: Option<io::Error>,
    write_error: Option<io::Error>,
    /// How much output was buffered at the last look that found no input.
    buffered_at_last_miss: usize,
    drained_at: u64,
    /// `transmit` sends a carriage return before each line feed.
    expands_line_feeds: bool,
}

impl Default for Wire {
    fn default() -> Self {
        Self {
            port: None,
            last: Received::Closed,
            read_error: None,
            write_error: None,
            buffered_at_last_miss: 0,
            drained_at: 0,
            expands_line_feeds: false,
        }
    }
}

impl Bus {
    /// Wires a UART to `port`. Output so far goes to the port that it replaces.
    pub fn attach(&mut self, uart: UartId, port: Box<dyn Port>) {
        let n = uart as usize;
        self.drain(n);
        self.wires[n] = Wire { port: Some(port), last: Received::Nothing, ..Wire::default() };
    }

    /// The UART that the firmware uses as its console. A reset makes it UART0.
    #[inline]
    pub fn console(&self) -> UartId {
        self.console
    }

    /// Moves the console to `uart`.
    pub fn set_console(&mut self, uart: UartId) {
        self.console = uart;
    }

    /// Makes [`Bus::transmit`] end lines with CR LF on the port that is now attached.
    pub fn end_lines_with_crlf(&mut self, uart: UartId) {
        self.wires[uart as usize].expands_line_feeds = true;
    }

    /// Like [`Bus::transmit_exactly`], for text whose lines end in LF.
    #[inline(always)]
    pub fn transmit(&mut self, uart: UartId, text: &[u8]) -> io::Result<()> {
        match self.wires[uart as usize].expands_line_feeds {
            true => self.transmit_lines(uart, text),
            false => self.transmit_exactly(uart, text),
        }
    }

    #[inline(never)]
    fn transmit_lines(&mut self, uart: UartId, text: &[u8]) -> io::Result<()> {
        text.split_inclusive(|&byte| byte == b'\n').try_for_each(|line| {
            let Some(line) = line.strip_suffix(b"\n") else {
                return self.transmit_exactly(uart, line);
            };
            self.transmit_exactly(uart, line.strip_suffix(b"\r").unwrap_or(line))?;
            self.transmit_exactly(uart, b"\r\n")
        })
    }

    /// Sends bytes as stores to THR would. Output is buffered until there are 32 KiB of it, or the
    /// chip waits, polls in vain for input, or is dropped. The error is the port's, and may stem
    /// from earlier output.
    #[inline(always)]
    pub fn transmit_exactly(&mut self, uart: UartId, bytes: &[u8]) -> io::Result<()> {
        let n = uart as usize;
        self.uarts[n].send(bytes);
        self.drain_if_full(n);
        self.wires[n].write_error.take().map_or(Ok(()), Err)
    }

    /// Writes out what the UARTs and recorders have buffered, and reports the first error.
    pub fn flush(&mut self) -> io::Result<()> {
        self.drain_all();
        let error = (self.wires.iter_mut().find_map(|wire| wire.write_error.take()))
            .or_else(|| self.vcd.as_mut().and_then(Vcd::take_error))
            .or_else(|| self.trace.as_mut().and_then(Trace::take_error));
        error.map_or(Ok(()), Err)
    }

    /// Takes a byte from the receive FIFO, waiting up to `wait` for one, or without limit if that
    /// is `None`. A signal or a due event ends the wait early with [`Received::Nothing`], under the
    /// rule given for [`Bus::sleep_until`].
    ///
    /// The wait is a real one on either clock. Virtual time passes only if no byte comes.
    pub fn receive(&mut self, uart: UartId, wait: Option<Duration>) -> io::Result<Received> {
        let n = uart as usize;
        let deadline = wait.map(|wait| self.clock.now().saturating_add(nanos(wait)));
        loop {
            if self.is_armed() {
                self.catch_up();
                if self.offer_event() {
                    return Ok(Received::Nothing);
                }
            }
            if let Some(byte) = self.uarts[n].take_byte() {
                return Ok(Received::Byte(byte));
            }
            let mut answer = self.poll(n);
            if answer == Received::Nothing && !self.waits_for_script(n) {
                let left = deadline.map(|deadline| deadline.saturating_sub(self.clock.now()));
                if left == Some(0) {
                    self.drain_for_poller(n);
                    return Ok(Received::Nothing);
                }
                let limit = left.into_iter().chain(self.nanos_to_event(Some(n))).min();
                let began = Instant::now();
                answer = self.wait_for_port(n, limit);
                if limit.is_some_and(|limit| nanos(began.elapsed()) >= limit) {
                    // Not a signal: the next round finds the event, the byte or the deadline.
                    continue;
                }
            }
            if !matches!(answer, Received::Byte(_)) {
                return self.wires[n].read_error.take().map_or(Ok(answer), Err);
            }
        }
    }

    /// Shows `take` the bytes that [`Bus::receive`] would give next with no wait, and drops as many as it returns.
    /// It is shown none if an interrupt could come between two of them, or if the port keeps none.
    #[inline]
    pub fn receive_buffered(&mut self, uart: UartId, take: &mut dyn FnMut(&[u8]) -> usize) {
        let n = uart as usize;
        if !self.is_armed()
            && !self.uarts[n].holds_input()
            && let Some(port) = &mut self.wires[n].port
        {
            port.read_buffered(take);
        }
    }

    /// True if a byte can be received without waiting.
    pub fn byte_ready(&mut self, uart: UartId) -> bool {
        let n = uart as usize;
        self.clock.work(super::ACCESS_CYCLES);
        self.look_for_input(n);
        self.uarts[n].has_byte()
    }

    /// True if [`Bus::receive`] would have to wait: no byte has come, and the input has not ended.
    pub fn would_wait(&mut self, uart: UartId) -> bool {
        !self.byte_ready(uart) && self.wires[uart as usize].last != Received::Closed
    }

    /// Fills an empty receive FIFO, because the program is looking at it.
    pub(super) fn look_for_input(&mut self, n: usize) {
        if !self.uarts[n].has_byte() && !matches!(self.poll(n), Received::Byte(_)) {
            self.drain_for_poller(n);
        }
    }

    /// Brings in the bytes that the line has had time to carry to an interrupt-driven receiver.
    pub(super) fn admit_arrivals(&mut self, n: usize) {
        while self.uarts[n].claim_arrival() {
            if matches!(self.poll(n), Received::Byte(_)) {
                self.uarts[n].backdate_arrival();
            } else {
                self.uarts[n].line_idle();
                self.drain_for_poller(n);
            }
        }
    }

    pub(super) fn nanos_to_arrival(&self, n: usize) -> Option<u64> {
        let nanos = self.clock.nanos_for(self.uarts[n].pclks_to_arrival()?);
        match self.wires[n].last {
            // The line's pace must not depend on whether a script's first byte was asked for yet.
            Received::Nothing if !self.waits_for_script(n) => Some(nanos.max(SILENT_POLL_NANOS)),
            Received::Closed => None,
            _ => Some(nanos),
        }
    }

    #[inline]
    pub(super) fn drain_if_full(&mut self, n: usize) {
        if self.uarts[n].output.len() >= OUTPUT_BUFFER_BYTES {
            self.drain(n);
        }
    }

    pub(super) fn drain_all(&mut self) {
        self.drain(0);
        self.drain(1);
        self.vcd.iter_mut().for_each(Vcd::flush);
        self.trace.iter_mut().for_each(Trace::flush);
    }

    fn drain(&mut self, n: usize) {
        let (wire, output) = (&mut self.wires[n], &mut self.uarts[n].output);
        if !output.is_empty()
            && let Some(port) = &mut wire.port
            && let Err(error) = port.write(output)
        {
            wire.write_error.get_or_insert(error);
        }
        output.clear();
    }

    /// A program that finds no input may be waiting for the answer to what it has printed. But a
    /// sender also reads LSR before every byte, and must not pay for a write each time. So drain
    /// when nothing was sent between two looks, and otherwise only now and then.
    fn drain_for_poller(&mut self, n: usize) {
        let buffered = self.uarts.iter().map(|uart| uart.output.len()).sum();
        let wire = &mut self.wires[n];
        let before = std::mem::replace(&mut wire.buffered_at_last_miss, buffered);
        let now = self.clock.now();
        if buffered > 0 && buffered == before || now - wire.drained_at >= POLLING_FLUSH_NANOS {
            (wire.buffered_at_last_miss, wire.drained_at) = (0, now);
            self.drain_all();
        }
    }

    fn waits_for_script(&self, n: usize) -> bool {
        self.clock.is_virtual()
            && self.wires[n].port.as_ref().is_some_and(|port| port.is_scripted())
    }

    /// Moves a byte into the receive FIFO if there is one to be had in no time on the chip's clock.
    fn poll(&mut self, n: usize) -> Received {
        if let Some(byte) = self.uarts[n].readmit() {
            return Received::Byte(byte);
        }
        match self.read_port(n, Some(Duration::ZERO)) {
            Received::Nothing if self.waits_for_script(n) => self.wait_for_port(n, None),
            answer => answer,
        }
    }

    fn wait_for_port(&mut self, n: usize, limit: Option<u64>) -> Received {
        self.drain_all();
        let answer = self.read_port(n, limit.map(Duration::from_nanos));
        if let (Received::Nothing, Some(limit)) = (answer, limit) {
            self.clock.skip(limit);
        }
        answer
    }

    fn read_port(&mut self, n: usize, wait: Option<Duration>) -> Received {
        let wire = &mut self.wires[n];
        wire.last = match wire.port.as_mut().map(|port| port.read(wait)) {
            Some(Ok(answer)) => answer,
            Some(Err(error)) if error.kind() == io::ErrorKind::Interrupted => Received::Nothing,
            Some(Err(error)) => {
                wire.read_error = Some(error);
                Received::Closed
            }
            None => Received::Closed,
        };
        if let Received::Byte(byte) = wire.last {
            self.uarts[n].admit(byte);
        }
        wire.last
    }
}
