//! Inlines just the start of a word that often returns at once, such as the base case of a
//! recursion. Any path that would do more than compute goes back, and makes the call after all.

use super::{Builder, Step};
use crate::jit::ir::{Reason, Subject};
use crate::memory::{CELL, Stack};
use crate::ops::decode::{self, Instruction};
use crate::ops::{Code, Op};

/// Tokens up to the test, and from there to the return.
const LONGEST_PART: usize = 8;
/// The share of calls that must return at once.
const LEAST_SHARE: f32 = 0.3;
/// Calls for each entry to the function from which a shortcut pays. A word calls itself more often than its
/// counts say, since they include the quick returns that shortcuts keep from entering it.
const HOT_CALL: f32 = 0.1;
const HOT_RECURSION: f32 = 0.02;

/// A word's first test.
pub struct Shortcut {
    /// The address of the branch.
    branch: u32,
    /// Where the path that returns at once starts.
    quick: u32,
    share: f32,
}

/// Whether a word only shuffles and computes on the data stack, or reads a value, and cannot fault.
fn is_harmless(instruction: Instruction) -> bool {
    use Op::*;
    matches!(
        instruction.code,
        Code::Constant
            | Code::Value
            | Code::Created
            | Code::Primitive(
                Lit | Dup
                    | Drop
                    | Swap
                    | Over
                    | Rot
                    | Nip
                    | TwoDup
                    | TwoDrop
                    | Plus
                    | Minus
                    | OnePlus
                    | OneMinus
                    | BitAnd
                    | BitOr
                    | IsEqual
                    | IsUnequal
                    | IsLess
                    | IsGreater
                    | IsAtMost
                    | IsAtLeast
                    | IsBelow
                    | IsAbove
                    | IsZero
                    | IsNonZero
                    | IsNegative
                    | IsPositive
            )
    )
}

impl Builder<'_, '_> {
    /// In a draft, a shortcut would hide the quick returns from the profile.
    fn wants_shortcut(&self, xt: u32) -> bool {
        let settings = self.program.settings;
        let least = if self.root.address() == xt { HOT_RECURSION } else { HOT_CALL };
        settings.inline
            && !settings.is_draft
            && !self.is_analysing
            && !self.state.exposed
            && self.state.frequency >= least
    }

    pub(super) fn find_shortcut(&self, xt: u32) -> Option<Shortcut> {
        self.wants_shortcut(xt).then_some(())?;
        let start = decode::instructions(self.program.memory, xt + CELL);
        let (branch, test) =
            start.take(LONGEST_PART).find(|&(_, instruction)| !is_harmless(instruction))?;
        let (taken, passed) = (self.heat(branch) as f32, self.heat(branch + CELL) as f32);
        let ways = [(test.operand, taken), (test.next, passed)]
            .into_iter()
            .filter(|_| test.op() == Some(Op::BranchIfZero) && taken * passed > 0.0);
        let mut ways =
            ways.map(|(quick, count)| Shortcut { branch, quick, share: count / (taken + passed) });
        ways.find(|way| way.share >= LEAST_SHARE && self.returns_at_once(way.quick))
    }

    fn returns_at_once(&self, mut ip: u32) -> bool {
        for _ in 0..LONGEST_PART {
            ip = match Instruction::at(self.program.memory, ip) {
                Some(instruction) if instruction.op() == Some(Op::Exit) => return true,
                Some(instruction)
                    if instruction.op() == Some(Op::Branch) && instruction.operand > ip =>
                {
                    instruction.operand
                }
                Some(instruction) if is_harmless(instruction) => instruction.next,
                _ => return false,
            };
        }
        false
    }

    /// Sets the quick path aside, and leaves the state as it was before the call, on the other.
    /// The word's items must be at hand.
    pub(super) fn take_shortcut(&mut self, xt: u32, shortcut: &Shortcut) -> Step {
        let before = self.state.clone();
        self.inline(xt, None);
        while self.state.ip < shortcut.branch {
            self.run_next()?;
        }
        let (token, target) = (self.read(shortcut.branch), self.read(shortcut.branch + CELL));
        if token != Some(Op::BranchIfZero.xt()) || target.is_none() {
            return Err(self.leave_before(Reason::ChangingCode, Subject::Nothing));
        }
        let flag = self.take_items(Stack::Data, 1)[0];
        let quick_if_true = shortcut.quick == shortcut.branch + 2 * CELL;
        let shares = if quick_if_true {
            [shortcut.share, 1.0 - shortcut.share]
        } else {
            [1.0 - shortcut.share, shortcut.share]
        };
        let [yes, no] = self.fork(flag, shares);
        let (mut quick, slow) = if quick_if_true { (yes, no) } else { (no, yes) };
        quick.ip = shortcut.quick;
        self.set_aside(quick);
        self.state = before;
        (self.state.block, self.state.frequency) = (slow.block, slow.frequency);
        (self.running, self.position) = (xt, None);
        Ok(())
    }
}
