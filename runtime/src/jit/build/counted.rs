//! Counted loops. One of a few known rounds is unrolled. One that is found at its entry to be short
//! needs no poll, and ends by a plain comparison.

use super::Builder;
use super::loops::Header;
use crate::jit::ir::{Block, BlockId, Emitter, End, Inst, Node, Value};
use crate::memory::CELL;
use crate::ops::Binary::{Add, Compare, Subtract};
use crate::ops::Condition::{AboveOrEqual, AtLeast, Less};
use crate::ops::decode::{self, Instruction};
use crate::ops::{Op, Type};

const MOST_UNROLLED_ROUNDS: u32 = 8;
/// Cells of thread in all the rounds of one loop.
const MOST_UNROLLED_CELLS: u32 = 128;
/// Calls in all of them. Each may be inlined, which costs more to build than the loop takes to count.
const MOST_UNROLLED_CALLS: u32 = 24;
/// Rounds in all, for one function.
const MOST_UNROLLED: u32 = 200;

/// A short loop has no more operations than this, and its index no further to go.
const SHORT_BODY: usize = 64;
const SHORT_SPAN: u64 = 1 << 22;

/// How a loop counts, if it has one way round and leaves its limit and step alone.
#[derive(Clone, Copy)]
pub struct Counting {
    op: Op,
    /// As the entry sees it.
    step: Value,
    /// The block that ends with the loop's test, and the next index there.
    latch: BlockId,
    next: Value,
}

impl Builder<'_, '_> {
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
                    && rounds * self.calls_before(branch) <= MOST_UNROLLED_CALLS,
            )
        };
        self.program.settings.inline && self.unrolled < MOST_UNROLLED && known() == Some(true)
    }

    fn calls_before(&self, branch: u32) -> u32 {
        let round = decode::instructions(self.program.memory, self.state.ip);
        let round = round.take_while(|&(address, _)| address < branch);
        round.filter(|(_, instruction)| instruction.code.thread_frame().is_some()).count() as u32
    }

    /// A guess at the size of the step, if a number stands before a `+LOOP`.
    fn stride_before(&self, branch: u32) -> Option<u32> {
        let literal = Instruction::at(self.program.memory, branch.checked_sub(2 * CELL)?)
            .filter(|found| found.op() == Some(Op::Lit))?;
        Some((literal.operand as i32).unsigned_abs().max(1))
    }

    /// How the path that has just branched back counts, if the loop may be short.
    pub(super) fn short_counting(&self, op: Op, header: &Header) -> Option<Counting> {
        let (&[limit, index], &[same_limit, next]) =
            (header.state.returns.last_chunk()?, self.state.returns.last_chunk()?);
        let Inst::Binary(Add, _, from, mut step) = self.function[next].inst else { return None };
        let is_short = header.long_steps == self.long_steps
            && self.function.nodes.len() - header.nodes <= SHORT_BODY;
        if !(matches!(op, Op::Loop | Op::PlusLoop)
            && is_short
            && limit == same_limit
            && from == index
            && self.index_before == Some(index))
        {
            return None;
        }
        if self.function.as_constant(step).is_none() {
            let params = &self.function.blocks[header.state.block].params;
            let place = params
                .iter()
                .zip(self.carried())
                .position(|(&param, passed)| param == step && passed == step)?;
            step = self.function.end_uses(header.entry)[place];
        }
        let goes_here = |block: &Block| matches!(block.end, End::Branch(_, [yes, _]) if yes == self.state.block);
        Some(Counting { op, step, latch: self.function.blocks.iter().rposition(goes_here)?, next })
    }

    /// Leaves each loop with either its poll or its test for few rounds.
    pub(super) fn finish_loops(&mut self) {
        for header in std::mem::take(&mut self.headers) {
            let is_short = !header.needs_poll && self.make_short(&header).is_some();
            let never_repeats = !header.needs_poll && header.counting.is_none();
            if let Some(poll) = header.poll.filter(|_| is_short || never_repeats) {
                self.cancel(poll);
            }
        }
    }

    /// Makes the entry leave unless the index moves towards a near limit, by a modest step, and
    /// nowhere near where signed numbers wrap. A step that is not constant is expected to rise.
    fn make_short(&mut self, header: &Header) -> Option<()> {
        let (check, Counting { op, step, latch, next }) =
            header.count_check.zip(header.counting)?;
        let Node { inst: Inst::ExitIf(_, exit), position, .. } = self.function[check] else {
            return None;
        };
        let way_out = &self.function.exits[exit as usize];
        let &[limit, index] = way_out.values
            [..way_out.site.items.iter().map(|&count| usize::from(count)).sum()]
            .last_chunk()?;
        let falls = self.function.as_constant(step).is_some_and(|step| (step as i32) < 0);
        let mut emitter = Emitter { function: &mut self.function, block: header.entry, position };
        let mut expect = |from: Value, less: Option<Value>, low: i64, span: u64| {
            let value = less.map_or(from, |less| emitter.binary(Subtract, Type::Cell, from, less));
            let offset = emitter.imm(Subtract, Type::Cell, value, low as u64);
            let outside = emitter.imm(Compare(AboveOrEqual), Type::Cell, offset, span);
            emitter.push(Inst::ExitIf(outside, exit), Type::Cell);
        };
        if falls {
            expect(index, Some(limit), 0, SHORT_SPAN);
            expect(step, None, -(SHORT_SPAN as i64), SHORT_SPAN);
        } else {
            expect(limit, Some(index), 1, SHORT_SPAN);
            expect(step, None, 1, SHORT_SPAN);
        }
        if op == Op::PlusLoop {
            expect(
                limit,
                None,
                i64::from(i32::MIN) + SHORT_SPAN as i64,
                (1 << 32) - 2 * SHORT_SPAN,
            );
            let &[limit, _] = header.state.returns.last_chunk()?;
            emitter.block = latch;
            let more = emitter.binary(
                Compare(if falls { AtLeast } else { Less }),
                Type::Cell,
                next,
                limit,
            );
            if let End::Branch(test, _) = &mut self.function.blocks[latch].end {
                *test = more;
            }
        }
        Some(())
    }
}
