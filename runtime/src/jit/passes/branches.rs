//! Decides branches and exits whose condition is constant, and joins blocks that follow each
//! other without a choice. It only ever removes edges and blocks.

use crate::jit::ir::{BlockId, End, Flow, Function, Inst, Values};

/// True if an edge went, which may let other passes do more.
pub fn run(function: &mut Function) -> bool {
    let mut changed = false;
    for block in 0..function.blocks.len() {
        changed |= decide(function, block);
    }
    let flow = Flow::of(function);
    for block in (0..function.blocks.len()).filter(|&block| !flow.is_reachable(block)) {
        function.blocks[block].insts.clear();
        function.blocks[block].end = End::None;
    }
    for &block in &flow.order {
        while let End::Jump(next, _) = function.blocks[block].end
            && flow.predecessors[next].len() == 1
            && function.blocks[next].params.is_empty()
        {
            let insts = std::mem::take(&mut function.blocks[next].insts);
            function.blocks[block].end =
                std::mem::replace(&mut function.blocks[next].end, End::None);
            function.blocks[block].insts.extend(insts);
        }
    }
    changed
}

fn decide(function: &mut Function, block: BlockId) -> bool {
    let mut insts = std::mem::take(&mut function.blocks[block].insts);
    let certain = |value| match function[value].inst {
        Inst::ExitIf(test, exit) => {
            function.as_constant(test).map(|test| (test != 0).then_some(exit))
        }
        _ => None,
    };
    insts.retain(|&value| certain(value) != Some(None));
    let taken =
        insts.iter().enumerate().find_map(|(index, &value)| Some((index, certain(value)??)));
    insts.truncate(taken.map_or(insts.len(), |(index, _)| index));
    function.blocks[block].insts = insts;
    function.blocks[block].end = match (taken, &function.blocks[block].end) {
        (Some((_, exit)), _) => End::Exit(exit),
        (_, &End::Branch(test, targets)) if let Some(test) = function.as_constant(test) => {
            End::Jump(targets[usize::from(test == 0)], Values::new())
        }
        _ => return false,
    };
    true
}
