//! Memory and its user's own state behind one pointer, so that they take one of the host's registers.

use super::arena::REGISTERS_BELOW;
use super::{Cursor, Memory, Registers, Tops};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, replace};
use std::ptr::from_mut;

/// Holds memory and a context for a series of cursors, each of which starts at tops that an earlier one
/// left. None of them may move a stack's bounds, so those tops stay within them.
pub struct Lease<'a, C> {
    base: *mut u8,
    borrows: PhantomData<(&'a mut Memory, &'a mut C)>,
}

/// Where the registers say that the memory and the context lie, during a lease.
pub(super) type Lent = [*mut (); 2];

impl Memory {
    #[inline(always)]
    pub fn lend<C>(&mut self, context: &mut C, borrower: impl FnOnce(Lease<C>, Tops)) {
        let (lease, tops) = (Lease { base: self.base(), borrows: PhantomData }, Tops::of(self));
        let base = lease.base;
        // SAFETY: the memory is borrowed exclusively, and the lease ends with the borrower.
        unsafe {
            let outer = replace(lent(base), [from_mut(self).cast(), from_mut(context).cast()]);
            borrower(lease, tops);
            *lent(base) = outer;
        }
    }
}

/// # Safety
/// `base` must be that of an arena which the caller holds exclusively.
#[inline(always)]
unsafe fn lent<'a>(base: *mut u8) -> &'a mut Lent {
    // SAFETY: this is where the arena keeps its registers.
    unsafe { &mut (*base.sub(REGISTERS_BELOW).cast::<Registers>()).lent }
}

impl<'a, C> Lease<'a, C> {
    #[inline(always)]
    pub fn cursor(self, tops: Tops) -> Cursor<'a, Self> {
        // SAFETY: `lend` put the address there, and the lease is the only way to that memory.
        Cursor::at(unsafe { &mut *lent(self.base)[0].cast() }, self.base, tops)
    }
}

impl<'a, C> Cursor<'a, Lease<'a, C>> {
    #[inline(always)]
    pub fn context(&mut self) -> &mut C {
        // SAFETY: `lend` put the address there, and the cursor stands for the only way to the context.
        unsafe { &mut *lent(self.base)[1].cast() }
    }

    /// Ends the cursor without writing its tops to the registers.
    #[inline(always)]
    pub fn detach(self) -> Lease<'a, C> {
        Lease { base: ManuallyDrop::new(self).base, borrows: PhantomData }
    }
}
