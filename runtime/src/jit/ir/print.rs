//! A function as text, for dumps and snapshot tests.

use super::{Callee, End, Flow, Function, Inst, Value};
use crate::ops::{Binary, Type};
use rustc_hash::FxHashMap;
use std::fmt;

/// Numbers values in the order shown, so that the text does not depend on those that are gone.
struct Printer<'a> {
    function: &'a Function,
    numbers: FxHashMap<Value, usize>,
}

impl Printer<'_> {
    fn list(&mut self, values: &[Value]) -> String {
        let show = |&value: &Value| match (self.function[value].inst, self.function[value].ty) {
            (Inst::Const(bits), Type::Float) => format!("{:?}e", f64::from_bits(bits)),
            (Inst::Const(bits), ty) if ty.signed(bits).unsigned_abs() < 0x10000 => {
                ty.signed(bits).to_string()
            }
            (Inst::Const(bits), _) => format!("${bits:X}"),
            _ => {
                let next = self.numbers.len();
                format!("v{}", self.numbers.entry(value).or_insert(next))
            }
        };
        values.iter().map(show).collect::<Vec<_>>().join(" ")
    }

    fn exit(&mut self, exit: u32) -> String {
        let exit = &self.function.exits[exit as usize];
        format!("exit {:?} [{}]", exit.site.reason, self.list(&exit.values))
    }

    fn instruction(&mut self, value: Value) -> String {
        let (name, has_result) = match self.function[value].inst {
            Inst::ExitIf(test, exit) => {
                return format!("if {} {}", self.list(&[test]), self.exit(exit));
            }
            Inst::Call(call) => {
                let call = &self.function.calls[call as usize];
                let callee = match call.callee {
                    Callee::Slot(_) => "word",
                    Callee::Itself => "itself",
                    Callee::Token(_) => "token",
                    Callee::Host(word) => word.name,
                    Callee::Catch(_) => "catch",
                    Callee::Caught(_) => "caught",
                    Callee::CaughtBare(_) => "caught bare",
                    Callee::Unwind(..) => "unwind",
                    Callee::Refuel => "refuel",
                    Callee::Sample => "sample",
                    Callee::OpenBuffer(_) => "open-buffer",
                };
                return format!(
                    "({}) = call {callee} ({})",
                    self.list(&call.results),
                    self.list(&call.arguments)
                );
            }
            Inst::Unary(op, _) => (format!("{op:?}"), true),
            Inst::Binary(Binary::Compare(test), ..) => (format!("{test:?}"), true),
            Inst::Binary(op, ..) => (format!("{op:?}"), true),
            Inst::Select(..) => ("Select".into(), true),
            Inst::Load(access, _) => (format!("Load{access:?}"), true),
            Inst::Store(access, ..) => (format!("Store{access:?}"), false),
            Inst::StackLoad(stack, _, offset) => (format!("Load{stack:?}[{offset}]"), true),
            Inst::StackStore(stack, _, offset, _) => (format!("Store{stack:?}[{offset}]"), false),
            Inst::Peek(_) => ("Peek".into(), true),
            Inst::Watched(_) => ("Watched".into(), true),
            Inst::Record(_, table, _) => (format!("Record[{table}]"), true),
            Inst::SetRecord(_, table, ..) => (format!("SetRecord[{table}]"), false),
            Inst::Set(field, _) => (format!("Set({field:?})"), false),
            other => (format!("{other:?}"), true),
        };
        let mut operands = Vec::new();
        self.function.uses(value, |operand| operands.push(operand));
        let result = if has_result { format!("{} = ", self.list(&[value])) } else { String::new() };
        format!("{result}{name} {}", self.list(&operands))
    }
}

impl fmt::Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut printer = Printer { function: self, numbers: FxHashMap::default() };
        for index in Flow::of(self).order {
            let block = &self.blocks[index];
            writeln!(
                out,
                "block{index}({}):{}",
                printer.list(&block.params),
                if block.frequency == 0.0 { " cold" } else { "" }
            )?;
            for &value in &block.insts {
                writeln!(out, "  {}", printer.instruction(value).trim_end())?;
            }
            let used = printer.list(self.end_uses(index));
            match &block.end {
                End::Jump(target, _) => writeln!(out, "  jump block{target}({used})"),
                End::Branch(_, [yes, no]) => writeln!(out, "  if {used} block{yes} else block{no}"),
                End::Switch(_, targets) => writeln!(out, "  switch {used} {targets:?}"),
                End::Return(_) => writeln!(out, "  return ({used})"),
                End::Exit(exit) => writeln!(out, "  {}", printer.exit(*exit)),
                End::None => writeln!(out, "  unfinished"),
            }?;
        }
        Ok(())
    }
}
