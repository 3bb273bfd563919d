//! Control structures. Each item on the control-flow stack is one cell of the data stack, an
//! address; the host keeps the list of those that are open, to tell a wrong one.

use super::locals::Scope;
use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::ops::Op;
use crate::throw::{self, Res};

/// A place that a branch comes from or goes to, with the locals that are visible there.
#[derive(Clone, Copy)]
struct Point {
    address: u32,
    scope: Scope,
}

struct CountedLoop {
    start: Point,
    /// The operands of the branches to its end.
    leaves: Vec<u32>,
}

#[derive(Default)]
pub struct Structures {
    /// The operands of forward branches that have no target yet.
    origs: Vec<Point>,
    dests: Vec<Point>,
    loops: Vec<CountedLoop>,
    /// Where each open `CASE` starts.
    pub cases: Vec<u32>,
    /// The address after the last branch that is always taken.
    dead_end: u32,
}

impl Vm {
    fn point(&self, address: u32) -> Point {
        Point { address, scope: self.compiler.body.locals.scope }
    }

    fn pop_structure(&mut self, missing: &str) -> Res<u32> {
        self.pop().map_err(|_| self.fail(throw::UNSTRUCTURED, missing))
    }

    fn compile_branch(&mut self, op: Op, target: u32) -> Res<u32> {
        self.count_structure()?;
        let operand = self.compile_with_address(op, target)?;
        if op == Op::Branch {
            self.mark_dead_end();
        }
        Ok(operand)
    }

    /// Notes that the code so far does not run on into what is compiled next.
    pub fn mark_dead_end(&mut self) {
        self.compiler.body.structures.dead_end = self.here();
    }

    /// `IF` and `AHEAD`.
    pub fn branch_forward(&mut self, op: Op) -> Res {
        let operand = self.compile_branch(op, 0)?;
        let orig = self.point(operand);
        self.compiler.body.structures.origs.push(orig);
        self.push(operand)
    }

    /// `THEN`.
    pub fn resolve_forward(&mut self) -> Res {
        const MISSING: &str = "there is no IF, ELSE or WHILE to close here";
        let (operand, here) = (self.pop_structure(MISSING)?, self.here());
        let body = &mut self.compiler.body;
        let Some(index) = body.structures.origs.iter().rposition(|orig| orig.address == operand)
        else {
            return Err(self.fail(throw::UNSTRUCTURED, MISSING));
        };
        let scope = body.structures.origs.remove(index).scope;
        let after_exit = body.exits.last().is_some_and(|&cell| cell + CELL == here)
            && body.structures.dead_end != !here;
        body.locals.merge(scope, body.structures.dead_end == here || after_exit);
        // The complement marks a place that a branch now reaches.
        body.structures.dead_end = !here;
        self.memory.set_cell(operand, here)
    }

    /// `BEGIN`.
    pub fn mark_backward(&mut self) -> Res {
        self.count_structure()?;
        let dest = self.point(self.here());
        self.compiler.body.structures.dests.push(dest);
        self.push(dest.address)
    }

    /// `UNTIL` and `AGAIN`.
    pub fn branch_backward(&mut self, op: Op) -> Res {
        const MISSING: &str = "there is no BEGIN to go back to here";
        let target = self.pop_structure(MISSING)?;
        if !self.compiler.body.structures.dests.iter().rev().any(|dest| dest.address == target) {
            return Err(self.fail(throw::UNSTRUCTURED, MISSING));
        }
        self.compile_branch(op, target).map(drop)
    }

    /// Starts a counted loop whose parameters the code before has put on the return stack.
    /// `skip` is a branch that goes to its end.
    pub fn begin_loop(&mut self, skip: Option<Op>) -> Res {
        self.count_structure()?;
        let leaves =
            skip.map(|op| self.compile_with_address(op, 0)).transpose()?.into_iter().collect();
        let start = self.point(self.here());
        self.compiler.body.structures.loops.push(CountedLoop { start, leaves });
        self.push(start.address)
    }

    /// `LEAVE`, with the branch to use.
    pub fn leave_loop(&mut self, op: Op) -> Res {
        let operand = self.compile_branch(op, 0)?;
        match self.compiler.body.structures.loops.last_mut() {
            Some(innermost) => innermost.leaves.push(operand),
            None => return Err(self.fail(throw::UNSTRUCTURED, "there is no loop to leave here")),
        }
        Ok(())
    }

    /// Ends a counted loop with the branch `op`. The code after must drop the loop's parameters.
    pub fn end_loop(&mut self, op: Op) -> Res {
        const MISSING: &str = "there is no DO to close here";
        let start = self.pop_structure(MISSING)?;
        let Some(closed) =
            self.compiler.body.structures.loops.pop_if(|open| open.start.address == start)
        else {
            return Err(self.fail(throw::UNSTRUCTURED, MISSING));
        };
        self.compile_with_address(op, start)?;
        if !closed.leaves.is_empty() {
            self.compiler.body.locals.merge(closed.start.scope, false);
        }
        let end = self.here();
        closed.leaves.into_iter().try_for_each(|operand| self.memory.set_cell(operand, end))
    }

    pub(super) fn check_structures_closed(&mut self) -> Res {
        let top = self.memory.peek(Stack::Data, 0).ok();
        let open = &self.compiler.body.structures;
        let left = if !open.origs.is_empty() {
            "an IF, ELSE, WHILE or OF is still open"
        } else if !open.loops.is_empty() {
            "a counted loop is still open"
        } else if open.dests.iter().any(|dest| Some(dest.address.into()) == top) {
            "a BEGIN is still open"
        } else {
            return Ok(());
        };
        Err(self.fail(throw::UNSTRUCTURED, left))
    }
}
