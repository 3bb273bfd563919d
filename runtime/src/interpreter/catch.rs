//! `CATCH` frames. They live on the host, where no program can damage them.

use crate::machine::Vm;
use crate::memory::{CELL, Memory, Stack, StackState};
use crate::ops::{Code, EXIT_THREAD, Op};
use crate::throw::{self, Res, Stop};
use std::mem::offset_of;
use std::ops::Range;
use std::time::{Duration, Instant};

pub const MOST_FRAMES: usize = 1 << 18;
/// One at each end, so that the way back from a recursion shows its pace too. Native code counts both at once.
pub const LANDMARKS_PER_CATCH: u64 = 2;
/// How many of the top items of a stack come back if the throwing word has consumed them. Dead
/// cells in memory would differ between the tiers.
const KEPT: usize = 8;
/// A third interruption within this time passes every `CATCH`, or some words could never be stopped.
const INSISTENCE: Duration = Duration::from_secs(1);

const CATCH: [u32; 7] = [
    Code::Colon.encode(),
    Op::BeginCatch.xt(),
    Op::Execute.xt(),
    Op::EndCatch.xt(),
    Op::Lit.xt(),
    0,
    Op::Exit.xt(),
];
/// Where in that thread the word under it returns to.
pub const AFTER_EXECUTE: u32 = 3 * CELL;

/// Whether a word has the thread of `CATCH`, as `read` gives its cells.
#[inline]
pub fn is_catch(xt: u32, mut read: impl FnMut(u32) -> Option<u32>) -> bool {
    CATCH.iter().zip(0..).all(|(&cell, index)| read(xt.wrapping_add(index * CELL)) == Some(cell))
}

#[derive(Clone, Copy)]
pub struct CatchFrame {
    /// The top of each stack, in the order of `Stack::ALL`.
    pub tops: [u32; 4],
    /// The run that holds the `CATCH`.
    pub level: u32,
    pub buffer_pointer: u32,
    /// The top of the data and float stacks, as it lay in memory.
    kept_cells: [u8; KEPT * 4],
    kept_floats: [u8; KEPT * 8],
}

/// The first bytes from a stack's top. Those beyond its base are never used.
#[inline(always)]
fn top_bytes<const N: usize>(memory: &Memory, stack: Stack) -> [u8; N] {
    let StackState { top, base, .. } = memory.stack(stack);
    if top == base {
        return [0; N];
    }
    let whole = memory.bytes(top, N as u32).ok().and_then(<[u8]>::first_chunk);
    whole.copied().unwrap_or_else(|| {
        std::hint::cold_path();
        let (part, mut kept) = (memory.bytes(top, base - top).unwrap_or_default(), [0; N]);
        kept.iter_mut().zip(part).for_each(|(kept, &byte)| *kept = byte);
        kept
    })
}

impl CatchFrame {
    /// The token to be run must be off the stack.
    #[inline(always)]
    pub fn new(memory: &Memory, level: u32) -> Self {
        let top = |stack| memory.stack(stack).top;
        Self {
            tops: [top(Stack::Data), top(Stack::Float), top(Stack::Return), top(Stack::Locals)],
            level,
            buffer_pointer: memory.cell(memory.map.buffer_pointer).unwrap_or_default(),
            kept_cells: top_bytes(memory, Stack::Data),
            kept_floats: top_bytes(memory, Stack::Float),
        }
    }

    /// Where native code puts a stack's top, in bytes from the frame's start.
    pub fn place_of_top(stack: Stack) -> usize {
        offset_of!(Self, tops) + stack as usize * size_of::<u32>()
    }

    /// The same for the top items of the data or the float stack.
    pub fn place_of_items(stack: Stack) -> Range<usize> {
        let start = match stack {
            Stack::Float => offset_of!(Self, kept_floats),
            _ => offset_of!(Self, kept_cells),
        };
        start..start + KEPT * stack.item() as usize
    }

    /// A program can leave `CATCH` by its return stack, without ending it.
    fn is_stale(&self, memory: &Memory) -> bool {
        self.tops[Stack::Return as usize] < memory.stack(Stack::Return).top
    }

    /// Puts the data or the float stack back to its depth, with the items that it has lost.
    #[inline(always)]
    fn restore_items(
        &self,
        memory: &mut Memory,
        stack: Stack,
        kept: &[u8],
        after_fault: bool,
    ) -> Res {
        let top = self.tops[stack as usize];
        let consumed = memory.stack(stack).top.saturating_sub(top) / stack.item();
        memory.set_top(stack, top)?;
        let lost = if after_fault { memory.depth(stack).min(KEPT as u32) } else { consumed };
        if lost > 0 {
            let (cells, _) = memory.bytes_mut(top, lost * stack.item())?.as_chunks_mut();
            let kept = kept.as_chunks().0.iter().chain(std::iter::repeat(&[0; CELL as usize]));
            cells.iter_mut().zip(kept).for_each(|(cell, &kept)| *cell = kept);
        }
        Ok(())
    }

    fn restore(&self, memory: &mut Memory, after_fault: bool) -> Res {
        self.restore_items(memory, Stack::Data, &self.kept_cells, after_fault)?;
        self.restore_items(memory, Stack::Float, &self.kept_floats, after_fault)?;
        memory.set_top(Stack::Return, self.tops[Stack::Return as usize])?;
        memory.set_top(Stack::Locals, self.tops[Stack::Locals as usize])?;
        memory.set_cell(memory.map.buffer_pointer, self.buffer_pointer)
    }
}

impl Vm {
    fn drop_stale_catches(&mut self) {
        let (level, memory) = (self.interpreter.level, &self.memory);
        while self
            .interpreter
            .catches
            .pop_if(|frame| frame.level >= level && frame.is_stale(memory))
            .is_some()
        {}
    }

    pub(super) fn begin_catch(&mut self) -> Res {
        self.drop_stale_catches();
        if self.interpreter.catches.len() >= MOST_FRAMES {
            return Err(Stop::Fault(throw::RETURN_OVERFLOW));
        }
        let xt = self.pop()?;
        self.profile.landmarks += 1;
        self.interpreter.catches.push(CatchFrame::new(&self.memory, self.interpreter.level));
        self.push(xt)
    }

    pub(super) fn end_catch(&mut self) -> Option<CatchFrame> {
        self.drop_stale_catches();
        self.profile.landmarks += 1;
        let level = self.interpreter.level;
        self.interpreter.catches.pop_if(|frame| frame.level == level)
    }

    /// Unwinds to the newest `CATCH` of this run, and gives the address at which to go on.
    pub fn catch(&mut self, stop: Stop) -> Option<u32> {
        let code = stop.code()?;
        self.failure.note(code, matches!(stop, Stop::Throw(_)));
        let is_interruption = matches!(stop, Stop::Fault(throw::INTERRUPTED));
        let [older, newer] = self.interpreter.caught_interruptions;
        if is_interruption && older.is_some_and(|then| then.elapsed() < INSISTENCE) {
            return None;
        }
        while let Some(frame) = self.end_catch() {
            if self.unwind_to(&frame, code, matches!(stop, Stop::Fault(_))).is_ok() {
                if is_interruption {
                    self.interpreter.caught_interruptions = [newer, Some(Instant::now())];
                }
                let after_call = self.memory.peek(Stack::Return, 0).unwrap_or(0) as u32;
                if self.profile.is_wanted() {
                    self.profile.counters.count(after_call.wrapping_sub(CELL));
                }
                return Some(EXIT_THREAD);
            }
        }
        None
    }

    /// Leaves the stacks as a frame's `CATCH` gives them.
    pub fn unwind_to(&mut self, frame: &CatchFrame, code: i32, after_fault: bool) -> Res {
        frame.restore(&mut self.memory, after_fault)?;
        self.push(code as u32)?;
        self.note_caught();
        Ok(())
    }

    pub fn note_caught(&mut self) {
        self.failure.catch();
        self.profile.landmarks += 1;
    }
}
