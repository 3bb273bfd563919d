//! The A/D converter, ADC0 (UM10120 chapter 18).
//!
//! A conversion takes no time. In burst mode the next one is made as each result is read.
//!
//! Omitted: starts on an edge, overrun, and the /01 part's registers for each channel.

use super::{Device, InputError, bit};

const ADCR: u32 = 0x00;
const ADDR: u32 = 0x04;

const ADCR_BURST: u32 = 1 << 16;
const ADCR_POWERED: u32 = 1 << 21;
const START_NOW: u32 = 1;
const ADDR_DONE: u32 = 1 << 31;

const CHANNELS: usize = 8;
const FULL_SCALE: u16 = 1023;

pub struct Adc {
    control: u32,
    data: u32,
    inputs: [u16; CHANNELS],
}

impl Default for Adc {
    fn default() -> Self {
        Self { control: 1, data: 0, inputs: [0; CHANNELS] }
    }
}

impl Adc {
    pub fn reset(&mut self) {
        *self = Self { inputs: self.inputs, ..Self::default() };
    }

    pub fn set_input(&mut self, channel: u8, reading: u16) -> Result<(), InputError> {
        let input = self.inputs.get_mut(usize::from(channel));
        let input = input.ok_or(InputError::AdcChannel(channel))?;
        if reading > FULL_SCALE {
            return Err(InputError::AdcReading(reading));
        }
        *input = reading;
        Ok(())
    }

    pub fn interrupt(&self) -> bool {
        self.data & ADDR_DONE != 0
    }

    fn is_bursting(&self) -> bool {
        self.control & ADCR_BURST != 0 && self.control & ADCR_POWERED != 0
    }

    /// Converts the first selected channel from `first` upwards, wrapping round.
    fn convert(&mut self, first: usize) {
        let mut channels = (first..first + CHANNELS).map(|n| n % CHANNELS);
        let channel = channels.find(|&n| bit(self.control, n)).unwrap_or(0);
        let dropped_bits = if self.is_bursting() { self.control >> 17 & 7 } else { 0 };
        let reading = u32::from(self.inputs[channel]) >> dropped_bits << dropped_bits;
        self.data = ADDR_DONE | (channel as u32) << 24 | reading << 6;
    }
}

impl Device for Adc {
    fn read(&mut self, offset: u32) -> u32 {
        match offset {
            ADCR => self.control,
            ADDR => {
                let data = self.data;
                self.data &= !ADDR_DONE;
                if self.is_bursting() {
                    self.convert((data >> 24 & 7) as usize + 1);
                }
                data
            }
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        if offset == ADCR {
            self.control = value & 0x0F2F_FFFF;
            self.data &= !ADDR_DONE;
            if self.is_bursting() || value & ADCR_POWERED != 0 && value >> 24 & 7 == START_NOW {
                self.convert(0);
            }
        }
    }
}
