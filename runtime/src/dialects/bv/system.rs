//! `COLD`, the clocks, and guarded access to memory.

use super::{console, core, flash, numbers};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::map::{CORE, DICTIONARY, KIB};
use crate::memory::{Access, CELL, Sys};
use crate::throw::{Res, Stop};
use hotforth_peripherals::CRYSTAL_HZ;
use std::time::Duration;

const ASCII_ACK: u32 = 6;

/// What the firmware does after a reset: find the newest `LASTW`, and set the system up from it.
pub fn cold(vm: &mut Vm) -> Res {
    let core = core::lay(vm)?;
    vm.set_latest(core);
    vm.compiler.address_cells = Some(Vec::new());
    vm.state::<numbers::AddressLike>().0.clear();
    flash::bring_back_words(vm)?;
    let body = flash::last_word(vm).xt + CELL;
    let [id, variables, free, start] =
        [0, 1, 2, 3].map(|index| vm.memory.cell(body + index * CELL));
    let (variables, free) = (variables?, flash::first_blank(vm, free?, 1));
    if variables > vm.room().size() {
        return Err(vm.refuse_image("its variables need more RAM than --board or --ram gives"));
    }
    let map = &vm.memory.map;
    let settings = [
        (Sys::StartWord, start?),
        (Sys::DataStack, map.data_stack.end),
        (Sys::ReturnStack, map.return_stack.end),
        (Sys::Pad, map.pad.start),
        (Sys::FreeFlash, free.unwrap_or(map.flash.end)),
        (Sys::LatestId, id?),
        (Sys::LineCount, 0),
        (Sys::RamStart, map.ram.start),
        (Sys::ReturnStackSize, map.return_stack.size()),
        (Sys::DataStackSize, map.data_stack.size()),
        (Sys::ErrorLine, 0),
        (Sys::Ack, ASCII_ACK),
        (Sys::Seed, 0),
        (Sys::Vp, variables),
        (Sys::DictionaryStart, DICTIONARY),
        (Sys::FlashEnd, map.flash.end - 1),
    ];
    settings.into_iter().for_each(|(variable, value)| vm.memory.set_sys(variable, value));
    zero(vm, vm.variables().start, vm.variables().end)?;
    console::sign_on_again(vm)
}

pub fn run_start_word(vm: &mut Vm) -> Res {
    match vm.memory.sys(Sys::StartWord) {
        0 => Ok(()),
        xt => vm.call(xt),
    }
}

/// Stores only where it must, since RAM that was never written costs the host nothing.
pub fn zero(vm: &mut Vm, start: u32, end: u32) -> Res {
    static PAGE: [u8; 4 * KIB as usize] = [0; _];
    for page in (start..end).step_by(PAGE.len()) {
        let zeros = &PAGE[..PAGE.len().min((end - page) as usize)];
        if vm.memory.bytes(page, zeros.len() as u32)? != zeros {
            vm.memory.write(page, zeros)?;
        }
    }
    Ok(())
}

fn clear(vm: &mut Vm) -> Res {
    vm.abandon_definition();
    vm.memory.set_sys(Sys::Dp, DICTIONARY);
    core::forget_words_above_here(vm);
    zero(vm, DICTIONARY, vm.room().end)
}

fn wait(vm: &mut Vm, counts: u32) -> Res {
    // With Timer1 stopped the board would wait for ever.
    let time = vm.memory.bus.timer1_time(counts).unwrap_or(Duration::from_millis(counts.into()));
    let deadline = vm.memory.bus.now().saturating_add(time);
    vm.sleep_through(deadline)
}

pub fn cclk_khz(vm: &Vm) -> u32 {
    vm.memory.bus.cclk_hz() / 1000
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Resets the chip. The words in RAM are forgotten, and the start word runs.
    "cold" varies "( -- )" { Err(Stop::Reset) }
    /// Forgets the words in RAM, and fills RAM with zeros from the dictionary's start to RAMTOP.
    "clear" reenters "( -- )" { clear(vm) }
    /// Waits for u counts of Timer1, which are milliseconds unless the program has changed it.
    "ms" (u --) { wait(vm, u)?; }
    /// Gives the frequency of the processor's clock, in kHz.
    "cclk" (-- khz) { let khz = cclk_khz(vm); }
    /// Gives the frequency of the crystal, in kHz.
    "fosc" (-- khz) { let khz = CRYSTAL_HZ / 1000; }
    /// True if there is memory or a device at the address.
    "mem-range" (addr -- flag) { let flag = vm.memory.bytes(addr, 1).is_ok() || vm.memory.bus.answers_at(addr); }
    /// Reads a cell, or gives the address back if it cannot be read.
    "?@" (addr -- x) { let x = vm.memory.load(Access::Cell, addr).map_or(addr, |x| x as u32); }
    /// Reads a byte, or gives the address back if it cannot be read.
    "?c@" (addr -- x) { let x = vm.memory.load(Access::Byte, addr).map_or(addr, |x| x as u32); }
    /// Internal: gives the text input buffer.
    "(tib)" (-- addr u) { let (addr, u) = (vm.memory.map.tib.start, vm.memory.map.longest_line()); }
    /// Internal: gives the end of the core's flash.
    "(core-end)" (-- addr) { let addr = CORE.end; }
};
