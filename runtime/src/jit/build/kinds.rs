//! A site that runs many words of one kind, such as the children of one `DOES>`, tests the token's code
//! field. One piece of code then serves them all.

use super::{Builder, Step};
use crate::jit::ir::{Inst, Value};
use crate::memory::map::RAM;
use crate::memory::{Access, CELL, Stack};
use crate::ops::Binary::{Add, And, Compare, Xor};
use crate::ops::{Code, Condition, Machine, Type};

const LEAST_WORDS: usize = 5;
/// What the kind is taken to have of the calls that the tests for single targets leave.
const SHARE: f32 = 0.9;

impl Builder<'_, '_> {
    /// The code field that several of these words have, if it makes them differ only in their bodies.
    pub(super) fn common_kind(&self, targets: impl Iterator<Item = u32>) -> Option<(Code, u32)> {
        let memory = &self.program.memory;
        let fields = targets.filter(|&xt| xt >= RAM).filter_map(|xt| memory.cell(xt).ok());
        let fields: Vec<u32> = fields.collect();
        let count = |field: u32| fields.iter().filter(|&&other| other == field).count();
        let &field = fields.iter().find(|&&field| count(field) >= LEAST_WORDS)?;
        let code = Code::decode(field)?;
        let has_body = matches!(code, Code::Created | Code::Constant | Code::Value | Code::Does(_));
        (has_body && !self.function.addresses.aligned).then_some((code, field))
    }

    /// Sets aside the path on which the token has this code field, and goes on with the other.
    pub(super) fn run_if_of_kind(&mut self, token: Value, code: Code, field: u32) {
        let Some(outside) = self.is_not_plain(token, 2 * CELL) else { return };
        let elsewhere = self.cell(RAM);
        let address = self.emit(Inst::Select(outside, elsewhere, token), Type::Cell);
        let found = self.emit(Inst::Load(Access::Cell, address), Type::Cell);
        let tests =
            [self.imm(Xor, outside, -1), self.imm(Compare(Condition::Equal), found, field as i32)];
        let is_it = self.int(And, tests[0], tests[1]);
        self.run_apart_if(is_it, SHARE, |builder| builder.run_kind(token, code));
    }

    fn run_kind(&mut self, token: Value, code: Code) -> Step {
        let body = self.imm(Add, token, CELL as i32);
        let item = match code {
            Code::Constant | Code::Value => self.emit(Inst::Load(Access::Cell, body), Type::Cell),
            _ => body,
        };
        self.give_item(Stack::Data, item);
        match code {
            Code::Does(action) => self.invoke_target(action),
            _ => Ok(()),
        }
    }
}
