//! Finds each `CATCH` that reads only the code of an exception, and none of the items beneath it. No frame then
//! has to hand over what it holds.
//!
//! The builder reads those items straight after the call that serves the exception, and `dead` removes the
//! reads that nothing uses.

use crate::jit::ir::{Block, Callee, End, Field, Function, Inst};

pub fn run(function: &mut Function) -> bool {
    let found: Vec<(usize, u32)> =
        function.blocks.iter().filter_map(|block| bare_catch(function, block)).collect();
    found.iter().for_each(|&(call, slot)| function.calls[call].callee = Callee::CaughtBare(slot));
    !found.is_empty()
}

/// The call whose status the block tests at its end, and its slot, if it is such a `CATCH`.
fn bare_catch(function: &Function, block: &Block) -> Option<(usize, u32)> {
    let End::Branch(status, [thrown, _]) = block.end else { return None };
    let Inst::Call(index) = function[*block.insts.last()?].inst else { return None };
    let call = &function.calls[index as usize];
    let Callee::Caught(slot) = call.callee else { return None };
    let mut insts = function.blocks[thrown].insts.iter().map(|&value| function[value].inst);
    let items = insts.find_map(|inst| match inst {
        Inst::Call(serve) => match function.calls[serve as usize].callee {
            Callee::Unwind(_, [cells, floats]) => Some(cells + floats),
            _ => None,
        },
        _ => None,
    })?;
    let reads_item = |inst| matches!(inst, Inst::Get(Field::Argument(place)) if place < items);
    let is_read = insts.take_while(|inst| !matches!(inst, Inst::Call(_))).any(reads_item);
    (call.results[0] == status && !is_read).then_some((index as usize, slot))
}
