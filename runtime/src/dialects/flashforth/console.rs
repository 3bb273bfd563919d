//! The serial ports, the clock and the interrupt mask.

use super::{chip, tasks};
use crate::interpreter::{HostWord, Interrupts, words};
use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use hotforth_peripherals::UartId;
use std::time::{Duration, Instant};

/// How long the host rests when every task is waiting.
const REST: Duration = Duration::from_millis(1);
/// How often a program that waits has its flash file brought up to date.
const FLUSH_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
struct LastFlush(Option<Instant>);

pub fn install(vm: &mut Vm) {
    vm.console.while_waiting = Some(while_waiting);
}

/// Gives the other tasks a turn while the console awaits a line. False if there are none.
fn while_waiting(vm: &mut Vm) -> Res<bool> {
    tasks::recover(vm)?;
    vm.built_in("(others-turn)").and_then(|xt| vm.call(xt))?;
    let has_tasks = vm.pop()? != 0;
    if has_tasks { flush_now_and_then(vm) } else { chip::flush(vm) }.map(|()| has_tasks)
}

/// A program that loops for ever would otherwise lose its eeprom when it is killed.
fn flush_now_and_then(vm: &mut Vm) -> Res {
    let LastFlush(last) = vm.state();
    if last.get_or_insert_with(Instant::now).elapsed() < FLUSH_INTERVAL {
        return Ok(());
    }
    *last = Some(Instant::now());
    chip::flush(vm)
}

/// Port 0 is the console, and any other number the UART that is not.
fn uart(vm: &Vm, port: u32) -> UartId {
    match (vm.memory.bus.console(), port) {
        (console, 0) => console,
        (UartId::Uart0, _) => UartId::Uart1,
        (UartId::Uart1, _) => UartId::Uart0,
    }
}

fn send(vm: &mut Vm, port: u32, char: u32) -> Res {
    let uart = uart(vm, port);
    let sent = vm.memory.bus.transmit_exactly(uart, &[char as u8]);
    vm.console_result(sent)?;
    if vm.input.is_watched { vm.flush_console() } else { Ok(()) }
}

fn sleep_until(vm: &mut Vm, deadline: Duration) -> Res {
    flush_now_and_then(vm)?;
    vm.flush_console()?;
    vm.sleep_until(deadline);
    vm.serve_events().or_else(|stop| tasks::spare_waiting_task(vm, stop))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Sends a character to the console.
    "tx1" (char --) { send(vm, 0, char)?; }
    /// Sends a character to the second serial port.
    "tx0" (char --) { send(vm, 1, char)?; }
    /// True if the second serial port has a character waiting.
    "rx0?" (-- flag) { let port = uart(vm, 1); let flag = vm.memory.bus.byte_ready(port); }
    /// Internal: true if a port has neither a character nor reached the end of its input.
    "(would-wait?)" (port -- flag) { let port = uart(vm, port); let flag = vm.memory.bus.would_wait(port); }
    /// Internal: waits for a character from a port.
    "(receive)" (port -- char) {
        flush_now_and_then(vm)?;
        let char = u32::from(vm.receive(uart(vm, port))?.ok_or(Stop::Throw(throw::END_OF_FILE))?);
    }
    /// Internal: gives the microseconds since power-on.
    "(microseconds)" (-- low high) {
        let now = vm.memory.bus.now().as_micros();
        let (low, high) = (now as u32, (now >> 32) as u32);
    }
    /// Internal: sleeps until that time, or less.
    "(sleep)" (low high --) { sleep_until(vm, Duration::from_micros(u64::from(high) << 32 | u64::from(low)))?; }
    /// Internal: sleeps for a moment.
    "(rest)" (--) { let now = vm.memory.bus.now(); sleep_until(vm, now + REST)?; }
    /// Gives a quarter of the processor's clock frequency, in kHz.
    "Fcy" (-- u) { let u = vm.memory.bus.cclk_hz() / 4000; }
    /// Holds interrupts back until EI.
    "di" (--) { vm.state::<Interrupts>().masked = true; }
    /// Lets interrupts through again, and serves those that have waited.
    "ei" reenters "( -- )" { vm.state::<Interrupts>().masked = false; vm.serve_events() }
};
