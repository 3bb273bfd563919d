//! Facts of a function's control flow: order, dominators and loops.

use super::{BlockId, Function};
use smallvec::SmallVec;

const UNREACHED: usize = usize::MAX;

pub struct Loop {
    pub header: BlockId,
    /// In the flow's order, so the header is first.
    pub blocks: Vec<BlockId>,
    /// The block that jumps in from outside, if there is only one.
    pub entry: Option<BlockId>,
}

pub struct Flow {
    /// The reachable blocks, each after all that dominate it.
    pub order: Vec<BlockId>,
    pub predecessors: Vec<SmallVec<[BlockId; 2]>>,
    rank: Vec<usize>,
    dominator: Vec<BlockId>,
}

impl Flow {
    pub fn of(function: &Function) -> Self {
        let count = function.blocks.len();
        let (mut order, mut rank) = (Vec::with_capacity(count), vec![UNREACHED; count]);
        let mut predecessors = vec![SmallVec::new(); count];
        let mut path = vec![(0, 0)];
        while let Some((block, next)) = path.last_mut() {
            let (block, successor) = (*block, function.blocks[*block].end.successors().get(*next));
            *next += 1;
            match successor {
                Some(&successor) => {
                    if predecessors[successor].is_empty() {
                        path.push((successor, 0));
                    }
                    if !predecessors[successor].contains(&block) {
                        predecessors[successor].push(block);
                    }
                }
                None => order.extend(path.pop().map(|(block, _)| block)),
            }
        }
        order.reverse();
        order.iter().enumerate().for_each(|(index, &block)| rank[block] = index);
        let mut flow = Self { order, predecessors, rank, dominator: vec![UNREACHED; count] };
        flow.find_dominators();
        flow
    }

    /// The iterative method of Cooper, Harvey and Kennedy.
    fn find_dominators(&mut self) {
        self.dominator[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in &self.order[1..] {
                let known = self.predecessors[block]
                    .iter()
                    .copied()
                    .filter(|&from| self.dominator[from] != UNREACHED);
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        let later = if self.rank[a] > self.rank[b] { &mut a } else { &mut b };
                        *later = self.dominator[*later];
                    }
                    a
                });
                let common = common.unwrap_or(0);
                changed |= std::mem::replace(&mut self.dominator[block], common) != common;
            }
        }
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.rank[block] != UNREACHED
    }

    pub fn is_backward(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[from] >= self.rank[to]
    }

    pub fn dominates(&self, upper: BlockId, mut block: BlockId) -> bool {
        while self.rank[block] > self.rank[upper] {
            block = self.dominator[block];
        }
        block == upper
    }

    /// The loops that can be entered only at their header, outer before inner.
    pub fn loops(&self) -> Vec<Loop> {
        let mut loops = Vec::new();
        let mut member_of = vec![UNREACHED; self.rank.len()];
        for &header in &self.order {
            let (mut pending, entries): (Vec<_>, Vec<_>) =
                self.predecessors[header].iter().partition(|&&from| self.is_backward(from, header));
            if pending.is_empty() || !pending.iter().all(|&latch| self.dominates(header, latch)) {
                continue;
            }
            let mut blocks = vec![header];
            member_of[header] = header;
            while let Some(block) = pending.pop() {
                if std::mem::replace(&mut member_of[block], header) != header {
                    blocks.push(block);
                    pending.extend(&self.predecessors[block]);
                }
            }
            blocks.sort_by_key(|&block| self.rank[block]);
            loops.push(Loop { header, blocks, entry: (entries.len() == 1).then(|| entries[0]) });
        }
        loops
    }
}
