//! The compiler's own form of a function: blocks of operations on values that are assigned once.

mod addresses;
mod flow;
mod patterns;
mod print;
mod signature;
mod simplify;
mod site;

pub use addresses::Addresses;
pub use flow::{Flow, Loop};
pub use signature::Signature;
pub use simplify::Emitter;
pub use site::{CallSite, Guess, Position, Reason, Site, Subject};

use crate::interpreter::HostWord;
use crate::memory::{Access, Stack};
use crate::ops::{Binary, Type, Unary};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

/// An index into `Function::blocks`. The entry is block 0.
pub type BlockId = usize;
pub type Values = SmallVec<[Value; 6]>;

/// A register of the machine, in host memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    Top(Stack),
    Base(Stack),
    Limit(Stack),
    Argument(u8),
    Fuel,
    /// Cells that native frames may still hold before the arena's stacks would overflow.
    Room,
    /// Calls of untested tokens that are left until one is sampled.
    UntilSample,
    /// Native code's runs of `RP@` and `RP!`.
    Landmarks,
    /// How many bytes from the start of RAM are plain memory.
    PlainSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Inst {
    /// These three stand in no block.
    Const(u64),
    Param,
    /// Has been replaced by another value.
    Alias(Value),
    Unary(Unary, Value),
    /// The type is that of the operands.
    Binary(Binary, Type, Value, Value),
    Select(Value, Value, Value),
    /// A program's access, which may fault or reach a device unless its address is a variable's.
    Load(Access, Value),
    Store(Access, Value, Value),
    /// An access at an offset from a stack's top, already checked.
    StackLoad(Stack, Value, i32),
    StackStore(Stack, Value, i32, Value),
    /// Eight bytes that are known to be plain RAM, as a wide value.
    Peek(Value),
    /// A bit for the cell at an address and for each of the next 24, set if code was made from it.
    Watched(Value),
    /// An access to the heap's records, at an offset and an index of items that is known to lie in its table.
    Record(Access, u32, Value),
    SetRecord(Access, u32, Value, Value),
    /// Adds one to the profile's count for this address. Only a draft does.
    CountAt(u32),
    /// The same for the token that a site is about to run, now and then.
    NoteTarget(CallSite, Value),
    Get(Field),
    Set(Field, Value),
    /// Whether the host's stack is used up, or the host wants native code to stop.
    MustStop,
    /// Leaves by `Function::exits[n]` unless the value is zero.
    ExitIf(Value, u32),
    /// `Function::calls[n]`.
    Call(u32),
}

#[derive(Clone, Copy)]
pub struct Node {
    pub inst: Inst,
    pub ty: Type,
    /// Indexes `Function::positions`.
    pub position: u32,
}

#[derive(Clone, Copy)]
pub enum Callee {
    /// Whatever code is in this slot of the call table.
    Slot(u32),
    Itself,
    /// The word whose token is the first argument, looked up in this table of the token cache.
    Token(u8),
    Host(&'static HostWord),
    /// The word of this slot, which is `CATCH`.
    Catch(u32),
    /// The word of this slot, under a `CATCH`. The status is its first result, and it takes no exit.
    Caught(u32),
    /// The same, if the items beneath the code of an exception are never read.
    CaughtBare(u32),
    /// Serves a status that was not zero, for a `CATCH` with this token whose word takes these items.
    Unwind(u32, [u8; 2]),
    Refuel,
    /// Reports the token in the first argument, and the site that the next two name.
    Sample,
    /// Makes room for this many bytes of addressable locals.
    OpenBuffer(u32),
}

impl Callee {
    pub fn gives_status(self) -> bool {
        matches!(self, Callee::Caught(_) | Callee::CaughtBare(_))
    }

    pub fn slot(self) -> Option<u32> {
        match self {
            Callee::Slot(slot)
            | Callee::Catch(slot)
            | Callee::Caught(slot)
            | Callee::CaughtBare(slot) => Some(slot),
            _ => None,
        }
    }
}

pub struct Call {
    pub callee: Callee,
    pub arguments: Values,
    pub results: Values,
    /// The way out if the callee does not return normally.
    pub exit: u32,
}

pub struct Exit {
    pub site: Site,
    /// The live items, in the order that `Site` describes.
    pub values: Vec<Value>,
}

/// The test of a `LOOP` or `+LOOP`, which holds while the step from `index` to `next` does not cross `limit`.
/// Its values may have been replaced since.
#[derive(Clone, Copy)]
pub struct Count {
    pub test: Value,
    pub limit: Value,
    pub index: Value,
    pub next: Value,
}

/// Only a jump carries arguments, so the targets of the others have one predecessor each.
#[derive(Clone, Debug)]
pub enum End {
    Jump(BlockId, Values),
    /// Goes to the first block unless the value is zero.
    Branch(Value, [BlockId; 2]),
    /// Goes to the block that the value indexes, or else to the last. Only the last may repeat.
    Switch(Value, Vec<BlockId>),
    Return(Values),
    Exit(u32),
    /// The block is unfinished or unreachable.
    None,
}

impl End {
    pub fn successors(&self) -> &[BlockId] {
        match self {
            End::Jump(target, _) => std::slice::from_ref(target),
            End::Branch(_, targets) => targets,
            End::Switch(_, targets) => targets,
            _ => &[],
        }
    }
}

pub struct Block {
    pub params: Values,
    pub insts: Vec<Value>,
    pub end: End,
    /// Expected runs for each entry to the function. Zero if it has never run.
    pub frequency: f32,
}

#[derive(Default)]
pub struct Function {
    pub nodes: Vec<Node>,
    pub blocks: Vec<Block>,
    pub calls: Vec<Call>,
    pub exits: Vec<Exit>,
    /// Headers of loops, each with an exit that may be taken just before the jump into it.
    pub entry_exits: Vec<(BlockId, u32)>,
    pub counts: Vec<Count>,
    pub positions: Vec<Position>,
    pub signature: Signature,
    pub addresses: Addresses,
    /// The places in threads of the accesses whose address has been a sum that wraps.
    pub wrapping: Vec<u32>,
    constants: FxHashMap<(Type, u64), Value>,
}

impl Index<Value> for Function {
    type Output = Node;

    fn index(&self, value: Value) -> &Node {
        &self.nodes[value.0 as usize]
    }
}

impl IndexMut<Value> for Function {
    fn index_mut(&mut self, value: Value) -> &mut Node {
        &mut self.nodes[value.0 as usize]
    }
}

impl Inst {
    /// The operands that the instruction itself holds.
    #[inline]
    pub fn operands_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Inst::Unary(_, a)
            | Inst::Load(_, a)
            | Inst::StackLoad(_, a, _)
            | Inst::Peek(a)
            | Inst::Watched(a)
            | Inst::Record(_, _, a)
            | Inst::NoteTarget(_, a)
            | Inst::Set(_, a)
            | Inst::ExitIf(a, _) => visit(a),
            Inst::Binary(_, _, a, b)
            | Inst::Store(_, a, b)
            | Inst::StackStore(_, a, _, b)
            | Inst::SetRecord(_, _, a, b) => [a, b].into_iter().for_each(visit),
            Inst::Select(a, b, c) => [a, b, c].into_iter().for_each(visit),
            _ => {}
        }
    }

    /// Whether its result depends on its operands alone.
    pub fn is_pure(self) -> bool {
        matches!(self, Inst::Unary(..) | Inst::Binary(..) | Inst::Select(..))
    }

    /// Whether it calls one of the host's float functions.
    pub fn is_math(self) -> bool {
        matches!(self, Inst::Binary(Binary::Math(_), ..))
    }

    /// Whether it may run where the program would not run it. A division needs its guards.
    pub fn is_speculable(self) -> bool {
        match self {
            Inst::Binary(op, ..) => !op.divides() && !self.is_math(),
            _ => self.is_pure(),
        }
    }
}

impl Function {
    pub fn new(signature: Signature, addresses: Addresses) -> Self {
        Self {
            signature,
            addresses,
            nodes: Vec::with_capacity(256),
            blocks: Vec::with_capacity(16),
            positions: Vec::with_capacity(64),
            constants: FxHashMap::with_capacity_and_hasher(56, FxBuildHasher),
            ..Self::default()
        }
    }

    pub fn add_block(&mut self, frequency: f32) -> BlockId {
        self.blocks.push(Block {
            params: Values::new(),
            insts: Vec::new(),
            end: End::None,
            frequency,
        });
        self.blocks.len() - 1
    }

    /// A value that is in no block yet.
    pub fn add_node(&mut self, inst: Inst, ty: Type, position: u32) -> Value {
        self.nodes.push(Node { inst, ty, position });
        Value(self.nodes.len() as u32 - 1)
    }

    pub fn add_param(&mut self, block: BlockId, ty: Type) -> Value {
        let param = self.add_node(Inst::Param, ty, 0);
        self.blocks[block].params.push(param);
        param
    }

    pub fn constant(&mut self, ty: Type, bits: u64) -> Value {
        let bits = ty.wrap(bits);
        let next = Value(self.nodes.len() as u32);
        let value = *self.constants.entry((ty, bits)).or_insert(next);
        if value == next { self.add_node(Inst::Const(bits), ty, 0) } else { value }
    }

    #[inline]
    pub fn as_constant(&self, value: Value) -> Option<u64> {
        match self[value].inst {
            Inst::Const(bits) => Some(bits),
            _ => None,
        }
    }

    /// The address, if it is constant and plain RAM, so that an access can have no other effect.
    pub fn as_variable(&self, access: Access, address: Value) -> Option<u32> {
        let address = self.as_constant(address)? as u32;
        (self.addresses.is_writable(access, address) && !self.addresses.is_in_stack(address))
            .then_some(address)
    }

    /// Whether an instruction may go if its result is not used.
    pub fn is_removable(&self, inst: Inst) -> bool {
        match inst {
            Inst::Load(access, address) => self.as_variable(access, address).is_some(),
            Inst::StackLoad(..)
            | Inst::Peek(_)
            | Inst::Watched(_)
            | Inst::Record(..)
            | Inst::Get(_)
            | Inst::MustStop => true,
            _ => inst.is_pure(),
        }
    }

    pub fn divides(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.inst, Inst::Binary(op, ..) if op.divides()))
    }

    pub fn is_poll(&self, value: Value) -> bool {
        matches!(self[value].inst, Inst::ExitIf(test, _) if self[test].inst == Inst::MustStop)
    }

    /// Whether any of the blocks that has ever run makes a call.
    pub fn has_warm_call(&self, blocks: &[BlockId]) -> bool {
        let warm =
            blocks.iter().map(|&block| &self.blocks[block]).filter(|block| block.frequency > 0.0);
        warm.flat_map(|block| &block.insts)
            .any(|&value| matches!(self[value].inst, Inst::Call(_)) || self[value].inst.is_math())
    }

    /// Makes every use of `old` a use of `new`, once `resolve_operands` has seen it.
    pub fn replace(&mut self, old: Value, new: Value) {
        self[old].inst = Inst::Alias(new);
    }

    #[inline]
    pub fn resolve(&self, value: Value) -> Value {
        resolve(&self.nodes, value)
    }

    /// Visits all that an instruction uses, with the values of its call and its exit.
    #[inline]
    pub fn uses(&self, value: Value, mut visit: impl FnMut(Value)) {
        let mut inst = self[value].inst;
        inst.operands_mut(|operand| visit(*operand));
        match inst {
            Inst::ExitIf(_, exit) => {
                self.exits[exit as usize].values.iter().copied().for_each(visit)
            }
            Inst::Call(call) => {
                let call = &self.calls[call as usize];
                call.arguments
                    .iter()
                    .chain(&self.exits[call.exit as usize].values)
                    .copied()
                    .for_each(visit);
            }
            _ => {}
        }
    }

    /// How often each value is used.
    pub fn count_uses(&self) -> Vec<u32> {
        let mut counts = vec![0; self.nodes.len()];
        for (index, block) in self.blocks.iter().enumerate() {
            let mut count = |used: Value| counts[used.0 as usize] += 1;
            block.insts.iter().for_each(|&value| self.uses(value, &mut count));
            self.end_uses(index).iter().copied().for_each(count);
        }
        counts
    }

    /// What a block's end uses.
    pub fn end_uses(&self, block: BlockId) -> &[Value] {
        match &self.blocks[block].end {
            End::Jump(_, values) | End::Return(values) => values,
            End::Branch(value, _) | End::Switch(value, _) => std::slice::from_ref(value),
            End::Exit(exit) => &self.exits[*exit as usize].values,
            End::None => &[],
        }
    }

    /// Follows the aliases of an instruction's own operands, and gives the instruction.
    #[inline]
    pub fn resolve_operands(&mut self, value: Value) -> Inst {
        let mut inst = self[value].inst;
        inst.operands_mut(|operand| *operand = resolve(&self.nodes, *operand));
        self[value].inst = inst;
        inst
    }

    /// Removes every use of an alias, and every alias from its block.
    pub fn resolve_all(&mut self) {
        for index in 0..self.nodes.len() {
            self.resolve_operands(Value(index as u32));
        }
        let nodes = &self.nodes;
        let follow = |values: &mut [Value]| {
            values.iter_mut().for_each(|value| *value = resolve(nodes, *value))
        };
        self.calls.iter_mut().for_each(|call| follow(&mut call.arguments));
        self.exits.iter_mut().for_each(|exit| follow(&mut exit.values));
        for block in &mut self.blocks {
            block.insts.retain(|value| !matches!(nodes[value.0 as usize].inst, Inst::Alias(_)));
            match &mut block.end {
                End::Jump(_, values) | End::Return(values) => follow(values),
                End::Branch(value, _) | End::Switch(value, _) => {
                    follow(std::slice::from_mut(value))
                }
                End::Exit(_) | End::None => {}
            }
        }
    }

    /// Adds a way out that is like another, with each of its values mapped.
    pub fn copy_exit(&mut self, exit: u32, map: impl Fn(Value) -> Value) -> u32 {
        let Exit { site, values } = &self.exits[exit as usize];
        self.exits
            .push(Exit { site: site.clone(), values: values.iter().copied().map(map).collect() });
        self.exits.len() as u32 - 1
    }

    /// A way out just before the jump into a loop, for this reason.
    pub fn exit_before(&mut self, header: BlockId, reason: Reason) -> Option<u32> {
        let &(_, exit) = self.entry_exits.iter().find(|(block, _)| *block == header)?;
        let copy = self.copy_exit(exit, |value| value);
        self.exits[copy as usize].site.reason = reason;
        Some(copy)
    }

    /// Adds an argument to the jump that ends `block`.
    pub fn add_argument(&mut self, block: BlockId, value: Value) {
        if let End::Jump(_, arguments) = &mut self.blocks[block].end {
            arguments.push(value);
        }
    }

    /// Keeps the parameters that `keep` accepts, and the matching arguments of every jump.
    pub fn retain_params(&mut self, keep: impl Fn(&Function, Value) -> bool) {
        let kept = |block: &Block| block.params.iter().map(|&param| keep(self, param)).collect();
        let kept: Vec<SmallVec<[bool; 16]>> = self.blocks.iter().map(kept).collect();
        let filter = |values: &mut Values, block: BlockId| {
            let mut flags = kept[block].iter();
            values.retain(|_| flags.next().is_some_and(|&flag| flag));
        };
        for (index, block) in self.blocks.iter_mut().enumerate() {
            if index > 0 {
                filter(&mut block.params, index);
            }
            if let End::Jump(target, arguments) = &mut block.end {
                filter(arguments, *target);
            }
        }
    }
}

#[inline]
fn resolve(nodes: &[Node], mut value: Value) -> Value {
    while let Inst::Alias(target) = nodes[value.0 as usize].inst {
        value = target;
    }
    value
}
