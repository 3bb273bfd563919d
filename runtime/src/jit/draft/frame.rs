//! Where a draft keeps its values, and how they move to and from registers.

use super::{RAX, Writer};
use crate::jit::ir::{End, Function, Inst, Value};
use crate::jit::native::assembly::assemble;
use crate::ops::{Binary, Type};

/// A frame is not probed, so it must be far smaller than what the host's stack has to spare.
const LARGEST_FRAME: i32 = 16 << 10;

pub struct Frame {
    /// Each value's offset from RBP. Zero for a constant, and for a value that nothing reads.
    places: Vec<i32>,
    pub size: i32,
}

/// Whether a test is made where it is branched on, and so needs no place for that.
pub fn is_fused(inst: Inst) -> bool {
    match inst {
        Inst::Binary(Binary::Compare(_), ty, ..) => ty != Type::Float,
        _ => inst == Inst::MustStop,
    }
}

impl Frame {
    pub fn of(function: &Function) -> Option<Self> {
        let mut frame = Self { places: vec![0; function.nodes.len()], size: 0 };
        let mut place = |value: Value| frame.place(function, value);
        let is_unfused = |test: &Value| !is_fused(function[*test].inst);
        for (index, block) in function.blocks.iter().enumerate() {
            for &value in &block.insts {
                match function[value].inst {
                    Inst::ExitIf(test, _) if function.as_constant(test) == Some(0) => {}
                    Inst::ExitIf(test, exit) => {
                        let handed = function.exits[exit as usize].values.iter().copied();
                        handed.chain(Some(test).filter(is_unfused)).for_each(&mut place);
                    }
                    _ => function.uses(value, &mut place),
                }
            }
            if !matches!(&block.end, End::Branch(test, _) if !is_unfused(test)) {
                function.end_uses(index).iter().copied().for_each(&mut place);
            }
        }
        frame.size = (frame.size + 15) & !15;
        (frame.size <= LARGEST_FRAME).then_some(frame)
    }

    fn place(&mut self, function: &Function, value: Value) {
        if !self.has(value) && function.as_constant(value).is_none() {
            self.size += if function[value].ty == Type::Cell { 4 } else { 8 + self.size % 8 };
            self.places[value.0 as usize] = -self.size;
        }
    }

    pub fn has(&self, value: Value) -> bool {
        self.offset(value) != 0
    }

    fn offset(&self, value: Value) -> i32 {
        self.places[value.0 as usize]
    }
}

impl Writer<'_> {
    /// Puts a value of any type in a general register, zero-extended. The flags stay as they are.
    pub(super) fn load(&mut self, register: u8, value: Value) {
        let (is_cell, offset) = (self.function[value].ty == Type::Cell, self.frame.offset(value));
        match self.function.as_constant(value) {
            _ if self.in_rax == Some(value) && register == RAX => {}
            _ if self.in_rax == Some(value) => assemble!(self.code; mov Rq(register), rax),
            Some(bits) if is_cell => assemble!(self.code; mov Rd(register), bits as i32),
            Some(bits) => assemble!(self.code; mov Rq(register), QWORD bits as i64),
            None if is_cell => assemble!(self.code; mov Rd(register), [rbp + offset]),
            None => assemble!(self.code; mov Rq(register), [rbp + offset]),
        }
        if register == RAX {
            self.in_rax = Some(value);
        }
    }

    pub(super) fn load_float(&mut self, register: u8, value: Value) {
        match self.function.as_constant(value) {
            Some(bits) => assemble!(self.code; mov r11, QWORD bits as i64; movq Rx(register), r11),
            None => assemble!(self.code; movsd Rx(register), [rbp + self.frame.offset(value)]),
        }
    }

    /// RAX holds the value, zero-extended.
    pub(super) fn define(&mut self, value: Value) {
        self.keep(value, RAX);
        self.in_rax = Some(value);
    }

    fn keep(&mut self, value: Value, register: u8) {
        match (self.frame.offset(value), self.function[value].ty) {
            (0, _) => {}
            (offset, Type::Cell) => assemble!(self.code; mov [rbp + offset], Rd(register)),
            (offset, _) => assemble!(self.code; mov [rbp + offset], Rq(register)),
        }
    }

    pub(super) fn keep_float(&mut self, value: Value, register: u8) {
        if self.frame.has(value) {
            assemble!(self.code; movsd [rbp + self.frame.offset(value)], Rx(register));
        }
    }

    fn cells_and_floats<'v>(&self, items: &'v [Value]) -> (&'v [Value], &'v [Value]) {
        items.split_at(items.partition_point(|&item| self.function[item].ty != Type::Float))
    }

    /// Puts the items of a call or a return in their registers.
    pub(super) fn send(&mut self, items: &[Value], registers: [u8; 6]) {
        let (cells, floats) = self.cells_and_floats(items);
        cells.iter().zip(registers).for_each(|(&cell, register)| self.load(register, cell));
        floats.iter().zip(0..).for_each(|(&float, register)| self.load_float(register, float));
    }

    pub(super) fn receive(&mut self, items: &[Value], registers: [u8; 6]) {
        let (cells, floats) = self.cells_and_floats(items);
        cells.iter().zip(registers).for_each(|(&cell, register)| self.keep(cell, register));
        floats.iter().zip(0..).for_each(|(&float, register)| self.keep_float(float, register));
    }
}
