//! Finds the control structures behind a thread's branches, by keeping the control-flow stack
//! that the compiler had. Branches that fit no usual structure come out with `CS-ROLL`.

use super::locals::Locals;
use super::page::Page;
use super::{Body, Token};
use crate::machine::Vm;
use crate::ops::Op;

/// An item of the control-flow stack.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    /// A branch forward to this address.
    Forward(u32),
    /// A `BEGIN`, for the branch at this address.
    Begin(u32),
    /// A counted loop whose `UNLOOP` lies at this address.
    Counted(u32),
    /// A `CASE` that ends at this address.
    Case(u32),
    /// An `OF` that fails to this address.
    Of(u32),
}

struct Structures<'a> {
    page: &'a mut Page,
    tokens: &'a [Token],
    open: Vec<Open>,
}

impl Vm {
    /// Shows all of a body but its last `EXIT`.
    pub(super) fn show_body(&mut self, page: &mut Page, body: &Body) {
        let tokens = &body.tokens[..];
        let mut locals = Locals::new(self, body);
        if tokens.iter().any(|token| token.instruction.target().is_some()) {
            page.break_line();
        }
        locals.declare_rest(page);
        let mut structures = Structures { page, tokens, open: Vec::new() };
        let mut index = 0;
        while index < tokens.len() {
            structures.arrive(index);
            if index + 1 == tokens.len() && body.broken_at.is_none() {
                break;
            }
            index += structures.show(index).unwrap_or_else(|| {
                let straight = structures.straight_from(index);
                let page = &mut *structures.page;
                locals
                    .show(page, straight)
                    .unwrap_or_else(|| self.show_phrase(page, body, straight))
            });
        }
        if let Some(address) = body.broken_at {
            page.put(&format!("( what follows at ${address:X} is not shown )"));
        }
    }
}

/// The addresses that branches go to.
pub(super) fn targets(tokens: &[Token]) -> impl Iterator<Item = (&Token, u32)> {
    tokens.iter().filter_map(|token| Some((token, token.instruction.target()?)))
}

impl<'a> Structures<'a> {
    fn op(&self, index: usize) -> Option<Op> {
        self.tokens.get(index)?.op()
    }

    fn index_of(&self, address: u32) -> Option<usize> {
        self.tokens.binary_search_by_key(&address, |token| token.address).ok()
    }

    /// The tokens from `index` up to the next that a branch goes to.
    fn straight_from(&self, index: usize) -> &'a [Token] {
        let start = self.tokens[index].address;
        let end = targets(self.tokens).map(|(_, target)| target).filter(|&it| it > start).min();
        let count = self.tokens.partition_point(|token| end.is_none_or(|end| token.address < end));
        &self.tokens[index..count]
    }

    /// Removes an item, first bringing it to the top if it is not there.
    fn take(&mut self, item: Open) -> bool {
        let Some(place) = self.open.iter().rposition(|&open| open == item) else { return false };
        self.open.remove(place);
        if place < self.open.len() {
            self.page.put(&format!("[ {} cs-roll ]", self.open.len() - place));
        }
        true
    }

    /// Shows the `THEN`s and `BEGIN`s before a token.
    fn arrive(&mut self, index: usize) {
        let address = self.tokens[index].address;
        while self.take(Open::Forward(address)) || self.take(Open::Of(address)) {
            self.page.close("then");
        }
        let back = targets(&self.tokens[index..]).filter(|&(_, target)| target == address);
        let back: Vec<_> = back.map(|(branch, _)| branch).collect();
        for branch in back.into_iter().rev() {
            if !self.open.contains(&Open::Counted(branch.instruction.next)) {
                self.page.break_line();
                self.page.open("begin");
                self.open.push(Open::Begin(branch.address));
            }
        }
    }

    /// Shows the control word at `index`, if there is one, and gives how many tokens it took.
    fn show(&mut self, index: usize) -> Option<usize> {
        if let Some(count) = self.show_case(index) {
            return Some(count);
        }
        let Token { address, instruction, .. } = self.tokens[index];
        let (op, target, next) = (instruction.op()?, instruction.operand, instruction.next);
        match op {
            Op::Do | Op::QuestionDo => {
                let back = targets(&self.tokens[index + 1..]).filter(|&(_, to)| to == next);
                let ends = back.map(|(branch, _)| branch.instruction.next);
                let is_unloop =
                    |&end: &u32| self.op(self.index_of(end)?).filter(|&op| op == Op::Unloop);
                let end = ends.filter(|end| is_unloop(end).is_some()).last()?;
                self.open.push(Open::Counted(end));
                self.page.open(if op == Op::Do { "do" } else { "?do" });
            }
            Op::Loop | Op::PlusLoop | Op::BranchIfZero
                if target <= address && self.take(Open::Counted(next)) =>
            {
                self.page.close(match op {
                    Op::Loop => "loop",
                    Op::PlusLoop => "+loop",
                    _ => "(until-loop)",
                });
                return Some(2);
            }
            Op::Branch | Op::BranchIfZero if target <= address => {
                self.take(Open::Begin(address)).then_some(())?;
                let repeats = op == Op::Branch
                    && self.open.pop_if(|top| *top == Open::Forward(next)).is_some();
                self.page.close(match op {
                    _ if repeats => "repeat",
                    Op::Branch => "again",
                    _ => "until",
                });
                // A `WHILE` that is still open is indented like an `IF`.
                let is_left = |&(branch, to): &(&Token, u32)| {
                    (target..address).contains(&branch.address)
                        && self.open.contains(&Open::Forward(to))
                };
                (0..targets(self.tokens).filter(is_left).count()).for_each(|_| self.page.indent());
            }
            Op::BranchIfZero => match self.open.last() {
                Some(&Open::Begin(back)) if back < target => {
                    self.open.insert(self.open.len() - 1, Open::Forward(target));
                    self.page.part("while");
                }
                _ => {
                    self.open.push(Open::Forward(target));
                    self.page.open("if");
                }
            },
            Op::Branch => self.show_jump(target, next),
            _ => return None,
        }
        Some(1)
    }

    fn show_jump(&mut self, target: u32, next: u32) {
        let counted = self.open.iter().rfind(|open| matches!(open, Open::Counted(_)));
        if counted == Some(&Open::Counted(target)) {
            self.page.put("leave");
        } else if self.open.ends_with(&[Open::Case(target), Open::Of(next)]) {
            self.open.pop();
            self.page.put("endof");
            self.page.outdent();
            self.page.break_line();
        } else if self.open.pop_if(|top| *top == Open::Forward(next)).is_some() {
            self.open.push(Open::Forward(target));
            self.page.part("else");
        } else {
            self.open.push(Open::Forward(target));
            self.page.open("ahead");
        }
    }

    /// If an `OF` starts at `index`, where it fails to and where its `CASE` ends.
    fn of_at(&self, index: usize) -> Option<(u32, u32)> {
        let ops = [Op::Over, Op::IsEqual, Op::BranchIfZero, Op::Drop];
        (index..).zip(ops).all(|(index, op)| self.op(index) == Some(op)).then_some(())?;
        let fails = self.tokens[index + 2].instruction.operand;
        let endof = &self.tokens[self.index_of(fails)?.checked_sub(1)?];
        let end = endof.instruction.operand;
        let endcase = self.index_of(end)?.checked_sub(1)?;
        (endof.op() == Some(Op::Branch)
            && endof.address > self.tokens[index + 3].address
            && end > fails
            && self.op(endcase) == Some(Op::Drop)
            && self.straight_from(index).len() >= ops.len())
        .then_some((fails, end))
    }

    fn show_case(&mut self, index: usize) -> Option<usize> {
        let token = &self.tokens[index];
        if token.op() == Some(Op::Drop)
            && self.open.pop_if(|top| *top == Open::Case(token.instruction.next)).is_some()
        {
            self.page.close("endcase");
            return Some(1);
        }
        // `CASE` compiles nothing, so it is put before the first selector if that is one token.
        let is_selector =
            token.op().is_none_or(|op| op == Op::Lit) && self.straight_from(index).len() > 1;
        let here = self.of_at(index);
        let (fails, end) = here.or_else(|| self.of_at(index + 1).filter(|_| is_selector))?;
        if self.open.last() != Some(&Open::Case(end)) {
            self.open.push(Open::Case(end));
            self.page.open("case");
        }
        here?;
        self.open.push(Open::Of(fails));
        self.page.put("of");
        self.page.indent();
        Some(4)
    }
}
