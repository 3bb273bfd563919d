//! The bus: register access, reset, pins and recorders.

mod events;
mod map;
mod serial;

pub use events::Event;
pub use map::is_device;

use crate::clock::{Clock, ClockKind};
use crate::devices::{
    Adc, Dac, Device, Gpio, I2c, InputError, Pin, PinConnect, PinInput, Pwm, ResetCause, Rtc, Spi,
    Ssp, System, Timer, Uart, Vic, Watchdog,
};
use crate::port::UartId;
use crate::record::{Trace, Vcd};
use crate::registers::Direction;
use map::Block;
use serial::Wire;
use std::io::Write;
use std::time::Duration;

/// The CPU cycles that one register access costs on the virtual clock.
const ACCESS_CYCLES: u64 = 8;

/// The size of a load or store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// 8 bits.
    Byte,
    /// 16 bits.
    Half,
    /// 32 bits.
    Word,
}

impl Width {
    fn mask(self) -> u32 {
        match self {
            Width::Byte => 0xFF,
            Width::Half => 0xFFFF,
            Width::Word => u32::MAX,
        }
    }
}

/// A data abort: no device lies at the address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no device at this address")]
pub struct Abort;

/// All the chip's devices, and the clock that they run on.
pub struct Bus {
    clock: Clock,
    system: System,
    vic: Vic,
    watchdog: Watchdog,
    timers: [Timer; 2],
    uarts: [Uart; 2],
    pwm: Pwm,
    rtc: Rtc,
    gpio: Gpio,
    pin_connect: PinConnect,
    adc: Adc,
    dac: Dac,
    i2cs: [I2c; 2],
    spi: Spi,
    ssp: Ssp,
    wires: [Wire; 2],
    console: UartId,
    vcd: Option<Vcd>,
    trace: Option<Trace>,
    next_reset: ResetCause,
    /// A wait has ended early for an event, and `take_event` has not been called since.
    event_offered: bool,
    /// Work that `advance` has been told of, and that the virtual clock has yet to show.
    owed_nanos: u64,
}

impl Bus {
    /// A chip just powered on. Until a port is attached, a UART discards its output and its input
    /// is closed.
    pub fn new(clock: ClockKind) -> Bus {
        let mut system = System::default();
        system.reset(ResetCause::PowerOn);
        Bus {
            clock: Clock::new(clock),
            system,
            vic: Vic::default(),
            watchdog: Watchdog::after(ResetCause::PowerOn),
            timers: Default::default(),
            uarts: Default::default(),
            pwm: Pwm::default(),
            rtc: Rtc::default(),
            gpio: Gpio::default(),
            pin_connect: PinConnect::default(),
            adc: Adc::default(),
            dac: Dac::default(),
            i2cs: Default::default(),
            spi: Spi::default(),
            ssp: Ssp::default(),
            wires: Default::default(),
            console: UartId::Uart0,
            vcd: None,
            trace: None,
            next_reset: ResetCause::External,
            event_offered: false,
            owed_nanos: 0,
        }
    }

    /// Resets the chip. Ports, bytes in transit, recorders, inputs, the RTC and the time since
    /// power-on are kept. After [`Event::WatchdogReset`], RSID and WDMOD show that as the cause.
    pub fn reset(&mut self) {
        self.catch_up();
        let cause = std::mem::replace(&mut self.next_reset, ResetCause::External);
        self.system.reset(cause);
        self.vic = Vic::default();
        self.watchdog = Watchdog::after(cause);
        self.timers = Default::default();
        self.uarts.iter_mut().for_each(Uart::reset);
        self.pwm = Pwm::default();
        self.rtc.reset();
        self.gpio.reset();
        self.pin_connect = PinConnect::default();
        self.adc.reset();
        self.dac = Dac::default();
        self.i2cs = Default::default();
        self.spi = Spi::default();
        self.ssp = Ssp::default();
        self.console = UartId::Uart0;
        self.event_offered = false;
        self.apply_clock_rates();
        self.route_pins();
    }

    /// Does what the board's firmware does after reset: CCLK at 58.9824 MHz and PCLK a quarter of
    /// that, UART0 at 115200 baud, UART1 at 9600, and Timer1 counting milliseconds.
    pub fn boot(&mut self) {
        self.catch_up();
        self.system.boot();
        self.apply_clock_rates();
        let pclk_hz = self.system.pclk_hz();
        self.uarts[0].configure(pclk_hz, 115_200);
        self.uarts[1].configure(pclk_hz, 9600);
        // Rounded down, so that a wait of n milliseconds never sees fewer than n counts.
        self.timers[1].run_freely(pclk_hz / 1000);
        self.pin_connect.select_uarts();
        self.route_pins();
    }

    /// Loads from a register. A narrow or unaligned load reads the whole register and gives the
    /// addressed part.
    pub fn read(&mut self, address: u32, width: Width) -> Result<u32, Abort> {
        let (block, offset) = self.begin_access(address, Direction::Read)?;
        let mut word = 0;
        if self.is_powered(block) {
            match block {
                Block::Uart(n) if self.uarts[n].shows_input(offset) => self.look_for_input(n),
                Block::Vic => self.update_interrupt_lines(),
                _ => {}
            }
            word = self.device(block).read(offset);
        }
        let value = word.rotate_right(8 * (address & 3)) & width.mask();
        self.trace_access(address, Direction::Read, Some(value));
        Ok(value)
    }

    /// Stores to a register. Registers move as a whole: a narrow store clears the upper bits, and
    /// one aimed at the upper part of a register is ignored.
    pub fn write(&mut self, address: u32, width: Width, value: u32) -> Result<(), Abort> {
        let (block, offset) = self.begin_access(address, Direction::Write)?;
        let value = value & width.mask();
        self.trace_access(address, Direction::Write, Some(value));
        if !self.is_powered(block) || width != Width::Word && address & 3 != 0 {
            return Ok(());
        }
        self.device(block).write(offset, value);
        match block {
            Block::Uart(n) => self.drain_if_full(n),
            Block::Gpio => self.record_pins(),
            Block::PinConnect => self.route_pins(),
            Block::System => {
                self.apply_clock_rates();
                if self.system.take_idle_request() {
                    self.idle();
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The CPU's clock frequency, as the PLL now makes it.
    pub fn cclk_hz(&self) -> u32 {
        self.system.cclk_hz()
    }

    /// How long Timer1 takes to gain `counts`, if it is counting time.
    pub fn timer1_time(&self, counts: u32) -> Option<Duration> {
        let pclks =
            self.timers[1].pclks_per_count().filter(|_| self.is_powered(Block::Timer(1)))?;
        Some(Duration::from_nanos(self.clock.nanos_for(pclks * u64::from(counts))))
    }

    /// Whether an access at `address` reaches a device, as against aborting.
    pub fn answers_at(&self, address: u32) -> bool {
        Block::decode(address).is_some()
    }

    /// Drives a pin from outside. A GPIO output wins over this, unless it is open-drain and the
    /// pin is driven low. P0.31 is no input and ignores it. An edge reaches the external interrupt
    /// or capture input that the pin is selected for.
    pub fn set_pin(&mut self, pin: Pin, high: bool) {
        self.catch_up();
        let before = self.pin(pin);
        self.gpio.set_input(pin, high);
        match self.pin_connect.input(pin).filter(|_| before != high) {
            Some(PinInput::ExternalInterrupt(n)) => self.system.external_edge(n, high),
            Some(PinInput::Capture { timer, channel }) if self.is_powered(Block::Timer(timer)) => {
                self.timers[timer].edge(channel, high);
            }
            _ => {}
        }
        self.route_pins();
    }

    /// True if the pin is high.
    pub fn pin(&self, pin: Pin) -> bool {
        pin.is_in(self.gpio.levels())
    }

    /// Sets what ADC channel 0 to 7 reads, from 0 to 1023.
    pub fn set_adc(&mut self, channel: u8, reading: u16) -> Result<(), InputError> {
        self.adc.set_input(channel, reading)
    }

    /// Records the pins from now on as a value change dump. [`Bus::flush`] reports write errors.
    pub fn record_vcd(&mut self, out: Box<dyn Write + Send>) {
        self.catch_up();
        self.vcd = Some(Vcd::new(out, self.clock.lap_time(), self.gpio.levels()));
    }

    /// Lists every register access from now on. [`Bus::flush`] reports write errors.
    pub fn trace_io(&mut self, out: Box<dyn Write + Send>) {
        self.trace = Some(Trace::new(out));
    }

    fn begin_access(&mut self, address: u32, direction: Direction) -> Result<(Block, u32), Abort> {
        self.clock.work(ACCESS_CYCLES);
        self.catch_up();
        let target = Block::decode(address);
        if !matches!(target, Some((Block::Vic, _))) {
            self.system.note_apb_access();
        }
        target.ok_or_else(|| {
            self.trace_access(address, direction, None);
            Abort
        })
    }

    fn device(&mut self, block: Block) -> &mut dyn Device {
        match block {
            Block::Watchdog => &mut self.watchdog,
            Block::Timer(n) => &mut self.timers[n],
            Block::Uart(n) => &mut self.uarts[n],
            Block::Pwm => &mut self.pwm,
            Block::I2c(n) => &mut self.i2cs[n],
            Block::Spi => &mut self.spi,
            Block::Rtc => &mut self.rtc,
            Block::Gpio => &mut self.gpio,
            Block::PinConnect => &mut self.pin_connect,
            Block::Adc => &mut self.adc,
            Block::Ssp => &mut self.ssp,
            Block::Dac => &mut self.dac,
            Block::System => &mut self.system,
            Block::Vic => &mut self.vic,
        }
    }

    fn is_powered(&self, block: Block) -> bool {
        block.power_mask() & !self.system.pconp == 0
    }

    fn apply_clock_rates(&mut self) {
        self.clock.set_rates(self.system.cclk_hz(), self.system.pclk_hz());
    }

    /// Follows a change of pin selection or of an input.
    fn route_pins(&mut self) {
        self.gpio.selected = self.pin_connect.gpio_pins();
        let mut levels = [0; 2];
        for pin in Pin::all() {
            if let Some(PinInput::ExternalInterrupt(n)) = self.pin_connect.input(pin) {
                levels[usize::from(self.pin(pin))] |= 1 << n;
            }
        }
        self.system.set_external_levels(levels);
        self.record_pins();
    }

    fn record_pins(&mut self) {
        if let Some(vcd) = &mut self.vcd {
            vcd.record(self.clock.lap_time(), self.gpio.levels());
        }
    }

    fn trace_access(&mut self, address: u32, direction: Direction, value: Option<u32>) {
        if let Some(trace) = &mut self.trace {
            let divisor_latched = matches!(
                Block::decode(address), Some((Block::Uart(n), _)) if self.uarts[n].divisor_latched()
            );
            trace.record(self.clock.lap_time(), address, direction, divisor_latched, value);
        }
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        if let Some(vcd) = &mut self.vcd {
            vcd.mark_time(self.clock.now());
        }
        self.drain_all();
    }
}
