//! The pin connect block (UM10120 chapter 6).
//!
//! It takes pins from GPIO and routes them to the external interrupt and capture inputs.
//! Omitted: every other device works whether or not its pins are selected.

use super::{Device, Pin, bit};

const PINSEL0: u32 = 0x00;
const PINSEL1: u32 = 0x04;
const PINSEL2: u32 = 0x14;

const JTAG_PINS: u64 = 0xFC00_0000 << 32;
const TRACE_PINS: u64 = 0x03FF_0000 << 32;

/// The device input that a pin feeds.
pub enum PinInput {
    ExternalInterrupt(usize),
    Capture { timer: usize, channel: usize },
}

#[derive(Default)]
pub struct PinConnect {
    /// PINSEL1 and PINSEL0 together: two bits for each pin of port 0.
    port0: u64,
    pinsel2: u32,
}

impl PinConnect {
    /// Gives P0.0, P0.1, P0.8 and P0.9 to the UARTs.
    pub fn select_uarts(&mut self) {
        self.write(PINSEL0, 0x0005_0005);
    }

    pub fn gpio_pins(&self) -> u64 {
        let port0 = (0..32).filter(|&n| self.function(n) != 0).fold(0, |mask, n| mask | 1 << n);
        let jtag = if bit(self.pinsel2, 2) { JTAG_PINS } else { 0 };
        let trace = if bit(self.pinsel2, 3) { TRACE_PINS } else { 0 };
        !(port0 | jtag | trace)
    }

    pub fn input(&self, pin: Pin) -> Option<PinInput> {
        let capture = |timer, channel| PinInput::Capture { timer, channel };
        Some(match (pin.number(), self.function(pin.number())) {
            (1, 3) | (16, 1) => PinInput::ExternalInterrupt(0),
            (3, 3) | (14, 2) => PinInput::ExternalInterrupt(1),
            (7, 3) | (15, 2) => PinInput::ExternalInterrupt(2),
            (9, 3) | (20, 3) | (30, 2) => PinInput::ExternalInterrupt(3),
            (2, 2) | (22, 2) | (30, 3) => capture(0, 0),
            (4, 2) | (27, 2) => capture(0, 1),
            (6, 2) | (16, 3) | (28, 2) => capture(0, 2),
            (29, 2) => capture(0, 3),
            (10, 2) => capture(1, 0),
            (11, 2) => capture(1, 1),
            (17, 1) | (19, 3) => capture(1, 2),
            (18, 1) | (21, 3) => capture(1, 3),
            _ => return None,
        })
    }

    fn function(&self, pin: u8) -> u64 {
        self.port0.unbounded_shr(2 * u32::from(pin)) & 3
    }
}

impl Device for PinConnect {
    fn read(&mut self, offset: u32) -> u32 {
        match offset {
            PINSEL0 => self.port0 as u32,
            PINSEL1 => (self.port0 >> 32) as u32,
            PINSEL2 => self.pinsel2,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            PINSEL0 => self.port0 = self.port0 & !0xFFFF_FFFF | u64::from(value),
            PINSEL1 => self.port0 = self.port0 & 0xFFFF_FFFF | u64::from(value) << 32,
            PINSEL2 => self.pinsel2 = value & 0xC,
            _ => {}
        }
    }
}
