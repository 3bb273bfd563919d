//! Keeps busy values in the frame for the length of a seldom call.
//!
//! Cranelift's register allocator knows no frequencies. It would give every value that outlives a call one of the
//! four registers that calls keep, or a place in the frame, and pay for that on the usual path.
//!
//! A saved value is a variable of Cranelift's frontend, which finds the right name at each use. So a wrong idea
//! of what is live costs only time.

use super::{Lowering, clif_type};
use crate::jit::ir::{BlockId, Call, Inst, Value};
use crate::ops::Type;
use cranelift_codegen::ir::{self as clif, InstBuilder, StackSlotData, StackSlotKind, types};
use cranelift_frontend::Variable;
use rustc_hash::FxHashMap;

/// A value is saved if its calls run less often than this, for each run of its busiest use.
const MOST_SHARE: f32 = 0.5;
const SLOT_BYTES: u32 = 8;

/// A value that has a new name after each call.
#[derive(Clone, Copy)]
pub struct Saved {
    variable: Variable,
    /// It is an index, and kept zero-extended.
    is_wide: bool,
}

#[derive(Default)]
pub struct Saves {
    values: FxHashMap<Value, Saved>,
    /// By call, those that outlive it.
    by_call: Vec<Vec<Value>>,
    slot: Option<clif::StackSlot>,
}

impl Lowering<'_> {
    pub(super) fn plan_saves(&mut self, indexes: &[bool]) {
        let function = self.function;
        if function.calls.is_empty() {
            return;
        }
        let (live_out, heat) = self.live_at_ends();
        let mut by_call = vec![Vec::new(); function.calls.len()];
        let mut cost = vec![0.0; function.nodes.len()];
        for (block, live) in live_out {
            self.walk_back(block, live, |call, live| {
                live.iter().for_each(|it| cost[it.0 as usize] += function.blocks[block].frequency);
                by_call[call as usize] = live.to_vec();
            });
        }
        for values in &mut by_call {
            values.retain(|value| cost[value.0 as usize] < MOST_SHARE * heat[value.0 as usize]);
            for &value in values.iter() {
                self.saves.values.entry(value).or_insert_with(|| {
                    let (ty, is_wide) = (function[value].ty, indexes[value.0 as usize]);
                    let ty = if is_wide { Type::Wide } else { ty };
                    Saved { variable: self.builder.declare_var(clif_type(ty)), is_wide }
                });
            }
        }
        self.saves.slot = by_call.iter().map(Vec::len).max().filter(|&most| most > 0).map(|most| {
            let (size, alignment) = (most as u32 * SLOT_BYTES, SLOT_BYTES.ilog2() as u8);
            let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, size, alignment);
            self.builder.create_sized_stack_slot(slot)
        });
        self.saves.by_call = by_call;
    }

    /// Visits what must be in a register for a use of a value. A flag is tested anew at each.
    fn sources(&self, value: Value, visit: &mut impl FnMut(Value)) {
        let mut inst = self.function[value].inst;
        let is_nameless = self.is_made_at_use(value);
        if is_nameless || self.function.is_flag(value) {
            inst.operands_mut(|&mut operand| self.sources(operand, visit));
        }
        if !is_nameless && !matches!(inst, Inst::Const(_) | Inst::MustStop) {
            visit(value);
        }
    }

    fn sources_of_instruction(&self, value: Value, visit: &mut impl FnMut(Value)) {
        let address = match self.function[value].inst {
            Inst::Load(_, address) | Inst::Store(_, address, _) => Some(address),
            _ => None,
        };
        self.function.uses(value, |used| {
            let is_address = address == Some(used);
            self.sources(if is_address { self.split_address(value, used).0 } else { used }, visit)
        });
    }

    /// What is live at the end of each block that calls, and the frequency of each value's busiest use.
    fn live_at_ends(&self) -> (FxHashMap<BlockId, Vec<Value>>, Vec<f32>) {
        let function = self.function;
        let mut homes = vec![0; function.nodes.len()];
        let mut heat = vec![0f32; function.nodes.len()];
        let (mut live_out, mut far_uses) = (FxHashMap::default(), Vec::new());
        for &index in &self.flow.order {
            let block = &function.blocks[index];
            block.params.iter().for_each(|param| homes[param.0 as usize] = index);
            for &value in &block.insts {
                homes[value.0 as usize] = index;
                if let Inst::Call(call) = function[value].inst {
                    let results = &function.calls[call as usize].results;
                    results.iter().for_each(|result| homes[result.0 as usize] = index);
                    live_out.entry(index).or_insert_with(Vec::new);
                }
            }
            let mut note = |Value(used)| {
                heat[used as usize] = heat[used as usize].max(block.frequency);
                far_uses.extend((homes[used as usize] != index).then_some((used, index)));
            };
            block.insts.iter().for_each(|&value| self.sources_of_instruction(value, &mut note));
            function.end_uses(index).iter().for_each(|&value| self.sources(value, &mut note));
        }
        far_uses.sort_unstable();
        let (mut last_live, mut pending) = (vec![None; function.blocks.len()], Vec::new());
        for (used, block) in far_uses {
            pending.extend_from_slice(&self.flow.predecessors[block]);
            while let Some(block) = pending.pop() {
                if last_live[block].replace(used) != Some(used) {
                    live_out.entry(block).and_modify(|live| live.push(Value(used)));
                    if block != homes[used as usize] {
                        pending.extend_from_slice(&self.flow.predecessors[block]);
                    }
                }
            }
        }
        (live_out, heat)
    }

    /// Visits each call of a block, with the values that outlive it.
    fn walk_back(
        &self,
        block: BlockId,
        mut live: Vec<Value>,
        mut visit: impl FnMut(u32, &[Value]),
    ) {
        fn adder(live: &mut Vec<Value>) -> impl FnMut(Value) {
            |value| live.extend((!live.contains(&value)).then_some(value))
        }
        let function = self.function;
        function.end_uses(block).iter().for_each(|&it| self.sources(it, &mut adder(&mut live)));
        for &value in function.blocks[block].insts.iter().rev() {
            live.retain(|&other| other != value);
            if let Inst::Call(call) = function[value].inst {
                let Call { results, exit, .. } = &function.calls[call as usize];
                let handed = &function.exits[*exit as usize].values;
                handed.iter().for_each(|&it| self.sources(it, &mut adder(&mut live)));
                live.retain(|other| !results.contains(other));
                visit(call, &live);
            }
            self.sources_of_instruction(value, &mut adder(&mut live));
        }
    }

    /// Gives a value its first name.
    pub(super) fn define(&mut self, value: Value, lowered: clif::Value) {
        self.values[value.0 as usize] = Some(lowered);
        if let Some(&Saved { variable, is_wide }) = self.saves.values.get(&value) {
            let first = match self.widened.remove(&value) {
                _ if !is_wide => lowered,
                Some((wide, _)) => wide,
                None => self.builder.ins().uextend(types::I64, lowered),
            };
            self.builder.def_var(variable, first);
        }
    }

    /// A flag is asked for while it is being defined, and has no name yet.
    fn as_saved(&self, value: Value) -> Option<Saved> {
        self.values[value.0 as usize].and(self.saves.values.get(&value).copied())
    }

    /// The name that a saved value has here.
    pub(super) fn saved(&mut self, value: Value) -> Option<clif::Value> {
        let Saved { variable, is_wide } = self.as_saved(value)?;
        let name = self.builder.use_var(variable);
        Some(if is_wide { self.builder.ins().ireduce(types::I32, name) } else { name })
    }

    /// The same zero-extended, if it is kept so.
    pub(super) fn saved_wide(&mut self, value: Value) -> Option<clif::Value> {
        let saved = self.as_saved(value).filter(|saved| saved.is_wide)?;
        Some(self.builder.use_var(saved.variable))
    }

    /// Makes a call between the stores and the loads of the values that are saved for it.
    pub(super) fn with_saves(
        &mut self,
        call: u32,
        make: impl FnOnce(&mut Self) -> clif::Inst,
    ) -> clif::Inst {
        let Some(slot) = self.saves.slot else { return make(self) };
        let values = std::mem::take(&mut self.saves.by_call[call as usize]);
        let mut stored = Vec::with_capacity(values.len());
        for (value, offset) in values.iter().zip((0..).step_by(SLOT_BYTES as usize)) {
            let variable = self.saves.values[value].variable;
            let name = self.builder.use_var(variable);
            self.builder.ins().stack_store(types::I64, name, slot, offset);
            stored.push((variable, self.builder.func.dfg.value_type(name), offset));
        }
        let instruction = make(self);
        for (variable, ty, offset) in stored {
            let name = self.builder.ins().stack_load(types::I64, ty, slot, offset);
            self.builder.def_var(variable, name);
        }
        instruction
    }
}
