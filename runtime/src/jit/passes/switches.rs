//! Turns a chain of tests of one value against constants, as `CASE` makes, into a jump table.
//!
//! The blocks between the tests may hold nothing but their comparison. If a constant is tested
//! twice, the chain ends before the second.

use crate::jit::ir::{BlockId, Emitter, End, Flow, Function, Inst, Value};
use crate::ops::{Binary, Condition, Type};

/// A table pays only if the chain makes this many tests on average.
const FEWEST_TESTS: f32 = 3.5;
const LARGEST_TABLE: i64 = 512;

/// The value tested, the constant, and the blocks for equal and unequal.
fn equality(function: &Function, block: BlockId) -> Option<(Value, i64, BlockId, BlockId)> {
    let End::Branch(test, [yes, no]) = function.blocks[block].end else { return None };
    let (value, constant, equal_if_true) = match function.normal_test(test) {
        (Inst::Alias(value), negated) => (value, 0, negated),
        (Inst::Binary(Binary::Compare(Condition::Equal), Type::Cell, value, c), negated) => {
            (value, function.as_constant(c)?, !negated)
        }
        _ => return None,
    };
    let (equal, unequal) = if equal_if_true { (yes, no) } else { (no, yes) };
    Some((value, Type::Cell.signed(constant), equal, unequal))
}

pub fn run(function: &mut Function) -> bool {
    Flow::of(function).order.into_iter().filter(|&block| convert(function, block).is_some()).count()
        > 0
}

fn convert(function: &mut Function, first: BlockId) -> Option<()> {
    let (subject, constant, equal, mut rest) = equality(function, first)?;
    let (mut cases, mut links) = (vec![(constant, equal)], Vec::new());
    let (mut low, mut high) = (constant, constant);
    let is_comparison =
        |&value| matches!(function[value].inst, Inst::Binary(Binary::Compare(_), ..));
    while let Some((value, constant, equal, unequal)) = equality(function, rest)
        && value == subject
        && function.blocks[rest].insts.iter().all(is_comparison)
        && cases.iter().all(|&(known, _)| known != constant)
        && high.max(constant) - low.min(constant) < LARGEST_TABLE
    {
        (low, high) = (low.min(constant), high.max(constant));
        cases.push((constant, equal));
        links.push(std::mem::replace(&mut rest, unequal));
    }
    let entered = function.blocks[first].frequency;
    if entered + links.iter().map(|&link| function.blocks[link].frequency).sum::<f32>()
        <= FEWEST_TESTS * entered
    {
        return None;
    }
    for link in links {
        let comparisons = std::mem::take(&mut function.blocks[link].insts);
        function.blocks[first].insts.extend(comparisons);
        function.blocks[link].end = End::None;
    }
    let mut table = vec![rest; (high - low) as usize + 2];
    cases.into_iter().for_each(|(constant, block)| table[(constant - low) as usize] = block);
    let position = function[subject].position;
    let index = Emitter { function, block: first, position }.imm(
        Binary::Subtract,
        Type::Cell,
        subject,
        low as u64,
    );
    function.blocks[first].end = End::Switch(index, table);
    Some(())
}
