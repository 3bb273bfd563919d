//! A draft: machine code written straight from the builder's function, with no pass and no choice
//! of registers. It takes a hundredth of Cranelift's time, and runs until that has finished.
//!
//! Each value has a place in the frame, and the processor checks computed addresses.
//! A draft counts its calls and loop rounds, so that only a busy one is optimised.

mod calls;
mod frame;
mod values;

use super::ir::{BlockId, End, Field, Function, Inst, Value};
use super::lower::{Compiled, FRAME_LINK, Outlet, Target};
use super::native::assembly::{ARGUMENTS, Assembler, RESULTS, assemble, finish};
use super::native::{CodeSpace, Stubs, layout};
use crate::memory::Access;
use crate::ops::Type;
use dynasmrt::{DynamicLabel, DynasmApi};
use frame::Frame;
use std::time::Instant;

const RAX: u8 = 0;
const RCX: u8 = 1;
const RDX: u8 = 2;

struct Writer<'a> {
    function: &'a Function,
    target: Target,
    stubs: &'a Stubs,
    frame: Frame,
    code: Assembler,
    entry: DynamicLabel,
    blocks: Vec<DynamicLabel>,
    /// The value that RAX still holds. A cell is zero-extended.
    in_rax: Option<Value>,
    /// The cold code that has yet to be written: each exit, and each report with its way back.
    exits: Vec<(DynamicLabel, u32)>,
    reports: Vec<(DynamicLabel, calls::Report, DynamicLabel)>,
    spans: Vec<(u32, u32)>,
}

/// `None` if the function is better left to Cranelift: it is huge, or names a device.
pub fn write(
    function: &Function,
    target: Target,
    stubs: &Stubs,
    space: &mut CodeSpace,
) -> Option<Compiled> {
    let start = Instant::now();
    let (exits, blocks) = (function.exits.len(), function.blocks.len());
    let (bytes, labels) = (24 * function.nodes.len() + 64 * exits, exits + 2 * blocks);
    let mut code = Assembler::new_with_capacity(0, bytes, 0, 0, labels, 0, 2 * labels);
    let mut writer = Writer {
        function,
        target,
        stubs,
        frame: Frame::of(function)?,
        entry: code.new_dynamic_label(),
        blocks: (0..blocks).map(|_| code.new_dynamic_label()).collect(),
        code,
        in_rax: None,
        exits: Vec::with_capacity(exits),
        reports: Vec::new(),
        spans: Vec::with_capacity(function.positions.len()),
    };
    writer.begin();
    (0..blocks).try_for_each(|block| writer.block(block))?;
    writer.mark(0);
    writer.write_reports();
    writer.write_exits();
    Some(Compiled {
        code: finish(writer.code, space).ok()?,
        outlets: writer.exits.iter().map(|&(_, exit)| Outlet::of(function, exit)).collect(),
        positions: function.positions.clone(),
        spans: writer.spans,
        frame_size: FRAME_LINK + writer.frame.size as u32,
        is_draft: true,
        time: start.elapsed(),
        dump: None,
    })
}

impl Writer<'_> {
    fn begin(&mut self) {
        assemble!(self.code
            ; =>self.entry
            ; push rbp
            ; mov rbp, rsp
            ; sub rsp, self.frame.size
        );
        self.receive(&self.function.blocks[0].params, ARGUMENTS);
        self.count_use();
    }

    fn leave(&mut self) {
        assemble!(self.code; mov rsp, rbp; pop rbp; ret);
    }

    /// Notes that the code from here on comes from this position.
    fn mark(&mut self, position: u32) {
        if self.spans.last().is_none_or(|&(_, last)| last != position) {
            self.spans.push((self.code.offset().0 as u32, position));
        }
    }

    fn block(&mut self, block: BlockId) -> Option<()> {
        let function = self.function;
        assemble!(self.code; =>self.blocks[block]);
        self.in_rax = None;
        for &value in &function.blocks[block].insts {
            if self.frame.has(value) || !function.is_removable(function[value].inst) {
                self.mark(function[value].position);
                self.instruction(value)?;
            }
        }
        self.end(block)
    }

    fn instruction(&mut self, value: Value) -> Option<()> {
        let function = self.function;
        match function[value].inst {
            Inst::Const(_) | Inst::Param => {}
            Inst::Alias(_)
            | Inst::Peek(_)
            | Inst::Watched(_)
            | Inst::Record(..)
            | Inst::SetRecord(..)
            | Inst::MustStop => return None,
            Inst::Unary(op, a) => self.unary(value, op, a),
            Inst::Binary(op, ty, a, b) => self.binary(value, op, ty, a, b)?,
            Inst::Select(test, a, b) => self.select(value, test, a, b),
            Inst::Load(access, address) => match function.as_constant(address) {
                None => self.read(value, access, Some(address), 0),
                Some(at) if function.addresses.is_readable(access, at as u32) => {
                    self.read(value, access, None, at as i32)
                }
                Some(_) => return None,
            },
            Inst::Store(access, address, stored) => match function.as_constant(address) {
                None => self.write(stored, access, Some(address), 0),
                Some(at) if function.addresses.is_writable(access, at as u32) => {
                    self.write(stored, access, None, at as i32)
                }
                Some(_) => return None,
            },
            Inst::StackLoad(_, top, offset) => {
                self.read(value, self.whole(value), Some(top), offset)
            }
            Inst::StackStore(_, top, offset, stored) => {
                self.write(stored, self.whole(stored), Some(top), offset)
            }
            Inst::CountAt(address) => {
                assemble!(self.code; inc DWORD [r15 + layout::count(address)])
            }
            Inst::NoteTarget(site, token) => self.note_target(site, token),
            Inst::Get(field) => self.read(value, self.whole(value), None, layout::field(field)),
            Inst::Set(field @ Field::Argument(_), stored) => {
                self.store_wide(layout::field(field), stored)
            }
            Inst::Set(field, stored) => {
                self.write(stored, Access::Cell, None, layout::field(field))
            }
            Inst::ExitIf(test, _) if function.as_constant(test) == Some(0) => {}
            Inst::ExitIf(test, exit) => {
                let label = self.exit_label(exit);
                self.jump_if(test, true, label);
            }
            Inst::Call(call) => self.call(&function.calls[call as usize]),
        }
        Some(())
    }

    fn whole(&self, value: Value) -> Access {
        if self.function[value].ty == Type::Cell { Access::Cell } else { Access::Float }
    }

    /// The fault handler knows an access by its instruction, so a float's must be no plain move.
    fn read(&mut self, value: Value, access: Access, index: Option<Value>, offset: i32) {
        index.into_iter().for_each(|index| self.load(RAX, index));
        macro_rules! from {
            ($($place:tt)*) => {
                match access {
                    Access::Byte => assemble!(self.code; movzx eax, BYTE [$($place)*]),
                    Access::Half => assemble!(self.code; movzx eax, WORD [$($place)*]),
                    Access::Cell => assemble!(self.code; mov eax, [$($place)*]),
                    Access::Float => assemble!(self.code; movsd xmm0, [$($place)*]),
                }
            };
        }
        if index.is_some() {
            from!(r15 + rax + offset)
        } else {
            from!(r15 + offset)
        }
        if access == Access::Float { self.keep_float(value, 0) } else { self.define(value) }
    }

    fn write(&mut self, value: Value, access: Access, index: Option<Value>, offset: i32) {
        if access == Access::Float {
            self.load_float(0, value)
        } else {
            self.load(RCX, value)
        }
        index.into_iter().for_each(|index| self.load(RAX, index));
        macro_rules! to {
            ($($place:tt)*) => {
                match access {
                    Access::Byte => assemble!(self.code; mov [$($place)*], cl),
                    Access::Half => assemble!(self.code; mov [$($place)*], cx),
                    Access::Cell => assemble!(self.code; mov [$($place)*], ecx),
                    Access::Float => assemble!(self.code; movsd [$($place)*], xmm0),
                }
            };
        }
        if index.is_some() { to!(r15 + rax + offset) } else { to!(r15 + offset) }
    }

    /// Stores all 64 bits of a value, at an offset from the arena.
    fn store_wide(&mut self, offset: i32, value: Value) {
        self.load(RAX, value);
        assemble!(self.code; mov [r15 + offset], rax);
    }

    fn end(&mut self, block: BlockId) -> Option<()> {
        match &self.function.blocks[block].end {
            End::Jump(target, arguments) => {
                self.pass(arguments, *target);
                if *target <= block {
                    self.count_use();
                }
                self.jump(block, *target);
            }
            &End::Branch(test, [yes, no]) => {
                let (far, near) = if yes == block + 1 { (no, yes) } else { (yes, no) };
                self.jump_if(test, far == yes, self.blocks[far]);
                self.jump(block, near);
            }
            End::Return(results) => {
                self.send(results, RESULTS);
                assemble!(self.code; xor eax, eax);
                self.leave();
            }
            &End::Exit(exit) => {
                let label = self.exit_label(exit);
                assemble!(self.code; jmp =>label);
            }
            End::Switch(..) => return None,
            End::None => assemble!(self.code; ud2),
        }
        Some(())
    }

    fn jump(&mut self, from: BlockId, to: BlockId) {
        if to != from + 1 {
            assemble!(self.code; jmp =>self.blocks[to]);
        }
    }

    /// Sets a block's parameters. An argument that is itself one of them is set aside first.
    fn pass(&mut self, arguments: &[Value], block: BlockId) {
        let params = &self.function.blocks[block].params;
        let moves = || params.iter().zip(arguments).filter(|(to, from)| to != from).enumerate();
        for (index, (_, &from)) in moves().filter(|(_, (_, from))| params.contains(from)) {
            self.store_wide(layout::handed(index), from);
        }
        for (index, (&to, &from)) in moves() {
            if params.contains(&from) {
                assemble!(self.code; mov rax, [r15 + layout::handed(index)]);
            } else {
                self.load(RAX, from);
            }
            self.define(to);
        }
    }
}
