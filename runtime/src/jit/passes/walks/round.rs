//! Finds the addresses that a loop moves by the same stride in every round.

use crate::jit::ir::{BlockId, Emitter, Flow, Function, Inst, Loop, Value};
use crate::memory::Access;
use crate::memory::map::MIB;
use crate::ops::Binary::{Add, Multiply, ShiftLeft, Subtract};
use crate::ops::Type::Cell;
use rustc_hash::FxHashSet;

/// The longest stride, and the greatest distance of an access from its walk.
const REACH: u32 = MIB;
/// A longer round has better uses for its registers.
const LONGEST_ROUND: usize = 100;
const LEAST_ROUNDS: f32 = 2.0;
const DEEPEST_ADDRESS: u32 = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub base: Value,
    pub offset: u32,
    pub access: Access,
}

pub struct Walk {
    /// Reached in every round.
    pub place: Place,
    pub stride: u32,
    pub is_relied_on: bool,
}

/// An innermost loop with one way in and one way round.
pub struct Round {
    pub entry: BlockId,
    pub header: BlockId,
    pub latch: BlockId,
    own_values: FxHashSet<Value>,
    pub walks: Vec<Walk>,
}

impl Place {
    /// The place that a load or store reaches, unless its address is constant.
    pub fn of(function: &Function, inst: Inst) -> Option<Self> {
        let (Inst::Load(access, address) | Inst::Store(access, address, _)) = inst else {
            return None;
        };
        let (base, offset) = function.with_constant(address, Add).unwrap_or((address, 0));
        function.as_constant(base).is_none().then_some(Self { base, offset: offset as u32, access })
    }

    fn distance_from(self, other: Self) -> Option<i32> {
        (self.base == other.base).then(|| self.offset.wrapping_sub(other.offset) as i32)
    }

    pub fn is_apart_from(self, other: Self) -> bool {
        self.distance_from(other).is_some_and(|distance| {
            distance >= other.access.size() as i32 || distance <= -(self.access.size() as i32)
        })
    }
}

impl Round {
    pub fn of(function: &Function, flow: &Flow, found: &Loop) -> Option<Self> {
        let (entry, header) = (found.entry?, found.header);
        let mut ways_back = found.blocks.iter().flat_map(|&to| {
            flow.predecessors[to].iter().filter(move |&&from| flow.is_backward(from, to))
        });
        let (&latch, None) = (ways_back.next()?, ways_back.next()) else { return None };
        let blocks = || found.blocks.iter().map(|&block| &function.blocks[block]);
        let [before, round] = [entry, header].map(|block| &function.blocks[block]);
        let pays = blocks().map(|block| block.insts.len()).sum::<usize>() <= LONGEST_ROUND
            && round.frequency > LEAST_ROUNDS * before.frequency
            && !function.has_warm_call(&found.blocks);
        pays.then_some(())?;

        let mut own_values = FxHashSet::default();
        for &value in blocks().flat_map(|block| block.params.iter().chain(&block.insts)) {
            own_values.insert(value);
            if let Inst::Call(call) = function[value].inst {
                own_values.extend(&function.calls[call as usize].results);
            }
        }
        let mut round = Self { entry, header, latch, own_values, walks: Vec::new() };
        let in_every_round = found.blocks.iter().filter(|&&block| flow.dominates(block, latch));
        for &value in in_every_round.flat_map(|&block| &function.blocks[block].insts) {
            if let Some(place) = Place::of(function, function[value].inst)
                && round.walk_of(place).is_none()
                && let Some(stride) = round.stride(function, place.base, DEEPEST_ADDRESS)
                && (stride as i32).unsigned_abs() <= REACH
            {
                round.walks.push(Walk { place, stride, is_relied_on: false });
            }
        }
        Some(round).filter(|round| !round.walks.is_empty())
    }

    pub fn walk_of(&mut self, place: Place) -> Option<&mut Walk> {
        let is_near = |distance: i32| distance.unsigned_abs() <= REACH;
        self.walks.iter_mut().find(|walk| place.distance_from(walk.place).is_some_and(is_near))
    }

    fn param_index(&self, function: &Function, value: Value) -> Option<usize> {
        function.blocks[self.header].params.iter().position(|&param| param == value)
    }

    /// What a cell grows by from each round to the next, if that is constant.
    fn stride(&self, function: &Function, value: Value, depth: u32) -> Option<u32> {
        if !self.own_values.contains(&value) {
            return Some(0);
        }
        if let Some(index) = self.param_index(function, value) {
            let (from, step) = function.with_constant(function.end_uses(self.latch)[index], Add)?;
            return (from == value).then_some(step as u32);
        }
        let inst @ Inst::Binary(op, Cell, a, b) = function[value].inst else { return None };
        let depth = depth.checked_sub(1)?;
        let strides = [self.stride(function, a, depth)?, self.stride(function, b, depth)?];
        let operand = match op {
            Add | Subtract => strides[1].into(),
            _ if strides == [0; 2] && inst.is_speculable() => return Some(0),
            Multiply | ShiftLeft => function.as_constant(b)?,
            _ => return None,
        };
        Some(op.evaluate(Cell, strides[0].into(), operand) as u32)
    }

    /// Works out, before the loop, what a value that has a stride is in the first round.
    fn first(&self, emitter: &mut Emitter, value: Value) -> Value {
        match emitter.function[value].inst {
            Inst::Binary(op, ty, a, b) if self.own_values.contains(&value) => {
                let [a, b] = [a, b].map(|operand| self.first(emitter, operand));
                emitter.binary(op, ty, a, b)
            }
            _ => self
                .param_index(emitter.function, value)
                .map_or(value, |index| emitter.function.end_uses(self.entry)[index]),
        }
    }

    pub fn first_address(&self, emitter: &mut Emitter, place: Place) -> Value {
        let base = self.first(emitter, place.base);
        emitter.imm(Add, Cell, base, place.offset.into())
    }
}
