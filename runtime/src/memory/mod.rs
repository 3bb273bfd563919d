//! The arena, its map and its checks. Every access that a Forth program makes ends here.

mod arena;
mod blocks;
mod cache;
mod counters;
mod cursor;
pub mod heap;
mod lease;
pub mod map;
mod reader;
mod registers;
mod stacks;
pub mod watch;

pub use cache::{CACHE_LINE, start_on_cache_line};
pub use counters::{COUNTERS, Counters, SharedCounters};
pub use cursor::{Cursor, Tops};
pub use lease::{Lease, ROUTED_TOKENS, Route};
pub use map::{CELL, Map, Region, Sizes, Sys};
pub use reader::{Place, Reader};
pub use registers::{Registers, Stack, StackState};
use watch::Watch;
pub mod host_area {
    //! What native code needs to know of the reservation.
    pub use super::arena::{HOST_AREA, REGISTERS_BELOW};
    pub use super::counters::COUNTERS_BELOW;
}

use crate::throw::{self, Res, Stop};
use arena::Arena;
use heap::Heap;
use hotforth_peripherals::{Bus, Width, is_device};
use memmap2::MmapRaw;
use std::io;
use std::sync::Arc;

const BAD_ADDRESS: Stop = Stop::Fault(throw::BAD_ADDRESS);

/// The size of one access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Byte,
    Half,
    Cell,
    Float,
}

impl Access {
    pub const ALL: [Access; 4] = [Access::Byte, Access::Half, Access::Cell, Access::Float];

    pub const fn size(self) -> u32 {
        1 << self as u32
    }

    pub const fn of_item(stack: Stack) -> Self {
        match stack {
            Stack::Float => Access::Float,
            _ => Access::Cell,
        }
    }

    fn on_bus(self, address: u32) -> Res<Width> {
        match self {
            _ if !is_device(address) => Err(BAD_ADDRESS),
            Access::Byte => Ok(Width::Byte),
            Access::Half => Ok(Width::Half),
            Access::Cell => Ok(Width::Word),
            Access::Float => Err(BAD_ADDRESS),
        }
    }
}

/// The whole address space: flash, RAM and the devices.
pub struct Memory {
    arena: Arena,
    pub map: Map,
    pub bus: Bus,
    pub watch: Watch,
    /// The blocks of the map's `heap`.
    pub heap: Heap,
}

impl Memory {
    pub fn new(map: Map, bus: Bus) -> io::Result<Self> {
        let mut memory =
            Self { arena: Arena::new(&map)?, map, bus, watch: Watch::new()?, heap: Heap::new()? };
        memory.reset_stacks();
        Ok(memory)
    }

    #[inline(always)]
    pub fn cursor(&mut self) -> Cursor<'_> {
        Cursor::new(self)
    }

    #[inline(always)]
    pub fn registers(&self) -> &Registers {
        self.arena.registers()
    }

    #[inline(always)]
    pub fn registers_mut(&mut self) -> &mut Registers {
        self.arena.registers_mut()
    }

    /// The host address of Forth address 0, for native code.
    pub fn base(&self) -> *mut u8 {
        self.arena.at(0)
    }

    /// The whole reservation, which starts with the host area.
    pub fn mapping(&self) -> Arc<MmapRaw> {
        self.arena.mapping.clone()
    }

    /// Whether enough is reserved beyond the arena for native code's scaled addresses.
    pub fn has_wide_guard(&self) -> bool {
        self.arena.has_wide_guard()
    }

    /// The regions that a plain store may change. They never shrink.
    pub fn writable(&self) -> [Region; 2] {
        [Region::at(map::RAM, self.plain_size()), self.arena.system()]
    }

    /// How many bytes from the start of RAM are plain memory.
    #[inline]
    pub fn plain_size(&self) -> u32 {
        self.registers().plain_size
    }

    /// Keeps the interpreter's fast path from a program's loads and stores in the data stack, or stops that.
    pub fn fence_data_stack(&mut self, is_fenced: bool) {
        self.arena.set_fence(is_fenced.then(|| self.map.near_data_stack()));
    }

    /// Whether the data stack is fenced, and one of its top `items` is an address in it.
    #[inline]
    pub fn points_past_fence(&self, items: u32) -> bool {
        let item = |index| self.cell(self.stack(Stack::Data).top + index * CELL);
        let points_in = |cell| self.map.near_data_stack().contains(cell);
        self.arena.has_fence()
            && (0..items.min(self.depth(Stack::Data))).any(|index| item(index).is_ok_and(points_in))
    }

    /// Flash below this can be read without asking. It never shrinks.
    pub fn readable_flash(&self) -> u32 {
        self.arena.flash_ready()
    }

    /// Keeps flash below `end`, a multiple of the granule, shut even when the rest is open.
    pub fn guard_flash(&mut self, end: u32) -> Res {
        self.arena.guard_flash(end).map_err(|_| BAD_ADDRESS)
    }

    /// Whether the range is RAM, as against flash, a device or nothing.
    pub fn is_ram(&self, address: u32, size: u32) -> bool {
        self.arena.is_ram(address, size)
    }

    /// A program's load: from memory, or from a device through its trap stub.
    #[inline(never)]
    pub fn load(&mut self, access: Access, address: u32) -> Res<u64> {
        if self.registers().is_misaligned(access, address) {
            return Err(Stop::Fault(throw::UNALIGNED));
        }
        if let Some(bytes) = self.arena.bytes(address, access.size()) {
            return Ok(bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)));
        }
        let width = access.on_bus(address)?;
        self.bus.read(address, width).map(u64::from).map_err(|_| BAD_ADDRESS)
    }

    /// A program's store: to RAM, or to a device through its trap stub.
    #[inline(never)]
    pub fn store(&mut self, access: Access, address: u32, value: u64) -> Res {
        if self.registers().is_misaligned(access, address) {
            return Err(Stop::Fault(throw::UNALIGNED));
        }
        if !is_device(address) {
            return self.write(address, &value.to_le_bytes()[..access.size() as usize]);
        }
        let width = access.on_bus(address)?;
        self.bus.write(address, width, value as u32).map_err(|_| BAD_ADDRESS)
    }

    /// Reads a cell of memory, never a device.
    #[inline]
    pub fn cell(&self, address: u32) -> Res<u32> {
        let bytes = self.bytes(address, CELL)?.first_chunk().ok_or(BAD_ADDRESS)?;
        Ok(u32::from_le_bytes(*bytes))
    }

    /// Writes a cell of memory, never a device.
    #[inline]
    pub fn set_cell(&mut self, address: u32, value: u32) -> Res {
        self.write(address, &value.to_le_bytes())
    }

    #[inline(always)]
    pub fn bytes(&self, address: u32, size: u32) -> Res<&[u8]> {
        self.arena.bytes(address, size).ok_or(BAD_ADDRESS)
    }

    #[inline(always)]
    pub fn bytes_mut(&mut self, address: u32, size: u32) -> Res<&mut [u8]> {
        let bytes = self.arena.bytes_mut(address, size).ok_or(BAD_ADDRESS)?;
        self.watch.touch(address, size);
        Ok(bytes)
    }

    #[inline(always)]
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Res {
        let size = u32::try_from(bytes.len()).map_err(|_| BAD_ADDRESS)?;
        self.bytes_mut(address, size)?.copy_from_slice(bytes);
        Ok(())
    }

    /// Sends a range of memory to a UART.
    #[inline(always)]
    pub fn transmit(
        &mut self,
        uart: hotforth_peripherals::UartId,
        address: u32,
        size: u32,
    ) -> Res<io::Result<()>> {
        let bytes = self.arena.bytes(address, size).ok_or(BAD_ADDRESS)?;
        Ok(self.bus.transmit(uart, bytes))
    }

    /// Moves bytes that have come to the console already into a range, unless that is not all RAM. `choose` sees as
    /// many as fit, and says how many to move and how many to drop after those. Gives the first number.
    #[inline(always)]
    pub fn receive_buffered(
        &mut self,
        (address, room): (u32, u32),
        mut choose: impl FnMut(&[u8]) -> (usize, usize),
    ) -> u32 {
        let mut size = 0;
        if self.arena.is_ram(address, room)
            && let Some(room) = self.arena.bytes_mut(address, room)
        {
            self.bus.receive_buffered(self.bus.console(), &mut |bytes| {
                let (moved, dropped) = choose(&bytes[..bytes.len().min(room.len())]);
                room[..moved].copy_from_slice(&bytes[..moved]);
                size = moved as u32;
                moved + dropped
            });
        }
        self.watch.touch(address, size);
        size
    }

    /// Lets stores reach flash, or stops them again. Returns the former setting.
    pub fn open_flash(&mut self, open: bool) -> Res<bool> {
        let was_open = self.arena.is_flash_open();
        if open != was_open {
            self.arena.open_flash(open).map_err(|_| BAD_ADDRESS)?;
        }
        Ok(was_open)
    }

    /// How many bytes of the heap are addressable.
    #[inline]
    pub fn claimed_heap(&self) -> u32 {
        self.arena.system().end - self.map.heap.start
    }

    /// Makes enough addressable for one more block of this size, as far as that can be done, and gives the new
    /// total. There is room to spare, so that the host is seldom asked.
    #[inline]
    pub fn claim_heap(&mut self, size: u32) -> u32 {
        let (room, wanted) = (self.map.heap, self.heap.limit_for(size));
        let before = self.claimed_heap();
        if before < wanted && wanted <= room.size() {
            let end = (room.start + wanted).next_multiple_of(arena::LARGE_PAGE).min(room.end);
            // If the host refuses, the total says so.
            let _ = self.arena.extend_system(end);
            // The first slabs may be one of each size, and nearly empty.
            if size <= heap::PAGE && before >= arena::LARGE_PAGE {
                self.arena.expect_full_use(room.start + before, self.claimed_heap() - before);
            }
        }
        self.claimed_heap()
    }

    #[inline(always)]
    pub fn sys(&self, variable: Sys) -> u32 {
        self.arena.ram_cell(self.map.address_of(variable))
    }

    #[inline(always)]
    pub fn set_sys(&mut self, variable: Sys, value: u32) {
        self.arena.set_ram_cell(self.map.address_of(variable), value);
    }
}
