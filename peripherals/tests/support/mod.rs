//! A chip on the virtual clock whose registers go by name, and stand-ins for the outside world.

// Each test binary compiles this module and uses only a part of it.
#![allow(dead_code)]

use hotforth_peripherals::{Bus, ClockKind, Event, Port, Received, UartId, Width, registers};
use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub struct Chip {
    pub bus: Bus,
}

impl Chip {
    pub fn powered_on() -> Self {
        Self { bus: Bus::new(ClockKind::Virtual) }
    }

    /// PCLK is 14.7456 MHz, and a register access takes two of its cycles.
    pub fn booted() -> Self {
        let mut chip = Self::powered_on();
        chip.bus.boot();
        chip
    }

    pub fn get(&mut self, name: &str) -> u32 {
        self.bus.read(address(name), Width::Word).unwrap()
    }

    pub fn gets<const N: usize>(&mut self, names: [&str; N]) -> [u32; N] {
        names.map(|name| self.get(name))
    }

    pub fn set(&mut self, name: &str, value: u32) {
        self.bus.write(address(name), Width::Word, value).unwrap();
    }

    pub fn sets(&mut self, writes: &[(&str, u32)]) {
        writes.iter().for_each(|&(name, value)| self.set(name, value));
    }

    /// Lets time pass, whatever falls due meanwhile.
    pub fn wait_us(&mut self, micros: u64) {
        let deadline = self.bus.now() + Duration::from_micros(micros);
        while !self.bus.sleep_until(deadline) {}
    }

    /// Sleeps for up to a minute. Gives the event that ends the sleep, and the microseconds slept.
    pub fn next_event(&mut self) -> Option<(Event, u128)> {
        let start = self.bus.now();
        self.bus.sleep_until(start + Duration::from_secs(60));
        Some((self.bus.take_event()?, (self.bus.now() - start).as_micros()))
    }

    pub fn is_requesting(&mut self, channel: u32) -> bool {
        self.get("VICRawIntr") >> channel & 1 != 0
    }

    pub fn drive(&mut self, pin: &str, high: bool) {
        self.bus.set_pin(pin.parse().unwrap(), high);
    }

    pub fn is_high(&self, pin: &str) -> bool {
        self.bus.pin(pin.parse().unwrap())
    }

    /// Wires `uart` to a port that sends `input` and then closes. Gives what the port receives.
    pub fn connect(&mut self, uart: UartId, input: &[u8]) -> Capture {
        let output = Capture::default();
        let script = Script { input: input.iter().copied().collect(), output: output.clone() };
        self.bus.attach(uart, Box::new(script));
        output
    }
}

/// What `next_event` gives for an interrupt while no handler address is set.
pub fn interrupt_after(micros: u128) -> Option<(Event, u128)> {
    Some((Event::Interrupt { vector: 0 }, micros))
}

pub fn address(name: &str) -> u32 {
    let found = registers().find(|register| register.name == name);
    found.unwrap_or_else(|| panic!("no register {name}")).address
}

/// A writer whose clones share what was written.
#[derive(Clone, Default)]
pub struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    pub fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Script {
    input: VecDeque<u8>,
    output: Capture,
}

impl Port for Script {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.output.write_all(bytes)
    }

    fn read(&mut self, _wait: Option<Duration>) -> io::Result<Received> {
        Ok(self.input.pop_front().map_or(Received::Closed, Received::Byte))
    }

    fn read_buffered(&mut self, take: &mut dyn FnMut(&[u8]) -> usize) {
        let taken = take(self.input.make_contiguous());
        self.input.drain(..taken);
    }

    fn is_scripted(&self) -> bool {
        true
    }
}
