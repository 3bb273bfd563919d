//! The Memory-Allocation word set.

use super::{ior, with_ior};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::heap::Heap;
use crate::throw::{self, Res, Stop};

const MOST_DOUBLED: u32 = 2048;

impl Vm {
    /// `ALLOCATE`.
    #[inline(always)]
    pub fn allocate(&mut self, size: u32) -> Res<u32> {
        match self.memory.heap.allocate_quickly(size) {
            Some(offset) => Ok(self.memory.map.heap.start + offset),
            None => self.allocate_slowly(size),
        }
    }

    #[inline(never)]
    fn allocate_slowly(&mut self, size: u32) -> Res<u32> {
        let offset = self.with_room(size, |heap, limit| heap.allocate(size, limit)).or_else(|| {
            self.memory.heap.release_reserves();
            self.with_room(size, |heap, limit| heap.allocate(size, limit))
        });
        let address = offset.map(|offset| self.memory.map.heap.start + offset);
        address.ok_or_else(|| self.no_room(throw::ALLOCATE_FAILED, size))
    }

    /// `FREE`. As in C, freeing 0 does nothing.
    #[inline(always)]
    pub fn free(&mut self, address: u32) -> Res {
        let offset = address.wrapping_sub(self.memory.map.heap.start);
        if self.memory.heap.free_quickly(offset) {
            Ok(())
        } else {
            self.free_slowly(address, offset)
        }
    }

    #[inline(never)]
    fn free_slowly(&mut self, address: u32, offset: u32) -> Res {
        match self.memory.heap.free(offset) || address == 0 {
            true => Ok(()),
            false => Err(self.no_block(throw::FREE_FAILED, address)),
        }
    }

    /// `RESIZE`. Resizing 0 allocates.
    #[inline(always)]
    pub fn resize(&mut self, address: u32, size: u32) -> Res<u32> {
        match self.memory.heap.suits(address.wrapping_sub(self.memory.map.heap.start), size) {
            true => Ok(address),
            false => self.resize_slowly(address, size),
        }
    }

    #[inline(never)]
    fn resize_slowly(&mut self, address: u32, size: u32) -> Res<u32> {
        if address == 0 {
            return self.allocate(size).map_err(|_| self.no_room(throw::RESIZE_FAILED, size));
        }
        let offset = address.wrapping_sub(self.memory.map.heap.start);
        let Some(capacity) = self.memory.heap.capacity(offset) else {
            return Err(self.no_block(throw::RESIZE_FAILED, address));
        };
        let resize =
            |heap: &mut Heap, limit| heap.resize_in_place(offset, size, limit).then_some(());
        if self.with_room(size.saturating_sub(capacity), resize).is_some() {
            return Ok(address);
        }
        // A small block that grows a little will mostly grow again.
        let roomy = if size > capacity { size.max(2 * capacity.min(MOST_DOUBLED)) } else { size };
        match self.allocate(roomy).or_else(|_| self.allocate(size)) {
            Ok(moved) => {
                self.memory.copy(address, moved, capacity.min(size))?;
                self.free(address).map(|()| moved)
            }
            Err(_) if size <= capacity => Ok(address),
            Err(_) => Err(self.no_room(throw::RESIZE_FAILED, size)),
        }
    }

    /// A copy of a string in a new block.
    pub fn allocate_copy(&mut self, text: &[u8]) -> Res<(u32, u32)> {
        let size = u32::try_from(text.len()).unwrap_or(u32::MAX);
        let address = self.allocate(size)?;
        self.memory.write(address, text).map(|()| (address, size))
    }

    /// Tries a change within the part of the heap that is addressable, and again if that has grown by `size`.
    #[inline(always)]
    fn with_room<T>(
        &mut self,
        size: u32,
        change: impl Fn(&mut Heap, u32) -> Option<T>,
    ) -> Option<T> {
        let memory = &mut self.memory;
        let before = memory.claimed_heap();
        change(&mut memory.heap, before).or_else(|| {
            let limit = memory.claim_heap(size);
            (limit > before).then(|| change(&mut memory.heap, limit))?
        })
    }

    #[cold]
    fn no_room(&mut self, code: i32, size: u32) -> Stop {
        self.fail(
            code,
            format!("the heap has no room for {size} bytes; a smaller --ram gives it more"),
        )
    }

    #[cold]
    fn no_block(&mut self, code: i32, address: u32) -> Stop {
        self.fail(code, format!("no allocated block starts at ${address:X}"))
    }
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Gives a block of u bytes from the heap, aligned for any use.
    "allocate" as Allocate (u -- addr ior) { let (addr, ior) = with_ior(vm.allocate(u))?; }
    /// Gives a block back to the heap. Any other address gives an ior, and harms nothing.
    "free" as Free (addr -- ior) { let ior = ior(vm.free(addr))?; }
    /// Changes the size of a block, which may move. If that fails, the block stays as it was.
    "resize" as Resize (addr u -- addr ior) {
        let (moved, ior) = with_ior(vm.resize(addr, u))?;
        let addr = if ior == 0 { moved } else { addr };
    }
};
