//! The options that concern the chip, and its connections to the host.

mod connection;
mod pty;
mod tcp;

use crate::{report, session};
use clap::{Args, ValueEnum};
use connection::{Connection, SharedPort};
use hotforth_peripherals::{Bus, ClockKind, Pin, Port, UartId};
use hotforth_runtime::{Config, Error, Firmware, Forth};
use std::fs::File;
use std::io;
use std::ops::RangeInclusive;
use std::path::PathBuf;

const RAM_SIZES: RangeInclusive<u32> = 64 << 10..=896 << 20;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Clock {
    /// The host's clock
    Real,
    /// Time follows the work done and skips waits, so a run repeats exactly
    Virtual,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Release {
    /// As the manuals describe it
    Manual,
    /// As on later boards
    Field,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Board")]
pub struct BoardOptions {
    /// Use the chip's exact sizes: 64 KiB of flash, 16 KiB of RAM and an 80-character line
    #[arg(long)]
    board: bool,
    /// The size of RAM, from 64k to 896M [default: 512M]
    #[arg(long, value_name = "SIZE", value_parser = ram_size, conflicts_with = "board")]
    ram: Option<u32>,
    /// Keep flash in FILE, which is created if it is missing
    #[arg(long, value_name = "FILE")]
    flash: Option<PathBuf>,
    /// Skip the saved start word
    #[arg(long)]
    no_autorun: bool,
    /// Wire the console to stdio, pty, pty:LINK, tcp:PORT, tcp:HOST:PORT or file:PATH
    #[arg(long, value_name = "PORT")]
    uart0: Option<Connection>,
    /// Wire the second UART, in the same ways
    #[arg(long, value_name = "PORT")]
    uart1: Option<Connection>,
    /// The clock that the devices run on [default: real]
    #[arg(long, value_enum)]
    clock: Option<Clock>,
    /// The release of BV Forth to follow [default: manual]
    #[arg(long, value_enum)]
    firmware: Option<Release>,
    /// Record the pins in FILE, for a waveform viewer
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Drive an input pin, as in P0.14=1
    #[arg(long, value_name = "PIN=LEVEL", value_parser = pin_level)]
    pin: Vec<(Pin, bool)>,
    /// Set what an ADC channel reads, as in 3=512
    #[arg(long, value_name = "CHANNEL=READING", value_parser = adc_reading)]
    adc: Vec<(u8, u16)>,
    /// List each register access on standard error
    #[arg(long)]
    trace_io: bool,
}

impl BoardOptions {
    /// Whether the user gave an option that only a program for the board would want.
    pub fn any_given(&self) -> bool {
        *self != Self { ram: self.ram, clock: self.clock, ..Self::default() }
    }

    /// Whether something is recorded, which an abrupt end would lose.
    pub fn records(&self) -> bool {
        self.vcd.is_some() || self.trace_io
    }

    /// Whether the console is standard input and output, as against a serial line.
    pub fn console_is_stdio(&self) -> bool {
        matches!(self.uart0, None | Some(Connection::Stdio))
    }

    fn console_is_serial(&self) -> bool {
        self.uart0.as_ref().is_some_and(Connection::is_serial)
    }

    pub fn configure(&self, config: &mut Config) {
        config.sizes.board = self.board;
        config.sizes.ram = self.ram;
        config.board.flash_file.clone_from(&self.flash);
        config.board.skip_autorun = self.no_autorun;
        if self.clock == Some(Clock::Virtual) {
            config.clock = ClockKind::Virtual;
        }
        if self.firmware == Some(Release::Field) {
            config.board.firmware = Firmware::Field;
        }
    }

    /// Wires the chip up and starts what it has saved. `stdio` is standard input and output.
    pub fn connect(&self, forth: &mut Forth, stdio: Box<dyn Port>) -> Result<(), Error> {
        self.set_inputs_and_recorders(forth.bus())?;
        if self.uart0.is_none() && self.uart1.is_none() {
            forth.bus().attach(UartId::Uart0, stdio);
            return forth.autorun();
        }
        let stdio = SharedPort::new(stdio);
        let console = self.uart0.as_ref().unwrap_or(&Connection::Stdio);
        if console.is_open_to_others() && !forth.is_sandboxed() {
            report::complain(
                &"warning: anyone who can reach the console can use your files and shell; \
                  add --sandbox, or listen on loopback",
            );
        }
        console.attach(forth.bus(), UartId::Uart0, &stdio)?;
        if let Some(second) = &self.uart1 {
            second.attach(forth.bus(), UartId::Uart1, &stdio)?;
        }
        if self.console_is_serial() { forth.start_serial_console() } else { forth.autorun() }
    }

    fn set_inputs_and_recorders(&self, bus: &mut Bus) -> Result<(), Error> {
        for &(pin, high) in &self.pin {
            bus.set_pin(pin, high);
        }
        for &(channel, reading) in &self.adc {
            bus.set_adc(channel, reading).map_err(|error| Error::Setup(error.to_string()))?;
        }
        if let Some(path) = &self.vcd {
            let file = File::create(path)
                .map_err(|error| Error::Setup(format!("--vcd {}: {error}", path.display())))?;
            bus.record_vcd(Box::new(file));
        }
        if self.trace_io {
            bus.trace_io(Box::new(io::stderr()));
        }
        Ok(())
    }

    /// Runs the console until `BYE`, when that is not standard input and output.
    pub fn serve(&self, forth: &mut Forth) -> Result<(), Error> {
        if self.console_is_serial() {
            return forth.serve_serial_console();
        }
        session::read_input(forth)
    }
}

fn ram_size(text: &str) -> Result<u32, &'static str> {
    let (number, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let unit = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(1),
        "k" | "kb" | "kib" => Some(1 << 10),
        "m" | "mb" | "mib" => Some(1 << 20),
        _ => None,
    };
    let size = unit.and_then(|unit| number.parse::<u32>().ok()?.checked_mul(unit));
    size.filter(|size| RAM_SIZES.contains(size))
        .ok_or("write a size from 64k to 896M; --board gives the chip's 16k")
}

fn pin_level(text: &str) -> Result<(Pin, bool), String> {
    let Some((name, level @ ("0" | "1"))) = text.split_once('=') else {
        return Err("write a pin and its level, such as P0.14=1 or P1.20=0".into());
    };
    match name.parse::<Pin>() {
        Ok(pin) if pin.can_be_input() => Ok((pin, level == "1")),
        Ok(pin) => Err(format!("{pin} is only an output, so it cannot be an input")),
        Err(error) => Err(error.to_string()),
    }
}

fn adc_reading(text: &str) -> Result<(u8, u16), String> {
    let numbers = text.split_once('=').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
    let (channel, reading) =
        numbers.ok_or("write a channel from 0 to 7 and a reading from 0 to 1023, such as 3=512")?;
    // The model knows the limits.
    Bus::new(ClockKind::Virtual).set_adc(channel, reading).map_err(|error| error.to_string())?;
    Ok((channel, reading))
}
