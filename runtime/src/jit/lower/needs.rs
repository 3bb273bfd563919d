//! Finds the values that the usual path need not compute. A flag stays in the processor's condition codes,
//! and a cheap step whose result is only handed over is made in the exit's own block.

use super::Lowering;
use super::flags::masking;
use crate::jit::ir::{End, Inst, Value};
use crate::ops::Binary::{Add, And, Or, ShiftLeft, Subtract, Xor};
use crate::ops::{Type, Unary};

impl Lowering<'_> {
    /// Which values are needed as cells, and not only as conditions, within addresses or at exits.
    pub(super) fn find_needs(&self) -> Vec<bool> {
        let function = self.function;
        let mut needed = vec![false; function.nodes.len()];
        let mut need = |value: Value| needed[value.0 as usize] = true;
        let unless_flag = |value: Value| Some(value).filter(|&value| !function.is_flag(value));
        for &block in &self.flow.order {
            for &value in &function.blocks[block].insts {
                match function[value].inst {
                    Inst::Binary(And | Or | Xor, ..) if function.is_flag(value) => {}
                    Inst::Binary(And, _, a, b)
                        if let Some((_, other)) = masking(function, a, b) =>
                    {
                        need(other)
                    }
                    Inst::Binary(Subtract, _, a, b) if function.is_flag(b) => need(a),
                    Inst::ExitIf(test, _) => unless_flag(test).into_iter().for_each(&mut need),
                    Inst::Select(test, a, b) => {
                        unless_flag(test).into_iter().chain([a, b]).for_each(&mut need)
                    }
                    Inst::Load(_, address) => need(self.split_address(value, address).0),
                    Inst::Store(_, address, stored) => {
                        [self.split_address(value, address).0, stored]
                            .into_iter()
                            .for_each(&mut need)
                    }
                    Inst::Call(call) => {
                        function.calls[call as usize].arguments.iter().copied().for_each(&mut need)
                    }
                    _ => function.uses(value, &mut need),
                }
            }
            match function.blocks[block].end {
                End::Branch(test, _) => unless_flag(test).into_iter().for_each(&mut need),
                End::Exit(_) => {}
                _ => function.end_uses(block).iter().copied().for_each(&mut need),
            }
        }
        needed
    }

    /// Whether a value has no name of its own, and is made anew at each use.
    pub(super) fn is_made_at_use(&self, value: Value) -> bool {
        let function = self.function;
        !self.needed_as_cell[value.0 as usize]
            && match function[value].inst {
                Inst::Unary(op, _) => op == Unary::High,
                Inst::Binary(..) if function.is_flag(value) => true,
                Inst::Binary(Add | And | Or | Xor | ShiftLeft, Type::Cell, _, b) => {
                    function.as_constant(b).is_some()
                }
                _ => false,
            }
    }
}
