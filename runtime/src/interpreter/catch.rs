//! `CATCH` frames. They live on the host, where no program can damage them.

use crate::machine::Vm;
use crate::memory::{Memory, Stack};
use crate::ops::EXIT_THREAD;
use crate::throw::{self, Res, Stop};

const MOST_FRAMES: usize = 1 << 18;
/// How many of the top items of a stack come back if the throwing word has consumed them. Dead
/// cells in memory would differ between the tiers.
const KEPT: usize = 8;

#[derive(Clone, Copy)]
pub struct CatchFrame {
    /// The top of each stack, in the order of `Stack::ALL`.
    pub tops: [u32; 4],
    /// The run that holds the `CATCH`.
    pub level: u32,
    buffer_pointer: u32,
    kept: [[u64; KEPT]; 2],
}

impl CatchFrame {
    fn new(memory: &mut Memory, level: u32) -> Res<Self> {
        let xt = memory.pop(Stack::Data)?;
        let mut kept = [[0; KEPT]; 2];
        for stack in [Stack::Data, Stack::Float] {
            for (item, index) in kept[stack as usize].iter_mut().zip(0..memory.depth(stack)) {
                *item = memory.peek(stack, index)?;
            }
        }
        let tops = Stack::ALL.map(|stack| memory.stack(stack).top);
        memory.push(Stack::Data, xt)?;
        Ok(Self { tops, level, buffer_pointer: memory.cell(memory.map.buffer_pointer)?, kept })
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
            let Some(kept) = self.kept.get(stack as usize) else { continue };
            let lost = if after_fault { memory.depth(stack).min(KEPT as u32) } else { consumed };
            for index in 0..lost {
                memory.cursor().poke(
                    stack,
                    index,
                    kept.get(index as usize).copied().unwrap_or(0),
                )?;
            }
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
        let frame = CatchFrame::new(&mut self.memory, self.interpreter.level)?;
        self.interpreter.catches.push(frame);
        Ok(())
    }

    pub(super) fn end_catch(&mut self) -> Option<CatchFrame> {
        self.drop_stale_catches();
        let level = self.interpreter.level;
        self.interpreter.catches.pop_if(|frame| frame.level == level)
    }

    /// Unwinds to the newest `CATCH` of this run, and gives the address at which to go on.
    pub(super) fn catch(&mut self, stop: Stop) -> Option<u32> {
        let code = stop.code()?;
        while let Some(frame) = self.end_catch() {
            let memory = &mut self.memory;
            let restored = frame.restore(memory, matches!(stop, Stop::Fault(_)));
            let pushed = restored.and_then(|()| memory.push(Stack::Data, (code as u32).into()));
            if pushed.is_ok() {
                self.failure.catch();
                return Some(EXIT_THREAD);
            }
        }
        None
    }
}
