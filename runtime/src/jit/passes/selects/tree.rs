//! A branch, with any within it, whose arms all end by jumping to one block.

use crate::jit::ir::{BlockId, Emitter, End, Flow, Function, Inst, Value, Values};
use crate::memory::Access;
use crate::ops::Type;
use smallvec::SmallVec;

/// What may always run in place of one branch, and in place of each further one: its test and a select.
pub const MOST_OPERATIONS: usize = 6;
const OPERATIONS_PER_FORK: usize = 2;
const MOST_FORKS: usize = 12;
/// If less than this share of the runs leaves the commonest path, that is left to the processor's predictor.
pub const LEAST_SHARE: f32 = 0.1;

#[derive(Default)]
pub struct Tree {
    /// The blocks that branch, each after those within its arms.
    forks: SmallVec<[BlockId; 4]>,
    join: Option<BlockId>,
    operations: usize,
    pub stores: usize,
    /// The frequencies of all paths, and of the commonest.
    total: f32,
    commonest: f32,
}

/// What an arm passes to the join. `None` stands for the result of a select.
type Passed = SmallVec<[Option<Value>; 6]>;

impl Tree {
    /// Flattens each tree that pays and is wanted, the outermost first. True if there was any.
    pub fn flatten_all(function: &mut Function, is_wanted: impl Fn(&Tree) -> bool) -> bool {
        let mut changed = false;
        for block in Flow::of(function).order {
            let mut tree = Tree::default();
            if tree.add_fork(function, block, 0).is_some() && tree.pays() && is_wanted(&tree) {
                for fork in tree.forks {
                    (0..2).for_each(|side| keep_unless_taken(function, fork, side, || None));
                    changed |= flatten(function, fork).is_some();
                }
            }
        }
        changed
    }

    /// The more often the path is in doubt, the more a wrong guess is worth.
    fn pays(&self) -> bool {
        let doubt = (self.total - self.commonest) / self.total / LEAST_SHARE;
        doubt > 1.0
            && self.operations <= MOST_OPERATIONS + OPERATIONS_PER_FORK * (self.forks.len() - 1)
            && self.operations as f32 <= MOST_OPERATIONS as f32 * doubt
    }

    fn add_fork(&mut self, function: &Function, block: BlockId, depth: usize) -> Option<Passed> {
        let End::Branch(test, [yes, no]) = function.blocks[block].end else { return None };
        (depth + self.forks.len() < MOST_FORKS).then_some(())?;
        let stores_before = self.stores;
        let [yes, no] = [self.add_arm(function, yes, depth)?, self.add_arm(function, no, depth)?];
        self.forks.push(block);
        self.operations += self.stores - stores_before;
        let params = &function.blocks[self.join?].params;
        let choose = |((a, b), &param): ((Option<Value>, Option<Value>), &Value)| {
            if a.is_some() && a == b {
                return Some(a);
            }
            self.operations += 1;
            // Cranelift branches for any other choice between floats.
            let is_extreme = || function.float_extreme(test, [a?, b?]);
            (function[param].ty != Type::Float || is_extreme().is_some()).then_some(None)
        };
        yes.into_iter().zip(no).zip(params).map(choose).collect()
    }

    fn add_arm(&mut self, function: &Function, arm: BlockId, depth: usize) -> Option<Passed> {
        let block = &function.blocks[arm];
        (block.insts.len() <= MOST_OPERATIONS).then_some(())?;
        self.operations += block.insts.len();
        for &value in &block.insts {
            match function[value].inst {
                Inst::Load(access, address) => drop(function.as_variable(access, address)?),
                Inst::Store(access, address, _) if access != Access::Float => {
                    function.as_variable(access, address)?;
                    self.stores += 1;
                }
                inst => inst.is_speculable().then_some(())?,
            }
        }
        let End::Jump(join, passed) = &block.end else {
            return self.add_fork(function, arm, depth + 1);
        };
        (*self.join.get_or_insert(*join) == *join).then_some(())?;
        self.total += block.frequency;
        self.commonest = self.commonest.max(block.frequency);
        Some(passed.iter().copied().map(Some).collect())
    }
}

/// Makes each store in one arm of a block's branch put back the old value, unless the test picks that arm.
/// `known` gives those values in turn; one that it lacks is loaded.
pub fn keep_unless_taken(
    function: &mut Function,
    block: BlockId,
    side: usize,
    mut known: impl FnMut() -> Option<Value>,
) {
    let End::Branch(test, arms) = function.blocks[block].end else { return };
    for value in std::mem::take(&mut function.blocks[arms[side]].insts) {
        if let Inst::Store(access, address, new) = function[value].inst {
            let mut emitter =
                Emitter { position: function[value].position, function, block: arms[side] };
            let old =
                known().unwrap_or_else(|| emitter.push(Inst::Load(access, address), Type::Cell));
            let [yes, no] = if side == 0 { [new, old] } else { [old, new] };
            let chosen = emitter.push(Inst::Select(test, yes, no), Type::Cell);
            function[value].inst = Inst::Store(access, address, chosen);
        }
        function.blocks[arms[side]].insts.push(value);
    }
}

/// Runs both arms of a block's branch, which must meet at once, and selects among what they pass on.
pub fn flatten(function: &mut Function, block: BlockId) -> Option<()> {
    let End::Branch(test, arms) = function.blocks[block].end else { return None };
    let [End::Jump(join, if_yes), End::Jump(_, if_no)] = arms.map(|arm| &function.blocks[arm].end)
    else {
        return None;
    };
    let (join, pairs): (_, Vec<_>) =
        (*join, if_yes.iter().copied().zip(if_no.iter().copied()).collect());
    for arm in arms {
        let insts = std::mem::take(&mut function.blocks[arm].insts);
        function.blocks[block].insts.extend(insts);
        function.blocks[arm].end = End::None;
    }
    let mut arguments = Values::new();
    for (a, b) in pairs {
        let chosen = if a == b {
            a
        } else {
            function.add_node(Inst::Select(test, a, b), function[a].ty, function[test].position)
        };
        function.blocks[block].insts.extend((a != b).then_some(chosen));
        arguments.push(chosen);
    }
    function.blocks[block].end = End::Jump(join, arguments);
    Some(())
}
