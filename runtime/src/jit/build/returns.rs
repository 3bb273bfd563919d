//! Returns to an address that the program has worked out. A word such as `R> COUNT 2DUP + ALIGNED >R` skips
//! data that lies in its caller's thread, so it goes on at the same place every time. That is only a guess, and
//! the code tests it.

use super::{Builder, Ended, Inlined, Root};
use crate::jit::ir::{Inst, Reason, Subject, Value};
use crate::memory::Stack;
use crate::ops::Binary::{Add, Compare};
use crate::ops::{Condition, Machine};
use std::ops::RangeInclusive;

const MOST_DATA: u32 = 64 << 10;
/// Operations that an address may have taken to work out.
const MOST_OPERATIONS: u32 = 64;

/// Works out what a value would be with the memory as it is now.
struct Trial {
    operations_left: u32,
    /// The addresses that have been loaded from.
    loads: Option<RangeInclusive<u32>>,
}

impl Trial {
    fn evaluate(&mut self, builder: &Builder, value: Value) -> Option<u64> {
        self.operations_left = self.operations_left.checked_sub(1)?;
        let mut of = |value| self.evaluate(builder, value);
        match builder.function[value].inst {
            Inst::Const(bits) => Some(bits),
            Inst::Unary(op, a) => Some(op.evaluate(of(a)?)),
            Inst::Binary(op, ty, a, b) => Some(op.evaluate(ty, of(a)?, of(b)?)),
            Inst::Load(access, address) => {
                let at = builder.function.as_constant(address)? as u32;
                let (first, last) = self.loads.take().map_or((at, at), RangeInclusive::into_inner);
                self.loads = Some(first.min(at)..=last.max(at));
                let bytes = builder.program.memory.bytes(at, access.size()).ok()?;
                Some(bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)))
            }
            _ => None,
        }
    }
}

impl Builder<'_, '_> {
    /// Makes the top of the return stack a constant, or else gives the end of the path.
    pub(super) fn settle_return_address(&mut self) -> Option<Ended> {
        let address = *self.state.returns.last()?;
        if self.function.as_constant(address).is_some() {
            return None;
        }
        let Some(usual) = self.end_of_data(address) else {
            if matches!(self.root, Root::Loop { .. }) {
                return Some(self.leave(Reason::LoopEnd));
            }
            self.findings.summary.jumps_to_item |= self.is_given_item(address);
            return Some(self.leave_to_interpreter(Reason::Interpreted));
        };
        let other = self.imm(Compare(Condition::Unequal), address, usual as i32);
        self.leave_if(other, Reason::Interpreted, Some(self.running), Subject::Nothing);
        *self.state.returns.last_mut()? = self.cell(usual);
        None
    }

    /// Where a return would go now, if that depends only on data between there and an inlined call.
    fn end_of_data(&self, address: Value) -> Option<u32> {
        let mut trial = Trial { operations_left: MOST_OPERATIONS, loads: None };
        let end = trial.evaluate(self, address)? as u32;
        let ((start, _), loads) = (self.call_before(end)?, trial.loads?);
        (start <= *loads.start() && *loads.end() < end).then_some(end)
    }

    /// The nearest inlined call that data up to an address may follow, with its return address.
    pub(super) fn call_before(&self, end: u32) -> Option<(u32, Inlined)> {
        let calls = self.inlined.iter().filter_map(|(&value, &call)| {
            let start = self.function.as_constant(value)? as u32;
            (end.checked_sub(start)? <= MOST_DATA).then_some((start, value.0, call))
        });
        calls.max_by_key(|&(start, age, _)| (start, age)).map(|(start, _, call)| (start, call))
    }

    /// Whether an analysis has got a value from the top item at the word's entry, by adding a constant at most.
    fn is_given_item(&self, value: Value) -> bool {
        match self.function[value].inst {
            Inst::Binary(Add, _, a, b) if self.function.as_constant(b).is_some() => {
                self.is_given_item(a)
            }
            Inst::StackLoad(Stack::Data, _, 0) => self.state.stacks[0].level.epoch == 0,
            _ => false,
        }
    }
}
