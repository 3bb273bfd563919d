//! Reuses what a loop that walks through RAM has just loaded or stored, also in its next round.
//!
//! A load from a device may not be left out, so only addresses on a walk count. A walk has a small,
//! constant stride and an access in every round, and the loop is entered only if it starts in RAM. It
//! cannot reach a device, since it would first fault in the void on either side of RAM.
//! What is known ends at a call, and at any store whose distance from it is not constant.
//!
//! A branch round a few stores goes too, if what they overwrite is known: they then always run, and put
//! that back where the branch would have skipped them.

mod round;

use super::look_up;
use super::selects::{LEAST_SHARE, MOST_OPERATIONS, flatten, keep_unless_taken};
use crate::jit::ir::{BlockId, Emitter, End, Flow, Function, Inst, Loop, Reason, Value};
use crate::memory::Access;
use crate::memory::map::{MEMORY_END, RAM};
use crate::ops::Type::Cell;
use round::{Place, Round};
use smallvec::SmallVec;

type Known = SmallVec<[(Place, Value); 4]>;

pub fn run(function: &mut Function) -> bool {
    if function.entry_exits.is_empty() {
        return false;
    }
    let flow = Flow::of(function);
    flow.loops().iter().filter_map(|found| improve(function, &flow, found)).count() > 0
}

fn improve(function: &mut Function, flow: &Flow, found: &Loop) -> Option<()> {
    let mut round = Round::of(function, flow, found)?;
    let exit = function.exit_before(found.header, Reason::NotRam)?;
    let mut at_end = vec![Known::new(); function.blocks.len()];
    for &block in &found.blocks {
        let mut known = match block == found.header {
            true => Known::new(),
            false => merge(function, block, &flow.predecessors[block], &at_end),
        };
        round.forward(function, block, &mut known);
        at_end[block] = known;
    }
    let carried = round.first_loads(function, &at_end[round.latch]);
    found.blocks.iter().for_each(|&block| _ = round.store_always(function, block, &at_end[block]));
    round.walks.iter().any(|walk| walk.is_relied_on).then_some(())?;
    round.check_starts(function, exit);
    carried.into_iter().for_each(|(load, next)| round.carry(function, load, next));
    Some(())
}

/// What every path to a block knows.
fn merge(function: &mut Function, block: BlockId, sources: &[BlockId], at_end: &[Known]) -> Known {
    let common = |&(place, first): &(Place, Value)| {
        let values: SmallVec<[_; 4]> =
            sources.iter().map(|&from| look_up(&at_end[from], place)).collect::<Option<_>>()?;
        if values.iter().all(|&value| value == first) {
            return Some((place, first));
        }
        sources.iter().zip(values).for_each(|(&from, value)| function.add_argument(from, value));
        Some((place, function.add_param(block, function[first].ty)))
    };
    at_end[sources[0]].iter().filter_map(common).collect()
}

impl Round {
    fn forward(&mut self, function: &mut Function, block: BlockId, known: &mut Known) {
        for index in 0..function.blocks[block].insts.len() {
            let value = function.blocks[block].insts[index];
            let inst = function[value].inst;
            let place = Place::of(function, inst);
            if matches!(inst, Inst::Store(..) | Inst::StackStore(..) | Inst::Call(_)) {
                known.retain(|(other, _)| place.is_some_and(|place| place.is_apart_from(*other)));
            }
            let Some((place, walk)) = place.and_then(|it| Some((it, self.walk_of(it)?))) else {
                continue;
            };
            match (inst, look_up(known, place)) {
                (Inst::Store(Access::Byte | Access::Half, ..), _) => {}
                (Inst::Store(.., stored), _) => known.push((place, stored)),
                (_, None) => known.push((place, value)),
                (_, Some(earlier)) => {
                    function.replace(value, earlier);
                    walk.is_relied_on = true;
                }
            }
        }
    }

    /// The loads that start a round, each with the value that the round before knows for it.
    /// Nothing with an effect precedes them, so the first round's can be made before the loop.
    fn first_loads(&mut self, function: &Function, at_latch: &Known) -> Vec<(Value, Value)> {
        let has_effect = |&value: &Value| match function[value].inst {
            Inst::ExitIf(..) => !function.is_poll(value),
            Inst::Alias(_) => false,
            inst => !function.is_removable(inst),
        };
        let insts = function.blocks[self.header].insts.iter().copied();
        let with_next = |load: Value| {
            let inst @ Inst::Load(..) = function[load].inst else { return None };
            let place = Place::of(function, inst)?;
            let walk = self.walk_of(place)?;
            let offset = place.offset.wrapping_add(walk.stride);
            let next = look_up(at_latch, Place { offset, ..place })?;
            walk.is_relied_on = true;
            Some((load, next))
        };
        insts.filter(has_effect).map_while(with_next).collect()
    }

    /// Removes a branch of which one arm is empty, and the other often runs and stores to known places.
    fn store_always(
        &mut self,
        function: &mut Function,
        block: BlockId,
        known: &Known,
    ) -> Option<()> {
        let End::Branch(_, arms) = function.blocks[block].end else { return None };
        let storing = usize::from(function.blocks[arms[0]].insts.is_empty());
        let [arm, other] = [storing, 1 - storing].map(|index| &function.blocks[arms[index]]);
        let (End::Jump(join, passed), End::Jump(same, others)) = (&arm.end, &other.end) else {
            return None;
        };
        let mut stores = SmallVec::<[_; 4]>::new();
        let mut operations = 0;
        for &value in &arm.insts {
            match function[value].inst {
                inst @ Inst::Store(Access::Byte | Access::Half | Access::Cell, ..) => {
                    let place = Place::of(function, inst)?;
                    stores.push((place, look_up(known, place)?));
                }
                Inst::Alias(_) => continue,
                inst => inst.is_speculable().then_some(())?,
            }
            operations += 1;
        }
        // The stores mostly cost less than a wrong guess would, so a branch that seldom skips them goes too.
        let pays = join == same
            && other.insts.is_empty()
            && !stores.is_empty()
            && operations <= MOST_OPERATIONS
            && other.frequency > 0.0
            && arm.frequency > LEAST_SHARE * (arm.frequency + other.frequency)
            && passed.iter().zip(others).all(|(&a, &b)| a == b || function[a].ty == Cell);
        pays.then_some(())?;

        for &(place, _) in &stores {
            self.walk_of(place).into_iter().for_each(|walk| walk.is_relied_on = true);
        }
        let mut olds = stores.iter().map(|&(_, old)| old);
        keep_unless_taken(function, block, storing, || olds.next());
        flatten(function, block)
    }

    /// Makes the entry leave unless the walks that are relied on start in RAM.
    fn check_starts(&self, function: &mut Function, exit: u32) {
        let mut emitter = Emitter { function, block: self.entry, position: 0 };
        for walk in self.walks.iter().filter(|walk| walk.is_relied_on) {
            let start = self.first_address(&mut emitter, walk.place);
            emitter.exit_if_outside(start, RAM.into(), (MEMORY_END - RAM).into(), exit);
        }
    }

    /// Replaces one of the first loads by a parameter.
    fn carry(&self, function: &mut Function, load: Value, next: Value) {
        let node = function[load];
        let Some(place) = Place::of(function, node.inst) else { return };
        let mut emitter = Emitter { function, block: self.entry, position: node.position };
        let address = self.first_address(&mut emitter, place);
        let first = emitter.push(Inst::Load(place.access, address), node.ty);
        function.add_argument(self.entry, first);
        function.add_argument(self.latch, next);
        let param = function.add_param(self.header, node.ty);
        function.replace(load, param);
    }
}
