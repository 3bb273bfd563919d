//! `DEPTH 2 <` and its like, by which a word makes sure of its items.
//!
//! `DEPTH` needs the whole stack in memory, and so would every caller. Such a check needs only those items. If they
//! are not there, the interpreter makes it.

use super::{Builder, Step};
use crate::jit::ir::{Guess, Signature};
use crate::memory::{CELL, Stack};
use crate::ops::{Code, Machine, Op};

impl Builder<'_, '_> {
    /// Runs `DEPTH` with the comparison after it, if that is such a check and there has been no reason for doubt.
    pub(super) fn pass_depth_check(&mut self) -> Step<bool> {
        let guess = Guess::Usual.at(self.state.ip);
        let is_doubted = self.program.knowledge.doubts(guess) > 0;
        let Some((cells, after)) = self.depth_check().filter(|_| !is_doubted) else {
            return Ok(false);
        };
        self.reach([cells, 0])?;
        self.expect_items([cells, 0], Some(self.running), guess);
        (self.state.ip, self.position) = (after, None);
        let is_short = self.cell(0);
        self.give_item(Stack::Data, is_short);
        Ok(true)
    }

    /// The least depth for which the next tokens give false, and where they end.
    fn depth_check(&mut self) -> Option<(usize, u32)> {
        let ip = self.state.ip;
        let (xt, next) = (self.read(ip)?, ip + CELL);
        let (cells, comparison) = match Code::decode(self.read(xt)?)? {
            Code::Primitive(Op::IsZero) => return Some((1, next)),
            Code::Primitive(Op::Lit) => (self.read(next)?, next + CELL),
            Code::Constant => (self.folded_constant(xt)?, next),
            _ => return None,
        };
        let is_less = matches!(Op::with_token(self.read(comparison)?)?, Op::IsLess | Op::IsBelow);
        let fits = cells <= Signature::LARGEST.takes[0].into();
        (is_less && fits).then_some((cells as usize, comparison + CELL))
    }
}
