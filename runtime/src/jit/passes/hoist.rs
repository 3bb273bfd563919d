//! Moves operations whose operands do not change in a loop to before it.
//!
//! Only speculable operations move. Loops with calls are left alone, since a value that lives
//! across a call costs more than it saves.

use crate::jit::ir::{Flow, Function, Inst};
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
    }
    false
}
