//! The 4 GiB reservation. A Forth address is an offset into it, so none reaches host memory.

use super::Access;
use super::map::{CELL, GRANULE, MIB, Map, RAM, Region};
use super::reader::REACH;
use super::registers::Registers;
use memmap2::{MmapOptions, MmapRaw};
use std::cell::Cell;
use std::io;
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::Arc;

/// Bytes below the arena that are kept for the registers, the counters and the native layer's tables.
pub const HOST_AREA: usize = 26 << 20;
/// How far below the arena the registers lie.
pub const REGISTERS_BELOW: usize = size_of::<Registers>();
/// The host's large page. Linux aligns a mapping to it if its size is a multiple.
pub const LARGE_PAGE: u32 = 2 * MIB;
/// The last page catches accesses that start inside the arena and end beyond it.
const SPAN: usize = (1 << 32) + LARGE_PAGE as usize;
/// Holds any cell times eight plus any positive offset. It is only address space, and optional.
const WIDE_SPAN: usize = (17 << 31) + LARGE_PAGE as usize;
const ERASED: u8 = 0xFF;

/// Pages are accessible exactly where the map has memory, so that the processor can do the
/// address checks of native code.
pub struct Arena {
    pub mapping: Arc<MmapRaw>,
    base: *mut u8,
    flash_size: u32,
    /// Flash beyond this has never been looked at, and so costs nothing yet.
    flash_ready: Cell<u32>,
    flash_open: bool,
    /// Flash below this stays shut when the rest is open.
    flash_guard: u32,
    ram: Region,
    /// The interpreter's fast path keeps out of this.
    fence: Option<Region>,
    /// The library, the other stacks, and as much of the heap as is claimed.
    system: Region,
}

impl Arena {
    pub fn new(map: &Map) -> io::Result<Self> {
        let reserve = |span| MmapOptions::new().len(HOST_AREA + span).no_reserve_swap().map_anon();
        let mapping = Arc::new(MmapRaw::from(reserve(WIDE_SPAN).or_else(|_| reserve(SPAN))?));
        let mut arena = Self {
            base: mapping.as_mut_ptr().wrapping_add(HOST_AREA),
            mapping,
            flash_size: map.flash.end,
            flash_ready: Cell::new(0),
            flash_open: false,
            flash_guard: 0,
            fence: None,
            ram: map.ram,
            system: Region::at(map.buffer_pointer, 0),
        };
        arena.protect(0, arena.mapping.len() - HOST_AREA, libc::PROT_NONE)?;
        let ram_size = map.ram.size().next_multiple_of(GRANULE);
        arena.protect(RAM, ram_size as usize, libc::PROT_READ | libc::PROT_WRITE)?;
        arena.set_plain_size(map.ram.size());
        arena.registers_mut().alignment = if map.board { CELL - 1 } else { 0 };
        arena.extend_system(map.heap.start)?;
        Ok(arena)
    }

    fn protect(&self, start: u32, size: usize, access: i32) -> io::Result<()> {
        // SAFETY: the range lies in our own mapping, and callers never take away an access that
        // a live slice needs.
        match unsafe { libc::mprotect(self.at(start).cast(), size, access) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }

    /// The host address of a Forth address.
    #[inline(always)]
    pub fn at(&self, address: u32) -> *mut u8 {
        self.base.wrapping_add(address as usize)
    }

    #[inline(always)]
    pub fn registers(&self) -> &Registers {
        // SAFETY: the host area is mapped, aligned and zeroed, which is a valid `Registers`.
        // Native code writes it only while its caller holds the arena exclusively.
        unsafe { &*self.base.sub(REGISTERS_BELOW).cast() }
    }

    #[inline(always)]
    pub fn registers_mut(&mut self) -> &mut Registers {
        // SAFETY: as for `registers`, and the borrow is exclusive.
        unsafe { &mut *self.base.sub(REGISTERS_BELOW).cast() }
    }

    /// Makes the system area reach at least to `end`.
    pub fn extend_system(&mut self, end: u32) -> io::Result<()> {
        let end = end.next_multiple_of(GRANULE);
        if end > self.system.end {
            let size = (end - self.system.end) as usize;
            self.protect(self.system.end, size, libc::PROT_READ | libc::PROT_WRITE)?;
            self.system.end = end;
            if self.system.start == self.ram.end {
                self.set_plain_size(end - RAM);
            }
        }
        Ok(())
    }

    /// Says that all of a range is about to be used. Large pages then save faults and misses of the TLB, and waste
    /// nothing. The host may refuse.
    #[inline]
    pub fn expect_full_use(&self, address: u32, size: u32) {
        #[cfg(target_os = "linux")]
        if size >= LARGE_PAGE && self.is_ram(address, size) {
            let start = address.next_multiple_of(LARGE_PAGE);
            let size = (address + size - start) / LARGE_PAGE * LARGE_PAGE;
            let offset = HOST_AREA + start as usize;
            let _ = self.mapping.advise_range(memmap2::Advice::HugePage, offset, size as usize);
        }
    }

    fn set_plain_size(&mut self, size: u32) {
        let (end, overhang) = (RAM + size, Access::Float.size() - 1);
        let fence = self.fence.unwrap_or(Region::at(end, 0));
        let registers = self.registers_mut();
        registers.plain_size = size;
        registers.last_cells[1] = end - (CELL - 1);
        registers.roomy_starts = size.saturating_sub(REACH);
        registers.quick_starts = fence.start.min(end).saturating_sub(RAM + overhang);
        registers.past_fence = Region { start: fence.end.max(RAM), end: end - overhang };
    }

    pub fn set_fence(&mut self, fence: Option<Region>) {
        self.fence = fence;
        self.set_plain_size(self.registers().plain_size);
    }

    pub fn has_fence(&self) -> bool {
        self.fence.is_some()
    }

    /// Lets `bytes_mut` reach flash, or stops it again.
    pub fn open_flash(&mut self, open: bool) -> io::Result<()> {
        let size = self.flash_ready().saturating_sub(self.flash_guard);
        self.protect(self.flash_guard, size as usize, Self::flash_access(open))?;
        self.flash_open = open;
        self.publish_flash();
        Ok(())
    }

    /// Tells the interpreter how much of flash it may read without asking.
    fn publish_flash(&mut self) {
        self.registers_mut().last_cells[0] = self.flash_ready().saturating_sub(CELL - 1);
    }

    /// Keeps flash below `end`, a multiple of the granule, shut even when the rest is open.
    pub fn guard_flash(&mut self, end: u32) -> io::Result<()> {
        let was_open = self.flash_open;
        self.open_flash(false)?;
        self.reach_flash(0, end);
        self.flash_guard = end;
        self.open_flash(was_open)
    }

    pub fn has_wide_guard(&self) -> bool {
        self.mapping.len() > HOST_AREA + SPAN
    }

    pub fn system(&self) -> Region {
        self.system
    }

    pub fn is_flash_open(&self) -> bool {
        self.flash_open
    }

    fn flash_access(open: bool) -> i32 {
        libc::PROT_READ | if open { libc::PROT_WRITE } else { 0 }
    }

    #[inline(always)]
    pub fn flash_ready(&self) -> u32 {
        self.flash_ready.get()
    }

    #[cold]
    fn reach_flash(&self, address: u32, size: u32) -> bool {
        if !Region::at(0, self.flash_size).holds(address, size) {
            return false;
        }
        let (ready, end) = (self.flash_ready.get(), (address + size).next_multiple_of(GRANULE));
        if end > ready {
            let fresh = (end - ready) as usize;
            if self.protect(ready, fresh, Self::flash_access(true)).is_err() {
                return false;
            }
            // SAFETY: these pages are now writable, and no slice of them has been lent yet.
            unsafe { self.at(ready).write_bytes(ERASED, fresh) };
            if self.protect(ready, fresh, Self::flash_access(self.flash_open)).is_err() {
                return false;
            }
            self.flash_ready.set(end);
        }
        true
    }

    /// Whether the range is memory that a plain store may change.
    #[inline]
    pub fn is_ram(&self, address: u32, size: u32) -> bool {
        Region::at(RAM, self.registers().plain_size).holds(address, size)
            || self.system.holds(address, size)
    }

    #[inline(always)]
    fn is_plain(&self, address: u32, size: u32) -> bool {
        u64::from(address.wrapping_sub(RAM)) + u64::from(size) <= self.registers().plain_size.into()
    }

    #[inline(always)]
    pub fn bytes(&self, address: u32, size: u32) -> Option<&[u8]> {
        let readable = self.is_plain(address, size) || self.is_readable(address, size);
        // SAFETY: the range is empty or readable, and stays so while the arena is borrowed.
        readable.then(|| unsafe { from_raw_parts(self.at(address), size as usize) })
    }

    #[inline(never)]
    fn is_readable(&self, address: u32, size: u32) -> bool {
        size == 0
            || Region::at(0, self.flash_ready()).holds(address, size)
            || self.is_ram(address, size)
            || self.reach_flash(address, size)
    }

    #[inline(always)]
    pub fn bytes_mut(&mut self, address: u32, size: u32) -> Option<&mut [u8]> {
        let writable = self.is_plain(address, size) || self.is_writable(address, size);
        // SAFETY: the range is empty or writable, and the arena is borrowed exclusively.
        writable.then(|| unsafe { from_raw_parts_mut(self.at(address), size as usize) })
    }

    #[inline(never)]
    fn is_writable(&mut self, address: u32, size: u32) -> bool {
        let in_flash =
            self.flash_open && address >= self.flash_guard && self.reach_flash(address, size);
        self.publish_flash();
        size == 0 || in_flash || self.is_ram(address, size)
    }

    /// A range, if one comparison shows it to be RAM.
    #[inline(always)]
    pub fn plain_bytes(&self, address: u32, size: u32) -> Option<&[u8]> {
        if self.is_plain(address, size) { self.bytes(address, size) } else { None }
    }

    #[inline(always)]
    pub fn plain_bytes_mut(&mut self, address: u32, size: u32) -> Option<&mut [u8]> {
        if self.is_plain(address, size) { self.bytes_mut(address, size) } else { None }
    }

    /// A cell that the map places in RAM; zero for any other.
    #[inline(always)]
    pub fn ram_cell(&self, address: u32) -> u32 {
        let bytes = self.plain_bytes(address, CELL).and_then(<[u8]>::first_chunk);
        bytes.map_or(0, |&bytes| u32::from_le_bytes(bytes))
    }

    #[inline(always)]
    pub fn set_ram_cell(&mut self, address: u32, value: u32) {
        if let Some(bytes) = self.plain_bytes_mut(address, CELL) {
            bytes.copy_from_slice(&value.to_le_bytes());
        }
    }

    #[cold]
    fn can_copy(&mut self, from: u32, to: u32, size: u32) -> bool {
        self.is_readable(from, size) && self.is_writable(to, size)
    }

    /// Copies between ranges that may overlap. False if either is not memory.
    #[inline(always)]
    pub fn copy(&mut self, from: u32, to: u32, size: u32) -> bool {
        let valid =
            (self.is_plain(from, size) && self.is_plain(to, size)) || self.can_copy(from, to, size);
        if valid {
            // SAFETY: both ranges were just checked, and `copy` allows overlap.
            unsafe { std::ptr::copy(self.at(from), self.at(to), size as usize) };
        }
        valid
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use crate::{Config, Forth, JitMode};

    /// How many MiB of its arena a program has had large pages asked for, which is the same in every mode.
    fn advised(source: &str) -> usize {
        let sizes = [JitMode::Off, JitMode::Auto, JitMode::Always].map(|it| advised_in(it, source));
        assert_eq!(sizes, [sizes[0]; 3], "{source}");
        sizes[0]
    }

    fn advised_in(jit: JitMode, source: &str) -> usize {
        let mut forth =
            Forth::new(&Config { dialect: "gforth".into(), jit, ..Config::default() }).unwrap();
        forth.evaluate(source).unwrap();
        let mapping = forth.vm.memory.mapping();
        let arena = mapping.as_ptr() as usize..mapping.as_ptr() as usize + mapping.len();
        let (mut size, mut total) = (0, 0);
        for line in std::fs::read_to_string("/proc/self/smaps").unwrap().lines() {
            let mut numbers = line.split(['-', ' ']).map(|it| usize::from_str_radix(it, 16));
            if let (Some(Ok(start)), Some(Ok(end))) = (numbers.next(), numbers.next()) {
                size = if arena.contains(&start) { end - start } else { 0 };
            } else if line.starts_with("VmFlags:") && line.contains(" hg") {
                total += size;
            }
        }
        total >> 20
    }

    #[test]
    fn large_pages_are_asked_for_only_where_all_is_used() {
        let if_offered =
            usize::from(std::fs::exists("/sys/kernel/mm/transparent_hugepage").unwrap());
        assert_eq!(advised("$40100000 9 20 lshift erase"), 8 * if_offered);
        assert_eq!(advised("$40000000 $40A00000 5 20 lshift move"), 4 * if_offered);
        let blocks = |count, size| format!(": t {count} 0 do {size} allocate 2drop loop ; t");
        assert_eq!(advised(&blocks(10_000, 1024)), 8 * if_offered);
        assert_eq!(advised(&blocks(1000, 1024)), 0);
        assert_eq!(advised(&blocks(1000, 100_000)), 0);
        assert_eq!(advised("50000000 allot 1 ,"), 0);
    }
}
