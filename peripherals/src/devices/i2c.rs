//! I2C0 and I2C1 (UM10120 chapter 13), as masters of an empty bus.
//!
//! Each step of a transfer takes no time, and nothing ever acknowledges.
//!
//! Omitted: slave mode, arbitration and bus errors.

use super::Device;

const CONSET: u32 = 0x00;
const STAT: u32 = 0x04;
const DAT: u32 = 0x08;
const ADR: u32 = 0x0C;
const SCLH: u32 = 0x10;
const SCLL: u32 = 0x14;
const CONCLR: u32 = 0x18;

const AA: u32 = 0x04;
const SI: u32 = 0x08;
const STO: u32 = 0x10;
const STA: u32 = 0x20;
const ENABLE: u32 = 0x40;

/// The values are STAT's codes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Started = 0x08,
    Restarted = 0x10,
    WriteAddressRefused = 0x20,
    DataRefused = 0x30,
    ReadAddressRefused = 0x48,
    ReceivedAndAcknowledged = 0x50,
    ReceivedLast = 0x58,
    Idle = 0xF8,
}

pub struct I2c {
    control: u32,
    state: State,
    data: u32,
    address: u32,
    high_time: u32,
    low_time: u32,
}

impl Default for I2c {
    fn default() -> Self {
        Self { control: 0, state: State::Idle, data: 0, address: 0, high_time: 4, low_time: 4 }
    }
}

impl I2c {
    pub fn interrupt(&self) -> bool {
        self.control & SI != 0
    }

    /// Does what the control bits ask, unless SI holds the bus.
    fn proceed(&mut self) {
        use State::*;
        if self.control & ENABLE == 0 {
            self.control &= !STO;
            self.state = Idle;
            return;
        }
        if self.control & SI != 0 {
            return;
        }
        if self.control & STO != 0 {
            self.control &= !STO;
            self.state = Idle;
        }
        let start = self.control & STA != 0;
        self.state = match self.state {
            Idle if start => Started,
            Idle => return,
            // After a start the address goes out whatever STA says.
            Started | Restarted if self.data & 1 == 0 => WriteAddressRefused,
            Started | Restarted => ReadAddressRefused,
            _ if start => Restarted,
            WriteAddressRefused | DataRefused => DataRefused,
            ReadAddressRefused | ReceivedAndAcknowledged | ReceivedLast => {
                self.data = 0xFF;
                if self.control & AA != 0 { ReceivedAndAcknowledged } else { ReceivedLast }
            }
        };
        self.control |= SI;
    }
}

impl Device for I2c {
    fn read(&mut self, offset: u32) -> u32 {
        match offset {
            CONSET => self.control,
            STAT => self.state as u32,
            DAT => self.data,
            ADR => self.address,
            SCLH => self.high_time,
            SCLL => self.low_time,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            CONSET => self.control |= value & (AA | SI | STO | STA | ENABLE),
            DAT => self.data = value & 0xFF,
            ADR => self.address = value & 0xFF,
            SCLH => self.high_time = value & 0xFFFF,
            SCLL => self.low_time = value & 0xFFFF,
            CONCLR => self.control &= !(value & (AA | SI | STA | ENABLE)),
            _ => {}
        }
        self.proceed();
    }
}
