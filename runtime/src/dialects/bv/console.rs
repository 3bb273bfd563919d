//! The two UARTs, the sign-on, and loading over the wire.

use crate::dialects::wire::{Transfer, Wire};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::Sys;
use crate::throw::{self, Res, Stop};
use hotforth_peripherals::UartId;

/// Someone is at the console, so each reset signs on again.
#[derive(Default)]
struct SignedOn(bool);

pub fn sign_on_again(vm: &mut Vm) -> Res {
    if vm.state::<SignedOn>().0 { vm.emit(b"\n").and_then(|()| sign_on(vm)) } else { Ok(()) }
}

fn sign_on(vm: &mut Vm) -> Res {
    vm.state::<SignedOn>().0 = true;
    let last_word = super::flash::last_word(vm).head;
    let [variables, id, free] =
        [Sys::Vp, Sys::LatestId, Sys::FreeFlash].map(|it| vm.memory.sys(it));
    let text = format!(
        "hotforth {}: BV Forth on an LPC2132\n\
         Ltst Wrd Vble off LatestID FFS\n\
         {last_word:08X} {variables:08X} {id:08X} {free:08X}\n",
        env!("CARGO_PKG_VERSION")
    );
    vm.emit(text.as_bytes())
}

/// Sends bytes as they are, where the standard words would make a line feed CR LF on the wire.
fn send(vm: &mut Vm, uart: UartId, bytes: &[u8]) -> Res {
    let sent = vm.memory.bus.transmit_exactly(uart, bytes);
    vm.console_result(sent)
}

fn type_exactly(vm: &mut Vm, address: u32, size: u32) -> Res {
    let mut piece = [0; 128];
    vm.memory.bytes(address, size)?;
    (0..size).step_by(piece.len()).try_for_each(|done| {
        let piece = &mut piece[..(size - done).min(128) as usize];
        piece.copy_from_slice(vm.memory.bytes(address + done, piece.len() as u32)?);
        send(vm, vm.memory.bus.console(), piece)
    })
}

fn end_transfer(vm: &mut Vm) -> Res {
    let Some(mut transfer) = vm.state::<Wire>().transfer.take() else { return Ok(()) };
    let mut report = String::from("\n");
    if vm.compiler.definition.is_some() {
        vm.abandon_definition();
        transfer.first_error.get_or_insert(transfer.line);
        report += "Error: a definition is still open\n";
    }
    if let Some(line) = transfer.first_error {
        report += &format!("**** There was an error loading this file at line {line}\n");
    }
    if let Some(line) = transfer.first_duplicate {
        report += &format!("At least one duplicate word found at line {line}\n");
    }
    report += &format!("Free ram space {}", vm.room().end.saturating_sub(vm.here()));
    vm.emit(report.as_bytes())
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Sends a byte to the console.
    "emit" (char --) { send(vm, vm.memory.bus.console(), &[char as u8])?; }
    /// Sends a string to the console.
    "type" (addr u --) { type_exactly(vm, addr, (u as i32).max(0) as u32)?; }
    /// Sends a byte to UART1.
    "emit1" (char --) { send(vm, UartId::Uart1, &[char as u8])?; }
    /// Waits for a byte from UART1. Throws -39 if nothing is attached or its input has ended.
    "key1" (-- char) { let char = u32::from(vm.receive(UartId::Uart1)?.ok_or(Stop::Throw(throw::END_OF_FILE))?); }
    /// True if KEY1 would not wait.
    "key1?" (-- flag) { let flag = vm.memory.bus.byte_ready(UartId::Uart1); }
    /// Moves the console's input and output to UART 0 or 1.
    "uart" (n --) {
        let uart = [UartId::Uart0, UartId::Uart1].get(n as usize).copied();
        let uart = uart.ok_or_else(|| vm.fail(throw::BAD_NUMBER, "the UARTs are 0 and 1"))?;
        vm.memory.bus.set_console(uart);
    }
    /// Starts to answer each line from a serial line with the ACK byte and its number, until ;S.
    "loadf" (--) {
        let wire = vm.state::<Wire>();
        wire.transfer = wire.is_console.then(Transfer::default);
        vm.memory.set_sys(Sys::ErrorLine, 0);
    }
    /// Ends LOADF, and reports the first error, the first duplicate word and the free RAM.
    ";s" [Immediate] varies "( -- )" { end_transfer(vm) }
    /// Internal: prints the sign-on.
    "(banner)" (--) { sign_on(vm)?; }
    /// Internal: true once, after a line from the wire has taken more than the stack held.
    "(underflow?)" (-- flag) { let flag = std::mem::take(&mut vm.state::<Wire>().underflowed); }
};
