//! UART0 and UART1 (UM10120 chapters 9 and 10).
//!
//! Sending takes no time. The far end is treated as flow-controlled, so no input is ever lost: a
//! byte arrives when the program looks for one or, while the receive interrupt is enabled, at the
//! baud rate whenever the FIFO has room. Bytes cleared from the FIFO arrive again.
//!
//! Omitted: overrun, parity, framing and break conditions; the /01 part's auto-baud and fractional
//! divider. The LPC2132 has no modem lines. The word length trims only bytes that pass through RBR
//! and THR, so a wrong LCR cannot garble the console.
//!
//! Guesses: an empty RBR reads 0, and a full transmit FIFO drops the byte.

use super::{Device, bit};
use std::collections::VecDeque;

const RBR: u32 = 0x00;
const THR: u32 = 0x00;
const DLL: u32 = 0x00;
const DLM: u32 = 0x04;
const IER: u32 = 0x04;
const IIR: u32 = 0x08;
const FCR: u32 = 0x08;
const LCR: u32 = 0x0C;
const LSR: u32 = 0x14;
const SCR: u32 = 0x1C;
const TER: u32 = 0x30;

const IER_RECEIVE: u32 = 1;
const IER_THRE: u32 = 2;
const IIR_NONE: u32 = 0x1;
const IIR_THRE: u32 = 0x2;
const IIR_RECEIVE: u32 = 0x4;
const IIR_TIMEOUT: u32 = 0xC;
const IIR_FIFOS_ON: u32 = 0xC0;
const LCR_8N1: u32 = 3;
const LCR_DLAB: u32 = 0x80;
const LSR_RECEIVED: u32 = 0x01;
const LSR_ALL_SENT: u32 = 0x60;
const TER_ENABLE: u32 = 0x80;

const FIFO_SIZE: usize = 16;
const TIMEOUT_CHARACTERS: u64 = 4;

pub struct Uart {
    /// Sent bytes, which the bus passes on to the port.
    pub output: Vec<u8>,
    /// The transmit FIFO, which fills only while TER stops the transmitter.
    held: Vec<u8>,
    /// Bytes taken from the port. The first `arrived` of them are the receive FIFO.
    input: VecDeque<u8>,
    arrived: usize,
    divisor: u32,
    ier: u32,
    lcr: u32,
    scr: u32,
    transmitting: bool,
    fifos_on: bool,
    trigger: usize,
    thre_pending: bool,
    /// PCLKs in which the line could have carried bytes and has not yet.
    line_pclks: u64,
    /// PCLKs since a byte entered or left the receive FIFO.
    quiet_pclks: u64,
}

impl Default for Uart {
    fn default() -> Self {
        Self {
            output: Vec::new(),
            held: Vec::new(),
            input: VecDeque::new(),
            arrived: 0,
            divisor: 1,
            ier: 0,
            lcr: 0,
            scr: 0,
            transmitting: true,
            fifos_on: false,
            trigger: 1,
            thre_pending: false,
            line_pclks: 0,
            quiet_pclks: 0,
        }
    }
}

impl Uart {
    /// Resets the registers, keeping the bytes that are on their way in or out.
    pub fn reset(&mut self) {
        let old = std::mem::take(self);
        (self.input, self.output) = (old.input, old.output);
    }

    /// Eight data bits, no parity, one stop bit, FIFOs on.
    pub fn configure(&mut self, pclk_hz: u32, baud: u32) {
        self.divisor = pclk_hz / (16 * baud);
        self.lcr = LCR_8N1;
        self.control_fifos(1);
    }

    pub fn divisor_latched(&self) -> bool {
        self.lcr & LCR_DLAB != 0
    }

    /// True if reading `offset` is a look for input.
    pub fn shows_input(&self, offset: u32) -> bool {
        offset == LSR || offset == RBR && !self.divisor_latched()
    }

    #[inline(always)]
    pub fn send(&mut self, bytes: &[u8]) {
        if self.transmitting {
            self.output.extend_from_slice(bytes);
        } else {
            self.hold(bytes);
        }
        self.thre_pending = self.held.is_empty();
    }

    #[cold]
    fn hold(&mut self, bytes: &[u8]) {
        self.held.extend(bytes.iter().take(FIFO_SIZE - self.held.len()));
    }

    pub fn has_byte(&self) -> bool {
        self.arrived > 0
    }

    /// Whether any byte has left the port and has yet to be read, in the FIFO or not.
    pub fn holds_input(&self) -> bool {
        !self.input.is_empty()
    }

    pub fn take_byte(&mut self) -> Option<u8> {
        self.arrived = self.arrived.checked_sub(1)?;
        self.quiet_pclks = 0;
        self.input.pop_front()
    }

    /// Puts a byte from the port into the FIFO. Call `readmit` first, to keep the order.
    pub fn admit(&mut self, byte: u8) {
        self.input.push_back(byte);
        self.readmit();
    }

    /// Lets a byte that was cleared from the FIFO arrive again, if there is one.
    pub fn readmit(&mut self) -> Option<u8> {
        let byte = *self.input.get(self.arrived)?;
        self.arrived += 1;
        self.quiet_pclks = 0;
        Some(byte)
    }

    pub fn advance(&mut self, pclks: u64) {
        self.quiet_pclks = self.quiet_pclks.saturating_add(pclks);
        self.line_pclks = self.line_pclks.saturating_add(pclks);
    }

    /// True if bytes must arrive without the program looking for them.
    pub fn is_listening(&self) -> bool {
        let room = if self.fifos_on { FIFO_SIZE } else { 1 };
        self.ier & IER_RECEIVE != 0 && self.arrived < room
    }

    /// Uses up one character's time on the line, if that much has passed.
    pub fn claim_arrival(&mut self) -> bool {
        if !self.is_listening() {
            self.line_idle();
            return false;
        }
        let rest = self.line_pclks.checked_sub(self.character_pclks());
        self.line_pclks = rest.unwrap_or(self.line_pclks);
        rest.is_some()
    }

    /// Dates the claimed byte to when the line carried it, which may be long before this look.
    pub fn backdate_arrival(&mut self) {
        self.quiet_pclks = self.line_pclks;
    }

    pub fn line_idle(&mut self) {
        self.line_pclks = 0;
    }

    pub fn pclks_to_arrival(&self) -> Option<u64> {
        self.is_listening().then(|| self.character_pclks().saturating_sub(self.line_pclks))
    }

    pub fn pclks_to_timeout(&self) -> Option<u64> {
        let limit = TIMEOUT_CHARACTERS * self.character_pclks();
        let counting = self.ier & IER_RECEIVE != 0 && self.has_byte();
        counting.then(|| limit.saturating_sub(self.quiet_pclks))
    }

    pub fn interrupt(&self) -> bool {
        self.cause() != IIR_NONE
    }

    fn data_mask(&self) -> u8 {
        0xFF >> (3 - (self.lcr & 3))
    }

    fn character_pclks(&self) -> u64 {
        let (data, second_stop, parity) =
            (5 + (self.lcr & 3), self.lcr >> 2 & 1, self.lcr >> 3 & 1);
        u64::from(16 * self.divisor.max(1) * (2 + data + second_stop + parity))
    }

    fn cause(&self) -> u32 {
        if self.ier & IER_RECEIVE != 0 && self.arrived >= self.trigger {
            IIR_RECEIVE
        } else if self.pclks_to_timeout() == Some(0) {
            IIR_TIMEOUT
        } else if self.ier & IER_THRE != 0 && self.thre_pending {
            IIR_THRE
        } else {
            IIR_NONE
        }
    }

    fn control_fifos(&mut self, fcr: u32) {
        let on = bit(fcr, 0);
        let switched = on != self.fifos_on;
        if switched || on && bit(fcr, 1) {
            self.arrived = 0;
        }
        if switched || on && bit(fcr, 2) {
            self.thre_pending |= !self.held.is_empty();
            self.held.clear();
        }
        self.fifos_on = on;
        self.trigger = if on { [1, 4, 8, 14][fcr as usize >> 6] } else { 1 };
    }
}

impl Device for Uart {
    fn read(&mut self, offset: u32) -> u32 {
        let when = |condition: bool, bits: u32| if condition { bits } else { 0 };
        match offset {
            DLL if self.divisor_latched() => self.divisor & 0xFF,
            DLM if self.divisor_latched() => self.divisor >> 8,
            RBR => self.take_byte().map_or(0, |byte| (byte & self.data_mask()).into()),
            IER => self.ier,
            IIR => {
                let cause = self.cause();
                self.thre_pending &= cause != IIR_THRE;
                cause | when(self.fifos_on, IIR_FIFOS_ON)
            }
            LCR => self.lcr,
            LSR => when(self.has_byte(), LSR_RECEIVED) | when(self.held.is_empty(), LSR_ALL_SENT),
            SCR => self.scr,
            TER => when(self.transmitting, TER_ENABLE),
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        let value = value & 0xFF;
        match offset {
            DLL if self.divisor_latched() => self.divisor = self.divisor & 0xFF00 | value,
            DLM if self.divisor_latched() => self.divisor = self.divisor & 0xFF | value << 8,
            THR => self.send(&[value as u8 & self.data_mask()]),
            IER => self.ier = value & 7,
            FCR => self.control_fifos(value),
            LCR => self.lcr = value,
            SCR => self.scr = value,
            TER => {
                self.transmitting = value & TER_ENABLE != 0;
                if self.transmitting && !self.held.is_empty() {
                    self.output.append(&mut self.held);
                    self.thre_pending = true;
                }
            }
            _ => {}
        }
    }
}
