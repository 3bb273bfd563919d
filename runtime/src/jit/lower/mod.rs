//! Lowers a function to Cranelift's form, and has Cranelift make machine code of it.
//!
//! Cranelift's own optimiser is off: ours has done that work, in less time, and knows that a
//! load may be a device's.

mod access;
mod backend;
mod calls;
mod flags;
mod needs;
mod saves;
mod side_paths;
mod values;

pub use backend::{Backend, Choices, Compiled, FRAME_LINK, Job, Outlet, host_support};

use super::ir::{BlockId, End, Field, Flow, Function, Inst, Signature, Value};
use super::native::{Stubs, layout};
use crate::ops::{Binary, Type};
use cranelift_codegen::ir::{
    self as clif, AbiParam, BlockArg, InstBuilder, JumpTableData, MemFlagsData, SourceLoc, types,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How Rust is called on every host that code is made for.
const HOST_CONVENTION: CallConv = CallConv::SystemV;
const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// From this bit up, the source location of a call holds one more than the number of cells that it passes.
/// Below lies the position.
const CELLS_SHIFT: u32 = 28;

/// How a function reaches memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checking {
    /// It compares each computed address.
    Compared,
    /// The processor checks addresses, and the fault handler serves the rest.
    Guarded,
    /// The same, and enough is reserved that an address's scale and offset need not wrap.
    GuardedWide,
}

/// What the code is made for.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The host address of the table of watched cells.
    pub watch: usize,
    /// That of the heap's records.
    pub records: usize,
    pub checking: Checking,
    /// The number under which the code will be known when it hands over.
    pub unit: u32,
}

/// A way out of the function.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Exit(u32),
    /// The trap stub has refused the access at this position.
    BadAccess(u32),
}

fn clif_type(ty: Type) -> clif::Type {
    match ty {
        Type::Cell => types::I32,
        Type::Wide => types::I64,
        Type::Float => types::F64,
    }
}

/// A native function gives a status first: zero, unless it has handed over.
fn native_signature(signature: Signature) -> clif::Signature {
    let param = |ty| AbiParam::new(clif_type(ty));
    clif::Signature {
        params: Signature::types(signature.takes).map(param).collect(),
        returns: [Type::Cell]
            .into_iter()
            .chain(Signature::types(signature.gives))
            .map(param)
            .collect(),
        call_conv: CallConv::Tail,
    }
}

struct Lowering<'a> {
    function: &'a Function,
    flow: Flow,
    target: Target,
    stubs: &'a Stubs,
    itself: clif::FuncRef,
    builder: FunctionBuilder<'a>,
    blocks: Vec<clif::Block>,
    block: BlockId,
    values: Vec<Option<clif::Value>>,
    /// Cells that are at hand zero-extended, and the block in which that holds, if not in all.
    widened: FxHashMap<Value, (clif::Value, Option<BlockId>)>,
    /// The parameters that are passed zero-extended.
    wide_params: FxHashMap<Value, clif::Value>,
    needed_as_cell: Vec<bool>,
    /// A copy of the register that holds the arena's address. It is made anew in each block and after each
    /// call, and `pack` removes it.
    base: Option<clif::Value>,
    signatures: FxHashMap<Signature, clif::SigRef>,
    rust_signatures: [Option<clif::SigRef>; 2],
    saves: saves::Saves,
    /// The cold blocks that have yet to be filled, each with its exit.
    exits: Vec<(clif::Block, Way)>,
}

impl Lowering<'_> {
    /// Gives the exits that can be taken, in the order of their site numbers.
    fn run(&mut self, saves: bool) -> Vec<Way> {
        let function = self.function;
        self.needed_as_cell = self.find_needs();
        let indexes = self.find_indexes();
        if saves {
            self.plan_saves(&indexes);
        }
        let mut loop_depths = vec![0; function.blocks.len()];
        for found in self.flow.loops() {
            found.blocks.iter().for_each(|&block| loop_depths[block] += 1);
        }
        let is_aside = side_paths::find(function, &self.flow, &loop_depths);
        for (index, block) in function.blocks.iter().enumerate() {
            let reachable = self.flow.is_reachable(index);
            let lowered = if reachable { self.builder.create_block() } else { self.blocks[0] };
            for &param in block.params.iter().filter(|_| reachable) {
                if index > 0 && indexes[param.0 as usize] {
                    let wide = self.builder.append_block_param(lowered, types::I64);
                    self.wide_params.insert(param, wide);
                } else {
                    let ty = clif_type(function[param].ty);
                    self.values[param.0 as usize] =
                        Some(self.builder.append_block_param(lowered, ty));
                }
            }
            if is_aside[index] {
                self.builder.set_cold_block(lowered);
            }
            self.blocks.push(lowered);
        }
        for block in self.flow.order.clone() {
            self.block = block;
            self.builder.switch_to_block(self.blocks[block]);
            // That spares each saved value a parameter which would only be removed again.
            if !self.flow.predecessors[block].iter().any(|&from| self.flow.is_backward(from, block))
            {
                self.builder.seal_block(self.blocks[block]);
            }
            self.base = None;
            for &param in &function.blocks[block].params {
                if let Some(&wide) = self.wide_params.get(&param) {
                    self.widened.insert(param, (wide, None));
                    let cell = self.builder.ins().ireduce(types::I32, wide);
                    self.define(param, cell);
                } else if let Some(lowered) = self.values[param.0 as usize] {
                    self.define(param, lowered);
                }
            }
            for &value in &function.blocks[block].insts {
                self.builder.set_srcloc(SourceLoc::new(function[value].position));
                self.instruction(value);
            }
            self.end(|block| loop_depths[block]);
        }
        self.fill_exits()
    }

    fn base(&mut self) -> clif::Value {
        *self.base.get_or_insert_with(|| self.builder.ins().get_pinned_reg(types::I64))
    }

    fn load_host(&mut self, ty: clif::Type, offset: i32) -> clif::Value {
        let base = self.base();
        self.builder.ins().load(ty, TRUSTED, base, offset)
    }

    fn store_host(&mut self, offset: i32, value: clif::Value) {
        let base = self.base();
        self.builder.ins().store(TRUSTED, value, base, offset);
    }

    fn instruction(&mut self, value: Value) {
        let node = self.function[value];
        let result = match node.inst {
            Inst::Const(_)
            | Inst::Param
            | Inst::Alias(_)
            | Inst::CountAt(_)
            | Inst::NoteTarget(..)
            | Inst::MustStop => {
                return;
            }
            _ if self.is_made_at_use(value) => return,
            Inst::Unary(op, a) => self.unary(op, a),
            Inst::Binary(op, ty, a, b) => self.binary(value, op, ty, a, b),
            Inst::Select(test, a, b) => self.select(test, a, b),
            Inst::Load(access, address) => self.load(value, access, address),
            Inst::Store(access, address, stored) => {
                return self.store(value, access, address, stored);
            }
            Inst::StackLoad(_, top, offset) => {
                let address = self.host_address(top);
                self.builder.ins().load(clif_type(node.ty), TRUSTED, address, offset)
            }
            Inst::StackStore(_, top, offset, stored) => {
                let (address, stored) = (self.host_address(top), self.value(stored));
                self.builder.ins().store(TRUSTED, stored, address, offset);
                return;
            }
            Inst::Peek(address) => {
                let address = self.host_address(address);
                self.builder.ins().load(types::I64, MemFlagsData::new().with_notrap(), address, 0)
            }
            Inst::Watched(address) => self.watched(address),
            Inst::Record(access, table, index) => self.record(access, table, index),
            Inst::SetRecord(access, table, index, stored) => {
                return self.set_record(access, table, index, stored);
            }
            Inst::Get(field @ Field::Top(_)) => {
                let base = self.base();
                let wide = self.builder.ins().uload32(TRUSTED, base, layout::field(field));
                self.widened.insert(value, (wide, None));
                self.builder.ins().ireduce(types::I32, wide)
            }
            Inst::Get(field) => self.load_host(clif_type(node.ty), layout::field(field)),
            Inst::Set(field, stored) => {
                let is_narrow =
                    matches!(field, Field::Argument(_)) && self.function[stored].ty == Type::Cell;
                let stored = if is_narrow { self.widen(stored) } else { self.value(stored) };
                return self.store_host(layout::field(field), stored);
            }
            Inst::ExitIf(test, exit) => {
                if self.function.as_constant(test) != Some(0) {
                    let exit = self.exit_block(Way::Exit(exit));
                    self.leave_seldom(test, false, exit);
                }
                return;
            }
            Inst::Call(call) => return self.call(call),
        };
        self.define(value, result);
    }

    /// After a loop a result is a copy. The register allocator would tie the loop's value to the result's
    /// register, and then move it in and out each round.
    fn result(&mut self, value: Value, has_loops: bool) -> clif::Value {
        let (lowered, function) = (self.value(value), self.function);
        // Cranelift would compute a sum again in its copy, which keeps the operands alive.
        let is_copied = !matches!(
            function[value].inst,
            Inst::Const(_) | Inst::Binary(Binary::Add | Binary::ShiftLeft, ..)
        );
        match has_loops && function[value].ty == Type::Cell && is_copied {
            true => self.builder.ins().iadd_imm_u(lowered, 0),
            false => lowered,
        }
    }

    fn end(&mut self, loop_depth: impl Fn(BlockId) -> u32) {
        let function = self.function;
        match &function.blocks[self.block].end {
            End::Jump(target, arguments) => {
                let pass = |(&value, param)| match self.wide_params.get(param) {
                    Some(_) => self.widen(value).into(),
                    None => self.value(value).into(),
                };
                let params = &function.blocks[*target].params;
                let arguments: SmallVec<[BlockArg; 8]> =
                    arguments.iter().zip(params).map(pass).collect();
                self.builder.ins().jump(self.blocks[*target], &arguments);
            }
            &End::Branch(test, [yes, no]) => {
                // Cranelift puts the second target next, and so a loop's blocks stay together.
                let weight = |block: BlockId| {
                    (
                        function.blocks[block].frequency > 0.0,
                        loop_depth(block),
                        function.blocks[block].frequency,
                    )
                };
                let negate = weight(yes) > weight(no);
                let (far, near) = if negate { (no, yes) } else { (yes, no) };
                let [far_runs, near_runs] = [far, near].map(|it| function.blocks[it].frequency);
                let is_seldom = far_runs < side_paths::SIDE_SHARE * (far_runs + near_runs);
                if is_seldom && self.parts(test, negate).is_some() {
                    self.leave_seldom(test, negate, self.blocks[far]);
                    self.builder.ins().jump(self.blocks[near], &[]);
                    return;
                }
                let test = self.condition(test, negate);
                self.builder.ins().brif(test, self.blocks[far], &[], self.blocks[near], &[]);
            }
            End::Switch(index, targets) => {
                let index = self.value(*index);
                let calls: Vec<_> = targets
                    .iter()
                    .map(|&target| self.builder.func.dfg.block_call(self.blocks[target], &[]))
                    .collect();
                let table = self.builder.create_jump_table(JumpTableData::new(
                    calls[calls.len() - 1],
                    &calls[..calls.len() - 1],
                ));
                self.builder.ins().br_table(index, table);
            }
            End::Return(results) => {
                let has_loops = (0..function.blocks.len()).any(|block| loop_depth(block) > 0);
                let status = self.builder.ins().iconst(types::I32, 0);
                let results: SmallVec<[_; 8]> = [status]
                    .into_iter()
                    .chain(results.iter().map(|&value| self.result(value, has_loops)))
                    .collect();
                self.builder.ins().return_(&results);
            }
            End::Exit(exit) => {
                let block = self.exit_block(Way::Exit(*exit));
                self.builder.ins().jump(block, &[]);
            }
            End::None => drop(self.builder.ins().trap(clif::TrapCode::unwrap_user(1))),
        }
    }
}
