//! Entering native code, and the Rust functions that it calls.

use super::budget::ITEMS_PER_FLOAT;
use super::catch::OpenCatch;
use super::layout::Shared;
use crate::interpreter::{Convention, open_buffer};
use crate::machine::Vm;
use crate::memory::{Access, CELL, Stack};
use crate::throw::Res;
use crate::tiering::Activity;

/// Each takes the shared area and one number, and gives zero unless its caller must hand over.
#[derive(Clone, Copy)]
pub enum Helper {
    Refuel,
    OpenBuffer,
    Leave,
    Slot,
    Token,
    Catch,
    /// Takes the address of an `OpenCatch`.
    EndCatch,
    Unwind,
    Access,
    /// A draft has used up its count.
    Busy,
    Sample,
    /// A site in a draft is about to run the token in `callee`.
    Note,
}

macro_rules! helper {
    (|$vm:ident, $argument:pat_param| $body:expr) => {{
        extern "C" fn helper(shared: &Shared, $argument: u64) -> u32 {
            // SAFETY: only native code calls this, and only within `run_native`, which lent the
            // machine to it and does not touch it meanwhile.
            let $vm = unsafe { &mut *shared.vm.get() };
            $vm.tiering.activity.set(Activity::Interpreter);
            let returned: bool = $body;
            $vm.tiering.activity.set(Activity::Native);
            (!returned).into()
        }
        helper as extern "C" fn(&Shared, u64) -> u32 as usize
    }};
}

impl Helper {
    pub fn unwind_number(catch: u32, [cells, floats]: [u8; 2]) -> i64 {
        i64::from(catch) << 32 | i64::from(floats) << 8 | i64::from(cells)
    }

    pub fn address(self) -> usize {
        match self {
            Helper::Refuel => helper!(|vm, _| {
                let served = vm.refuel();
                vm.went_well(served) && !vm.must_unwind()
            }),
            Helper::OpenBuffer => helper!(|vm, bytes| {
                let opened = open_buffer(&mut vm.memory, bytes as u32);
                vm.went_well(opened)
            }),
            Helper::Leave => {
                helper!(|vm, both| vm.leave_unit((both >> 32) as u32, both as u32 as usize))
            }
            Helper::Busy => helper!(|vm, unit| {
                vm.note_busy_draft(unit as u32);
                true
            }),
            Helper::Sample => helper!(|vm, unit| {
                vm.note_sample(unit as u32);
                true
            }),
            Helper::Note => helper!(|vm, both| {
                vm.note_draft_target(((both >> 32) as u32, both as u32));
                true
            }),
            Helper::Slot => helper!(|vm, from| vm.call_slot(from as usize)),
            Helper::Token => helper!(|vm, _| vm.call_token()),
            Helper::Catch => helper!(|vm, slot| vm.call_catch(slot as usize)),
            Helper::EndCatch => helper!(|vm, open| {
                // SAFETY: the stub passes one in its own frame, aligned, and any bytes are a valid one.
                vm.end_open_catch(unsafe { &*(open as *const OpenCatch) })
            }),
            Helper::Unwind => {
                helper!(|vm, all| vm
                    .unwind_in_registers((all >> 32) as u32, [all as u8, (all >> 8) as u8]))
            }
            Helper::Access => helper!(|vm, _| vm.serve_trap_stub()),
        }
    }
}

#[inline(always)]
pub fn stack_pointer() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(std::hint::black_box(&marker)) as usize
}

impl Vm {
    /// Runs a unit's code, with its items in the machine's `arguments`. False if it has handed
    /// over. `code` must be the start of a unit that has not been freed.
    #[inline]
    pub(in crate::jit::native) fn run_native(&mut self, code: usize) -> bool {
        let free = |stack| self.memory.stack(stack).top - self.memory.stack(stack).limit;
        let least = free(Stack::Return).min(free(Stack::Data)).min(free(Stack::Locals)) / CELL;
        let floats = free(Stack::Float) / CELL;
        let room = least.min(floats) as i32;
        let native = &mut self.tiering.native;
        let Some(enter) = native.stubs.as_ref().map(|stubs| stubs.enter) else { return false };
        let outer = (native.shared.room.get(), native.shared.landing.get(), native.shared.vm.get());
        if native.depth == 0 {
            // Metered code counts its items itself.
            let items = match self.tiering.metered {
                true => u32::MAX,
                false => least.min(floats / 2 * ITEMS_PER_FLOAT),
            };
            native.budget.begin(stack_pointer(), items);
            native.shared.set_limit(native.budget.limit());
        }
        native.shared.room.set(if native.depth == 0 { room } else { room.min(outer.0) });
        native.depth += 1;
        self.refresh_fast_size();
        let activity = self.tiering.activity.switch(Activity::Native);
        let shared: *const Shared = &*self.tiering.native.shared;
        // SAFETY: `enter` and `code` are live code of our own making, which touches only the arena, the
        // host area, and the machine that is lent to it here: through the helpers, or in tables that never move.
        let status = unsafe {
            (*shared).vm.set(self);
            call(enter, code, &*shared)
        };
        self.tiering.activity.set(activity);
        let native = &mut self.tiering.native;
        native.depth -= 1;
        native.has_run = true;
        native.shared.room.set(outer.0);
        native.shared.landing.set(outer.1);
        native.shared.vm.set(outer.2);
        status == 0
    }

    #[inline]
    fn refresh_fast_size(&self) {
        self.tiering
            .native
            .shared
            .fast_size
            .set(self.memory.plain_size() - (Access::Float.size() - 1));
    }

    /// Keeps a stop to be raised once the frames have been handed over.
    #[inline]
    pub(super) fn went_well(&mut self, result: Res) -> bool {
        result.map_err(|stop| self.tiering.native.stop = Some(stop)).is_ok()
    }

    /// Runs a host word for native code, and gives the status.
    #[inline(always)]
    pub fn run_for_native(
        &mut self,
        run: impl FnOnce(&mut Vm) -> Res,
        convention: Convention,
    ) -> u32 {
        self.tiering.activity.set(Activity::HostWord);
        let result = run(self);
        self.tiering.activity.set(Activity::Native);
        let goes_on = self.went_well(result)
            && match convention {
                Convention::Fixed { gives, .. } => {
                    !self.memory.watch.is_outdated() || self.hand_over_results(gives)
                }
                _ => !self.must_unwind(),
            };
        (!goes_on).into()
    }

    /// A word such as `MOVE` has stored into a cell that code was made from, so its caller may not go on.
    #[cold]
    fn hand_over_results(&mut self, [cells, floats]: [u8; 2]) -> bool {
        let (cells, rest) = self.memory.registers().arguments.split_at(cells.into());
        self.tiering.native.handed.add_token(None, cells, &rest[..floats.into()]);
        false
    }

    fn serve_trap_stub(&mut self) -> bool {
        let shared = &self.tiering.native.shared;
        let (kind, address) = (shared.access_kind.get(), shared.access_address.get());
        let stored = (kind & 1 != 0).then(|| shared.access_value.get());
        let loaded = self.access_slowly(
            Access::ALL[(kind >> 1) as usize % Access::ALL.len()],
            address,
            stored,
        );
        let shared = &self.tiering.native.shared;
        shared.access_kind.set(loaded.is_none().into());
        shared.access_value.set(loaded.unwrap_or(0));
        true
    }

    /// An access that native code cannot make itself. `None` if it faults.
    pub(super) fn access_slowly(
        &mut self,
        access: Access,
        address: u32,
        stored: Option<u64>,
    ) -> Option<u64> {
        let result = match stored {
            Some(value) => self.memory.store(access, address, value).map(|()| 0),
            None => self.memory.load(access, address),
        };
        self.refresh_fast_size();
        if self.must_unwind() {
            self.tiering.native.shared.ring();
        }
        result.map_err(|stop| self.tiering.native.stop = Some(stop)).ok()
    }
}

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
use super::guard::call;

/// # Safety
/// `enter` must be the entry stub, and `code` a live unit's.
#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
unsafe fn call(enter: usize, code: usize, shared: &Shared) -> u32 {
    shared.landing.set([0; 2]);
    // SAFETY: the stub was made with this signature.
    unsafe { std::mem::transmute::<usize, extern "C" fn(usize, usize) -> u32>(enter)(code, 0) }
}
