//! The inner interpreter: runs threaded code until something needs the whole machine.

use super::{Profile, Resume, Seal};
use crate::memory::{Access, CELL, Cursor, Memory, Stack};
use crate::ops::code_field::PRIMITIVE;
use crate::ops::{Binary, Code, Frame, Machine, Op, Request, Type, Unary};
use crate::throw::{self, Res, Stop};

/// Why the inner interpreter came back. Except for `Loop`, the pending word has yet to finish.
#[derive(Clone, Copy, Debug)]
pub enum Pause {
    Stop(Stop),
    Request(Request),
    Host(u16),
    /// The pending word is hot or has native code, or the fuel has run out.
    Call(Option<Frame>),
    /// The same, for the loop that the branch at this address has just gone back to.
    Loop(u32),
}

impl From<Stop> for Pause {
    #[inline(always)]
    fn from(stop: Stop) -> Self {
        Pause::Stop(stop)
    }
}

#[derive(Clone, Copy)]
enum Then {
    Next,
    Execute(u32),
    /// Count the branch whose operand has just been read, and take it if it has a target.
    Branch(Option<u32>),
}

struct Thread<'a> {
    cursor: Cursor<'a>,
    profile: &'a mut Profile,
    ip: u32,
    then: Then,
    seal: Seal,
}

type Step<T = ()> = Result<T, Pause>;

#[inline(never)]
pub fn run(memory: &mut Memory, profile: &mut Profile, at: &mut Resume, seal: Seal) -> Pause {
    let mut thread = Thread { cursor: memory.cursor(), profile, ip: at.ip, then: Then::Next, seal };
    let mut xt = match at.pending.map_or_else(|| thread.operand(), Ok) {
        Ok(xt) => xt,
        Err(pause) => return pause,
    };
    let pause = loop {
        match thread.step(xt) {
            Ok(next) => xt = next,
            Err(pause) => break pause,
        }
    };
    *at = Resume { ip: thread.ip, pending: (!matches!(pause, Pause::Loop(_))).then_some(xt) };
    pause
}

impl Thread<'_> {
    /// Runs one word, and gives the next.
    #[inline(always)]
    fn step(&mut self, xt: u32) -> Step<u32> {
        let code = self.cursor.code_field(xt)?;
        self.then = Then::Next;
        Op::run(
            code.wrapping_sub(PRIMITIVE),
            self,
            #[inline(always)]
            |thread| thread.run_defined(xt, code),
        )?;
        match self.then {
            Then::Next => {}
            Then::Execute(target) => return Ok(target),
            Then::Branch(None) => drop(self.profile.count(self.ip - CELL)),
            Then::Branch(Some(target)) => {
                let branch = self.ip - 2 * CELL;
                let (hot, backwards) = (self.profile.count(branch), target < self.ip);
                self.ip = target;
                if backwards && (self.cursor.burn_fuel() | hot) {
                    std::hint::cold_path();
                    return Err(Pause::Loop(branch));
                }
            }
        }
        self.operand()
    }

    #[inline(always)]
    fn run_defined(&mut self, xt: u32, code: u32) -> Step {
        let body = xt + CELL;
        if code == Code::Colon.encode() {
            self.count_call(xt, None)?;
            self.give(Stack::Return, [self.ip.into()])?;
            self.ip = body;
            return Ok(());
        }
        match Code::decode(code) {
            Some(Code::Created) => self.give(Stack::Data, [body.into()]),
            Some(Code::Constant | Code::Value) => {
                let value = self.cursor.thread_cell(body)?;
                self.give(Stack::Data, [value.into()])
            }
            Some(Code::Does(action)) => {
                self.then = Then::Execute(action);
                self.give(Stack::Data, [body.into()])
            }
            Some(Code::Defer) => {
                self.then = Then::Execute(self.cursor.thread_cell(body)?);
                // Deferred words can form a circle, which has no call and no branch.
                if self.cursor.burn_fuel() { Err(Pause::Call(None)) } else { Ok(()) }
            }
            Some(Code::Framed(frame)) => {
                self.count_call(xt, Some(frame))?;
                let ip = self.ip;
                self.ip = self.cursor.with_memory(|memory| enter(memory, ip, xt, Some(frame)))?;
                Ok(())
            }
            Some(Code::Host(number)) => Err(Pause::Host(number)),
            _ => Err(Stop::Fault(throw::BAD_ADDRESS).into()),
        }
    }

    #[inline(always)]
    fn count_call(&mut self, xt: u32, frame: Option<Frame>) -> Step {
        if self.profile.count(xt) | self.cursor.burn_fuel() {
            std::hint::cold_path();
            return Err(Pause::Call(frame));
        }
        Ok(())
    }

    /// A sealed stack is only part of the real one, so a word that asks about it must wait for
    /// the rest. Reporting an underflow has that effect.
    #[inline(always)]
    fn need_whole(&self, stack: Stack) -> Step {
        if self.seal.covers(stack) { Err(Stop::Fault(stack.underflow()).into()) } else { Ok(()) }
    }

    #[inline(always)]
    fn float_slot(&self, index: u32) -> Res<u32> {
        let cells = self.cursor.peek(Stack::Locals, 0)? as u8;
        Ok(index.saturating_mul(2).saturating_add(1 + u32::from(cells)))
    }
}

/// Calls a word that runs a thread, and gives the new thread position.
#[inline]
pub fn enter(memory: &mut Memory, ip: u32, xt: u32, frame: Option<Frame>) -> Res<u32> {
    memory.push(Stack::Return, ip.into())?;
    frame.map_or(Ok(()), |frame| open_frame(memory, frame))?;
    Ok(xt + CELL)
}

/// Makes room for a call's locals, all zero.
pub fn open_frame(memory: &mut Memory, frame: Frame) -> Res {
    let mut cursor = memory.cursor();
    (0..frame.size()).try_for_each(|_| cursor.give(Stack::Locals, [0]))?;
    cursor.give(Stack::Locals, [Code::Framed(frame).encode().into()])?;
    drop(cursor);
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
    let Some(Code::Framed(frame)) = Code::decode(memory.peek(Stack::Locals, 0)? as u32) else {
        return Err(Stop::Fault(throw::BAD_ADDRESS));
    };
    memory.set_top(Stack::Locals, memory.stack(Stack::Locals).top + (frame.size() + 1) * CELL)?;
    if frame.buffer_cells > 0 {
        let pointer = memory.map.buffer_pointer;
        memory.set_cell(pointer, memory.cell(pointer)?.wrapping_add(frame.buffer_bytes()))?;
    }
    Ok(())
}

impl Machine for Thread<'_> {
    type Value = u64;
    type Stop = Pause;

    #[inline(always)]
    fn need(&mut self, stack: Stack, items: usize) -> Step {
        Ok(self.cursor.need(stack, items)?)
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self, stack: Stack) -> Step<[u64; N]> {
        Ok(self.cursor.take(stack)?)
    }

    #[inline(always)]
    fn give<const N: usize>(&mut self, stack: Stack, items: [u64; N]) -> Step {
        Ok(self.cursor.give(stack, items)?)
    }

    #[inline(always)]
    fn pick(&mut self, stack: Stack, index: u64) -> Step<u64> {
        match self.cursor.peek(stack, index as u32) {
            Ok(item) => Ok(item),
            Err(stop) => self.give(Stack::Data, [index]).and(Err(stop.into())),
        }
    }

    #[inline(always)]
    fn roll(&mut self) -> Step {
        Ok(self.cursor.with_memory(Memory::roll)?)
    }

    #[inline(always)]
    fn depth(&mut self, stack: Stack) -> Step<u64> {
        self.need_whole(stack)?;
        Ok(self.cursor.with_memory(|memory| memory.depth(stack)).into())
    }

    #[inline(always)]
    fn stack_top(&mut self, stack: Stack) -> Step<u64> {
        self.need_whole(stack)?;
        Ok(self.cursor.top(stack) as u64)
    }

    #[inline(always)]
    fn set_stack_top(&mut self, stack: Stack) -> Step {
        self.need_whole(stack)?;
        let [top] = self.take(Stack::Data)?;
        Ok(self.cursor.with_memory(|memory| memory.set_top(stack, top as u32))?)
    }

    #[inline(always)]
    fn constant(&mut self, _: Type, bits: u64) -> u64 {
        bits
    }

    #[inline(always)]
    fn unary(&mut self, op: Unary, a: u64) -> u64 {
        op.evaluate(a)
    }

    #[inline(always)]
    fn binary(&mut self, op: Binary, ty: Type, a: u64, b: u64) -> u64 {
        op.evaluate(ty, a, b)
    }

    #[inline(always)]
    fn fault_if(&mut self, flag: u64, code: i32) -> Step {
        if flag != 0 { Err(Stop::Fault(code).into()) } else { Ok(()) }
    }

    #[inline(always)]
    fn load(&mut self, access: Access, address: u64) -> Step<u64> {
        Ok(self.cursor.load(access, address as u32)?)
    }

    #[inline(always)]
    fn store(&mut self, access: Access, address: u64, value: u64) -> Step {
        Ok(self.cursor.store(access, address as u32, value)?)
    }

    #[inline(always)]
    fn local(&mut self, ty: Type, index: u32) -> Step<u64> {
        if ty == Type::Cell {
            return Ok(self.cursor.peek(Stack::Locals, index.saturating_add(1))?);
        }
        let slot = self.float_slot(index)?;
        Ok(self.cursor.peek(Stack::Locals, slot)?
            | self.cursor.peek(Stack::Locals, slot + 1)? << 32)
    }

    #[inline(always)]
    fn set_local(&mut self, ty: Type, index: u32, value: u64) -> Step {
        if ty == Type::Cell {
            return Ok(self.cursor.poke(Stack::Locals, index.saturating_add(1), value)?);
        }
        let slot = self.float_slot(index)?;
        self.cursor.poke(Stack::Locals, slot, value)?;
        Ok(self.cursor.poke(Stack::Locals, slot + 1, value >> 32)?)
    }

    #[inline(always)]
    fn buffer(&mut self) -> Step<u64> {
        Ok(self.cursor.with_memory(|memory| memory.cell(memory.map.buffer_pointer))?.into())
    }

    #[inline(always)]
    fn leave_frame(&mut self) -> Step {
        Ok(self.cursor.with_memory(close_frame)?)
    }

    #[inline(always)]
    fn operand(&mut self) -> Step<u32> {
        let cell = self.cursor.thread_cell(self.ip)?;
        self.ip += CELL;
        Ok(cell)
    }

    #[inline(always)]
    fn skip(&mut self, bytes: u32) -> u32 {
        let start = self.ip;
        self.ip = start.wrapping_add(bytes);
        start
    }

    #[inline(always)]
    fn branch_if(&mut self, flag: u64, target: u32) {
        self.then = Then::Branch((flag != 0).then_some(target));
    }

    #[inline(always)]
    fn return_to(&mut self, address: u64) {
        self.ip = address as u32;
    }

    #[inline(always)]
    fn execute(&mut self, xt: u64) {
        let caller = self.cursor.peek(Stack::Return, 0).unwrap_or(0);
        self.profile.note_target(self.ip, caller as u32, xt as u32);
        self.then = Then::Execute(xt as u32);
    }

    #[inline(always)]
    fn request(&mut self, request: Request) -> Step {
        Err(Pause::Request(request))
    }
}
