//! Halves the wait for a least or greatest value that a loop carries through its unrolled rounds.
//!
//! Two steps become one, on the extreme of what they bring, which the processor can work out ahead.
//! `MIN` and `MAX` give the same in any order. A step whose result has another use stays for that.

use crate::jit::ir::{BlockId, Emitter, Flow, Function, Inst, Value};
use crate::ops::Binary::{self, Max, Min};
use crate::ops::Type::Cell;

/// An operation that takes what the one before gave, and an item.
#[derive(Clone, Copy)]
struct Step {
    result: Value,
    op: Binary,
    before: Value,
    item: Value,
}

pub fn run(function: &mut Function) -> bool {
    let mut changed = false;
    for found in Flow::of(function).loops() {
        let &[round, latch] = &found.blocks[..] else { continue };
        let (params, passed) = (function.blocks[round].params.clone(), function.end_uses(latch));
        let carried = params.iter().zip(passed);
        let chains: Vec<_> = carried.map(|(&from, &to)| chain(function, round, from, to)).collect();
        for &[first, second] in chains.iter().flat_map(|steps| steps.as_chunks().0) {
            changed |= join(function, round, first, second).is_some();
        }
    }
    changed
}

/// The steps by which a block comes from one value to another, in order. None if it does anything else on the way.
fn chain(function: &Function, block: BlockId, from: Value, to: Value) -> Vec<Step> {
    let mut reached: Vec<Step> = Vec::new();
    for &result in &function.blocks[block].insts {
        let Inst::Binary(op @ (Min | Max), Cell, a, b) = function[result].inst else { continue };
        let follows = |value| value == from || reached.iter().any(|step| step.result == value);
        let orders = [(a, b), (b, a)].into_iter();
        let step = orders
            .map(|(before, item)| Step { result, op, before, item })
            .find(|it| follows(it.before));
        reached.extend(step);
    }
    let giving = |value| reached.iter().copied().find(|step| step.result == value);
    let mut steps: Vec<_> = std::iter::successors(giving(to), |step| giving(step.before)).collect();
    steps.reverse();
    steps
}

fn join(function: &mut Function, block: BlockId, first: Step, second: Step) -> Option<()> {
    let insts = &mut function.blocks[block].insts;
    let place =
        insts.iter().position(|&value| value == second.result).filter(|_| first.op == second.op)?;
    let (rest, position) = (insts.split_off(place), function[second.result].position);
    let items =
        Emitter { function, block, position }.binary(first.op, Cell, first.item, second.item);
    function[second.result].inst = Inst::Binary(first.op, Cell, first.before, items);
    function.blocks[block].insts.extend(rest);
    Some(())
}
