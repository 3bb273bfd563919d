//! The inner interpreter: runs threaded code until something needs the whole machine.

use super::observe::{self, Observer, WATCHER, Watcher};
use super::{Profile, Resume, Seal, quick};
use crate::memory::{Access, CELL, Cursor, Memory, Reader, Stack, Tops};
use crate::ops::code_field::PRIMITIVE;
use crate::ops::{Binary, Code, Frame, Machine, Op, Request, Type, Unary};
use crate::throw::{self, Res, Stop};

/// Why the inner interpreter came back. Except for `Loop`, the pending word has yet to finish.
#[derive(Clone, Copy, Debug)]
#[repr(u32)]
pub enum Pause {
    Stop(Stop),
    Request(Request),
    Host(u16),
    /// The pending word is hot or has native code, or the fuel has run out.
    Call,
    /// The same, for the loop that the branch at this address has just gone back to.
    Loop(u32),
    Fuel,
}

/// The reason is in `Thread::pause`. A result that carries nothing costs the fast path nothing.
pub(super) struct Paused;

#[derive(Clone, Copy)]
enum Then {
    Next,
    Execute(u32),
    /// Count the branch whose operand has just been read, and take it if it has a target.
    Branch(Option<u32>),
}

/// A quick thread gives up on a word that is rare or needs more, before that has had any effect.
pub(super) struct Thread<'a, const QUICK: bool, O> {
    observer: O,
    pub cursor: Cursor<'a>,
    profile: &'a mut Profile,
    pub reader: Reader,
    then: Then,
    seal: Seal,
    /// Left empty by a quick thread that gives up.
    pause: &'a mut Option<Pause>,
}

type Step<T = ()> = Result<T, Paused>;

#[inline(always)]
pub(super) fn give_up<T>() -> Step<T> {
    std::hint::cold_path();
    Err(Paused)
}

/// The bytes of a token with its operands, and of the next.
const LONGEST_STEP: u32 = 4 * CELL;
const BAD_ADDRESS: Pause = Pause::Stop(Stop::Fault(throw::BAD_ADDRESS));

#[inline(always)]
pub fn run(memory: &mut Memory, profile: &mut Profile, at: &mut Resume, seal: Seal) -> Pause {
    match WATCHER.get() {
        Watcher::Nobody => run_observed(memory, profile, at, seal, ()),
        Watcher::Counter => observe::run_counted(memory, profile, at, seal),
        Watcher::Sampler => observe::run_sampled(memory, profile, at, seal),
    }
}

#[inline(always)]
pub(super) fn run_observed(
    memory: &mut Memory,
    profile: &mut Profile,
    at: &mut Resume,
    seal: Seal,
    observer: impl Observer,
) -> Pause {
    let mut pause = None;
    loop {
        observer.stands(at.ip, memory);
        quick::run(memory, profile, at, &mut pause, observer);
        if pause.is_none() {
            run_one(memory, profile, at, seal, &mut pause);
        }
        if let Some(pause) = pause {
            return pause;
        }
        // A program can loop by return addresses alone, with no call and no branch to count.
        if memory.cursor().burn_fuel() {
            return Pause::Fuel;
        }
    }
}

/// Runs one word of any kind.
#[inline(never)]
pub(super) fn run_one(
    memory: &mut Memory,
    profile: &mut Profile,
    at: &mut Resume,
    seal: Seal,
    pause: &mut Option<Pause>,
) {
    if seal == Seal::All && memory.points_past_fence(1) && is_access(memory, at) {
        // The cell may be in a register of a native caller. See `need_whole`.
        *pause = Some(Pause::Stop(Stop::Fault(Stack::Data.underflow())));
        return;
    }
    let cursor = memory.cursor();
    let reader = Reader::new(&cursor, at.ip, LONGEST_STEP);
    let mut thread = Thread::<false, _>::new(cursor, profile, pause, reader, seal, ());
    let Ok(xt) = at.pending.map_or_else(|| thread.operand(), Ok) else { return };
    let pending = thread.step(xt).unwrap_or(Some(xt));
    *at = Resume { ip: thread.ip(), pending };
}

/// Whether the next word loads or stores through the address on top.
#[cold]
fn is_access(memory: &Memory, at: &Resume) -> bool {
    let code = at.pending.map_or_else(|| memory.cell(at.ip), Ok).and_then(|xt| memory.cell(xt));
    matches!(code.ok().and_then(Code::decode), Some(Code::Primitive(op)) if op.is_access())
}

impl<'a, const QUICK: bool, O: Observer> Thread<'a, QUICK, O> {
    #[inline(always)]
    pub fn new(
        cursor: Cursor<'a>,
        profile: &'a mut Profile,
        pause: &'a mut Option<Pause>,
        reader: Reader,
        seal: Seal,
        observer: O,
    ) -> Self {
        Self { observer, cursor, profile, reader, then: Then::Next, seal, pause }
    }

    #[inline(always)]
    pub fn detach(self) -> Tops {
        self.cursor.detach()
    }

    #[inline(always)]
    pub fn ip(&self) -> u32 {
        self.reader.address()
    }

    #[inline(always)]
    fn jump(&mut self, address: u32) {
        self.reader.jump(&self.cursor, address);
    }

    /// Goes to another word's thread.
    #[inline(always)]
    fn move_to(&mut self, address: u32) {
        self.jump(address);
        self.observer.moved(address, self.cursor.top(Stack::Return));
    }

    #[inline(always)]
    fn pause(&mut self, pause: Pause) -> Paused {
        std::hint::cold_path();
        *self.pause = Some(pause);
        Paused
    }

    #[inline(always)]
    fn check<T>(&mut self, result: Res<T>) -> Step<T> {
        match result {
            Ok(value) => Ok(value),
            Err(_) if QUICK => give_up(),
            Err(stop) => Err(self.pause(Pause::Stop(stop))),
        }
    }

    #[inline(always)]
    fn on_memory<T>(&mut self, action: impl FnOnce(&mut Memory) -> Res<T>) -> Step<T> {
        if QUICK {
            return give_up();
        }
        let result = self.cursor.with_memory(action);
        self.check(result)
    }

    /// Opens or closes a frame of locals. That cannot be undone, so even a quick thread sees it through.
    #[inline(always)]
    fn on_frames<T>(&mut self, action: impl FnOnce(&mut Memory) -> Res<T>) -> Step<T> {
        self.cursor.with_memory(action).map_err(|stop| self.pause(Pause::Stop(stop)))
    }

    #[inline(always)]
    fn cell_at(&mut self, address: u32) -> Step<u32> {
        match self.cursor.quick_cell(address) {
            Some(cell) => Ok(cell),
            None => self.on_memory(|memory| memory.cell(address)),
        }
    }

    /// Runs a word, and gives the next if that is at hand.
    #[inline(always)]
    fn step(&mut self, xt: u32) -> Step<Option<u32>> {
        self.then = Then::Next;
        self.cursor.forget_vacated();
        let code = self.cell_at(xt)?;
        Op::run(
            code.wrapping_sub(PRIMITIVE),
            self,
            #[inline(always)]
            |thread| thread.run_defined(xt, code),
        )?;
        Ok(self.advance())
    }

    /// Finishes a word, and gives the next unless the thread must pause or cannot read it quickly.
    #[inline(always)]
    pub fn advance(&mut self) -> Option<u32> {
        match self.then {
            Then::Next => {}
            Then::Execute(target) => return Some(target),
            Then::Branch(None) => drop(self.profile.count(self.ip() - CELL)),
            Then::Branch(Some(target)) => {
                let branch = self.ip() - 2 * CELL;
                let (hot, backwards) = (self.profile.count(branch), target < self.ip());
                self.jump(target);
                if backwards && (self.cursor.burn_fuel() || hot) {
                    self.pause(Pause::Loop(branch));
                    return None;
                }
            }
        }
        self.reader.read(&self.cursor)
    }

    /// Whether the word that `advance` gave would make the run too long.
    #[inline(always)]
    pub fn is_spent(&mut self) -> bool {
        matches!(self.then, Then::Execute(_)) && !self.reader.spend()
    }

    #[inline(always)]
    pub fn call(&mut self, xt: u32) -> Step {
        self.count_call(xt)?;
        self.give(Stack::Return, [self.ip().into()])?;
        self.move_to(xt + CELL);
        Ok(())
    }

    /// Runs a created word, a constant or a value, with no branch that would be hard to predict.
    #[inline(always)]
    pub fn push_datum(&mut self, xt: u32, code: u32) -> Step {
        let (body, is_created) = (xt + CELL, code == Code::Created.encode());
        let cell = self.cell_at(std::hint::select_unpredictable(is_created, xt, body))?;
        self.give(Stack::Data, [std::hint::select_unpredictable(is_created, body, cell).into()])
    }

    #[inline(always)]
    pub fn run_defined(&mut self, xt: u32, code: u32) -> Step {
        match Code::decode(code) {
            Some(Code::Colon) => self.call(xt),
            Some(Code::Created | Code::Constant | Code::Value) => self.push_datum(xt, code),
            Some(Code::Does(action)) => {
                self.then = Then::Execute(action);
                self.give(Stack::Data, [(xt + CELL).into()])
            }
            Some(Code::Defer) => {
                self.then = Then::Execute(self.cell_at(xt + CELL)?);
                // Deferred words can form a circle, which has no call and no branch.
                if self.cursor.burn_fuel() { Err(self.pause(Pause::Call)) } else { Ok(()) }
            }
            Some(Code::Framed(frame)) => {
                self.count_call(xt)?;
                let ip = self.ip();
                let start = self.on_frames(|memory| enter(memory, ip, xt, Some(frame)))?;
                self.move_to(start);
                Ok(())
            }
            Some(Code::Host(number)) => Err(self.pause(Pause::Host(number))),
            Some(Code::Primitive(_)) if QUICK => give_up(),
            _ => Err(self.pause(BAD_ADDRESS)),
        }
    }

    #[inline(always)]
    fn count_call(&mut self, xt: u32) -> Step {
        if self.profile.count(xt) || self.cursor.burn_fuel() {
            Err(self.pause(Pause::Call))
        } else {
            Ok(())
        }
    }

    /// A sealed stack is only part of the real one, so a word that asks about it must wait for
    /// the rest. Reporting an underflow has that effect.
    #[inline(always)]
    fn need_whole(&mut self, stack: Stack) -> Step {
        if self.seal.covers(stack) {
            self.check(Err(Stop::Fault(stack.underflow())))
        } else {
            Ok(())
        }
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

impl<const QUICK: bool, O: Observer> Machine for Thread<'_, QUICK, O> {
    type Value = u64;
    type Stop = Paused;

    #[inline(always)]
    fn need(&mut self, stack: Stack, items: usize) -> Step {
        let result = self.cursor.need(stack, items);
        self.check(result)
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self, stack: Stack) -> Step<[u64; N]> {
        let result = self.cursor.take(stack);
        self.check(result)
    }

    #[inline(always)]
    fn give<const N: usize>(&mut self, stack: Stack, items: [u64; N]) -> Step {
        let result = self.cursor.give(stack, items);
        self.check(result)
    }

    #[inline(always)]
    fn pick(&mut self, stack: Stack, index: u64) -> Step<u64> {
        match self.cursor.peek(stack, index as u32) {
            Ok(item) => Ok(item),
            Err(_) if QUICK => give_up(),
            Err(stop) => self.give(Stack::Data, [index]).and_then(|()| self.check(Err(stop))),
        }
    }

    #[inline(always)]
    fn roll(&mut self) -> Step {
        self.on_memory(Memory::roll)
    }

    #[inline(always)]
    fn depth(&mut self, stack: Stack) -> Step<u64> {
        self.need_whole(stack)?;
        self.on_memory(|memory| Ok(memory.depth(stack).into()))
    }

    #[inline(always)]
    fn stack_top(&mut self, stack: Stack) -> Step<u64> {
        self.need_whole(stack)?;
        let top = self.cursor.top(stack) as u32;
        let is_usual = self.on_memory(|memory| Ok(memory.map.near_data_stack().contains(top)))?;
        self.profile.note_stack_address(stack, top, is_usual);
        Ok(top.into())
    }

    #[inline(always)]
    fn set_stack_top(&mut self, stack: Stack) -> Step {
        self.need_whole(stack)?;
        let [top] = self.take(Stack::Data)?;
        self.on_memory(|memory| memory.set_top(stack, top as u32))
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
        if flag != 0 { self.check(Err(Stop::Fault(code))) } else { Ok(()) }
    }

    #[inline(always)]
    fn load(&mut self, access: Access, address: u64) -> Step<u64> {
        match self.cursor.quick_load(access, address as u32) {
            Some(value) => Ok(value),
            None => self.on_memory(|memory| memory.load(access, address as u32)),
        }
    }

    #[inline(always)]
    fn store(&mut self, access: Access, address: u64, value: u64) -> Step {
        match self.cursor.quick_store(access, address as u32, value) {
            Some(()) => Ok(()),
            None => self.on_memory(|memory| memory.store(access, address as u32, value)),
        }
    }

    #[inline(always)]
    fn local(&mut self, ty: Type, index: u32) -> Step<u64> {
        let cell = |slot| self.cursor.peek(Stack::Locals, slot);
        let value = match ty {
            Type::Cell => cell(index.saturating_add(1)),
            _ => self.float_slot(index).and_then(|slot| Ok(cell(slot)? | cell(slot + 1)? << 32)),
        };
        self.check(value)
    }

    #[inline(always)]
    fn set_local(&mut self, ty: Type, index: u32, value: u64) -> Step {
        let result = match ty {
            Type::Cell => self.cursor.poke(Stack::Locals, index.saturating_add(1), value),
            _ => self.float_slot(index).and_then(|slot| {
                self.cursor.poke(Stack::Locals, slot, value)?;
                self.cursor.poke(Stack::Locals, slot + 1, value >> 32)
            }),
        };
        self.check(result)
    }

    #[inline(always)]
    fn buffer(&mut self) -> Step<u64> {
        self.on_memory(|memory| memory.cell(memory.map.buffer_pointer)).map(u64::from)
    }

    #[inline(always)]
    fn leave_frame(&mut self) -> Step {
        self.on_frames(close_frame)
    }

    #[inline(always)]
    fn operand(&mut self) -> Step<u32> {
        if let Some(cell) = self.reader.read(&self.cursor) {
            return Ok(cell);
        }
        let ip = self.ip();
        let cell = self.on_memory(|memory| memory.cell(ip))?;
        self.jump(ip + CELL);
        Ok(cell)
    }

    #[inline(always)]
    fn skip(&mut self, bytes: u32) -> u32 {
        let start = self.ip();
        self.jump(start.wrapping_add(bytes));
        start
    }

    #[inline(always)]
    fn branch_if(&mut self, flag: u64, target: u32) {
        self.then = Then::Branch((flag != 0).then_some(target));
    }

    #[inline(always)]
    fn return_to(&mut self, address: u64) {
        self.move_to(address as u32);
    }

    #[inline(always)]
    fn execute(&mut self, xt: u64) {
        let caller = self.cursor.peek(Stack::Return, 0).unwrap_or(0);
        self.profile.note_target(self.ip(), caller as u32, xt as u32);
        self.then = Then::Execute(xt as u32);
    }

    #[inline(always)]
    fn request(&mut self, request: Request) -> Step {
        Err(self.pause(Pause::Request(request)))
    }
}
