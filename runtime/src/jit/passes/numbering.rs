//! Reuses the result of an equal operation, and the outcome of an equal test.
//!
//! Only pure operations are reused, and only where the earlier one dominates. A test is known
//! below the branch or exit that made it.

use crate::jit::ir::{BlockId, End, Flow, Function, Inst, Value};
use crate::ops::{Binary, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// For each instruction, what is known of it and in which block.
struct Known<T>(FxHashMap<Inst, SmallVec<[(BlockId, T); 1]>>);

impl<T: Copy> Known<T> {
    fn find(&self, inst: Inst, is_valid_from: impl Fn(BlockId) -> bool) -> Option<T> {
        self.0
            .get(&inst)?
            .iter()
            .rev()
            .take(8)
            .find(|(block, _)| is_valid_from(*block))
            .map(|&(_, known)| known)
    }

    fn add(&mut self, inst: Inst, block: BlockId, known: T) {
        self.0.entry(inst).or_default().push((block, known));
    }
}

pub fn run(function: &mut Function) -> bool {
    let flow = Flow::of(function);
    let (mut results, mut tests) =
        (Known::<Value>(FxHashMap::default()), Known::<bool>(FxHashMap::default()));
    let mut changed = false;
    for &block in &flow.order {
        let dominates = |upper| flow.dominates(upper, block);
        for index in 0..function.blocks[block].insts.len() {
            let value = function.blocks[block].insts[index];
            match function.resolve_operands(value) {
                Inst::ExitIf(test, exit) => {
                    let (normal, negated) = function.normal_test(test);
                    if let Some(holds) = tests.find(normal, dominates) {
                        function[value].inst = Inst::ExitIf(
                            function.constant(Type::Cell, (holds != negated).into()),
                            exit,
                        );
                        changed = true;
                    }
                    tests.add(normal, block, negated);
                }
                // An offset is free in an address, but not if its sum must be kept for another use.
                Inst::Load(_, address) | Inst::Store(_, address, _)
                    if function.with_constant(address, Binary::Add).is_some() =>
                {
                    results.0.remove(&function[address].inst);
                }
                inst if inst.is_pure() => {
                    // Adding a constant again is cheaper than holding a register from afar.
                    let cheap = function.with_constant(value, Binary::Add).is_some();
                    match results
                        .find(inst, |upper| if cheap { upper == block } else { dominates(upper) })
                    {
                        Some(earlier) => {
                            function.replace(value, earlier);
                            changed = true;
                        }
                        None => results.add(inst, block, value),
                    }
                }
                _ => {}
            }
        }
        if let End::Branch(test, targets) = function.blocks[block].end {
            let (normal, negated) = function.normal_test(function.resolve(test));
            if let Some(holds) = tests.find(normal, dominates) {
                function.blocks[block].end =
                    End::Branch(function.constant(Type::Cell, (holds != negated).into()), targets);
                changed = true;
            }
            tests.add(normal, targets[0], !negated);
            tests.add(normal, targets[1], negated);
        }
    }
    changed
}
