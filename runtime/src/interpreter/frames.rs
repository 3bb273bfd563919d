//! Frames of locals. Each lies on the locals stack, under a copy of its word's code field.

use crate::memory::{CELL, Memory, Stack};
use crate::ops::{Code, Frame};
use crate::throw::{self, Res, Stop};

/// Calls a word that runs a thread, and gives the new thread position.
#[inline]
pub fn enter(memory: &mut Memory, ip: u32, xt: u32, frame: Option<Frame>) -> Res<u32> {
    memory.push(Stack::Return, ip.into())?;
    frame.map_or(Ok(()), |frame| open_frame(memory, frame))?;
    Ok(xt + CELL)
}

/// Makes room for a call's locals, all zero.
pub fn open_frame(memory: &mut Memory, frame: Frame) -> Res {
    let (top, size) = (memory.stack(Stack::Locals).top, frame.size() * CELL);
    memory.set_top(Stack::Locals, top - size - CELL)?;
    memory.bytes_mut(top - size, size)?.fill(0);
    memory.cursor().poke(Stack::Locals, 0, Code::Framed(frame).encode().into())?;
    open_buffer(memory, frame.buffer_bytes())
}

/// Makes room for a call's addressable locals, all zero.
pub fn open_buffer(memory: &mut Memory, size: u32) -> Res {
    if size > 0 {
        let start = memory.cell(memory.map.buffer_pointer)?.wrapping_sub(size);
        if !memory.map.buffer_stack.holds(start, size) && !memory.map.heap.holds(start, size) {
            return Err(Stop::Fault(Stack::Locals.overflow()));
        }
        memory.bytes_mut(start, size)?.fill(0);
        memory.set_cell(memory.map.buffer_pointer, start)?;
    }
    Ok(())
}

pub fn close_frame(memory: &mut Memory) -> Res {
    let code = memory.peek(Stack::Locals, 0)? as u32;
    let frame = Frame::decode(code).ok_or(Stop::Fault(throw::BAD_ADDRESS))?;
    memory.cursor().discard(Stack::Locals, frame.size() as usize + 1)?;
    if frame.buffer_cells > 0 {
        let pointer = memory.map.buffer_pointer;
        memory.set_cell(pointer, memory.cell(pointer)?.wrapping_add(frame.buffer_bytes()))?;
    }
    Ok(())
}
