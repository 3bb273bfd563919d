//! Chooses the blocks that go after all others, so that the usual path takes no jump round them.

use crate::jit::ir::{BlockId, End, Flow, Function};

/// A branch's arm with less than this share of its runs is a side path.
pub const SIDE_SHARE: f32 = 0.2;
/// The same if the branch only skips to the end of a round. `pack` copies that, which saves the jump back.
const SIDE_SHARE_BEFORE_TAIL: f32 = 0.5;
const LONGEST_TAIL: usize = 4;

pub fn find(function: &Function, flow: &Flow, loop_depths: &[u32]) -> Vec<bool> {
    let blocks = &function.blocks;
    let target_if_empty = |block: BlockId| match blocks[block].end {
        End::Jump(target, _) if blocks[block].insts.is_empty() => Some(target),
        _ => None,
    };
    let goes_back =
        |&arm: &BlockId| target_if_empty(arm).is_some_and(|header| flow.is_backward(arm, header));
    let is_tail = |block: BlockId| {
        blocks[block].insts.len() <= LONGEST_TAIL
            && blocks[block].end.successors().iter().any(goes_back)
    };
    let is_seldom = |from: BlockId, arm: BlockId| {
        let End::Branch(_, [yes, no]) = blocks[from].end else { return false };
        let skips_to_tail = target_if_empty(if arm == yes { no } else { yes }).is_some_and(is_tail);
        let share = if skips_to_tail { SIDE_SHARE_BEFORE_TAIL } else { SIDE_SHARE };
        loop_depths[arm] == loop_depths[from]
            && blocks[arm].frequency < share * blocks[from].frequency
    };
    let mut is_aside = vec![false; blocks.len()];
    for &block in &flow.order[1..] {
        let is_side_way = |&from: &BlockId| {
            is_aside[from] || flow.is_backward(from, block) || is_seldom(from, block)
        };
        is_aside[block] =
            blocks[block].frequency == 0.0 || flow.predecessors[block].iter().all(is_side_way);
    }
    is_aside
}
