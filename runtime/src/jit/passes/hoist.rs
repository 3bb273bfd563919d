//! Moves operations whose operands do not change in a loop to before it.
//!
//! Only speculable operations and the host's float functions move. Unless one of those does, loops with calls are
//! left alone, since a value that lives across a call costs more than it saves. A select that the next round
//! waits for moves up in its block.

use crate::jit::ir::{BlockId, End, Flow, Function, Inst, Loop, Node, Value};
use crate::ops::Binary;

pub fn run(function: &mut Function) -> bool {
    for found in Flow::of(function).loops().iter().rev() {
        let Some(entry) = found.entry else { continue };
        let varies = varying(function, found, entry);
        let mut insts = found.blocks.iter().flat_map(|&block| &function.blocks[block].insts);
        let saves_call = insts.any(|&it| !varies[it.0 as usize] && function[it].inst.is_math());
        if !saves_call && function.has_warm_call(&found.blocks) {
            continue;
        }
        move_invariants(function, found, entry, &varies);
        for select in carried_selects(function, found) {
            found.blocks.iter().for_each(|&block| hasten(function, block, select));
        }
    }
    false
}

/// For each value, whether it must be made in the loop.
fn varying(function: &Function, found: &Loop, entry: BlockId) -> Vec<bool> {
    let mut varies = vec![false; function.nodes.len()];
    for block in found.blocks.iter().map(|&block| &function.blocks[block]) {
        let is_usual = block.frequency >= 2.0 * function.blocks[entry].frequency;
        block.params.iter().for_each(|param| varies[param.0 as usize] = true);
        for &value in &block.insts {
            let mut inst = function[value].inst;
            let mut stays = !is_usual || !(inst.is_speculable() || inst.is_math());
            inst.operands_mut(|operand| stays |= varies[operand.0 as usize]);
            varies[value.0 as usize] = stays;
            if let Inst::Call(call) = inst {
                let results = &function.calls[call as usize].results;
                results.iter().for_each(|result| varies[result.0 as usize] = true);
            }
        }
    }
    varies
}

fn move_invariants(function: &mut Function, found: &Loop, entry: BlockId, varies: &[bool]) {
    // For each value that does not vary, its equal before the loop.
    let mut before: Vec<_> = (0..function.nodes.len() as u32).map(Value).collect();
    for &block in &found.blocks {
        for value in std::mem::take(&mut function.blocks[block].insts) {
            if varies[value.0 as usize] {
                function.blocks[block].insts.push(value);
                continue;
            }
            let Node { mut inst, ty, position } = function[value];
            inst.operands_mut(|operand| *operand = before[operand.0 as usize]);
            // A comparison is made again at its branch, and an offset is free in an address. Such a value
            // stays, and a copy serves what depends on it.
            let is_free = matches!(inst, Inst::Binary(Binary::Compare(_), ..))
                || function.with_constant(value, Binary::Add).is_some();
            if is_free {
                function.blocks[block].insts.push(value);
                before[value.0 as usize] = function.add_node(inst, ty, position);
            } else {
                function[value].inst = inst;
            }
            function.blocks[entry].insts.push(before[value.0 as usize]);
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
