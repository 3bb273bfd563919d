//! Takes the poll out of a counted loop that is found at its entry to be short, and ends it by a plain comparison.
//!
//! The loop must be small, make no call, have one way round, and leave its limit and its step alone. The entry leaves
//! unless the index moves towards a near limit by a modest step, nowhere near where signed numbers wrap. A step that is
//! not constant is expected to rise. A short loop within another polls on the way in, so Ctrl-C waits for two at most.

use crate::jit::ir::{BlockId, Count, Emitter, End, Flow, Function, Inst, Loop, Reason, Value};
use crate::ops::Binary::{Add, Compare, Subtract};
use crate::ops::Condition::{AtLeast, Less, Unequal};
use crate::ops::Type::Cell;

/// A short loop has no more operations than this, and its index no further to go.
const LONGEST_ROUND: usize = 64;
const SPAN: u64 = 1 << 22;
/// If more than this share of its rounds enter another loop, moving the poll there gains too little.
const MOST_INNER_SHARE: f32 = 0.8;

struct Counted {
    entry: BlockId,
    header: BlockId,
    /// The block that ends with the test.
    last: BlockId,
    count: Count,
    start: Value,
    step: Value,
}

pub fn run(function: &mut Function) -> bool {
    if function.counts.is_empty() || function.entry_exits.is_empty() {
        return false;
    }
    let flow = Flow::of(function);
    let (loops, mut shortened) = (flow.loops(), Vec::<&Loop>::new());
    for found in &loops {
        if pays(function, found, &loops)
            && let Some(counted) = recognise(function, &flow, found)
            && counted.shorten(function).is_some()
        {
            if shortened.iter().any(|outer| outer.blocks.contains(&found.header)) {
                counted.poll_at_entry(function);
            }
            shortened.push(found);
        }
    }
    !shortened.is_empty()
}

fn pays(function: &Function, found: &Loop, loops: &[Loop]) -> bool {
    let insts = || found.blocks.iter().flat_map(|&block| &function.blocks[block].insts);
    let inner = loops.iter().filter(|other| found.blocks[1..].contains(&other.header));
    let frequency = |block: BlockId| function.blocks[block].frequency;
    insts().count() <= LONGEST_ROUND
        && !insts().any(|&value| matches!(function[value].inst, Inst::Call(_)))
        && inner.map(|other| frequency(other.entry.unwrap_or(other.header))).sum::<f32>()
            <= MOST_INNER_SHARE * frequency(found.header)
}

fn recognise(function: &Function, flow: &Flow, found: &Loop) -> Option<Counted> {
    let (entry, header) = (found.entry?, found.header);
    let &[a, b] = &flow.predecessors[header][..] else { return None };
    let latch = if a == entry { b } else { a };
    let &[last] = &flow.predecessors[latch][..] else { return None };
    let End::Branch(test, [again, _]) = function.blocks[last].end else { return None };
    let count = function.counts.iter().find(|count| function.resolve(count.test) == test)?;
    let [limit, index, next] =
        [count.limit, count.index, count.next].map(|it| function.resolve(it));
    let place = function.blocks[header].params.iter().position(|&param| param == index)?;
    let Inst::Binary(Add, Cell, from, step) = function[next].inst else { return None };
    let varies = |value: Value| {
        let mut blocks = found.blocks.iter().map(|&block| &function.blocks[block]);
        blocks.any(|block| block.params.contains(&value) || block.insts.contains(&value))
    };
    let is_sound = again == latch
        && from == index
        && function.end_uses(latch)[place] == next
        && !varies(limit)
        && !varies(step);
    let (count, start) = (Count { test, limit, index, next }, function.end_uses(entry)[place]);
    is_sound.then_some(Counted { entry, header, last, count, start, step })
}

impl Counted {
    /// `None` if it is known to be long, or has been.
    fn shorten(&self, function: &mut Function) -> Option<()> {
        let Count { test, limit, next, .. } = self.count;
        let exit = function.exit_before(self.header, Reason::LongLoop)?;
        let falls = function.as_constant(self.step).is_some_and(|step| (step as i32) < 0);
        let is_plain = matches!(function[test].inst, Inst::Binary(Compare(Unequal), ..));
        let position = function[test].position;
        let before = function.blocks[self.entry].insts.len();
        let mut emitter = Emitter { function, block: self.entry, position };
        let [far, near] = if falls { [self.start, limit] } else { [limit, self.start] };
        let (distance, mut may_enter) = (emitter.binary(Subtract, Cell, far, near), true);
        let mut expect = |value: Value, low: i64, span: u64| {
            let outside = emitter.exit_if_outside(value, low as u64, span, exit);
            may_enter &= emitter.function.as_constant(outside).is_none_or(|holds| holds == 0);
        };
        expect(distance, i64::from(!falls), SPAN);
        expect(self.step, if falls { -(SPAN as i64) } else { 1 }, SPAN);
        if !is_plain {
            expect(limit, i64::from(i32::MIN) + SPAN as i64, (1 << 32) - 2 * SPAN);
        }
        if !may_enter {
            function.blocks[self.entry].insts.truncate(before);
            return None;
        }

        if !is_plain {
            emitter.block = self.last;
            let more =
                emitter.binary(Compare(if falls { AtLeast } else { Less }), Cell, next, limit);
            if let End::Branch(test, _) = &mut function.blocks[self.last].end {
                *test = more;
            }
        }
        let insts = &function.blocks[self.header].insts;
        let poll = insts.iter().position(|&value| function.is_poll(value));
        poll.into_iter().for_each(|poll| _ = function.blocks[self.header].insts.remove(poll));
        Some(())
    }

    fn poll_at_entry(&self, function: &mut Function) {
        let exit = function.exit_before(self.header, Reason::Poll);
        let position = function[self.count.test].position;
        let mut emitter = Emitter { function, block: self.entry, position };
        let asked = emitter.push(Inst::MustStop, Cell);
        exit.into_iter().for_each(|exit| _ = emitter.push(Inst::ExitIf(asked, exit), Cell));
    }
}
