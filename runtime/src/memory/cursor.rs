//! The interpreter's view of memory, with the busiest stack pointers held in host registers.

use super::arena::REGISTERS_BELOW;
use super::map::RAM;
use super::{Access, CELL, Memory, Registers, Stack};
use crate::throw::{Res, Stop};

/// Every stack access here relies on one invariant, which `Memory` keeps: each stack's bounds
/// lie in RAM, and its top lies between them.
pub struct Cursor<'a> {
    memory: &'a mut Memory,
    base: *mut u8,
    data_top: usize,
    return_top: usize,
    /// Items of each stack that have just been popped, and so can be pushed without a check.
    vacated: [usize; 4],
}

/// Read as volatile, so that two cells are never fetched as one. Such a load would have to wait
/// for the two stores that it spans.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct LoneCell(u32);

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub(super) fn new(memory: &'a mut Memory) -> Self {
        Self {
            base: memory.arena.at(0),
            data_top: memory.stack(Stack::Data).top as usize,
            return_top: memory.stack(Stack::Return).top as usize,
            vacated: [0; 4],
            memory,
        }
    }

    /// Reached from `base`, which is at hand, and not through `memory`.
    #[inline(always)]
    fn registers(&self) -> &Registers {
        // SAFETY: this is where the arena keeps them, and the cursor borrows it exclusively.
        unsafe { &*self.base.sub(REGISTERS_BELOW).cast() }
    }

    #[inline(always)]
    fn registers_mut(&mut self) -> &mut Registers {
        // SAFETY: as for `registers`.
        unsafe { &mut *self.base.sub(REGISTERS_BELOW).cast() }
    }

    /// Called between words, so that what was vacated is a constant within each.
    #[inline(always)]
    pub fn forget_vacated(&mut self) {
        self.vacated = [0; 4];
    }

    /// Runs `action` with the stack pointers back in the registers.
    #[inline(always)]
    pub fn with_memory<T>(&mut self, action: impl FnOnce(&mut Memory) -> T) -> T {
        self.write_back();
        let result = action(self.memory);
        self.forget_vacated();
        self.data_top = self.memory.stack(Stack::Data).top as usize;
        self.return_top = self.memory.stack(Stack::Return).top as usize;
        result
    }

    #[inline(always)]
    fn write_back(&mut self) {
        let tops = [self.data_top as u32, self.return_top as u32];
        let stacks = &mut self.registers_mut().stacks;
        [stacks[Stack::Data as usize].top, stacks[Stack::Return as usize].top] = tops;
    }

    #[inline(always)]
    pub fn top(&self, stack: Stack) -> usize {
        match stack {
            Stack::Data => self.data_top,
            Stack::Return => self.return_top,
            _ => self.registers().stacks[stack as usize].top as usize,
        }
    }

    #[inline(always)]
    fn set_top(&mut self, stack: Stack, top: usize) {
        match stack {
            Stack::Data => self.data_top = top,
            Stack::Return => self.return_top = top,
            _ => self.registers_mut().stacks[stack as usize].top = top as u32,
        }
    }

    /// Counts one call or loop round. True when it is time to look for interrupts.
    #[inline(always)]
    pub fn burn_fuel(&mut self) -> bool {
        let fuel = &mut self.registers_mut().fuel;
        *fuel = fuel.wrapping_sub(1);
        *fuel < 0
    }

    #[inline(always)]
    pub fn need(&self, stack: Stack, items: usize) -> Res {
        let end = self.top(stack) + items * stack.item() as usize;
        if items > 0 && end > self.registers().stacks[stack as usize].base as usize {
            std::hint::cold_path();
            return Err(Stop::Fault(stack.underflow()));
        }
        Ok(())
    }

    /// The item `index` places below the top.
    #[inline(always)]
    pub fn peek(&self, stack: Stack, index: u32) -> Res<u64> {
        self.need(stack, index as usize + 1)?;
        // SAFETY: `need` put the item within the stack.
        Ok(unsafe { self.read_item(stack, index as usize) })
    }

    #[inline(always)]
    pub fn poke(&mut self, stack: Stack, index: u32, value: u64) -> Res {
        self.need(stack, index as usize + 1)?;
        // SAFETY: `need` put the item within the stack.
        unsafe { self.write_item(stack, index as usize, value) };
        Ok(())
    }

    /// Pops `N` items; the former top comes last.
    #[inline(always)]
    pub fn take<const N: usize>(&mut self, stack: Stack) -> Res<[u64; N]> {
        if N == 0 {
            return Ok([0; N]);
        }
        self.need(stack, N)?;
        let mut items = [0; N];
        for (index, item) in items.iter_mut().enumerate() {
            // SAFETY: `need` put all `N` items within the stack.
            *item = unsafe { self.read_item(stack, N - 1 - index) };
        }
        self.set_top(stack, self.top(stack) + N * stack.item() as usize);
        self.vacated[stack as usize] += N;
        Ok(items)
    }

    /// Pushes `N` items; the last becomes the top.
    #[inline(always)]
    pub fn give<const N: usize>(&mut self, stack: Stack, items: [u64; N]) -> Res {
        if N == 0 {
            return Ok(());
        }
        let top = self.top(stack) - N * stack.item() as usize;
        let vacated = self.vacated[stack as usize];
        if N > vacated && top < self.registers().stacks[stack as usize].limit as usize {
            std::hint::cold_path();
            return Err(Stop::Fault(stack.overflow()));
        }
        self.set_top(stack, top);
        self.vacated[stack as usize] = vacated.saturating_sub(N);
        for (index, item) in items.into_iter().enumerate() {
            // SAFETY: the new top is within the stack, and so is all between it and the old.
            unsafe { self.write_item(stack, N - 1 - index, item) };
        }
        Ok(())
    }

    /// # Safety
    /// The item must lie within the stack's bounds.
    #[inline(always)]
    unsafe fn read_item(&self, stack: Stack, index: usize) -> u64 {
        let address = self.top(stack) + index * stack.item() as usize;
        // SAFETY: a stack's bounds lie in RAM.
        unsafe { self.read(Access::of_item(stack), address) }
    }

    /// # Safety
    /// The item must lie within the stack's bounds.
    #[inline(always)]
    unsafe fn write_item(&mut self, stack: Stack, index: usize, value: u64) {
        let address = self.top(stack) + index * stack.item() as usize;
        // SAFETY: a stack's bounds lie in RAM.
        unsafe { self.write(Access::of_item(stack), address, value) }
    }

    /// # Safety
    /// The range must be readable.
    #[inline(always)]
    unsafe fn read(&self, access: Access, address: usize) -> u64 {
        let at = self.base.wrapping_add(address);
        // SAFETY: the caller's duty; the reads need no alignment.
        unsafe {
            match access {
                Access::Byte => at.read().into(),
                Access::Half => u16::from_le_bytes(at.cast::<[u8; 2]>().read()).into(),
                Access::Cell => u32::from_le(at.cast::<LoneCell>().read_volatile().0).into(),
                Access::Float => u64::from_le_bytes(at.cast::<[u8; 8]>().read()),
            }
        }
    }

    /// # Safety
    /// The range must be writable.
    #[inline(always)]
    unsafe fn write(&mut self, access: Access, address: usize, value: u64) {
        let at = self.base.wrapping_add(address);
        // SAFETY: the caller's duty; the writes need no alignment.
        unsafe {
            match access {
                Access::Byte => at.write(value as u8),
                Access::Half => at.cast::<[u8; 2]>().write((value as u16).to_le_bytes()),
                Access::Cell => at.cast::<[u8; 4]>().write((value as u32).to_le_bytes()),
                Access::Float => at.cast::<[u8; 8]>().write(value.to_le_bytes()),
            }
        }
    }

    #[inline(always)]
    fn is_plain(&self, address: u32, size: u32) -> bool {
        let end = u64::from(address.wrapping_sub(RAM)) + u64::from(size);
        end <= u64::from(self.registers().quick_size)
    }

    /// Reads a cell of a thread, or a code field, if that is quick. Flash and RAM alternate there
    /// without pattern, so one test serves both.
    #[inline(always)]
    pub fn quick_cell(&self, address: u32) -> Option<u32> {
        let is_readable = address < self.registers().last_cells[(address >> 30) as usize];
        // SAFETY: each quarter of the arena is readable from its start to past that cell.
        is_readable.then(|| unsafe { self.read(Access::Cell, address as usize) } as u32)
    }

    /// A program's load, if it is from plain memory.
    #[inline(always)]
    pub fn quick_load(&self, access: Access, address: u32) -> Option<u64> {
        let is_plain =
            self.is_plain(address, access.size()) && !self.memory.is_misaligned(access, address);
        // SAFETY: plain memory is readable.
        is_plain.then(|| unsafe { self.read(access, address as usize) })
    }

    /// A program's store, if it is to plain memory from which no code was made.
    #[inline(always)]
    pub fn quick_store(&mut self, access: Access, address: u32, value: u64) -> Option<()> {
        let is_plain = self.is_plain(address, access.size())
            && !self.memory.is_misaligned(access, address)
            && !self.memory.watch.may_hit(address, access.size());
        // SAFETY: plain memory is writable.
        is_plain.then(|| unsafe { self.write(access, address as usize, value) })
    }

    /// Ends the cursor without writing its tops to the registers.
    #[inline(always)]
    pub fn detach(self) -> Tops {
        let cursor = std::mem::ManuallyDrop::new(self);
        Tops(cursor.data_top, cursor.return_top)
    }

    /// Puts back the floats that have just been popped.
    #[inline(always)]
    pub fn unpop_floats(&mut self) {
        let popped = std::mem::take(&mut self.vacated[Stack::Float as usize]);
        self.set_top(Stack::Float, self.top(Stack::Float) - popped * Stack::Float.item() as usize);
    }
}

/// A place in a thread, and how far on it may be read. One test thus both keeps a read in memory
/// and bounds a run. It serves only the memory that it was made for.
#[derive(Clone, Copy)]
pub struct Reader {
    next: usize,
    /// If `next` is below this, a cell there is readable.
    end: usize,
}

impl Reader {
    /// It stops after about `bytes` of thread, wherever it jumps.
    #[inline(always)]
    pub fn new(cursor: &Cursor, address: u32, bytes: u32) -> Self {
        let mut reader = Self { next: 0, end: bytes as usize };
        reader.jump(cursor, address);
        reader
    }

    #[inline(always)]
    pub fn address(self) -> u32 {
        self.next as u32
    }

    #[inline(always)]
    pub fn jump(&mut self, cursor: &Cursor, address: u32) {
        let (next, left) = (address as usize, self.end.wrapping_sub(self.next));
        let last = cursor.registers().last_cells[next >> 30] as usize;
        *self = Self { next, end: last.min(next.wrapping_add(left)) };
    }

    /// Counts a word that was not read from the thread. False once there is no more to spend.
    #[inline(always)]
    pub fn spend(&mut self) -> bool {
        self.end = self.end.saturating_sub(CELL as usize);
        self.next < self.end
    }

    #[inline(always)]
    pub fn read(&mut self, cursor: &Cursor) -> Option<u32> {
        if self.next >= self.end {
            std::hint::cold_path();
            return None;
        }
        // SAFETY: `jump` put `end` within what is readable of the quarter that it went to, that
        // never shrinks, and `next` has only risen since.
        let cell = unsafe { cursor.read(Access::Cell, self.next) };
        self.next += CELL as usize;
        Some(cell as u32)
    }
}

/// The tops of the data and return stacks, small enough to pass in the host's registers.
#[derive(Clone, Copy)]
pub struct Tops(usize, usize);

/// Holds memory for a series of cursors, each of which starts at tops that an earlier one left.
/// None of them may move a stack's bounds, so those tops stay within them.
pub struct Lease<'a> {
    memory: &'a mut Memory,
    base: *mut u8,
}

impl<'a> Lease<'a> {
    #[inline(always)]
    pub fn new(memory: &'a mut Memory) -> (Self, Tops) {
        let tops = memory.cursor().detach();
        (Self { base: memory.base(), memory }, tops)
    }

    #[inline(always)]
    pub fn cursor(&mut self, Tops(data_top, return_top): Tops) -> Cursor<'_> {
        Cursor { memory: self.memory, base: self.base, data_top, return_top, vacated: [0; 4] }
    }
}

impl Drop for Cursor<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.write_back();
    }
}
