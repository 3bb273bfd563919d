//! Simplifies every operation again, now that its operands may have become constants.
//! The rules are those of `ir::simplify`.

use crate::jit::ir::{Emitter, Flow, Function, Inst, Value};

pub fn run(function: &mut Function) -> bool {
    rewrite(function, |emitter, inst| emitter.simplify(inst))
}

/// Replaces each instruction for which `rule` gives a value. What the rule emits takes its place.
pub fn rewrite(
    function: &mut Function,
    rule: impl Fn(&mut Emitter, Inst) -> Option<Value>,
) -> bool {
    let (mut changed, mut old) = (false, Vec::new());
    for block in Flow::of(function).order {
        old.append(&mut function.blocks[block].insts);
        for value in old.drain(..) {
            let (inst, position) = (function.resolve_operands(value), function[value].position);
            match rule(&mut Emitter { function, block, position }, inst) {
                Some(better) => {
                    function.replace(value, better);
                    changed = true;
                }
                None => function.blocks[block].insts.push(value),
            }
        }
    }
    changed
}
