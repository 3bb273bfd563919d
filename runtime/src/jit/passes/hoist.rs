//! Moves operations whose operands do not change in a loop to before it.
//!
//! Only speculable operations move. Loops with calls are left alone, since a value that lives
//! across a call costs more than it saves. A select that the next round waits for moves up in its block.

use crate::jit::ir::{BlockId, End, Flow, Function, Inst, Loop, Value};
use crate::ops::Binary;

pub fn run(function: &mut Function) -> bool {
    let mut varies = vec![false; function.nodes.len()];
    for found in Flow::of(function).loops().iter().rev() {
        let Some(entry) = found.entry.filter(|_| !function.has_warm_call(&found.blocks)) else {
            continue;
        };
        varies.fill(false);
        for &block in &found.blocks {
            let is_usual =
                function.blocks[block].frequency >= 2.0 * function.blocks[entry].frequency;
            function.blocks[block].params.iter().for_each(|param| varies[param.0 as usize] = true);
            for value in std::mem::take(&mut function.blocks[block].insts) {
                let inst = function[value].inst;
                // A comparison is made again at its branch, and an offset is free in an address.
                let is_free = matches!(inst, Inst::Binary(Binary::Compare(_), ..))
                    || function.with_constant(value, Binary::Add).is_some();
                let mut stays = !is_usual || !inst.is_speculable() || is_free;
                function.uses(value, |used| stays |= varies[used.0 as usize]);
                varies[value.0 as usize] = stays;
                if let Inst::Call(call) = inst {
                    function.calls[call as usize]
                        .results
                        .iter()
                        .for_each(|result| varies[result.0 as usize] = true);
                }
                function.blocks[if stays { block } else { entry }].insts.push(value);
            }
        }
        for select in carried_selects(function, found) {
            found.blocks.iter().for_each(|&block| hasten(function, block, select));
        }
    }
    false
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
