//! `CATCH` frames. They live on the host, where no program can damage them.

use crate::machine::Vm;
use crate::memory::{Memory, Stack, StackState};
use crate::ops::EXIT_THREAD;
use crate::throw::{self, Res, Stop};
use std::time::{Duration, Instant};

pub const MOST_FRAMES: usize = 1 << 18;
/// How many of the top items of a stack come back if the throwing word has consumed them. Dead
/// cells in memory would differ between the tiers.
const KEPT: usize = 8;
/// A third interruption within this time passes every `CATCH`, or some words could never be stopped.
const INSISTENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct CatchFrame {
    /// The top of each stack, in the order of `Stack::ALL`.
    pub tops: [u32; 4],
    /// The run that holds the `CATCH`.
    pub level: u32,
    buffer_pointer: u32,
    /// The top of the data and float stacks, as it lay in memory.
    kept_cells: [u8; KEPT * 4],
    kept_floats: [u8; KEPT * 8],
}

/// The first bytes from a stack's top. Those beyond its base are never used.
#[inline(always)]
fn top_bytes<const N: usize>(memory: &Memory, stack: Stack) -> [u8; N] {
    let StackState { top, base, .. } = memory.stack(stack);
    let mut kept = [0; N];
    match memory.bytes(top, N as u32).or_else(|_| memory.bytes(top, base - top)).unwrap_or_default()
    {
        whole if whole.len() == N => kept.copy_from_slice(whole),
        part => kept[..part.len()].copy_from_slice(part),
    }
    kept
}

impl CatchFrame {
    /// The token to be run must be off the stack.
    #[inline]
    pub fn new(memory: &Memory, level: u32) -> Res<Self> {
        let top = |stack| memory.stack(stack).top;
        Ok(Self {
            tops: [top(Stack::Data), top(Stack::Float), top(Stack::Return), top(Stack::Locals)],
            level,
            buffer_pointer: memory.cell(memory.map.buffer_pointer)?,
            kept_cells: top_bytes(memory, Stack::Data),
            kept_floats: top_bytes(memory, Stack::Float),
        })
    }

    /// A program can leave `CATCH` by its return stack, without ending it.
    fn is_stale(&self, memory: &Memory) -> bool {
        self.tops[Stack::Return as usize] < memory.stack(Stack::Return).top
    }

    fn restore(&self, memory: &mut Memory, after_fault: bool) -> Res {
        for stack in Stack::ALL {
            let top = self.tops[stack as usize];
            let consumed = memory.stack(stack).top.saturating_sub(top) / stack.item();
            memory.set_top(stack, top)?;
            let kept = match stack {
                Stack::Data => &self.kept_cells[..],
                Stack::Float => &self.kept_floats[..],
                _ => continue,
            };
            let lost = if after_fault { memory.depth(stack).min(KEPT as u32) } else { consumed };
            if lost == 0 {
                continue;
            }
            let bytes = memory.bytes_mut(top, lost * stack.item())?;
            let (near, deep) = bytes.split_at_mut(bytes.len().min(kept.len()));
            near.copy_from_slice(&kept[..near.len()]);
            deep.fill(0);
        }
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
        self.interpreter.catches.push(CatchFrame::new(&self.memory, self.interpreter.level)?);
        self.push(xt)
    }

    pub(super) fn end_catch(&mut self) -> Option<CatchFrame> {
        self.drop_stale_catches();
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
            let memory = &mut self.memory;
            let restored = frame.restore(memory, matches!(stop, Stop::Fault(_)));
            let pushed = restored.and_then(|()| memory.push(Stack::Data, (code as u32).into()));
            if pushed.is_ok() {
                if is_interruption {
                    self.interpreter.caught_interruptions = [newer, Some(Instant::now())];
                }
                self.failure.catch();
                self.profile.landmarks += 1;
                return Some(EXIT_THREAD);
            }
        }
        None
    }
}
