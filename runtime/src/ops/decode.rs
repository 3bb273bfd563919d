//! Reads a thread without running it.

use super::{Code, Op};
use crate::memory::{CELL, Memory};

/// One token of a thread, with its operands.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub xt: u32,
    pub code: Code,
    /// The first operand, or zero.
    pub operand: u32,
    /// The address of the next token.
    pub next: u32,
}

impl Instruction {
    /// `None` if the cell at `address` is no token.
    #[inline(always)]
    pub fn at(memory: &Memory, address: u32) -> Option<Self> {
        let xt = memory.cell(address).ok()?;
        let fixed = Op::with_token(xt).map(Code::Primitive);
        let code = fixed.or_else(|| Code::decode(memory.cell(xt).ok()?))?;
        let operands =
            if let Code::Primitive(op) = code { op.description().operands as u32 } else { 0 };
        let operand = if operands > 0 { memory.cell(address + CELL).ok()? } else { 0 };
        let text = if code == Code::Primitive(Op::StringLit) { string_room(operand) } else { 0 };
        Some(Self { xt, code, operand, next: (address + (1 + operands) * CELL).checked_add(text)? })
    }

    pub fn op(self) -> Option<Op> {
        match self.code {
            Code::Primitive(op) => Some(op),
            _ => None,
        }
    }

    /// Where it may branch to.
    pub fn target(self) -> Option<u32> {
        matches!(
            self.op()?,
            Op::Branch | Op::BranchIfZero | Op::QuestionDo | Op::Loop | Op::PlusLoop
        )
        .then_some(self.operand)
    }

    pub fn returns(self) -> bool {
        matches!(self.op(), Some(Op::Exit | Op::ExitFrame))
    }
}

/// The bytes that a string takes in a thread, with its zeros.
#[inline(always)]
pub fn string_room(size: u32) -> u32 {
    (size | (CELL - 1)).wrapping_add(1)
}

/// The instructions from `start` to the end of its thread, each with its address. The end is the
/// first return that no branch passes.
pub fn instructions(memory: &Memory, start: u32) -> impl Iterator<Item = (u32, Instruction)> {
    let (mut next, mut furthest) = (Some(start), start);
    std::iter::from_fn(move || {
        let address = next?;
        let instruction = Instruction::at(memory, address)?;
        furthest = furthest.max(instruction.target().unwrap_or(0));
        next = Some(instruction.next).filter(|_| !instruction.returns() || furthest > address);
        Some((address, instruction))
    })
}
