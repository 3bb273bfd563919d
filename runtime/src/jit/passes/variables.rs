//! Keeps the values of variables in registers, from one access to the next and round loops.
//!
//! Stores stay where they are. What is known of all variables ends at a call and at a store to a
//! computed address, either of which may change any of them. An interrupt runs only in a call.
//! A float is also known from its two cells, and they from it.

use super::look_up;
use crate::jit::ir::{BlockId, Emitter, Flow, Function, Inst, Value};
use crate::memory::{Access, CELL};
use crate::ops::{Binary, Type, Unary};
use smallvec::SmallVec;

const MOST_KNOWN: usize = 16;
/// A loop carries no more variables than leave it registers for its other work.
const MOST_CARRIED: usize = 5;

type Variable = (Access, u32);
type Known = SmallVec<[(Variable, Value); 8]>;

fn is_barrier(function: &Function, inst: Inst) -> bool {
    match inst {
        Inst::Store(access, address, _) => function.as_variable(access, address).is_none(),
        _ => matches!(inst, Inst::Call(_)),
    }
}

/// The variables that a loop reads most, unless it usually meets a barrier.
fn worth_carrying(function: &Function, blocks: &[BlockId]) -> Vec<Variable> {
    let rounds = function.blocks[blocks[0]].frequency;
    let mut reads: Vec<(Variable, f32)> = Vec::new();
    for block in blocks.iter().map(|&block| &function.blocks[block]) {
        for inst in block.insts.iter().map(|&value| function[value].inst) {
            if is_barrier(function, inst) && block.frequency > 0.0 {
                return Vec::new();
            }
            if let Inst::Load(access, address) = inst
                && let Some(address) = function.as_variable(access, address)
            {
                match reads.iter_mut().find(|(known, _)| *known == (access, address)) {
                    Some((_, count)) => *count += block.frequency,
                    None => reads.push(((access, address), block.frequency)),
                }
            }
        }
    }
    reads.sort_by(|a, b| b.1.total_cmp(&a.1));
    reads
        .into_iter()
        .filter(|&(_, count)| count > rounds / 2.0)
        .take(MOST_CARRIED)
        .map(|(variable, _)| variable)
        .collect()
}

/// Passes a variable's value along the jump that ends `from`, loading it if need be.
fn pass_on(function: &mut Function, from: BlockId, known: &Known, variable: Variable) {
    let value = look_up(known, variable).unwrap_or_else(|| {
        let address = function.constant(Type::Cell, variable.1.into());
        Emitter { function, block: from, position: 0 }
            .push(Inst::Load(variable.0, address), Type::of(variable.0))
    });
    function.add_argument(from, value);
}

/// What is known where paths meet. A path that has never run loads what the others know.
fn merge(function: &mut Function, block: BlockId, sources: &[BlockId], at_end: &[Known]) -> Known {
    let warm: SmallVec<[_; 4]> =
        sources.iter().copied().filter(|&from| function.blocks[from].frequency > 0.0).collect();
    let mut merged = Known::new();
    for &(variable, first) in &at_end[*warm.first().unwrap_or(&sources[0])] {
        if sources.iter().all(|&from| look_up(&at_end[from], variable) == Some(first)) {
            merged.push((variable, first));
        } else if !warm.is_empty()
            && warm.iter().all(|&from| look_up(&at_end[from], variable).is_some())
        {
            merged.push((variable, function.add_param(block, Type::of(variable.0))));
            sources.iter().for_each(|&from| pass_on(function, from, &at_end[from], variable));
        }
    }
    merged
}

/// A float from the two cells that are known there, or a cell from a float. The processor would make a load of
/// the whole wait for both stores to end.
fn recast(mut emitter: Emitter, known: &Known, (access, address): Variable) -> Option<Value> {
    let find = |access, address| {
        look_up(known, (access, address)).map(|value| emitter.function.resolve(value))
    };
    let (source, half) = match access {
        Access::Float => {
            let (low, high) = (find(Access::Cell, address)?, find(Access::Cell, address + CELL)?);
            let bits = emitter.binary(Binary::Join, Type::Cell, low, high);
            return Some(emitter.unary(Unary::FromBits, bits));
        }
        Access::Cell if let Some(float) = find(Access::Float, address) => (float, Unary::Low),
        Access::Cell => (find(Access::Float, address - CELL)?, Unary::High),
        _ => return None,
    };
    let bits = emitter.unary(Unary::ToBits, source);
    Some(emitter.unary(half, bits))
}

fn forward(function: &mut Function, block: BlockId, known: &mut Known) -> bool {
    let mut changed = false;
    for value in std::mem::take(&mut function.blocks[block].insts) {
        function.blocks[block].insts.push(value);
        let learnt = match function.resolve_operands(value) {
            inst if is_barrier(function, inst) => {
                known.clear();
                continue;
            }
            Inst::Load(access, address)
                if let Some(address) = function.as_variable(access, address) =>
            {
                let emitter = Emitter { position: function[value].position, function, block };
                let variable = (access, address);
                if let Some(earlier) =
                    look_up(known, variable).or_else(|| recast(emitter, known, variable))
                {
                    function.replace(value, earlier);
                    changed = true;
                    continue;
                }
                ((access, address), value)
            }
            Inst::Store(access, address, stored)
                if let Some(address) = function.as_variable(access, address) =>
            {
                known.retain(|((other, at), _)| {
                    *at + other.size() <= address || address + access.size() <= *at
                });
                if matches!(access, Access::Byte | Access::Half) {
                    continue;
                }
                ((access, address), stored)
            }
            _ => continue,
        };
        if known.len() == MOST_KNOWN {
            known.remove(MOST_CARRIED);
        }
        known.push(learnt);
    }
    changed
}

pub fn run(function: &mut Function) -> bool {
    let flow = Flow::of(function);
    let mut carried = vec![Vec::new(); function.blocks.len()];
    flow.loops()
        .iter()
        .for_each(|found| carried[found.header] = worth_carrying(function, &found.blocks));
    let mut at_end = vec![Known::new(); function.blocks.len()];
    let mut changed = false;
    for &block in &flow.order {
        let sources = &flow.predecessors[block];
        let mut known =
            if sources.is_empty() || sources.iter().any(|&from| flow.is_backward(from, block)) {
                carried[block]
                    .iter()
                    .map(|&variable| (variable, function.add_param(block, Type::of(variable.0))))
                    .collect()
            } else {
                merge(function, block, sources, &at_end)
            };
        changed |= forward(function, block, &mut known);
        at_end[block] = known;
    }
    for &header in &flow.order {
        for &variable in &carried[header] {
            flow.predecessors[header]
                .iter()
                .for_each(|&from| pass_on(function, from, &at_end[from], variable));
        }
    }
    changed
}
