//! Memory and its user's own state behind one pointer, so that they take one of the host's registers.

use super::arena::REGISTERS_BELOW;
use super::{Cursor, Memory, Place, Registers, Tops};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, replace};
use std::ptr::from_mut;

/// The tokens that have a function of their own are those below this.
pub const ROUTED_TOKENS: usize = 3072;

/// Holds memory and a context for a series of cursors, each of which starts at tops that an earlier one
/// left. None of them may move a stack's bounds, so those tops stay within them. A routed lease also
/// has a function for each low token.
pub struct Lease<'a, C, const ROUTED: bool> {
    base: *mut u8,
    borrows: PhantomData<(&'a mut Memory, &'a mut C)>,
}

/// Takes the tops, the thread after the token, and the token.
pub type Route<C> = for<'a> fn(Lease<'a, C, true>, Tops, Place, usize);

/// What a router gives for each token. Kept here, the table needs no work of the loader's.
pub(super) struct Routes {
    by_token: [*const (); ROUTED_TOKENS],
    router: *const (),
}

/// Where the registers say that the memory and the context lie, during a lease.
pub(super) type Lent = [*mut (); 2];

impl Memory {
    #[inline(always)]
    pub fn lend<C>(&mut self, context: &mut C, borrower: impl FnOnce(Lease<C, false>, Tops)) {
        self.lend_as(context, borrower)
    }

    #[inline(always)]
    pub fn lend_routed<C>(
        &mut self,
        context: &mut C,
        router: fn(usize) -> Route<C>,
        borrower: impl FnOnce(Lease<C, true>, Tops),
    ) {
        if self.registers().routes.router != router as *const () {
            self.reroute(router);
        }
        self.lend_as(context, borrower)
    }

    #[inline(always)]
    fn lend_as<C, const ROUTED: bool>(
        &mut self,
        context: &mut C,
        borrower: impl FnOnce(Lease<C, ROUTED>, Tops),
    ) {
        let (lease, tops) = (Lease { base: self.base(), borrows: PhantomData }, Tops::of(self));
        let base = lease.base;
        // SAFETY: the memory is borrowed exclusively, and the lease ends with the borrower.
        unsafe {
            let outer = replace(lent(base), [from_mut(self).cast(), from_mut(context).cast()]);
            borrower(lease, tops);
            *lent(base) = outer;
        }
    }

    #[cold]
    fn reroute<C>(&mut self, router: fn(usize) -> Route<C>) {
        let Registers { routes, lent, .. } = self.registers_mut();
        assert!(lent[0].is_null(), "another lease may be using the table");
        for (token, route) in routes.by_token.iter_mut().enumerate() {
            *route = router(token) as *const ();
        }
        routes.router = router as *const ();
    }
}

/// # Safety
/// `base` must be that of an arena which the caller holds exclusively.
#[inline(always)]
unsafe fn lent<'a>(base: *mut u8) -> &'a mut Lent {
    // SAFETY: this is where the arena keeps its registers.
    unsafe { &mut (*base.sub(REGISTERS_BELOW).cast::<Registers>()).lent }
}

impl<'a, C, const ROUTED: bool> Lease<'a, C, ROUTED> {
    #[inline(always)]
    pub fn cursor(self, tops: Tops) -> Cursor<'a, Self> {
        // SAFETY: `lend` put the address there, and the lease is the only way to that memory.
        Cursor::at(unsafe { &mut *lent(self.base)[0].cast() }, self.base, tops)
    }
}

impl<C> Lease<'_, C, true> {
    #[inline(always)]
    pub fn routes(&self) -> &[Route<C>; ROUTED_TOKENS] {
        // SAFETY: the registers lie there, and `lend_routed` has filled the table for this context.
        unsafe {
            let registers = self.base.sub(REGISTERS_BELOW).cast::<Registers>();
            &*(&raw const (*registers).routes.by_token).cast()
        }
    }
}

impl<'a, C, const ROUTED: bool> Cursor<'a, Lease<'a, C, ROUTED>> {
    #[inline(always)]
    pub fn context(&mut self) -> &mut C {
        // SAFETY: `lend` put the address there, and the cursor stands for the only way to the context.
        unsafe { &mut *lent(self.base)[1].cast() }
    }

    /// Ends the cursor without writing its tops to the registers.
    #[inline(always)]
    pub fn detach(self) -> Lease<'a, C, ROUTED> {
        Lease { base: ManuallyDrop::new(self).base, borrows: PhantomData }
    }
}
