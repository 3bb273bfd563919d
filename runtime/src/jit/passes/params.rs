//! Removes block parameters that can only ever hold one other value.
//!
//! A parameter goes only if every reachable jump passes it that value or the parameter itself.
//! Each round but the last removes one, so the pass ends.

use crate::jit::ir::{Flow, Function, Inst};

pub fn run(function: &mut Function) -> bool {
    let flow = Flow::of(function);
    let (mut changed, mut again) = (false, true);
    while std::mem::take(&mut again) {
        for &block in &flow.order[1..] {
            for index in 0..function.blocks[block].params.len() {
                let param = function.blocks[block].params[index];
                let passed = flow.predecessors[block]
                    .iter()
                    .map(|&from| function.resolve(function.end_uses(from)[index]));
                let mut others = passed.filter(|&value| value != param);
                if function[param].inst == Inst::Param
                    && let Some(only) = others.next()
                    && others.all(|value| value == only)
                {
                    function.replace(param, only);
                    (changed, again) = (true, true);
                }
            }
        }
    }
    if changed {
        function.retain_params(|function, param| function[param].inst == Inst::Param);
    }
    changed
}
