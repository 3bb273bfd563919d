//! The threaded code round a phrase. The loop calls it through a token that the compiler may not
//! inline, so the phrase knows nothing of its inputs and must deliver its results.

use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::ops::decode::instructions;
use crate::ops::{Code, Op};
use crate::outer::Number;
use crate::throw::{self, Res};

const STACKS: [Stack; 2] = [Stack::Data, Stack::Float];
/// Each is pushed again for every call.
const MOST_INPUTS: u32 = 64;

/// The items of the data and float stacks, bottom first.
pub struct Inputs([Vec<u64>; 2]);

impl Inputs {
    /// Empties the stacks.
    pub fn take(vm: &mut Vm) -> Res<Self> {
        if STACKS.iter().any(|&stack| vm.memory.depth(stack) > MOST_INPUTS) {
            let why = format!(
                "a phrase may be given at most {MOST_INPUTS} items, and the stack holds more"
            );
            return Err(vm.fail(throw::UNSUPPORTED, why));
        }
        let mut items = STACKS.map(|stack| vec![0; vm.memory.depth(stack) as usize]);
        for (stack, items) in STACKS.into_iter().zip(&mut items) {
            for item in items.iter_mut().rev() {
                *item = vm.memory.pop(stack)?;
            }
        }
        Ok(Self(items))
    }

    pub fn cells(&self) -> usize {
        self.0[0].len()
    }

    pub fn clear(vm: &mut Vm) -> Res {
        STACKS
            .into_iter()
            .try_for_each(|stack| vm.memory.set_top(stack, vm.memory.stack(stack).base))
    }

    /// Makes these the only items on the stacks.
    pub fn restore(&self, vm: &mut Vm) -> Res {
        Self::clear(vm)?;
        STACKS
            .into_iter()
            .zip(&self.0)
            .try_for_each(|(stack, items)| vm.memory.push_all(stack, items))
    }
}

impl Vm {
    /// Lays cells, and gives the address of the first.
    fn lay_cells(&mut self, cells: &[u32]) -> Res<u32> {
        self.lay(&cells.iter().flat_map(|cell| cell.to_le_bytes()).collect::<Vec<_>>())
    }

    /// Lays a word that takes a count, and calls `phrase` that often on stacks that hold `inputs`.
    pub(super) fn lay_harness(
        &mut self,
        phrase: u32,
        Inputs([cells, floats]): &Inputs,
    ) -> Res<u32> {
        let deferred = self.lay_cells(&[Code::Defer.encode(), phrase])?;
        self.keep_opaque(deferred);
        let harness = self.lay_cells(&[Code::Colon.encode(), Op::Lit.xt(), 0, Op::Do.xt()])?;
        let start = self.here();
        let cells = cells.iter().map(|&cell| Number::Single(cell as u32));
        let floats = floats.iter().map(|&bits| Number::Float(f64::from_bits(bits)));
        cells.chain(floats).try_for_each(|number| self.compile_number(number))?;
        self.comma(deferred)?;
        for (stack, set_top) in STACKS.into_iter().zip([Op::SpStore, Op::FpStore]) {
            self.lay_cells(&[Op::Lit.xt(), self.memory.stack(stack).base, set_top.xt()])?;
        }
        self.lay_cells(&[Op::Loop.xt(), start, Op::Unloop.xt(), Op::Exit.xt()])?;
        Ok(harness)
    }

    /// Makes the phrase's own numbers and constants come from memory, and what it drops go there.
    /// Otherwise `12 square drop` would be compiled to nothing.
    pub(super) fn hide_constants(&mut self, phrase: u32) -> Res {
        let nothing = self.lay_cells(&[Code::Colon.encode(), Op::Exit.xt()])?;
        let tokens: Vec<_> = instructions(&self.memory, phrase + CELL).collect();
        for (&(address, token), (_, next)) in tokens.iter().zip(tokens.iter().skip(1)) {
            let cell = |address| self.memory.cell(address);
            let (held, access) = match token.code {
                // Their counts are part of the stack effect.
                _ if matches!(next.op(), Some(Op::Pick | Op::Roll | Op::FPick))
                    && token.op() == Some(Op::Lit) =>
                {
                    continue;
                }
                Code::Constant => ([cell(token.xt + CELL)?, 0], Op::Fetch),
                Code::Primitive(Op::Lit) => ([token.operand, 0], Op::Fetch),
                Code::Primitive(Op::FloatLit) => {
                    ([token.operand, cell(address + 2 * CELL)?], Op::FFetch)
                }
                Code::Primitive(Op::Drop) => ([0; 2], Op::Store),
                Code::Primitive(Op::TwoDrop) => ([0; 2], Op::TwoStore),
                Code::Primitive(Op::FDrop) => ([0; 2], Op::FStore),
                _ => continue,
            };
            let place = match access {
                Op::Fetch | Op::FFetch => self.lay_cells(&held)?,
                // The dictionary may be flash.
                _ => self.transient(&[0; 2 * CELL as usize])?.0,
            };
            let stand_in = self.lay_cells(&[
                Code::Colon.encode(),
                Op::Lit.xt(),
                place,
                access.xt(),
                Op::Exit.xt(),
            ])?;
            self.memory.set_cell(address, stand_in)?;
            for operand in (address + CELL..token.next).step_by(CELL as usize) {
                self.memory.set_cell(operand, nothing)?;
            }
        }
        Ok(())
    }
}
