//! Turns a chain of tests of one value against constants, as `CASE` makes, into a search tree
//! shaped by the profile. A wide spread of rare cases becomes a jump table; for the rest a few
//! tests are faster, since processors predict them better than an indirect jump.
//!
//! The blocks between the tests may hold nothing but their comparison. If a constant is tested
//! twice, the chain ends before the second.

use crate::jit::ir::{BlockId, Emitter, End, Flow, Function, Inst, Value, Values};
use crate::ops::{Binary, Condition, Type};

/// A chain is left alone unless it makes this many tests on average.
const FEWEST_TESTS: f32 = 4.0;
/// A jump table is used where a tree would make more tests than this on average.
const MOST_TESTS: f32 = 7.0;
const LARGEST_TABLE: i64 = 1024;

#[derive(Clone, Copy)]
struct Case {
    constant: i64,
    block: BlockId,
    frequency: f32,
}

/// The value tested, the case, and the block for any other value.
fn equality(function: &Function, block: BlockId) -> Option<(Value, Case, BlockId)> {
    let End::Branch(test, [yes, no]) = function.blocks[block].end else { return None };
    let (value, constant, equal_if_true) = match function.normal_test(test) {
        (Inst::Alias(value), negated) => (value, 0, negated),
        (Inst::Binary(Binary::Compare(Condition::Equal), Type::Cell, value, c), negated) => {
            (value, function.as_constant(c)?, !negated)
        }
        _ => return None,
    };
    let (block, other) = if equal_if_true { (yes, no) } else { (no, yes) };
    Some((
        value,
        Case {
            constant: Type::Cell.signed(constant),
            block,
            frequency: function.blocks[block].frequency,
        },
        other,
    ))
}

pub fn run(function: &mut Function) -> bool {
    Flow::of(function).order.into_iter().filter(|&block| convert(function, block).is_some()).count()
        > 0
}

fn convert(function: &mut Function, first: BlockId) -> Option<()> {
    let (subject, case, mut rest) = equality(function, first)?;
    let (mut cases, mut links) = (vec![case], Vec::new());
    let is_comparison =
        |&value| matches!(function[value].inst, Inst::Binary(Binary::Compare(_), ..));
    while let Some((value, case, other)) = equality(function, rest)
        && value == subject
        && cases.len() < LARGEST_TABLE as usize
        && function.blocks[rest].insts.iter().all(is_comparison)
        && cases.iter().all(|known| known.constant != case.constant)
    {
        cases.push(case);
        links.push(std::mem::replace(&mut rest, other));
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
    cases.sort_by_key(|case| case.constant);
    let (low, high) = (cases[0].constant, cases[cases.len() - 1].constant);
    let entropy: f32 = cases
        .iter()
        .filter(|case| case.frequency > 0.0)
        .map(|case| case.frequency * (entered / case.frequency).log2())
        .sum();
    let mut emitter = Emitter { position: function[subject].position, function, block: first };
    if entropy / entered + 1.0 <= MOST_TESTS || high - low >= LARGEST_TABLE {
        search(&mut emitter, subject, &cases, rest);
        return Some(());
    }
    let mut table = vec![rest; (high - low) as usize + 2];
    cases.iter().for_each(|case| table[(case.constant - low) as usize] = case.block);
    let index = emitter.imm(Binary::Subtract, Type::Cell, subject, low as u64);
    function.blocks[first].end = End::Switch(index, table);
    Some(())
}

/// Ends the emitter's block with a search of the sorted cases.
fn search(emitter: &mut Emitter, subject: Value, cases: &[Case], otherwise: BlockId) {
    let block = emitter.block;
    let total = |cases: &[Case]| cases.iter().map(|case| case.frequency).sum::<f32>();
    if let [case] = cases {
        let test = emitter.imm(
            Binary::Compare(Condition::Equal),
            Type::Cell,
            subject,
            case.constant as u64,
        );
        let miss = emitter
            .function
            .add_block(emitter.function.blocks[otherwise].frequency.min(case.frequency));
        emitter.function.blocks[miss].end = End::Jump(otherwise, Values::new());
        emitter.function.blocks[block].end = End::Branch(test, [case.block, miss]);
        return;
    }
    // The small bias halves a stretch of cases that have never run, so that it stays shallow.
    let weight = |cases: &[Case]| {
        total(cases)
            + cases.len() as f32 * emitter.function.blocks[block].frequency.max(1e-9) * 1e-3
    };
    let imbalance = |&middle: &usize| (weight(&cases[..middle]) - weight(&cases[middle..])).abs();
    let halves = cases.split_at(
        (1..cases.len()).min_by(|a, b| imbalance(a).total_cmp(&imbalance(b))).unwrap_or(1),
    );
    let test = emitter.imm(
        Binary::Compare(Condition::Less),
        Type::Cell,
        subject,
        halves.1[0].constant as u64,
    );
    let sides = [halves.0, halves.1].map(|half| {
        let side = emitter
            .function
            .add_block(total(half).max(emitter.function.blocks[otherwise].frequency));
        emitter.block = side;
        search(emitter, subject, half, otherwise);
        side
    });
    emitter.function.blocks[block].end = End::Branch(test, sides);
}
