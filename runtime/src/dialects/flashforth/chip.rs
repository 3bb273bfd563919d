//! Where the three data sections lie, and what of them outlives a reset and the process.

use super::{cell_of, compiler, console, tasks};
use crate::dialects::mv4th::lay_name_field;
use crate::dictionary::HEAD_SIZE;
use crate::image::{Image, Index, Section};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::map::{CORE, DICTIONARY, GRANULE, KIB};
use crate::memory::{CELL, Region, Sys};
use crate::throw::{self, Res, Stop};

/// The cells of TURNKEY and PROMPT, which come first in eeprom.
const SYSTEM_EEPROM: u32 = 2 * CELL;
/// The variables that hold `HERE` of eeprom and of ram.
const POINTERS: [&str; 2] = ["eeprom-dp", "ram-dp"];

/// What a reset leaves.
#[derive(Default)]
struct Chip {
    is_powered: bool,
    writes_are_off: bool,
    index: Index,
    here: u32,
    /// What the flash file holds.
    stored: Option<Image>,
}

struct Layout {
    eeprom: Region,
    flash: Region,
    /// The operator task's ram lies below it.
    ram: Region,
}

impl Layout {
    /// No start depends on `--ram`. Unless flash is as small as the board's, nothing of the
    /// program's lies at an address that a PIC has.
    fn of(vm: &Vm) -> Self {
        let map = &vm.memory.map;
        let (eeprom, operator) = match map.board {
            true => (Region::at(CORE.end, KIB), 2 * KIB),
            false => (Region::at(GRANULE, 64 * KIB), 16 * KIB),
        };
        let ram_start = DICTIONARY + operator;
        Self {
            eeprom,
            flash: Region { start: eeprom.end, end: map.flash.end },
            ram: Region { start: ram_start, end: map.leave_stack.start.max(ram_start) },
        }
    }
}

/// The part of a section below its pointer, wherever a program has put that.
fn used(room: Region, here: u32) -> Region {
    Region { end: here.clamp(room.start, room.end), ..room }
}

fn pointer(vm: &mut Vm, name: &str) -> Res<u32> {
    cell_of(vm, name).and_then(|cell| vm.memory.cell(cell))
}

fn allow_writes(vm: &mut Vm, allowed: bool) -> Res {
    vm.state::<Chip>().writes_are_off = !allowed;
    vm.memory.open_flash(allowed).map(drop)
}

fn check_writable(vm: &mut Vm) -> Res {
    if vm.state::<Chip>().writes_are_off {
        let why = "FL- has turned off writes to flash and eeprom; FL+ turns them on";
        return Err(vm.fail(throw::BAD_ADDRESS, why));
    }
    Ok(())
}

pub fn before_definition(vm: &mut Vm, name: &[u8]) -> Res {
    check_writable(vm)?;
    lay_name_field(vm, name)
}

pub fn after_reset(vm: &mut Vm) -> Res {
    let layout = Layout::of(vm);
    // The board's flash is too small to keep a part of it shut.
    if !vm.memory.map.board {
        vm.memory.guard_flash(layout.eeprom.start)?;
    }
    allow_writes(vm, true)?;
    tasks::reset(vm);
    compiler::install(vm);
    console::install(vm);
    vm.compiler.room = Some(layout.flash);
    vm.memory.set_sys(Sys::Dp, layout.flash.start);
    let was_powered = std::mem::replace(&mut vm.state::<Chip>().is_powered, true);
    if was_powered {
        let Chip { index, here, .. } = vm.state();
        let (index, here) = (std::mem::take(index), *here);
        vm.memory.set_sys(Sys::Dp, here);
        vm.install_index(&index)?;
        let end = used(layout.ram, pointer(vm, "ram-dp")?).end;
        vm.memory.bytes_mut(DICTIONARY, end - DICTIONARY)?.fill(0);
    }
    vm.built_in("(start)").and_then(|xt| vm.call(xt))?;
    if was_powered {
        return Ok(());
    }
    vm.compiler.address_cells = Some(Vec::new());
    match vm.open_image()? {
        Some(image) => install(vm, image, &layout),
        None => vm.built_in("empty").and_then(|xt| vm.call(xt)),
    }
}

fn install(vm: &mut Vm, image: Image, layout: &Layout) -> Res {
    let end_in = |name, room: Region| {
        let section = image.section(name).filter(|section| section.address == room.start)?;
        Some(room.start + section.bytes.len() as u32).filter(|&end| end <= room.end)
    };
    let (Some(here), Some(_)) = (end_in("flash", layout.flash), end_in("eeprom", layout.eeprom))
    else {
        return Err(vm.refuse_image("it was made with the other setting of --board"));
    };
    let cells = image.section("pointers").map_or(&[][..], |section| section.bytes.as_chunks().0);
    let &[eeprom_dp, ram_dp] = cells else {
        return Err(vm.refuse_image("it is damaged: the sections' pointers are missing"));
    };
    let pointers = [eeprom_dp, ram_dp].map(u32::from_le_bytes);
    if !layout.ram.holds(pointers[1], 0) {
        return Err(vm.refuse_image("its ram section needs more memory than --ram gives"));
    }
    vm.install_image(&image)?;
    vm.install_index(&image.index)?;
    vm.memory.set_sys(Sys::Dp, here);
    for (name, value) in POINTERS.into_iter().zip(pointers) {
        cell_of(vm, name).and_then(|cell| vm.memory.set_cell(cell, value))?;
    }
    vm.compiler.address_cells = Some(image.foreign_cells().collect());
    vm.state::<Chip>().stored = Some(image);
    Ok(())
}

pub fn keep(vm: &mut Vm) -> Res {
    let (index, here) = (vm.capture_index(), used(Layout::of(vm).flash, vm.here()).end);
    let chip = vm.state::<Chip>();
    (chip.index, chip.here) = (index, here);
    flush(vm)
}

/// Brings the flash file up to date, unless a definition is half made.
pub fn flush(vm: &mut Vm) -> Res {
    if !vm.has_flash_file() || vm.compiler.definition.is_some() {
        return Ok(());
    }
    let layout = Layout::of(vm);
    let pointers = [pointer(vm, POINTERS[0])?, used(layout.ram, pointer(vm, POINTERS[1])?).end];
    // A program may use eeprom by its addresses, so all of it is kept, up to its erased end.
    let eeprom = vm.memory.bytes(layout.eeprom.start, layout.eeprom.size())?;
    let written = eeprom.iter().rposition(|&byte| byte != u8::MAX).map_or(0, |last| last + 1);
    let eeprom = Region::at(layout.eeprom.start, (written as u32).next_multiple_of(CELL));
    let flash = used(layout.flash, vm.here().max(vm.dictionary.latest.head + HEAD_SIZE + CELL));
    let foreign = [vm.foreign_cells(eeprom), vm.foreign_cells(flash)].concat();
    let regions = [("flash", flash), ("eeprom", eeprom)];
    let mut image = vm.capture_image(&regions, vm.capture_index(), &foreign)?;
    let bytes = pointers.into_iter().flat_map(u32::to_le_bytes).collect();
    image.sections.push(Section { name: "pointers".into(), address: 0, bytes });
    if vm.state::<Chip>().stored.as_ref() != Some(&image) {
        vm.store_image(&image)?;
        vm.state::<Chip>().stored = Some(image);
    }
    Ok(())
}

pub fn run_turnkey(vm: &mut Vm) -> Res {
    match vm.memory.cell(Layout::of(vm).eeprom.start)? {
        0 => Ok(()),
        xt => vm.call(xt),
    }
}

fn forget_all(vm: &mut Vm) -> Res {
    vm.abandon_definition();
    vm.forget_all(Layout::of(vm).flash.start);
    Ok(())
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Makes every write to flash or eeprom an error, until FL+ or a restart.
    "fl-" varies "( -- )" { allow_writes(vm, false) }
    /// Allows writes to flash and eeprom.
    "fl+" varies "( -- )" { allow_writes(vm, true) }
    /// Writes flash and eeprom to the flash file now.
    "iflush" (--) { flush(vm)?; }
    /// Restarts the chip: ends the tasks, clears ram and runs TURNKEY. The words stay.
    "warm" varies "( -- )" { Err(Stop::Reset) }
    /// Internal: throws if FL- holds.
    "(check-writable)" (--) { check_writable(vm)?; }
    /// Internal: forgets every word of the program.
    "(forget-all)" varies "( -- )" { forget_all(vm) }
    /// Internal: gives the range of the flash section.
    "(flash-room)" (-- start end) { let Region { start, end } = Layout::of(vm).flash; }
    /// Internal: gives the range of the program's part of the eeprom section.
    "(eeprom-room)" (-- start end) { let room = Layout::of(vm).eeprom; let (start, end) = (room.start + SYSTEM_EEPROM, room.end); }
    /// Internal: gives the range of the ram section.
    "(ram-room)" (-- start end) { let Region { start, end } = Layout::of(vm).ram; }
    /// Internal: gives the start of the operator task's ram, and of its return stack.
    "(operator-places)" (-- ram returns) { let (ram, returns) = (DICTIONARY, vm.memory.map.return_stack.start); }
};
