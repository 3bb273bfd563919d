//! The interpreter's counters. They lie below the registers, so its fast path needs no pointer to them.

use super::arena::{HOST_AREA, REGISTERS_BELOW};
use super::{Cursor, Memory};
use memmap2::MmapRaw;
use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::Arc;

pub const COUNTERS: usize = 1 << 17;
/// How far below the arena they start.
pub const COUNTERS_BELOW: usize = REGISTERS_BELOW + size_of::<Counters>();

/// All zero bytes are a valid value.
#[repr(C)]
pub struct Counters {
    pub counts: [Cell<u32>; COUNTERS],
    /// A count is hot whenever these of its bits are all zero.
    pub hot_mask: Cell<u32>,
}

/// The `Counters` of one arena, for the thread that has its memory.
pub struct SharedCounters(Arc<MmapRaw>, PhantomData<*const Counters>);

impl Memory {
    pub fn counters(&self) -> SharedCounters {
        SharedCounters(self.mapping(), PhantomData)
    }
}

impl std::ops::Deref for SharedCounters {
    type Target = Counters;

    #[inline(always)]
    fn deref(&self) -> &Counters {
        // SAFETY: that part of the host area is aligned, was zeroed, and is only ever used as cells.
        unsafe { &*self.0.as_ptr().add(HOST_AREA - COUNTERS_BELOW).cast() }
    }
}

impl<L> Cursor<'_, L> {
    #[inline(always)]
    pub fn counters(&self) -> &Counters {
        // SAFETY: as for `SharedCounters`.
        unsafe { &*self.base.sub(COUNTERS_BELOW).cast() }
    }
}
