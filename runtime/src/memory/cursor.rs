//! The interpreter's view of memory, with the busiest stack pointers held in host registers.

use super::arena::REGISTERS_BELOW;
use super::map::RAM;
use super::{Access, CELL, Map, Memory, Registers, Stack};
use crate::throw::{Res, Stop};
use std::marker::PhantomData;

/// Every stack access here relies on one invariant, which `Memory` keeps: each stack's bounds
/// lie in RAM, and its top lies between them. `L` is the lease that it stands for, if any.
pub struct Cursor<'a, L = ()> {
    memory: &'a mut Memory,
    pub(super) base: *mut u8,
    data_top: usize,
    return_top: usize,
    /// Items of each stack that have just been popped, and so can be pushed without a check.
    vacated: [usize; 4],
    /// The cell that has just been pushed on the data stack, and so needs no check and no load.
    pushed: Option<u32>,
    lease: PhantomData<L>,
}

/// The tops of the data and return stacks, small enough to pass in the host's registers.
#[derive(Clone, Copy)]
pub struct Tops(usize, usize);

/// Read as volatile, so that two items are never fetched as one. Such a load would have to wait
/// for the two stores that it spans.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Lone<T>(T);

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub(super) fn new(memory: &'a mut Memory) -> Self {
        let (base, tops) = (memory.base(), Tops::of(memory));
        Self::at(memory, base, tops)
    }
}

impl Tops {
    #[inline(always)]
    pub(super) fn of(memory: &Memory) -> Self {
        Self(memory.stack(Stack::Data).top as usize, memory.stack(Stack::Return).top as usize)
    }
}

impl<'a, L> Cursor<'a, L> {
    #[inline(always)]
    pub(super) fn at(memory: &'a mut Memory, base: *mut u8, tops: Tops) -> Self {
        let Tops(data_top, return_top) = tops;
        Self {
            memory,
            base,
            data_top,
            return_top,
            vacated: [0; 4],
            pushed: None,
            lease: PhantomData,
        }
    }

    #[inline(always)]
    pub fn tops(&self) -> Tops {
        Tops(self.data_top, self.return_top)
    }

    /// Reached from `base`, which is at hand, and not through `memory`.
    #[inline(always)]
    pub(super) fn registers(&self) -> &Registers {
        // SAFETY: this is where the arena keeps them, and the cursor borrows it exclusively.
        unsafe { &*self.base.sub(REGISTERS_BELOW).cast() }
    }

    #[inline(always)]
    pub(super) fn registers_mut(&mut self) -> &mut Registers {
        // SAFETY: as for `registers`.
        unsafe { &mut *self.base.sub(REGISTERS_BELOW).cast() }
    }

    #[inline(always)]
    pub fn map(&self) -> &Map {
        &self.memory.map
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
        (self.vacated, self.pushed) = ([0; 4], None);
        Tops(self.data_top, self.return_top) = Tops::of(self.memory);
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
            Stack::Data => (self.data_top, self.pushed) = (top, None),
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
        let known = usize::from(stack == Stack::Data && self.pushed.is_some());
        let marks = &self.registers().marks[stack as usize].holding;
        let is_short = match items {
            _ if items <= known => false,
            1..=3 => self.top(stack) as u32 > marks[items - 1],
            _ => self.lacks(stack, items),
        };
        if is_short {
            std::hint::cold_path();
            return Err(Stop::Fault(stack.underflow()));
        }
        Ok(())
    }

    /// Whether the stack has fewer items than this, which need not be a constant.
    #[inline(always)]
    fn lacks(&self, stack: Stack, items: usize) -> bool {
        let end = self.top(stack) as u64 + items.min(1 << 40) as u64 * u64::from(stack.item());
        end > self.registers().stacks[stack as usize].base.into()
    }

    /// The item `index` places below the top.
    #[inline(always)]
    pub fn peek(&self, stack: Stack, index: u32) -> Res<u64> {
        if self.lacks(stack, index as usize + 1) {
            std::hint::cold_path();
            return Err(Stop::Fault(stack.underflow()));
        }
        // SAFETY: that put the item within the stack.
        Ok(unsafe { self.read_item(stack, index as usize) })
    }

    #[inline(always)]
    pub fn poke(&mut self, stack: Stack, index: u32, value: u64) -> Res {
        self.need(stack, index as usize + 1)?;
        // SAFETY: `need` put the item within the stack.
        unsafe { self.write_item(stack, index as usize, value) };
        self.pushed = None;
        Ok(())
    }

    /// The address of a cell or float that lies `slot` cells down the locals stack.
    #[inline(always)]
    fn local_address(&self, access: Access, slot: u64) -> Res<usize> {
        let address = self.top(Stack::Locals) as u64 + slot.min(1 << 40) * u64::from(CELL);
        let cells = (access.size() / CELL) as usize;
        if address > self.registers().marks[Stack::Locals as usize].holding[cells - 1].into() {
            std::hint::cold_path();
            return Err(Stop::Fault(Stack::Locals.underflow()));
        }
        Ok(address as usize)
    }

    #[inline(always)]
    pub fn local(&self, access: Access, slot: u64) -> Res<u64> {
        // SAFETY: the range lies within the stack.
        self.local_address(access, slot).map(|address| unsafe { self.read(access, address) })
    }

    #[inline(always)]
    pub fn set_local(&mut self, access: Access, slot: u64, value: u64) -> Res {
        let address = self.local_address(access, slot)?;
        // SAFETY: the range lies within the stack.
        unsafe { self.write(access, address, value) };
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
        self.give_back(stack, 0, items)
    }

    /// The same, where the first `kept` still lie in their places.
    #[inline(always)]
    pub fn give_back<const N: usize>(&mut self, stack: Stack, kept: usize, items: [u64; N]) -> Res {
        if N == 0 {
            return Ok(());
        }
        let top = self.top(stack) - N * stack.item() as usize;
        let vacated = self.vacated[stack as usize];
        let registers = self.registers();
        let is_full = match N.saturating_sub(vacated) {
            0 => false,
            1 => {
                let unpopped = self.top(stack) - vacated * stack.item() as usize;
                (unpopped as u32) < registers.marks[stack as usize].nearly_full
            }
            _ => (top as u32) < registers.stacks[stack as usize].limit,
        };
        if is_full {
            std::hint::cold_path();
            return Err(Stop::Fault(stack.overflow()));
        }
        self.set_top(stack, top);
        self.vacated[stack as usize] = vacated.saturating_sub(N);
        for (index, &item) in items.iter().enumerate() {
            if index >= kept {
                // SAFETY: the new top is within the stack, and so is all between it and the old.
                unsafe { self.write_item(stack, N - 1 - index, item) };
            }
        }
        if stack == Stack::Data {
            self.pushed = items.last().map(|&item| item as u32);
        }
        Ok(())
    }

    /// Pushes that many zeros on the locals stack, and then `cell`, if they are few and there is room to spare.
    #[inline(always)]
    pub fn give_small_frame(&mut self, zeros: u16, cell: u32) -> Option<()> {
        // A fixed size needs neither a loop nor a call.
        const CLEARED: usize = 16 * CELL as usize;
        let (old, size) = (self.top(Stack::Locals), (usize::from(zeros) + 1) * CELL as usize);
        let limit = self.registers().stacks[Stack::Locals as usize].limit;
        if size > CLEARED || ((old - CLEARED) as u32) < limit {
            return None;
        }
        self.set_top(Stack::Locals, old - size);
        // SAFETY: all that is cleared lies within the stack, and so does the new top.
        unsafe {
            self.base.add(old - CLEARED).write_bytes(0, CLEARED);
            self.write_item(Stack::Locals, 0, cell.into());
        }
        Some(())
    }

    #[inline(always)]
    pub fn discard(&mut self, stack: Stack, items: usize) -> Res {
        if self.lacks(stack, items) {
            std::hint::cold_path();
            return Err(Stop::Fault(stack.underflow()));
        }
        self.set_top(stack, self.top(stack) + items * stack.item() as usize);
        Ok(())
    }

    /// # Safety
    /// The item must lie within the stack's bounds.
    #[inline(always)]
    unsafe fn read_item(&self, stack: Stack, index: usize) -> u64 {
        if let (Stack::Data, 0, Some(cell)) = (stack, index, self.pushed) {
            return cell.into();
        }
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
    pub(super) unsafe fn read(&self, access: Access, address: usize) -> u64 {
        let at = self.base.wrapping_add(address);
        // SAFETY: the caller's duty; the reads need no alignment.
        unsafe {
            match access {
                Access::Byte => at.read().into(),
                Access::Half => u16::from_le_bytes(at.cast::<[u8; 2]>().read()).into(),
                Access::Cell => u32::from_le(at.cast::<Lone<u32>>().read_volatile().0).into(),
                Access::Float => u64::from_le(at.cast::<Lone<f64>>().read_volatile().0.to_bits()),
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
    fn is_plain(&self, access: Access, address: u32) -> bool {
        let registers = self.registers();
        let is_past_fence = || {
            std::hint::cold_path();
            registers.past_fence.contains(address)
        };
        (address.wrapping_sub(RAM) < registers.quick_starts || is_past_fence())
            && !registers.is_misaligned(access, address)
    }

    /// Reads a code field or the like, in flash or in RAM, if that is quick.
    #[inline(always)]
    pub fn quick_cell(&self, address: u32) -> Option<u32> {
        let is_readable = address < self.registers().last_cells[(address >> 30) as usize];
        // SAFETY: each quarter of the arena is readable from its start to past that cell.
        is_readable.then(|| unsafe { self.read(Access::Cell, address as usize) } as u32)
    }

    /// A program's load, if it is from plain memory.
    #[inline(always)]
    pub fn quick_load(&self, access: Access, address: u32) -> Option<u64> {
        // SAFETY: plain memory is readable.
        self.is_plain(access, address).then(|| unsafe { self.read(access, address as usize) })
    }

    /// Whether `quick_store` would store.
    #[inline(always)]
    pub fn can_store(&self, access: Access, address: u32) -> bool {
        self.is_plain(access, address) && !self.memory.watch.is_near(address, access.size())
    }

    /// A program's store, if it is to plain memory from which no code was made.
    #[inline(always)]
    pub fn quick_store(&mut self, access: Access, address: u32, value: u64) -> Option<()> {
        self.pushed = None;
        // SAFETY: plain memory is writable.
        self.can_store(access, address)
            .then(|| unsafe { self.write(access, address as usize, value) })
    }

    /// Puts back the floats that have just been popped.
    #[inline(always)]
    pub fn unpop_floats(&mut self) {
        let popped = std::mem::take(&mut self.vacated[Stack::Float as usize]);
        self.set_top(Stack::Float, self.top(Stack::Float) - popped * Stack::Float.item() as usize);
    }
}

impl<L> Drop for Cursor<'_, L> {
    #[inline(always)]
    fn drop(&mut self) {
        self.write_back();
    }
}
