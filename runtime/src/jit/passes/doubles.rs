//! Passes a double cell from block to block as one 64-bit value, in place of its two halves.
//!
//! Two parameters of a block become one if they are joined somewhere, and a jump has both halves of one value
//! for them, or two parameters of its own. Each round takes away parameters, so the pass ends.

use crate::jit::ir::{BlockId, Emitter, Flow, Function, Inst, Value};
use crate::ops::{Binary, Type, Unary};

pub fn run(function: &mut Function) -> bool {
    let is_join = |inst| matches!(inst, Inst::Binary(Binary::Join, ..));
    if !function.nodes.iter().any(|node| is_join(node.inst)) {
        return false;
    }
    let (flow, mut changed) = (Flow::of(function), false);
    while let Some((block, places)) = find_pair(function, &flow) {
        pass_whole(function, block, &flow.predecessors[block], places);
        changed = true;
    }
    changed
}

/// A block, and the places among its parameters of a low and a high half.
fn find_pair(function: &Function, flow: &Flow) -> Option<(BlockId, [usize; 2])> {
    let mut owners = vec![None; function.nodes.len()];
    for &block in &flow.order[1..] {
        let params = function.blocks[block].params.iter().enumerate();
        params.for_each(|(place, param)| owners[param.0 as usize] = Some((block, place)));
    }
    let as_pair = |low: Value, high: Value| {
        let ((block, first), (same, second)) = (owners[low.0 as usize]?, owners[high.0 as usize]?);
        (block == same && first != second).then_some((block, [first, second]))
    };
    let is_whole = |[low, high]: [Value; 2]| match (function[low].inst, function[high].inst) {
        (Inst::Unary(Unary::Low, wide), Inst::Unary(Unary::High, same)) => wide == same,
        _ => as_pair(low, high).is_some(),
    };
    let mut insts = flow.order.iter().flat_map(|&block| &function.blocks[block].insts);
    insts.find_map(|&value| {
        let Inst::Binary(Binary::Join, _, low, high) = function[value].inst else { return None };
        as_pair(low, high).filter(|&(block, places)| {
            let passed = |from| places.map(|place| function.end_uses(from)[place]);
            flow.predecessors[block].iter().any(|&from| is_whole(passed(from)))
        })
    })
}

fn pass_whole(function: &mut Function, block: BlockId, sources: &[BlockId], places: [usize; 2]) {
    let whole = function.add_param(block, Type::Wide);
    for &from in sources {
        let [low, high] = places.map(|place| function.end_uses(from)[place]);
        let mut emitter = Emitter { function, block: from, position: 0 };
        let joined = emitter.binary(Binary::Join, Type::Cell, low, high);
        function.add_argument(from, joined);
    }
    let halves = places.map(|place| function.blocks[block].params[place]);
    for (half, part) in halves.into_iter().zip([Unary::Low, Unary::High]) {
        function[half].inst = Inst::Unary(part, whole);
        function.blocks[block].insts.insert(0, half);
    }
    function.retain_params(|_, param| !halves.contains(&param));
}
