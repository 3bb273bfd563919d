//! SPI0 (UM10120 chapter 11), as a master with nothing attached.
//!
//! A transfer takes no time and receives all ones.
//!
//! Omitted: slave mode and the four error flags.

use super::{Device, bit};

const SPCR: u32 = 0x00;
const SPSR: u32 = 0x04;
const SPDR: u32 = 0x08;
const SPCCR: u32 = 0x0C;
const SPINT: u32 = 0x1C;

const SPCR_LENGTH_ON: usize = 2;
const SPCR_MASTER: usize = 5;
const SPCR_INTERRUPT: usize = 7;

#[derive(Default)]
pub struct Spi {
    control: u32,
    divisor: u32,
    data: u32,
    finished: bool,
    /// SPSR has been read with SPIF set, so the next data access clears it.
    finish_seen: bool,
    interrupt: bool,
}

impl Spi {
    pub fn interrupt(&self) -> bool {
        self.interrupt
    }

    fn touch_data(&mut self) {
        self.finished &= !std::mem::take(&mut self.finish_seen);
    }

    fn frame_bits(&self) -> u32 {
        match self.control >> 8 {
            _ if !bit(self.control, SPCR_LENGTH_ON) => 8,
            0 => 16,
            bits => bits,
        }
    }
}

impl Device for Spi {
    fn read(&mut self, offset: u32) -> u32 {
        match offset {
            SPCR => self.control,
            SPSR => {
                self.finish_seen = self.finished;
                u32::from(self.finished) << 7
            }
            SPDR => {
                self.touch_data();
                self.data
            }
            SPCCR => self.divisor,
            SPINT => self.interrupt.into(),
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            SPCR => self.control = value & 0xFFC,
            SPDR => {
                self.touch_data();
                if bit(self.control, SPCR_MASTER) {
                    self.data = (1 << self.frame_bits()) - 1;
                    self.finished = true;
                    self.interrupt |= bit(self.control, SPCR_INTERRUPT);
                }
            }
            SPCCR => self.divisor = value & 0xFF,
            SPINT => self.interrupt &= !bit(value, 0),
            _ => {}
        }
    }
}
