//! Runs several rounds of a tight counted loop between two tests.
//!
//! The copies form a loop of their own before the original. That is entered, and goes round, only
//! while the counter is so far from its limit that each test left out would have gone on. So the last
//! round is always the original's, and nothing after the loop changes. Only the first copy polls.

use crate::jit::ir::{BlockId, Emitter, End, Flow, Function, Inst, Value, Values};
use crate::ops::Binary::{Add, And, Compare, Subtract};
use crate::ops::Condition::{self, Above, AtLeast, Below, Greater, Less, Unequal};
use crate::ops::Type::Cell;
use rustc_hash::FxHashMap;

const COPIES: u32 = 4;
/// In a longer round the test hardly counts, and with fewer rounds the original runs too many of them.
const LONGEST_ROUND: usize = 20;
const LEAST_ROUNDS: f32 = 4.0 * COPIES as f32;
const LARGEST_STEP: u32 = 1 << 20;

/// A loop with one path, which goes on while `condition` holds between a parameter plus `offset`, and `limit`.
struct Counted {
    entry: BlockId,
    header: BlockId,
    latch: BlockId,
    place: usize,
    offset: u64,
    step: i32,
    condition: Condition,
    limit: Value,
}

pub fn run(function: &mut Function) -> bool {
    let loops = Flow::of(function).loops();
    let counted = loops.iter().filter_map(|found| {
        let &[header, latch] = &found.blocks[..] else { return None };
        recognise(function, found.entry?, header, latch)
    });
    let counted: Vec<_> = counted.collect();
    counted.iter().for_each(|counted| counted.unroll(function));
    !counted.is_empty()
}

fn recognise(
    function: &Function,
    entry: BlockId,
    header: BlockId,
    latch: BlockId,
) -> Option<Counted> {
    let [before, round, back] = [entry, header, latch].map(|block| &function.blocks[block]);
    let (&End::Branch(test, [yes, _]), End::Jump(_, next)) = (&round.end, &back.end) else {
        return None;
    };
    let Inst::Binary(Compare(condition), Cell, counter, limit) = function[test].inst else {
        return None;
    };
    let condition = if yes == latch { condition } else { condition.negated() };
    let (param, offset) = function.with_constant(counter, Add).unwrap_or((counter, 0));
    let place = round.params.iter().position(|&it| it == param)?;
    let step =
        function.with_constant(next[place], Add).filter(|&(from, _)| from == param)?.1 as i32;
    let nears = match condition {
        Less | Below => step > 0,
        Greater | AtLeast => step < 0,
        condition => condition == Unequal,
    };
    let is_sound = nears
        && step.unsigned_abs() <= LARGEST_STEP
        && !round.params.contains(&limit)
        && !round.insts.contains(&limit)
        && [before, round, back].iter().all(|block| block.frequency > 0.0)
        && !function.has_warm_call(&[header, latch]);
    let bounds =
        function.as_constant(function.end_uses(entry)[place]).zip(function.as_constant(limit));
    let expected = round.frequency / before.frequency;
    let rounds = bounds
        .map_or(expected, |(start, limit)| limit.wrapping_sub(start) as i32 as f32 / step as f32);
    let pays = round.insts.len() + back.insts.len() <= LONGEST_ROUND && rounds >= LEAST_ROUNDS;
    (is_sound && pays).then_some(Counted {
        entry,
        header,
        latch,
        place,
        offset,
        step,
        condition,
        limit,
    })
}

impl Counted {
    fn unroll(&self, function: &mut Function) {
        let [entries, rounds] =
            [self.entry, self.header].map(|block| function.blocks[block].frequency);
        let often = rounds.max(entries * LEAST_ROUNDS) / COPIES as f32;
        let [go_in, go_past, copies, again, go_on] =
            [entries, entries / LEAST_ROUNDS, often, often, entries]
                .map(|it| function.add_block(it));
        for block in [self.header, self.latch] {
            function.blocks[block].frequency = entries * COPIES as f32 / 2.0;
        }

        let first = Values::from_slice(function.end_uses(self.entry));
        let is_far = self.starts_far(function, &first);
        function.blocks[self.entry].end = End::Branch(is_far, [go_in, go_past]);

        let params = function.blocks[self.header].params.clone();
        let start: Values =
            params.iter().map(|&it| function.add_param(copies, function[it].ty)).collect();
        let next = (0..COPIES)
            .fold(start, |values, copy| self.copy_round(function, copies, values, copy == 0));
        let is_far = self.stays_far(function, [go_in, copies], &next);
        function.blocks[copies].end = End::Branch(is_far, [again, go_on]);

        for (block, target, values) in [
            (go_in, copies, &first),
            (go_past, self.header, &first),
            (again, copies, &next),
            (go_on, self.header, &next),
        ] {
            function.blocks[block].end = End::Jump(target, values.clone());
        }
    }

    /// How the counter stands to the limit while it is on its way there, and has not wrapped.
    fn before(&self) -> Condition {
        match self.condition {
            Below => Below,
            _ if self.step > 0 => Less,
            _ => Greater,
        }
    }

    /// An emitter at the end of a block, and the counter of a round with these parameters.
    fn counter<'a>(
        &self,
        function: &'a mut Function,
        block: BlockId,
        values: &[Value],
    ) -> (Emitter<'a>, Value) {
        let position = function[function.end_uses(self.header)[0]].position;
        let mut emitter = Emitter { function, block, position };
        let counter =
            emitter.imm(Add, Cell, values[self.place], self.offset.wrapping_sub(self.step as u64));
        (emitter, counter)
    }

    /// Whether all the copies would go on from the first round, in which the counter may be past its limit.
    fn starts_far(&self, function: &mut Function, values: &[Value]) -> Value {
        let (mut emitter, counter) = self.counter(function, self.entry, values);
        let [high, low] = if self.step > 0 { [self.limit, counter] } else { [counter, self.limit] };
        let distance = emitter.binary(Subtract, Cell, high, low);
        let is_far =
            emitter.imm(Compare(Above), Cell, distance, (COPIES * self.step.unsigned_abs()).into());
        let is_before = emitter.binary(Compare(self.before()), Cell, counter, self.limit);
        emitter.binary(And, Cell, is_far, is_before)
    }

    /// The same from a later round. After a far start, neither the counter nor the nearer limit can wrap.
    fn stays_far(
        &self,
        function: &mut Function,
        [go_in, copies]: [BlockId; 2],
        values: &[Value],
    ) -> Value {
        let (mut emitter, counter) = self.counter(function, copies, values);
        let span = COPIES.wrapping_mul(self.step as u32);
        emitter.block = go_in;
        let nearer = emitter.imm(Subtract, Cell, self.limit, span.into());
        emitter.block = copies;
        emitter.binary(Compare(self.before()), Cell, counter, nearer)
    }

    /// Appends a round to `block`, and gives the parameters of the next.
    fn copy_round(
        &self,
        function: &mut Function,
        block: BlockId,
        values: Values,
        polls: bool,
    ) -> Values {
        let [round, back] = [self.header, self.latch].map(|block| &function.blocks[block]);
        let mut copies: FxHashMap<Value, Value> =
            round.params.iter().copied().zip(values).collect();
        for value in [&round.insts[..], &back.insts[..]].concat() {
            let (mut node, copy_of) =
                (function[value], |old: Value| *copies.get(&old).unwrap_or(&old));
            node.inst.operands_mut(|operand| *operand = copy_of(*operand));
            if let Inst::ExitIf(_, exit) = &mut node.inst {
                *exit = function.copy_exit(*exit, copy_of);
            }
            let mut emitter = Emitter { function, block, position: node.position };
            let copy = match node.inst {
                Inst::MustStop if !polls => emitter.function.constant(Cell, 0),
                inst => emitter.simplify(inst).unwrap_or_else(|| emitter.push(inst, node.ty)),
            };
            copies.insert(value, copy);
        }
        function.end_uses(self.latch).iter().map(|old| *copies.get(old).unwrap_or(old)).collect()
    }
}
