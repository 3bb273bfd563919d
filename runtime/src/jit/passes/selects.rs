//! Replaces a branch round a little arithmetic by selects, unless it mostly goes one way.
//!
//! Both arms then always run, so they may hold only speculable operations and variable loads.

use crate::jit::ir::{BlockId, End, Function, Inst, Values};
use crate::ops::Type;

pub const MOST_OPERATIONS: usize = 6;
/// A branch whose rarer arm has less than this share is left to the processor's predictor.
pub const LEAST_SHARE: f32 = 0.1;

pub fn run(function: &mut Function) -> bool {
    (0..function.blocks.len()).rev().filter(|&block| convert(function, block).is_some()).count() > 0
}

fn convert(function: &mut Function, block: BlockId) -> Option<()> {
    let End::Branch(_, arms) = function.blocks[block].end else { return None };
    let [yes, no] = arms.map(|arm| &function.blocks[arm]);
    let (End::Jump(join, if_yes), End::Jump(same, if_no)) = (&yes.end, &no.end) else {
        return None;
    };
    let differing = || if_yes.iter().zip(if_no).filter(|(a, b)| a != b);
    let is_safe = |&value| match function[value].inst {
        Inst::Load(access, address) => function.as_variable(access, address).is_some(),
        inst => inst.is_speculable(),
    };
    let worthwhile = join == same
        && yes.insts.len() + no.insts.len() + differing().count() <= MOST_OPERATIONS
        && yes.frequency.min(no.frequency) > LEAST_SHARE * (yes.frequency + no.frequency)
        && differing().all(|(&a, _)| function[a].ty != Type::Float)
        && yes.insts.iter().chain(&no.insts).all(is_safe);
    worthwhile.then(|| flatten(function, block))?
}

/// Runs both arms of a block's branch, which must meet at once, and selects among what they pass on.
pub fn flatten(function: &mut Function, block: BlockId) -> Option<()> {
    let End::Branch(test, arms) = function.blocks[block].end else { return None };
    let [End::Jump(join, if_yes), End::Jump(_, if_no)] = arms.map(|arm| &function.blocks[arm].end)
    else {
        return None;
    };
    let (join, pairs): (_, Vec<_>) =
        (*join, if_yes.iter().copied().zip(if_no.iter().copied()).collect());
    for arm in arms {
        let insts = std::mem::take(&mut function.blocks[arm].insts);
        function.blocks[block].insts.extend(insts);
        function.blocks[arm].end = End::None;
    }
    let mut arguments = Values::new();
    for (a, b) in pairs {
        let chosen = if a == b {
            a
        } else {
            function.add_node(Inst::Select(test, a, b), function[a].ty, function[test].position)
        };
        function.blocks[block].insts.extend((a != b).then_some(chosen));
        arguments.push(chosen);
    }
    function.blocks[block].end = End::Jump(join, arguments);
    Some(())
}
