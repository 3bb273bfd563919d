//! Shows locals in the standard's syntax, whatever declared them. A double comes out as two cells.

use super::page::Page;
use super::structure::targets;
use super::{Body, Token};
use crate::failure::quoted;
use crate::machine::Vm;
use crate::ops::{Code, Op};
use crate::outer::Local;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot {
    Cell(u32),
    Float(u32),
    Buffer(u32),
}

struct Named {
    name: String,
    /// The store that declares it, if every use must come after that.
    declared_at: Option<u32>,
}

pub struct Locals {
    slots: BTreeMap<Slot, Named>,
    buffer_bytes: u32,
}

fn slot_of(token: &Token) -> Option<Slot> {
    let number = token.instruction.operand;
    match token.op()? {
        Op::Local | Op::SetLocal => Some(Slot::Cell(number)),
        Op::FloatLocal | Op::SetFloatLocal => Some(Slot::Float(number)),
        Op::Buffer | Op::BufferFetch | Op::BufferStore => Some(Slot::Buffer(number)),
        _ => None,
    }
}

/// The name that the source gave a slot.
fn source_name(vm: &Vm, xt: u32, slot: Slot) -> Option<String> {
    vm.compiler.notes.locals_of(xt).find_map(|(local, name)| {
        let suffix = match (local, slot) {
            (Local::Cell(a) | Local::Char(a) | Local::Token(a), Slot::Cell(b))
            | (Local::Float(a), Slot::Float(b))
            | (Local::Buffer(a) | Local::BufferCell(a), Slot::Buffer(b)) => {
                (a == b).then_some("")?
            }
            (Local::Double(a), Slot::Cell(b)) => {
                [".low", ".high"].get(b.checked_sub(a)? as usize)?
            }
            _ => return None,
        };
        Some(quoted(name) + suffix)
    })
}

impl Locals {
    pub fn new(vm: &Vm, body: &Body) -> Self {
        let mut slots = BTreeMap::<Slot, Named>::new();
        for token in &body.tokens {
            let Some(slot) = slot_of(token).filter(|slot| !slots.contains_key(slot)) else {
                continue;
            };
            let mut name = source_name(vm, body.xt, slot).unwrap_or("local".into());
            if name == "local" || slots.values().any(|other| other.name == name) {
                name += &format!("#{}", slots.len());
            }
            let is_passed = |(branch, target): (&Token, u32)| {
                branch.address < token.address && token.address < target
            };
            let declares = matches!(token.op(), Some(Op::SetLocal | Op::SetFloatLocal))
                && !targets(&body.tokens).any(is_passed);
            slots.insert(slot, Named { name, declared_at: declares.then_some(token.address) });
        }
        let frame = vm.code_at(body.xt).and_then(Code::thread_frame).flatten();
        Self { slots, buffer_bytes: frame.unwrap_or_default().buffer_bytes() }
    }

    fn declaration(&self, slot: Slot) -> String {
        let name = &self.slots[&slot].name;
        match slot {
            Slot::Cell(_) => name.clone(),
            Slot::Float(_) => format!("f: {name}"),
            Slot::Buffer(offset) => {
                let end = match self.slots.range(slot..).nth(1) {
                    Some((&Slot::Buffer(next), _)) => next,
                    _ => self.buffer_bytes,
                };
                format!("{}[ {} ]", name.trim_end_matches('['), end.saturating_sub(offset))
            }
        }
    }

    /// Declares the locals that no store does.
    pub fn declare_rest(&mut self, page: &mut Page) {
        for (slot, named) in &mut self.slots {
            if matches!(slot, Slot::Buffer(_)) && !named.name.ends_with('[') {
                named.name.push('[');
            }
        }
        let rest = self.slots.iter().filter(|(_, named)| named.declared_at.is_none());
        let rest: Vec<_> = rest.map(|(&slot, _)| self.declaration(slot)).collect();
        if !rest.is_empty() {
            page.put(&format!("{{: | {} :}}", rest.join(" ")));
        }
    }

    /// Shows a use of locals at the start of `tokens`, and gives how many it took.
    pub fn show(&self, page: &mut Page, tokens: &[Token]) -> Option<usize> {
        let declared = tokens.iter().map_while(|token| {
            slot_of(token).filter(|slot| self.slots[slot].declared_at == Some(token.address))
        });
        let mut declared: Vec<_> = declared.map(|slot| self.declaration(slot)).collect();
        if !declared.is_empty() {
            declared.reverse();
            page.put(&format!("{{: {} :}}", declared.join(" ")));
            return Some(declared.len());
        }
        let name = &self.slots[&slot_of(&tokens[0])?].name;
        page.put(&match tokens[0].op()? {
            Op::SetLocal | Op::SetFloatLocal => format!("to {name}"),
            Op::BufferFetch => format!("{name} @"),
            Op::BufferStore => format!("{name} !"),
            _ => name.clone(),
        });
        Some(1)
    }
}
