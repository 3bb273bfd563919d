//! Removes operations and block parameters that nothing with an effect depends on.
//! Only what `Function::is_removable` allows may go.

use crate::jit::ir::{End, Flow, Function, Inst, Value};

pub fn run(function: &mut Function) -> bool {
    let flow = Flow::of(function);
    let mut owner = vec![None; function.nodes.len()];
    let mut pending: Vec<Value> = Vec::new();
    for &index in &flow.order {
        let block = &function.blocks[index];
        block
            .params
            .iter()
            .enumerate()
            .for_each(|(place, param)| owner[param.0 as usize] = Some((index, place)));
        pending.extend(
            block.insts.iter().filter(|&&value| !function.is_removable(function[value].inst)),
        );
        if !matches!(block.end, End::Jump(..)) {
            pending.extend(function.end_uses(index));
        }
    }
    let mut live = vec![false; function.nodes.len()];
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut live[value.0 as usize], true) {
            continue;
        }
        match (function[value].inst, owner[value.0 as usize]) {
            (Inst::Param, Some((block, place))) => {
                pending.extend(
                    flow.predecessors[block].iter().map(|&from| function.end_uses(from)[place]),
                );
            }
            _ => function.uses(value, |used| pending.push(used)),
        }
    }
    function.blocks.iter_mut().for_each(|block| block.insts.retain(|value| live[value.0 as usize]));
    let mut entry_exits = std::mem::take(&mut function.entry_exits);
    let remains = |&value: &Value| live[value.0 as usize] || function.as_constant(value).is_some();
    entry_exits.retain(|&(_, exit)| function.exits[exit as usize].values.iter().all(remains));
    function.entry_exits = entry_exits;
    function.retain_params(|_, param| live[param.0 as usize]);
    false
}
