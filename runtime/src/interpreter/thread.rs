//! The inner interpreter: runs threaded code until something needs the whole machine.

use super::frames::{close_frame, enter};
use super::observe::{self, Observer, Uncounted, WATCHER, Watcher};
use super::profile::DEFER_SITE;
use super::{Profile, Resume, Seal, quick};
use crate::memory::{Access, CELL, Cursor, Lease, Memory, Reader, Stack};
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

/// The reason is in `Run::pause`. A result that carries nothing costs the fast path nothing.
pub(super) struct Paused;

#[derive(Clone, Copy)]
enum Then {
    Next,
    Execute(u32),
    /// Count the branch whose operand has just been read, and take it if it has a target.
    Branch(Option<u32>),
}

/// What a thread needs only now and then.
pub(super) struct Run<'a, O> {
    pub profile: &'a mut Profile,
    pub at: &'a mut Resume,
    /// Left empty by a quick thread that gives up.
    pub pause: &'a mut Option<Pause>,
    pub observer: O,
}

/// A quick thread gives up on a word that is rare or needs more, before that has had any effect.
pub(super) struct Thread<'a, 'r, const QUICK: bool, O> {
    pub cursor: Cursor<'a, Lease<'a, Run<'r, O>, QUICK>>,
    pub reader: Reader,
    then: Then,
    seal: Seal,
}

pub(super) type Step<T = ()> = Result<T, Paused>;

#[inline(always)]
pub(super) fn give_up<T>() -> Step<T> {
    std::hint::cold_path();
    Err(Paused)
}

const BAD_ADDRESS: Pause = Pause::Stop(Stop::Fault(throw::BAD_ADDRESS));

/// Runs until `pause` is set. A copy of that or of `at` would have to wait for the stores of its parts.
#[inline(always)]
pub fn run(
    memory: &mut Memory,
    profile: &mut Profile,
    at: &mut Resume,
    seal: Seal,
    pause: &mut Option<Pause>,
) {
    match WATCHER.get() {
        Watcher::Nobody if profile.is_wanted() => {
            run_observed(memory, Run { profile, at, pause, observer: () }, seal)
        }
        Watcher::Nobody => {
            run_observed(memory, Run { profile, at, pause, observer: Uncounted }, seal)
        }
        Watcher::Counter => *pause = Some(observe::run_counted(memory, profile, at, seal)),
        Watcher::Sampler => *pause = Some(observe::run_sampled(memory, profile, at, seal)),
    }
}

#[inline(always)]
pub(super) fn run_observed(memory: &mut Memory, mut run: Run<impl Observer>, seal: Seal) {
    loop {
        run.observer.stands(run.at.ip, memory);
        quick::run(memory, &mut run);
        if run.at.pending == Some(Op::Exit.xt()) && memory.depth(Stack::Return) == 0 {
            // Every call from native code ends so, and need not go round by the slow path.
            *run.pause = Some(Pause::Stop(Stop::Fault(Stack::Return.underflow())));
        } else if run.pause.is_none() {
            run_one(memory, run.profile, run.at, seal, run.pause);
        }
        if run.pause.is_some() {
            return;
        }
        // A program can loop by return addresses alone, with no call and no branch to count.
        if memory.cursor().burn_fuel() {
            *run.pause = Some(Pause::Fuel);
            return;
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
    let Resume { ip, pending } = *at;
    memory.lend(&mut Run { profile, at, pause, observer: () }, |lease, tops| {
        let cursor = lease.cursor(tops);
        let reader = Reader::new(&cursor, ip);
        let mut thread = Thread::<false, _>::new(cursor, reader, seal);
        let Ok(xt) = pending.map_or_else(|| thread.operand(), Ok) else { return };
        let pending = thread.step(xt).unwrap_or(Some(xt));
        *thread.cursor.context().at = Resume { ip: thread.ip(), pending };
    });
}

/// Whether the next word loads or stores through the address on top.
#[cold]
fn is_access(memory: &Memory, at: &Resume) -> bool {
    let code = at.pending.map_or_else(|| memory.cell(at.ip), Ok).and_then(|xt| memory.cell(xt));
    matches!(code.ok().and_then(Code::decode), Some(Code::Primitive(op)) if op.is_access())
}

impl<'a, 'r, const QUICK: bool, O: Observer> Thread<'a, 'r, QUICK, O> {
    #[inline(always)]
    pub fn new(
        cursor: Cursor<'a, Lease<'a, Run<'r, O>, QUICK>>,
        reader: Reader,
        seal: Seal,
    ) -> Self {
        Self { cursor, reader, then: Then::Next, seal }
    }

    /// Forgets how the last word went on.
    #[inline(always)]
    pub fn afresh(self) -> Self {
        Self { then: Then::Next, ..self }
    }

    #[inline(always)]
    fn profile(&mut self) -> &mut Profile {
        self.cursor.context().profile
    }

    /// True if the tiering should have a look.
    #[inline(always)]
    fn count(&mut self, address: u32) -> bool {
        O::COUNTS && self.cursor.counters().count(address)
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
        self.report_move(address);
        self.jump(address);
    }

    #[inline(always)]
    fn report_move(&mut self, address: u32) {
        let observer = self.cursor.context().observer;
        observer.moved(address, self.cursor.top(Stack::Return));
    }

    #[inline(always)]
    fn pause(&mut self, pause: Pause) -> Paused {
        std::hint::cold_path();
        *self.cursor.context().pause = Some(pause);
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
            Then::Branch(None) => drop(self.count(self.ip() - CELL)),
            Then::Branch(Some(target)) => {
                let branch = self.ip() - 2 * CELL;
                if target >= self.ip() {
                    self.count(branch);
                } else if self.cursor.burn_fuel() | self.count(branch) {
                    self.jump(target);
                    self.pause(Pause::Loop(branch));
                    return None;
                }
                self.jump(target);
            }
        }
        self.cursor.forget_vacated();
        self.reader.read(&self.cursor)
    }

    /// A reader for a word's code field and what follows it.
    #[inline(always)]
    pub fn reader_at(&self, xt: u32) -> Reader {
        let mut reader = self.reader;
        reader.jump(&self.cursor, xt);
        reader
    }

    /// Calls a word whose thread `body` is about to read.
    #[inline(always)]
    pub fn call(&mut self, xt: u32, body: Reader) -> Step {
        self.count_call(xt)?;
        self.give(Stack::Return, [self.ip().into()])?;
        self.report_move(body.address());
        self.reader = body;
        Ok(())
    }

    /// The same for a word whose locals are not addressable. Only a quick thread may.
    #[inline(always)]
    pub fn call_with_plain_frame(&mut self, xt: u32, code: u32, body: Reader) -> Step {
        let size = Frame::plain_size(code).map_or_else(give_up, Ok)?;
        self.call(xt, body)?;
        self.cursor.give_small_frame(size, code).map_or_else(give_up, Ok)
    }

    /// Stands in for the call of a word that only adds a number.
    #[inline(always)]
    pub fn add_offset(&mut self, xt: u32, offset: u32) -> Step {
        self.count_call(xt)?;
        let [address] = self.take(Stack::Data)?;
        self.give(Stack::Data, [(address as u32).wrapping_add(offset).into()])
    }

    #[inline(always)]
    pub fn run_defined(&mut self, xt: u32, code: u32) -> Step {
        match Code::decode(code) {
            Some(Code::Colon) => self.call(xt, self.reader_at(xt + CELL)),
            Some(Code::Created) => self.give(Stack::Data, [(xt + CELL).into()]),
            Some(Code::Constant | Code::Value) => {
                let cell = self.cell_at(xt + CELL)?;
                self.give(Stack::Data, [cell.into()])
            }
            Some(Code::Does(action)) => {
                self.then = Then::Execute(action);
                self.give(Stack::Data, [(xt + CELL).into()])
            }
            Some(Code::Defer) => {
                let target = self.cell_at(xt + CELL)?;
                self.note_target(self.ip().wrapping_add(DEFER_SITE), target);
                self.then = Then::Execute(target);
                // Deferred words can form a circle, which has no call and no branch.
                if self.cursor.burn_fuel() { Err(self.pause(Pause::Call)) } else { Ok(()) }
            }
            Some(Code::Framed(_)) if QUICK => give_up(),
            Some(Code::Framed(frame)) => {
                self.count_call(xt)?;
                let ip = self.ip();
                let start = self.on_memory(|memory| enter(memory, ip, xt, Some(frame)))?;
                self.move_to(start);
                Ok(())
            }
            Some(Code::Host(number)) => Err(self.pause(Pause::Host(number))),
            Some(Code::Primitive(_)) if QUICK => give_up(),
            _ => Err(self.pause(BAD_ADDRESS)),
        }
    }

    #[inline(always)]
    fn note_target(&mut self, site: u32, xt: u32) {
        if O::COUNTS {
            let caller = self.cursor.peek(Stack::Return, 0).unwrap_or(0);
            self.profile().note_target(site, caller as u32, xt);
        }
    }

    #[inline(always)]
    fn count_call(&mut self, xt: u32) -> Step {
        if self.count(xt) || self.cursor.burn_fuel() {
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

    /// How a local is reached, and how many cells down its stack it lies.
    #[inline(always)]
    fn place_of_local(&mut self, ty: Type, index: u32) -> Step<(Access, u64)> {
        if ty == Type::Cell {
            return Ok((Access::Cell, 1 + u64::from(index)));
        }
        let cells = self.check(self.cursor.peek(Stack::Locals, 0))? as u8;
        Ok((Access::Float, 1 + u64::from(cells) + 2 * u64::from(index)))
    }
}

impl<const QUICK: bool, O: Observer> Machine for Thread<'_, '_, QUICK, O> {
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
    fn give_back<const N: usize>(&mut self, stack: Stack, kept: usize, items: [u64; N]) -> Step {
        let result = self.cursor.give_back(stack, kept, items);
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
        self.profile().note_stack_address(stack, top, is_usual);
        Ok(top.into())
    }

    #[inline(always)]
    fn set_stack_top(&mut self, stack: Stack) -> Step {
        self.need_whole(stack)?;
        let [top] = self.take(Stack::Data)?;
        self.profile().landmarks += u64::from(stack == Stack::Return);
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
        let (access, slot) = self.place_of_local(ty, index)?;
        self.check(self.cursor.local(access, slot))
    }

    #[inline(always)]
    fn set_local(&mut self, ty: Type, index: u32, value: u64) -> Step {
        let (access, slot) = self.place_of_local(ty, index)?;
        let result = self.cursor.set_local(access, slot, value);
        self.check(result)
    }

    #[inline(always)]
    fn buffer(&mut self) -> Step<u64> {
        self.cell_at(self.cursor.map().buffer_pointer).map(u64::from)
    }

    #[inline(always)]
    fn leave_frame(&mut self) -> Step {
        if !QUICK {
            return self.on_memory(close_frame);
        }
        let code = self.check(self.cursor.peek(Stack::Locals, 0))?;
        let size = Frame::plain_size(code as u32).map_or_else(give_up, Ok)?;
        self.cursor.discard(Stack::Locals, usize::from(size) + 1).or_else(|_| give_up())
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
        self.note_target(self.ip(), xt as u32);
        self.then = Then::Execute(xt as u32);
    }

    #[inline(always)]
    fn request(&mut self, request: Request) -> Step {
        Err(self.pause(Pause::Request(request)))
    }
}
