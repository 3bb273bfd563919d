//! `CATCH`, called by native code. Its frame stays on the host's stack while all goes well; only if
//! the word under it hands over is the interpreter set up as if it had run `CATCH` itself.

use crate::interpreter::{CatchFrame, MOST_FRAMES, Resume};
use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::ops::{Code, Op};

const CATCH: [u32; 7] = [
    Code::Colon.encode(),
    Op::BeginCatch.xt(),
    Op::Execute.xt(),
    Op::EndCatch.xt(),
    Op::Lit.xt(),
    0,
    Op::Exit.xt(),
];
/// Where the word under it returns to.
const AFTER_EXECUTE: u32 = 3 * CELL;

impl Vm {
    /// Near the limit on frames, `CATCH` is left to the interpreter, which counts them.
    pub(super) fn is_catch(&self, xt: u32) -> bool {
        let cells =
            self.memory.bytes(xt, CATCH.len() as u32 * CELL).unwrap_or_default().as_chunks().0;
        cells.iter().map(|&cell| u32::from_le_bytes(cell)).eq(CATCH)
            && self.interpreter.catches.len() < MOST_FRAMES / 2
    }

    /// `catch` is the token of `CATCH`. False if its caller must hand over.
    pub(super) fn catch_natively(&mut self, catch: u32, xt: u32) -> bool {
        let frame = CatchFrame::new(&self.memory, self.interpreter.level + 1);
        let returned = match self.tiering.native.shared.cached_token(xt) {
            Some(code) => self.run_native(code),
            None => self.call_softly((xt, None)),
        };
        if returned {
            let pushed = self.push(0);
            return self.went_well(pushed);
        }
        self.run_softly(None, |vm| {
            let mut at = Resume::at(catch + AFTER_EXECUTE);
            if let Ok(mut frame) = frame {
                for stack in [Stack::Return, Stack::Locals] {
                    frame.tops[stack as usize] = vm.memory.stack(stack).top;
                }
                vm.interpreter.catches.push(frame);
            }
            match vm.rebuild(Some(at.ip), &mut at) {
                Ok(()) => Ok(at),
                Err(stop) => vm.catch(stop).map(Resume::at).ok_or(stop),
            }
        })
    }
}
