//! General purpose I/O (UM10120 chapter 8).
//!
//! Omitted: the /01 part's fast registers. An open-drain output acts as if it had a pull-up.
//! Guesses: the latch takes a bit while its pin is an input, and an input that nothing drives or
//! pulls up is low.

use super::{Device, InputError};
use std::fmt;
use std::str::FromStr;

const IOPIN: u32 = 0x0;
const IOSET: u32 = 0x4;
const IODIR: u32 = 0x8;
const IOCLR: u32 = 0xC;
const PORT_STRIDE: u32 = 0x10;

// Masks over both ports have port 0 in the low half.
const FITTED: u64 = 0xFFFF_0000_FEFF_FFFF;
const PULLED_UP: u64 = 0xFFFF_0000_8000_0000;
const OPEN_DRAIN: u64 = 1 << 2 | 1 << 3 | 1 << 11 | 1 << 14;
const OUTPUT_ONLY: u64 = 1 << 31;

/// A pin that the chip has. Parse one from its name, such as `P0.14`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pin(u8);

impl Pin {
    /// False for P0.31, which is only an output.
    pub fn can_be_input(self) -> bool {
        !self.is_in(OUTPUT_ONLY)
    }

    pub(crate) fn all() -> impl Iterator<Item = Pin> {
        (0..64).map(Pin).filter(|pin| pin.is_in(FITTED))
    }

    /// 0 to 31 for port 0, and 32 upwards for port 1.
    pub(crate) fn number(self) -> u8 {
        self.0
    }

    pub(crate) fn is_in(self, mask: u64) -> bool {
        mask >> self.0 & 1 != 0
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "P{}.{}", self.0 / 32, self.0 % 32)
    }
}

impl FromStr for Pin {
    type Err = InputError;

    fn from_str(name: &str) -> Result<Self, InputError> {
        let found = Pin::all().find(|pin| pin.to_string().eq_ignore_ascii_case(name));
        found.ok_or_else(|| InputError::Pin(name.to_owned()))
    }
}

pub struct Gpio {
    latch: u64,
    outputs: u64,
    /// The pins that pin connect gives to GPIO.
    pub selected: u64,
    /// The pins that the outside world drives high, and those that it drives low.
    held_high: u64,
    held_low: u64,
}

impl Default for Gpio {
    fn default() -> Self {
        Self { latch: 0, outputs: 0, selected: FITTED, held_high: 0, held_low: 0 }
    }
}

impl Gpio {
    pub fn reset(&mut self) {
        (self.latch, self.outputs, self.selected) = (0, 0, FITTED);
    }

    pub fn set_input(&mut self, pin: Pin, high: bool) {
        let mask = 1 << pin.0 & !OUTPUT_ONLY;
        (self.held_high, self.held_low) = if high {
            (self.held_high | mask, self.held_low & !mask)
        } else {
            (self.held_high & !mask, self.held_low | mask)
        };
    }

    pub fn levels(&self) -> u64 {
        let driven = self.outputs & self.selected;
        let inputs = self.held_high | PULLED_UP & !self.held_low;
        let outputs = self.latch & !(OPEN_DRAIN & self.held_low);
        outputs & driven | inputs & !driven
    }
}

/// Where the port that `offset` belongs to lies in a mask.
fn port_shift(offset: u32) -> Option<u32> {
    (offset < 2 * PORT_STRIDE).then_some(offset / PORT_STRIDE * 32)
}

impl Device for Gpio {
    fn read(&mut self, offset: u32) -> u32 {
        let both_ports = match offset % PORT_STRIDE {
            IOPIN => self.levels(),
            IOSET => self.latch,
            IODIR => self.outputs,
            _ => 0,
        };
        port_shift(offset).map_or(0, |shift| (both_ports >> shift) as u32)
    }

    fn write(&mut self, offset: u32, value: u32) {
        let Some(shift) = port_shift(offset) else {
            return;
        };
        let bits = u64::from(value) << shift & FITTED;
        let other_port = !(u64::from(u32::MAX) << shift);
        match offset % PORT_STRIDE {
            IOPIN => self.latch = self.latch & other_port | bits,
            IOSET => self.latch |= bits,
            IODIR => self.outputs = self.outputs & other_port | bits,
            IOCLR => self.latch &= !bits,
            _ => {}
        }
    }
}
