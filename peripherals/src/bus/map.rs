//! The chip's wiring: where each block lies, which PCONP bit powers it, and its VIC channel.

/// True for every address that the bus answers or aborts: the APB, the AHB with the VIC, and the
/// gap between them.
pub const fn is_device(address: u32) -> bool {
    address >= 0xE000_0000
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Block {
    Watchdog,
    Timer(usize),
    Uart(usize),
    Pwm,
    I2c(usize),
    Spi,
    Rtc,
    Gpio,
    PinConnect,
    Adc,
    Ssp,
    Dac,
    System,
    Vic,
}

pub const PLL_CHANNEL: u32 = 12;
pub const EINT0_CHANNEL: u32 = 14;

const VIC_BASE: u32 = 0xFFFF_F000;
const SLOT_SIZE: u32 = 0x4000;

impl Block {
    /// The block at `address`, and the offset of the word register within it.
    pub fn decode(address: u32) -> Option<(Block, u32)> {
        let address = address & !3;
        if address >= VIC_BASE {
            return Some((Block::Vic, address - VIC_BASE));
        }
        let offset = address % SLOT_SIZE;
        let block = match address - offset {
            0xE000_0000 => Block::Watchdog,
            0xE000_4000 => Block::Timer(0),
            0xE000_8000 => Block::Timer(1),
            0xE000_C000 => Block::Uart(0),
            0xE001_0000 => Block::Uart(1),
            0xE001_4000 => Block::Pwm,
            0xE001_C000 => Block::I2c(0),
            0xE002_0000 => Block::Spi,
            0xE002_4000 => Block::Rtc,
            0xE002_8000 => Block::Gpio,
            0xE002_C000 => Block::PinConnect,
            0xE003_4000 => Block::Adc,
            0xE005_C000 => Block::I2c(1),
            0xE006_8000 => Block::Ssp,
            0xE006_C000 => Block::Dac,
            0xE01F_C000 => Block::System,
            _ => return None,
        };
        Some((block, offset))
    }

    /// The block's bit in PCONP, or 0 if it is always on.
    pub fn power_mask(self) -> u32 {
        match self {
            Block::Timer(n) => 1 << (1 + n),
            Block::Uart(n) => 1 << (3 + n),
            Block::Pwm => 1 << 5,
            Block::I2c(0) => 1 << 7,
            Block::Spi => 1 << 8,
            Block::Rtc => 1 << 9,
            Block::Ssp => 1 << 10,
            Block::Adc => 1 << 12,
            Block::I2c(_) => 1 << 19,
            _ => 0,
        }
    }

    /// The block's bit in the VIC's registers, or 0 if it has no single channel.
    pub fn channel_mask(self) -> u32 {
        match self {
            Block::Watchdog => 1,
            Block::Timer(n) => 1 << (4 + n),
            Block::Uart(n) => 1 << (6 + n),
            Block::Pwm => 1 << 8,
            Block::I2c(0) => 1 << 9,
            Block::Spi => 1 << 10,
            Block::Ssp => 1 << 11,
            Block::Rtc => 1 << 13,
            Block::Adc => 1 << 18,
            Block::I2c(_) => 1 << 19,
            _ => 0,
        }
    }
}
