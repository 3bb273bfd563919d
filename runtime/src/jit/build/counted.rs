//! Counted loops. One of a few known rounds is unrolled.

use super::Builder;
use crate::jit::ir::{Count, Value};
use crate::memory::CELL;
use crate::ops::Op;
use crate::ops::decode::{self, Instruction};

const MOST_UNROLLED_ROUNDS: u32 = 8;
/// Cells of thread in all the rounds of one loop.
const MOST_UNROLLED_CELLS: u32 = 128;
/// Calls in all of them. Each may be inlined, which costs more to build than the loop takes to count.
const MOST_UNROLLED_CALLS: u32 = 24;
/// Rounds in all, for one function.
const MOST_UNROLLED: u32 = 200;

impl Builder<'_, '_> {
    /// Begins a round of the loop that starts here with no header, if it can.
    pub(super) fn unroll_round(&mut self) -> bool {
        let unrolls = self.unrolls();
        if unrolls {
            self.state.unrolled |= 0b11_u64.unbounded_shl(self.state.returns.len() as u32 - 2);
        }
        unrolls
    }

    /// `UNLOOP` has run.
    pub(super) fn end_unrolling(&mut self) {
        self.state.unrolled &= !u64::MAX.unbounded_shl(self.state.returns.len() as u32);
    }

    /// Whether the loop that starts here has so few rounds left that the next needs no header.
    /// Such loops often push or pop an item each round, which unrolling makes plain.
    pub(super) fn unrolls(&self) -> bool {
        let known = || {
            let &branch = self.loop_starts.get(&self.state.ip)?;
            let [limit, index] =
                self.state.returns.last_chunk()?.map(|value| self.function.as_constant(value));
            let stride = match Instruction::at(self.program.memory, branch)?.op()? {
                Op::Loop => 1,
                Op::PlusLoop => self.stride_before(branch)?,
                _ => return None,
            };
            let rounds = (limit? as i32).wrapping_sub(index? as i32).unsigned_abs() / stride;
            Some(
                rounds <= MOST_UNROLLED_ROUNDS
                    && rounds * (branch - self.state.ip) <= MOST_UNROLLED_CELLS * CELL
                    && rounds * self.calls_before(branch)? <= MOST_UNROLLED_CALLS,
            )
        };
        self.program.settings.inline && self.unrolled < MOST_UNROLLED && known() == Some(true)
    }

    /// `None` if another loop starts at the same place, and needs its header.
    fn calls_before(&self, branch: u32) -> Option<u32> {
        let round = decode::instructions(self.program.memory, self.state.ip);
        round.take_while(|&(address, _)| address < branch).try_fold(0, |calls, (_, found)| {
            let is_call = found.code.thread_frame().is_some();
            (found.target() != Some(self.state.ip)).then_some(calls + u32::from(is_call))
        })
    }

    /// A guess at the size of the step, if a number stands before a `+LOOP`.
    fn stride_before(&self, branch: u32) -> Option<u32> {
        let literal = Instruction::at(self.program.memory, branch.checked_sub(2 * CELL)?)
            .filter(|found| found.op() == Some(Op::Lit))?;
        Some((literal.operand as i32).unsigned_abs().max(1))
    }

    /// Files what `LOOP` or `+LOOP` has just tested, for the pass that finds short loops.
    pub(super) fn note_count(&mut self, test: Value, index: Option<Value>) {
        if let Some((&[limit, next], index)) = self.state.returns.last_chunk().zip(index) {
            self.function.counts.push(Count { test, limit, index, next });
        }
    }
}
