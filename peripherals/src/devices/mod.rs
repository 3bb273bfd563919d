//! The devices. Each sees only register offsets, elapsed time and its own interrupt line.

mod adc;
mod counter;
mod dac;
mod gpio;
mod i2c;
mod pin_connect;
mod pwm;
mod rtc;
mod spi;
mod ssp;
mod system;
mod timer;
mod uart;
mod vic;
mod watchdog;

pub use gpio::Pin;
pub(crate) use {
    adc::Adc, dac::Dac, gpio::Gpio, i2c::I2c, pin_connect::PinConnect, pin_connect::PinInput,
    pwm::Pwm, rtc::Rtc, spi::Spi, ssp::Ssp, system::ResetCause, system::System, timer::Timer,
    uart::Uart, vic::Vic, watchdog::Watchdog,
};

/// A block of word registers. An offset that names none reads as 0 and ignores writes.
pub(crate) trait Device {
    fn read(&mut self, offset: u32) -> u32;
    fn write(&mut self, offset: u32, value: u32);
}

/// An input that the chip does not have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InputError {
    /// The text names no pin.
    #[error("there is no pin `{0}`; the pins are P0.0 to P0.31 without P0.24, and P1.16 to P1.31")]
    Pin(String),
    /// The channel is above 7.
    #[error("there is no ADC channel {0}; the channels are 0 to 7")]
    AdcChannel(u8),
    /// The reading is above 1023.
    #[error("{0} is too large for the ADC, which reads 0 to 1023")]
    AdcReading(u16),
}

fn bit(value: u32, n: usize) -> bool {
    value >> n & 1 != 0
}

/// The position of `offset` in a row of word registers that starts at `first`.
fn index(offset: u32, first: u32) -> usize {
    ((offset - first) / 4) as usize
}
