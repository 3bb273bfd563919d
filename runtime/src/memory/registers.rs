//! The machine's registers. They lie just below the arena, where native code reaches them
//! through its base pointer and no Forth address can.

use super::Access;
use super::lease::{Lent, Routes};
use super::map::Region;
use crate::throw::{self, Stop};

/// One of the machine's stacks. All grow downwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stack {
    Data,
    Float,
    Return,
    Locals,
}

impl Stack {
    pub const ALL: [Stack; 4] = [Stack::Data, Stack::Float, Stack::Return, Stack::Locals];

    /// Bytes in one item.
    pub const fn item(self) -> u32 {
        match self {
            Stack::Float => 8,
            _ => 4,
        }
    }

    pub const fn overflow(self) -> i32 {
        match self {
            Stack::Data => throw::STACK_OVERFLOW,
            Stack::Float => throw::FLOAT_OVERFLOW,
            Stack::Return | Stack::Locals => throw::RETURN_OVERFLOW,
        }
    }

    pub const fn underflow(self) -> i32 {
        match self {
            Stack::Data => throw::STACK_UNDERFLOW,
            Stack::Float => throw::FLOAT_UNDERFLOW,
            Stack::Return | Stack::Locals => throw::RETURN_UNDERFLOW,
        }
    }
}

/// The position and bounds of a stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct StackState {
    /// The address of the top item.
    pub top: u32,
    /// What `top` is when the stack is empty.
    pub base: u32,
    /// The lowest that `top` may be.
    pub limit: u32,
}

impl StackState {
    pub fn empty_in(region: Region) -> Self {
        Self { top: region.end, base: region.end, limit: region.start }
    }

    #[inline(always)]
    pub(super) fn check(self, stack: Stack) -> Result<(), Stop> {
        if self.top > self.base {
            Err(Stop::Fault(stack.underflow()))
        } else if self.top < self.limit {
            Err(Stop::Fault(stack.overflow()))
        } else {
            Ok(())
        }
    }
}

/// Tops that follow from a stack's bounds, so that the usual tests are one comparison each.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    /// With one item on the stack, with two, and with three.
    pub holding: [u32; 3],
    /// With room for just one more.
    pub nearly_full: u32,
}

/// Items on their way to or from a host word: cells first, then floats.
pub type Arguments = [u64; 16];

/// What Rust and native code share. The busiest come last, near enough to the arena for offsets of one byte.
#[repr(C)]
pub struct Registers {
    pub(super) routes: Routes,
    pub arguments: Arguments,
    /// How many bytes from the start of RAM are plain memory.
    pub(super) plain_size: u32,
    pub(super) lent: Lent,
    /// For each quarter of the arena, a cell below this can be read, counting from its start.
    pub(super) last_cells: [u32; 4],
    /// If a fence cuts `quick_starts` short, where else the fast path may start an access.
    pub(super) past_fence: Region,
    /// Private to this layer, whose unchecked accesses rely on the bounds lying in RAM.
    pub(super) stacks: [StackState; 4],
    pub(super) marks: [Marks; 4],
    /// At how many plain bytes the interpreter's fast path may start an access of any size.
    pub(super) quick_starts: u32,
    /// At how many a thread may start, and have a whole chain's reach of memory ahead.
    pub(super) roomy_starts: u32,
    /// The low bits that must be clear in the address of a cell.
    pub(super) alignment: u32,
    /// Calls and loop rounds left until the machine looks for interrupts.
    pub fuel: i32,
}

const _: () = assert!(size_of::<Registers>() - Registers::STACKS <= 128);

impl Registers {
    pub const STACKS: usize = std::mem::offset_of!(Registers, stacks);
    pub const PLAIN_SIZE: usize = std::mem::offset_of!(Registers, plain_size);

    /// The only way to move a stack's bounds.
    #[inline(always)]
    pub(super) fn place_stack(&mut self, stack: Stack, state: StackState) {
        self.stacks[stack as usize] = state;
        self.marks[stack as usize] = Marks {
            holding: [1, 2, 3].map(|items| state.base - items * stack.item()),
            nearly_full: state.limit + stack.item(),
        };
    }

    #[inline(always)]
    pub(super) fn is_misaligned(&self, access: Access, address: u32) -> bool {
        access == Access::Cell && address & self.alignment != 0
    }
}
