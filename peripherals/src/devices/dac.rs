//! The D/A converter (UM10120 chapter 19).
//!
//! Omitted: the output. DACR only holds its value.

use super::Device;

const DACR: u32 = 0x00;

#[derive(Default)]
pub struct Dac {
    dacr: u32,
}

impl Device for Dac {
    fn read(&mut self, offset: u32) -> u32 {
        if offset == DACR { self.dacr } else { 0 }
    }

    fn write(&mut self, offset: u32, value: u32) {
        if offset == DACR {
            self.dacr = value & 0x1_FFC0;
        }
    }
}
