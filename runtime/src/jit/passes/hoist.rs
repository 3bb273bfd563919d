//! Moves operations whose operands do not change in a loop to before it.
//!
//! Only speculable operations move. Loops with calls are left alone, since a value that lives
//! across a call costs more than it saves. A select that the next round waits for moves up in its block.

use crate::jit::ir::{BlockId, End, Flow, Function, Inst, Loop, Node, Value};
use crate::ops::Binary;

pub fn run(function: &mut Function) -> bool {
    for found in Flow::of(function).loops().iter().rev() {
        let Some(entry) = found.entry.filter(|_| !function.has_warm_call(&found.blocks)) else {
            continue;
        };
        move_invariants(function, found, entry);
        for select in carried_selects(function, found) {
            found.blocks.iter().for_each(|&block| hasten(function, block, select));
        }
    }
    false
}

fn move_invariants(function: &mut Function, found: &Loop, entry: BlockId) {
    // For each value, its equal before the loop, unless it varies.
    let mut before: Vec<_> = (0..function.nodes.len() as u32).map(|it| Some(Value(it))).collect();
    for &block in &found.blocks {
        let is_usual = function.blocks[block].frequency >= 2.0 * function.blocks[entry].frequency;
        function.blocks[block].params.iter().for_each(|param| before[param.0 as usize] = None);
        for value in std::mem::take(&mut function.blocks[block].insts) {
            let Node { mut inst, ty, position } = function[value];
            let mut varies = !is_usual || !inst.is_speculable();
            inst.operands_mut(|operand| match before[operand.0 as usize] {
                Some(equal) => *operand = equal,
                None => varies = true,
            });
            if let Inst::Call(call) = inst {
                let results = &function.calls[call as usize].results;
                results.iter().for_each(|result| before[result.0 as usize] = None);
            }
            // A comparison is made again at its branch, and an offset is free in an address. Such a value
            // stays, and a copy serves what depends on it.
            let is_free = matches!(inst, Inst::Binary(Binary::Compare(_), ..))
                || function.with_constant(value, Binary::Add).is_some();
            if varies || is_free {
                function.blocks[block].insts.push(value);
                before[value.0 as usize] = (!varies).then(|| function.add_node(inst, ty, position));
            } else {
                function[value].inst = inst;
            }
            function.blocks[entry].insts.extend(before[value.0 as usize]);
        }
    }
}

fn carried_selects(function: &Function, found: &Loop) -> Vec<Value> {
    let passed = found.blocks.iter().flat_map(|&block| match &function.blocks[block].end {
        End::Jump(target, values) if *target == found.header => &values[..],
        _ => &[],
    });
    let selects =
        |inst| matches!(inst, Inst::Select(..) | Inst::Binary(Binary::Min | Binary::Max, ..));
    passed.copied().filter(|&value| selects(function[value].inst)).collect()
}

/// Of two selects that are ready together, the processor may start only the first.
fn hasten(function: &mut Function, block: BlockId, select: Value) {
    let insts = &function.blocks[block].insts;
    let Some(place) = insts.iter().position(|&value| value == select) else { return };
    let mut earliest = 0;
    for (index, &value) in insts[..place].iter().enumerate() {
        let mut must_precede = matches!(function[value].inst, Inst::Call(_));
        function.uses(select, |used| must_precede |= used == value);
        if must_precede {
            earliest = index + 1;
        }
    }
    function.blocks[block].insts[earliest..=place].rotate_right(1);
}
