//! The flash above the core: what the host knows of it, and changing it through IAP.

use super::system::cclk_khz;
use crate::dictionary::{HEAD_SIZE, Word};
use crate::image::{Image, Index, Section};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::map::CORE;
use crate::memory::{CELL, Memory, Region, Sys};
use crate::outer::include::Includes;
use crate::throw::{self, Res};
use hotforth_peripherals::{Iap, IapCommand, IapMemory, IapReply, IapStatus, PART_ID, Sectors};
use std::ops::Range;
use std::path::PathBuf;

/// The unit in which the firmware writes.
pub const CHUNK: u32 = 512;
/// The head, the code field and the four cells of a `LASTW`.
pub const LAST_WORD_SIZE: u32 = HEAD_SIZE + 5 * CELL;
const ERASED: u8 = 0xFF;
const BYTES_SECTION: &str = "flash";
const SAVES_SECTION: &str = "saves";

/// What goes with the bytes of flash.
#[derive(Clone, Default)]
pub struct Contents {
    /// What each `SAVE` wrote, in rising order. Each ends with its `LASTW`.
    pub saves: Vec<Region>,
    pub index: Index,
    /// The cells that point to built-in words and variables.
    pub foreign: Vec<u32>,
    /// The files that had been loaded at the last `SAVE`, which `REQUIRE` does not load again.
    pub required: Vec<PathBuf>,
    /// All flash from here up is blank.
    written_end: u32,
}

impl Contents {
    /// Later saves build on earlier ones, so they go with them.
    fn erase(&mut self, erased: &Range<u32>) {
        let hit = |save: &Region| save.start < erased.end && erased.start < save.end;
        if let Some(first) = self.saves.iter().position(hit) {
            let start = self.saves[first].start;
            self.saves.truncate(first);
            self.index.words.retain(|word| word.head < start);
            self.foreign.retain(|&cell| cell < start);
            self.required.clear();
        }
        if self.saves.is_empty() {
            self.index.lists.clear();
        }
    }

    fn image(&self, vm: &Vm) -> Res<Image> {
        let mut runs: Vec<(&str, Region)> = Vec::new();
        for chunk in (CORE.end..self.written_end).step_by(CHUNK as usize) {
            if is_blank(&vm.memory, chunk, CHUNK) && !self.saves.iter().any(|it| it.contains(chunk))
            {
                continue;
            }
            match runs.last_mut() {
                Some((_, run)) if run.end == chunk => run.end += CHUNK,
                _ => runs.push((BYTES_SECTION, Region::at(chunk, CHUNK))),
            }
        }
        let mut image = vm.capture_image(&runs, self.index.clone(), &self.foreign)?;
        let bounds = self.saves.iter().flat_map(|save| [save.start, save.end]);
        let bytes = bounds.flat_map(u32::to_le_bytes).collect();
        image.sections.push(Section { name: SAVES_SECTION.into(), address: 0, bytes });
        Ok(image)
    }

    /// `None` if the image is not one that `image` could have made.
    fn of(image: &Image) -> Option<Self> {
        let placed = || image.sections.iter().filter(|section| section.address != 0);
        let written_end = placed().map(|it| it.address + it.bytes.len() as u32).max().unwrap_or(0);
        let bounds = image.section(SAVES_SECTION)?.bytes.as_chunks().0;
        let save = |pair: &[[u8; 4]; 2]| {
            let [start, end] = pair.map(u32::from_le_bytes);
            let is_sound = start >= CORE.end && end.checked_sub(start)? >= LAST_WORD_SIZE;
            (is_sound && end <= written_end).then_some(Region { start, end })
        };
        placed().all(|section| section.address >= CORE.end).then_some(Self {
            saves: bounds.as_chunks().0.iter().map(save).collect::<Option<_>>()?,
            index: image.index.clone(),
            foreign: image.foreign_cells().collect(),
            required: Vec::new(),
            written_end,
        })
    }
}

#[derive(Default)]
struct Flash {
    contents: Contents,
    /// Made on first use after a reset.
    iap: Option<Iap>,
}

/// Makes the saved words known after a reset. At power-on they come from the flash file.
pub fn bring_back_words(vm: &mut Vm) -> Res {
    if let Some(image) = vm.open_image()? {
        let contents = Contents::of(&image);
        let contents = contents.ok_or_else(|| vm.refuse_image("it is damaged: no SAVE made it"))?;
        if contents.written_end > vm.memory.map.flash.end {
            return Err(vm.refuse_image("it holds more than this flash does; leave out --board"));
        }
        let was_open = vm.memory.open_flash(true)?;
        let installed = vm.install_image(&image);
        vm.memory.open_flash(was_open).and(installed)?;
        vm.state::<Flash>().contents = contents;
    }
    vm.with_state(|flash: &mut Flash, vm| {
        flash.iap = None;
        vm.state::<Includes>().loaded.clone_from(&flash.contents.required);
        vm.install_index(&flash.contents.index)
    })
}

/// The newest `LASTW`.
pub fn last_word(vm: &mut Vm) -> Word {
    let saved = vm.state::<Flash>().contents.saves.last().map(|save| save.end - LAST_WORD_SIZE);
    saved.map_or(vm.library.last_core_word(), Word::at)
}

fn is_blank(memory: &Memory, address: u32, size: u32) -> bool {
    memory.bytes(address, size).is_ok_and(|bytes| bytes.iter().all(|&byte| byte == ERASED))
}

/// The first run of that many blank chunks at or above `from`.
pub fn first_blank(vm: &Vm, from: u32, chunks: u32) -> Option<u32> {
    let mut start = from.max(CORE.end).checked_next_multiple_of(CHUNK)?;
    for chunk in (start..vm.memory.map.flash.end).step_by(CHUNK as usize) {
        if !is_blank(&vm.memory, chunk, CHUNK) {
            start = chunk + CHUNK;
        } else if (chunk - start) / CHUNK + 1 >= chunks {
            return Some(start);
        }
    }
    None
}

fn sectors(vm: &Vm) -> Sectors {
    Sectors::new(vm.memory.map.flash.end)
}

/// A change of flash in progress.
pub struct Change<'a> {
    pub vm: &'a mut Vm,
    pub contents: Contents,
    /// What was overwritten, oldest first.
    undo: Vec<(u32, Vec<u8>)>,
}

impl Change<'_> {
    fn overwrite(&mut self, address: u32, size: u32, write: impl FnOnce(&mut [u8])) {
        if let Ok(bytes) = self.vm.memory.bytes_mut(address, size) {
            self.undo.push((address, bytes.to_vec()));
            write(bytes);
        }
    }

    fn call(&mut self, table: [u32; 5]) -> Option<IapReply> {
        let mut iap = self.vm.state::<Flash>().iap.take().unwrap_or_else(|| {
            let mut iap = Iap::new(self.vm.memory.map.flash.end);
            iap.protect_below(CORE.end);
            iap
        });
        let reply = iap.call(self, table);
        self.vm.state::<Flash>().iap = Some(iap);
        reply
    }

    fn run(&mut self, command: IapCommand, [a, b, c]: [u32; 3]) -> IapStatus {
        let reply = self.call([command as u32, a, b, c, cclk_khz(self.vm)]);
        reply.map_or(IapStatus::InvalidCommand, |reply| reply.status)
    }

    pub fn erase_sectors(&mut self, first: u32, last: u32) -> IapStatus {
        match self.run(IapCommand::Prepare, [first, last, 0]) {
            IapStatus::Success => self.run(IapCommand::Erase, [first, last, cclk_khz(self.vm)]),
            refused => refused,
        }
    }

    pub fn erase_all(&mut self) -> IapStatus {
        let sectors = sectors(self.vm);
        self.erase_sectors(sectors.containing(CORE.end).unwrap_or(0), sectors.count() - 1)
    }

    /// Copies a chunk from RAM.
    pub fn write_chunk(&mut self, from: u32, to: u32) -> IapStatus {
        let sectors = sectors(self.vm);
        let [first, last] = [to, to.saturating_add(CHUNK - 1)]
            .map(|address| sectors.containing(address).unwrap_or(u32::MAX));
        match self.run(IapCommand::Prepare, [first, last, 0]) {
            IapStatus::Success => self.run(IapCommand::Copy, [to, from, CHUNK]),
            refused => refused,
        }
    }
}

impl IapMemory for Change<'_> {
    fn bytes(&self, address: u32, length: u32) -> Option<&[u8]> {
        self.vm.memory.bytes(address, length).ok()
    }

    fn program(&mut self, address: u32, bytes: &[u8]) {
        let size = bytes.len() as u32;
        self.overwrite(address, size, |old| old.copy_from_slice(bytes));
        self.contents.written_end = self.contents.written_end.max(address + size);
    }

    fn erase(&mut self, addresses: Range<u32>) {
        let size = addresses.end.min(self.contents.written_end).saturating_sub(addresses.start);
        self.overwrite(addresses.start, size, |old| old.fill(ERASED));
        self.contents.erase(&addresses);
    }
}

/// Runs `action` and brings the flash file up to date. If either fails, nothing has changed.
pub fn change<T>(vm: &mut Vm, action: impl FnOnce(&mut Change) -> Res<T>) -> Res<T> {
    let was_open = vm.memory.open_flash(true)?;
    let contents = vm.state::<Flash>().contents.clone();
    let mut change = Change { vm, contents, undo: Vec::new() };
    let mut result = action(&mut change);
    let Change { contents, undo, .. } = change;
    if result.is_ok() && !undo.is_empty() && vm.has_flash_file() {
        result = contents.image(vm).and_then(|image| vm.store_image(&image)).and(result);
    }
    if result.is_ok() {
        vm.state::<Flash>().contents = contents;
    } else {
        undo.iter().rev().try_for_each(|(address, old)| vm.memory.write(*address, old))?;
    }
    vm.memory.open_flash(was_open).and(result)
}

fn call_iap(vm: &mut Vm, table: u32) -> Res {
    // A table need only be as long as its command, but the status must have somewhere to go.
    vm.memory.bytes_mut(table, CELL)?;
    let cells = [0, 1, 2, 3, 4].map(|index| vm.memory.cell(table + index * CELL).unwrap_or(0));
    let reply = change(vm, |change| Ok(change.call(cells)))?;
    let reply =
        reply.ok_or_else(|| vm.fail(throw::UNSUPPORTED, "there is no serial boot loader"))?;
    let results = std::iter::once(reply.status as u32).chain(reply.results);
    vm.memory.write(table, &results.flat_map(u32::to_le_bytes).collect::<Vec<u8>>())
}

fn write_to_free_flash(vm: &mut Vm, from: u32, chunks: u32) -> Res<bool> {
    let (to, size) = (vm.memory.sys(Sys::FreeFlash), chunks.saturating_mul(CHUNK));
    if !vm.memory.is_ram(from, size) || !vm.memory.map.flash.holds(to, size) {
        return Ok(false);
    }
    let written = change(vm, |change| {
        let mut offsets = (0..size).step_by(CHUNK as usize);
        Ok(offsets.all(|at| change.write_chunk(from + at, to + at) == IapStatus::Success))
    })?;
    vm.memory.set_sys(Sys::FreeFlash, if written { to + size } else { to });
    Ok(written)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Runs the IAP command whose code and parameters are the cells at the address. Its status and
    /// results replace them.
    "iap" varies "( addr -- )" { vm.pop().and_then(|table| call_iap(vm, table)) }
    /// Erases flash sectors, and gives IAP's status: 0, or 7 for a sector of the core.
    "ferase" varies "( first last -- status )" {
        let (first, last) = vm.pop_pair()?;
        change(vm, |change| Ok(change.erase_sectors(first, last))).and_then(|status| vm.push(status as u32))
    }
    /// Writes n chunks of 512 bytes from RAM to free flash, and moves NEWSTART on. True if that was done.
    "fwrite" varies "( addr n -- flag )" {
        let (from, chunks) = vm.pop_pair()?;
        write_to_free_flash(vm, from, chunks).and_then(|written| vm.push_flag(written))
    }
    /// Gives 0 if a flash sector is blank, 8 if it is not, and 7 if there is no such sector.
    "blankcheck" (sector -- status) {
        let status = change(vm, |change| Ok(change.run(IapCommand::BlankCheck, [sector, sector, 0])))? as u32;
    }
    /// Gives the flash sector that holds an address, or -1. This is a guess at what the board does.
    "sector" (addr -- n) { let n = sectors(vm).containing(addr).unwrap_or(u32::MAX); }
    /// Gives the chip's part number, which is 196369 for the LPC2132.
    "deviceid" (-- id) { let id = PART_ID; }
};
