//! Locals, whatever syntax declares them. A body has one frame, whose slots are never reused.

use crate::machine::{Text, Vm};
use crate::memory::CELL;
use crate::ops::{Frame, Op};
use crate::throw::{self, Res};

/// Where a local lives, and what naming it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Local {
    Cell(u32),
    /// A cell that keeps the low byte of what is stored.
    Char(u32),
    /// Two cells, low then high.
    Double(u32),
    Float(u32),
    /// A cell that holds a token, which naming it runs.
    Token(u32),
    /// Addressable memory at this offset. Naming it gives the address.
    Buffer(u32),
    /// An addressable cell at this offset. Naming it gives the value.
    BufferCell(u32),
}

/// The newest visible local, counted from 1. Each knows the one before it.
pub type Scope = usize;

#[derive(Default)]
pub struct Locals {
    declared: Vec<(Text, Local, Scope)>,
    pub scope: Scope,
    /// What was visible at each open `SCOPE`.
    outer_scopes: Vec<Scope>,
    frame: Frame,
}

impl Locals {
    pub fn frame(&self) -> Option<Frame> {
        Some(self.frame).filter(|&frame| frame != Frame::default())
    }

    pub fn open_scope(&mut self) {
        self.outer_scopes.push(self.scope);
    }

    /// False if no scope is open.
    pub fn close_scope(&mut self) -> bool {
        self.outer_scopes.pop().map(|outer| self.merge(outer, false)).is_some()
    }

    /// Where two paths meet, only the locals of both stay visible.
    pub fn merge(&mut self, mut other: Scope, only_other: bool) {
        if only_other {
            self.scope = other;
        }
        while self.scope != other {
            let newer = if self.scope > other { &mut self.scope } else { &mut other };
            *newer = self.declared[*newer - 1].2;
        }
    }
}

impl Vm {
    /// Declares a local, and compiles code that moves the top of the stack into it.
    pub fn declare_from_stack(&mut self, name: &[u8]) -> Res {
        let local = Local::Cell(self.reserve_cells(1)?);
        self.declare_local(name, local);
        self.compile_to_local(local)
    }

    fn reserve(&mut self, grow: impl FnOnce(&mut Frame) -> Option<u32>) -> Res<u32> {
        if self.compiler.body.xt == 0 {
            return Err(self.fail(throw::COMPILE_ONLY, "locals need a definition"));
        }
        grow(&mut self.compiler.body.locals.frame).ok_or_else(|| {
            self.fail(
                throw::TOO_MANY_LOCALS,
                "a word may have 255 cells, 255 floats and 65,532 bytes",
            )
        })
    }

    /// Makes room for cells in the frame, and gives the number of the first. They start at zero.
    pub fn reserve_cells(&mut self, count: u8) -> Res<u32> {
        self.reserve(|frame| {
            let grown = frame.cells.checked_add(count)?;
            Some(std::mem::replace(&mut frame.cells, grown).into())
        })
    }

    pub fn reserve_float(&mut self) -> Res<u32> {
        self.reserve(|frame| {
            frame.floats = frame.floats.checked_add(1)?;
            Some(u32::from(frame.floats) - 1)
        })
    }

    /// Makes room for addressable bytes, and gives their offset.
    pub fn reserve_buffer(&mut self, bytes: u32) -> Res<u32> {
        self.reserve(|frame| {
            let offset = frame.buffer_bytes();
            let cells = u16::try_from(offset / CELL + bytes.div_ceil(CELL).max(1)).ok();
            frame.buffer_cells = cells.filter(|&cells| cells <= Frame::MOST_BUFFER_CELLS)?;
            Some(offset)
        })
    }

    pub fn declare_local(&mut self, name: &[u8], local: Local) {
        let (here, xt) = (self.here(), self.compiler.body.xt);
        self.compiler.notes.add_local(here, xt, local, name);
        let locals = &mut self.compiler.body.locals;
        locals.declared.push((name.into(), local, locals.scope));
        locals.scope = locals.declared.len();
    }

    #[inline]
    pub fn find_local(&self, name: &[u8]) -> Option<Local> {
        let locals = &self.compiler.body.locals;
        let entry = |scope: Scope| locals.declared.get(scope.checked_sub(1)?);
        let mut visible = std::iter::successors(entry(locals.scope), |(_, _, outer)| entry(*outer));
        visible.find(|(known, _, _)| known.eq_ignore_ascii_case(name)).map(|&(_, local, _)| local)
    }

    /// Compiles what naming a local does.
    pub fn compile_local(&mut self, local: Local) -> Res {
        match local {
            Local::Cell(slot) | Local::Char(slot) => self.compile_with(Op::Local, slot),
            Local::Double(slot) => {
                [slot, slot + 1].into_iter().try_for_each(|slot| self.compile_with(Op::Local, slot))
            }
            Local::Float(slot) => self.compile_with(Op::FloatLocal, slot),
            Local::Token(slot) => {
                self.compile_with(Op::Local, slot).and_then(|()| self.compile(Op::Execute.xt()))
            }
            Local::Buffer(offset) => self.compile_with(Op::Buffer, offset),
            Local::BufferCell(offset) => self.compile_with(Op::BufferFetch, offset),
        }
    }

    /// Like `compile_local`, but a token is pushed and not run.
    pub fn compile_local_value(&mut self, local: Local) -> Res {
        self.compile_local(if let Local::Token(slot) = local { Local::Cell(slot) } else { local })
    }

    /// Compiles a store into a local.
    pub fn compile_to_local(&mut self, local: Local) -> Res {
        match local {
            Local::Cell(slot) | Local::Token(slot) => self.compile_with(Op::SetLocal, slot),
            Local::Char(slot) => {
                self.compile_with(Op::Lit, u8::MAX.into())?;
                self.compile(Op::BitAnd.xt())?;
                self.compile_with(Op::SetLocal, slot)
            }
            Local::Double(slot) => [slot + 1, slot]
                .into_iter()
                .try_for_each(|slot| self.compile_with(Op::SetLocal, slot)),
            Local::Float(slot) => self.compile_with(Op::SetFloatLocal, slot),
            Local::Buffer(offset) | Local::BufferCell(offset) => {
                self.compile_with(Op::BufferStore, offset)
            }
        }
    }
}
