//! What Rust and native code share besides the machine's registers. It lies below the arena, so
//! native code reaches all of it from the arena's address, and no Forth address does.

use crate::interpreter::site_key;
use crate::jit::build::TOKEN_TABLES;
use crate::jit::ir::{CallSite, Field, Signature};
use crate::machine::Vm;
use crate::memory::host_area::{COUNTERS_BELOW, HOST_AREA, REGISTERS_BELOW};
use crate::memory::{Access, CELL, Counters, Memory, Registers, StackState};
use crate::ops::Type;
use memmap2::MmapRaw;
use std::cell::Cell;
use std::mem::offset_of;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub const MOST_SLOTS: usize = 1 << 17;
/// Tokens within 256 KiB of each other never share an entry. Only the pages that are used cost memory.
const TOKEN_ENTRIES: usize = 1 << 16;
/// Drafts, and their sites, may share a counter, which only misleads the policy.
const USE_COUNTERS: usize = 1 << 12;
const NOTE_COUNTERS: usize = 1 << 10;
/// More than the builder lets a site have.
const MOST_HANDED: usize = 2048;
/// A stack limit that every call fails, and that loops look for.
const RUNG: usize = usize::MAX;

#[repr(C)]
pub struct TokenEntry {
    xt: Cell<u32>,
    code: Cell<usize>,
}

/// All zero bytes are a valid value. Only `limit` is touched by another thread.
#[repr(C)]
pub struct Shared {
    /// The lowest host stack address at which a native function may call.
    limit: AtomicUsize,
    pub vm: Cell<*mut Vm>,
    /// The instruction and stack pointers at which a fault leaves native code.
    pub landing: Cell<[usize; 2]>,
    /// How many words native code has called under a `CATCH` of its own.
    pub catches: Cell<u64>,
    /// Its other landmarks, since the governor last took them.
    pub landmarks: Cell<u32>,
    pub room: Cell<i32>,
    pub until_sample: Cell<i32>,
    /// An access of any size is plain RAM if it starts less than this into it.
    pub fast_size: Cell<u32>,
    /// The slot or token being called.
    pub callee: Cell<u32>,
    pub callee_table: Cell<u32>,
    /// What the trap stub is to do. It leaves zero here if it succeeds.
    pub access_kind: Cell<u32>,
    pub access_address: Cell<u32>,
    pub access_value: Cell<u64>,
    pub handed: [Cell<u64>; MOST_HANDED],
    /// How many calls and loop rounds each draft may make before it reports.
    uses_left: [Cell<i32>; USE_COUNTERS],
    /// How many tokens each site in a draft may run before it notes one.
    until_notes: [Cell<i32>; NOTE_COUNTERS],
    tokens: [[TokenEntry; TOKEN_ENTRIES]; TOKEN_TABLES],
    pub slots: [Cell<usize>; MOST_SLOTS],
}

const _: () = assert!(size_of::<Shared>() + COUNTERS_BELOW <= HOST_AREA);

/// Offsets from the arena.
pub const SHARED: i32 = -(HOST_AREA as i32);
pub const LIMIT: i32 = SHARED + offset_of!(Shared, limit) as i32;
pub const VM: i32 = SHARED + offset_of!(Shared, vm) as i32;
pub const LANDING: i32 = SHARED + offset_of!(Shared, landing) as i32;
pub const CATCHES: i32 = SHARED + offset_of!(Shared, catches) as i32;
pub const FAST_SIZE: i32 = SHARED + offset_of!(Shared, fast_size) as i32;
pub const CALLEE: i32 = SHARED + offset_of!(Shared, callee) as i32;
pub const ACCESS_KIND: i32 = SHARED + offset_of!(Shared, access_kind) as i32;
pub const ACCESS_ADDRESS: i32 = SHARED + offset_of!(Shared, access_address) as i32;
pub const ACCESS_VALUE: i32 = SHARED + offset_of!(Shared, access_value) as i32;
pub const CALLEE_TABLE: i32 = SHARED + offset_of!(Shared, callee_table) as i32;
/// The bits of a token that choose its entry.
pub const TOKEN_MASK: u32 = (TOKEN_ENTRIES as u32 - 1) * CELL;
/// Where floats start among the arguments of a native function.
pub const FIRST_FLOAT: usize = 8;

pub fn token_table(table: u8) -> i32 {
    SHARED
        + (offset_of!(Shared, tokens)
            + usize::from(table) * TOKEN_ENTRIES * size_of::<TokenEntry>()) as i32
}

/// The same, for the code of the first entry.
pub fn token_code(table: u8) -> i32 {
    token_table(table) + offset_of!(TokenEntry, code) as i32
}

pub fn uses_left(unit: u32) -> i32 {
    SHARED
        + (offset_of!(Shared, uses_left) + unit as usize % USE_COUNTERS * size_of::<i32>()) as i32
}

fn note_counter((site, caller): CallSite) -> usize {
    (site_key(site, caller) / CELL) as usize % NOTE_COUNTERS
}

pub fn until_note(site: CallSite) -> i32 {
    SHARED + (offset_of!(Shared, until_notes) + note_counter(site) * size_of::<i32>()) as i32
}

/// The profile's count for an address.
pub fn count(address: u32) -> i32 {
    let offset = offset_of!(Counters, counts) + Counters::index(address) * size_of::<u32>();
    offset as i32 - COUNTERS_BELOW as i32
}

pub fn slot(number: u32) -> i32 {
    SHARED + (offset_of!(Shared, slots) + number as usize * size_of::<usize>()) as i32
}

pub fn handed(index: usize) -> i32 {
    assert!(index < MOST_HANDED, "a site has too many values");
    SHARED + (offset_of!(Shared, handed) + index * size_of::<u64>()) as i32
}

pub fn field(field: Field) -> i32 {
    let of_stack =
        |stack, offset| Registers::STACKS + stack as usize * size_of::<StackState>() + offset;
    let offset = match field {
        Field::Top(stack) => of_stack(stack, offset_of!(StackState, top)),
        Field::Base(stack) => of_stack(stack, offset_of!(StackState, base)),
        Field::Limit(stack) => of_stack(stack, offset_of!(StackState, limit)),
        Field::Argument(index) => {
            offset_of!(Registers, arguments) + usize::from(index) * size_of::<u64>()
        }
        Field::Fuel => offset_of!(Registers, fuel),
        Field::PlainSize => Registers::PLAIN_SIZE,
        Field::UntilSample => return SHARED + offset_of!(Shared, until_sample) as i32,
        Field::Landmarks => return SHARED + offset_of!(Shared, landmarks) as i32,
        Field::Room => return SHARED + offset_of!(Shared, room) as i32,
    };
    offset as i32 - REGISTERS_BELOW as i32
}

/// The type and offset of each item of a native function, when the host passes them.
pub fn arguments(counts: [u8; 2]) -> impl Iterator<Item = (Type, i32)> {
    let places = (0..counts[0]).chain((0..counts[1]).map(|float| FIRST_FLOAT as u8 + float));
    Signature::types(counts).zip(places.map(|index| field(Field::Argument(index))))
}

pub fn access_kind(access: Access, is_store: bool) -> u32 {
    (access as u32) << 1 | u32::from(is_store)
}

impl Shared {
    fn token_entry(&self, table: u8, xt: u32) -> &TokenEntry {
        &self.tokens[usize::from(table)][((xt & TOKEN_MASK) / CELL) as usize]
    }

    /// The code for a token whose items are in memory.
    pub fn cached_token(&self, xt: u32) -> Option<usize> {
        Some(self.token_entry(0, xt))
            .filter(|entry| entry.xt.get() == xt)
            .map(|entry| entry.code.get())
    }

    pub fn cache_token(&self, table: u8, xt: u32, code: usize) {
        self.token_entry(table, xt).xt.set(xt);
        self.token_entry(table, xt).code.set(code);
    }

    /// Empties a token's entry, by giving it a token that belongs in another. A fresh table needs
    /// that for token 0.
    pub fn uncache_token(&self, table: u8, xt: u32) {
        self.token_entry(table, xt).xt.set(xt ^ CELL);
    }

    pub fn allow_uses(&self, unit: u32, uses: u32) {
        self.uses_left[unit as usize % USE_COUNTERS].set(uses.try_into().unwrap_or(i32::MAX));
    }

    pub fn skip_notes(&self, site: CallSite, tokens: u32) {
        self.until_notes[note_counter(site)].set(tokens as i32);
    }

    #[inline]
    pub fn is_rung(&self) -> bool {
        self.limit.load(Ordering::Relaxed) == RUNG
    }

    #[inline]
    pub fn limit(&self) -> usize {
        self.limit.load(Ordering::Relaxed)
    }

    /// Sets the limit, unless the doorbell has rung.
    #[inline]
    pub fn set_limit(&self, limit: usize) {
        let old = self.limit();
        if old != limit && old != RUNG {
            // If this fails the bell has just rung, which must stand.
            let _ = self.limit.compare_exchange(old, limit, Ordering::Relaxed, Ordering::Relaxed);
        }
    }

    pub fn ring(&self) {
        self.limit.store(RUNG, Ordering::Release);
    }

    pub fn silence(&self) {
        self.limit.swap(0, Ordering::AcqRel);
    }
}

/// The `Shared` of one arena.
pub struct SharedArea(Arc<MmapRaw>);

impl SharedArea {
    pub fn new(memory: &Memory) -> Self {
        Self(memory.mapping())
    }

    pub fn doorbell(&self) -> Doorbell {
        Doorbell(self.0.clone())
    }
}

impl std::ops::Deref for SharedArea {
    type Target = Shared;

    #[inline(always)]
    fn deref(&self) -> &Shared {
        // SAFETY: the mapping starts with the host area, which is aligned, was zeroed and has room.
        // Every field is a cell or an atomic, and the machine that owns this stays on one thread.
        unsafe { &*self.0.as_ptr().cast() }
    }
}

/// Asks native code to hand over soon, from any thread.
#[derive(Clone)]
pub struct Doorbell(Arc<MmapRaw>);

impl Doorbell {
    pub fn ring(&self) {
        // SAFETY: `limit` is the first field of the `Shared` that starts the mapping, and is atomic.
        let limit: &AtomicUsize = unsafe { &*self.0.as_ptr().cast() };
        limit.store(RUNG, Ordering::Release);
    }
}
