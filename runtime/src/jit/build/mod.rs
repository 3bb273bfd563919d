//! Turns threads into a function, by running them on symbols. The same run, thrown away, is the
//! analysis that finds a word's stack effect.
//!
//! Inlining is just calling: the return address goes on the symbolic return stack, and `EXIT`
//! finds a constant there. So words that play with return addresses need no special case.

mod analyse;
mod branches;
mod buffers;
mod calls;
mod catch;
mod comparison;
mod counted;
mod depth_check;
mod dispatch;
mod even_branches;
mod exits;
mod forms;
mod heap;
mod inlining;
mod kinds;
mod knowledge;
mod loops;
mod machine;
mod merge;
mod naturals;
mod patched;
mod profiling;
mod return_pointer;
mod returns;
mod shortcut;
mod stacks;
mod state;

pub use analyse::Analyses;
pub use inlining::TINY;
pub use knowledge::{Effect, Expectation, Knowledge, Obstacle, Summary, TOKEN_TABLES};

use super::ir::{
    Addresses, Emitter, Field, Function, Inst, Position, Reason, Signature, Subject, Value,
};
use crate::interpreter::{Exposure, Profile};
use crate::library::Library;
use crate::memory::{CELL, Memory, Stack};
use crate::ops::{Code, EXIT_THREAD, Frame, Op, Type, decode};
use loops::{Header, Preload};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use state::{LocalFrame, Path, State, return_address};

/// Tokens followed for one function. What lies beyond is left to the interpreter.
const MOST_STEPS: u32 = 24_000;
/// The same for blocks and exits, over which Cranelift takes more than linear time.
const MOST_BLOCKS: usize = 6000;
const MOST_ATTEMPTS: usize = 6;
/// Tables start with room for this many inlined calls, since growing them takes much of a small build.
const USUAL_CALLS: usize = 28;

/// Where a function starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Root {
    Word(Expectation),
    /// The start of a running loop, and the top cell of the locals stack there.
    Loop {
        ip: u32,
        frame_cell: u32,
    },
}

impl Root {
    /// Where its word or loop lies.
    pub fn address(self) -> u32 {
        match self {
            Root::Word((address, _)) | Root::Loop { ip: address, .. } => address,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Count fuel and stack room, so that interrupts and overflows come as in the interpreter.
    pub metered: bool,
    pub exposure: Exposure,
    /// Go by the profile, and leave out the paths that have never run.
    pub profiled: bool,
    /// Compile those paths all the same, and other targets than the usual one, since new ones keep turning up.
    pub is_thorough: bool,
    pub inline: bool,
    /// `HERE` moves between the dictionary's start and the variables, and not in a dialect's own room.
    pub lays_in_ram: bool,
    /// Inline nothing for its heat alone.
    pub is_draft: bool,
    /// Leave native code at one in this many tokens, to test the way out. Zero for never.
    pub stress: u32,
}

/// All that the builder reads.
pub struct Program<'a> {
    pub memory: &'a mut Memory,
    pub profile: &'a Profile,
    pub library: &'a Library,
    pub knowledge: &'a mut Knowledge,
    pub settings: Settings,
    pub analyses: Analyses,
}

/// What a loop's function takes from the return and locals stacks in memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct LoopEntry {
    pub returns: u32,
    pub frame: Option<Frame>,
}

pub struct Built {
    pub function: Function,
    pub entry: LoopEntry,
    pub newest: u32,
    pub inlined: Vec<u32>,
    pub is_futile: bool,
}

/// What earlier attempts at a function have found out.
#[derive(Default)]
struct Hints {
    entry: LoopEntry,
    /// By the loop's address and the return address of its word.
    preloads: FxHashMap<(u32, u32), Preload>,
    /// A loop takes the address of the stack, which its next round may use.
    exposes: bool,
    changed: bool,
}

/// The current path is over: it has returned, left native code, or been set aside.
struct Ended;
type Step<T = ()> = Result<T, Ended>;

/// An inlined call, filed under its return address.
#[derive(Clone, Copy)]
struct Inlined {
    xt: u32,
    caller_scale: f32,
    /// It returns no more often than this, whatever the counts of its loops say.
    frequency: f32,
}

struct Builder<'a, 'b> {
    program: &'a mut Program<'b>,
    hints: &'a mut Hints,
    root: Root,
    loop_entry: LoopEntry,
    /// Only the summary is wanted.
    is_analysing: bool,
    function: Function,
    state: Path,
    /// Paths set aside, the one to go on with last.
    waiting: Vec<Path>,
    /// The word being run; `state.ip` is just after its token.
    running: u32,
    position: Option<u32>,
    then: machine::Then,
    /// The start of each loop, and the branch that goes back to it.
    loop_starts: FxHashMap<u32, u32>,
    scanned: FxHashSet<u32>,
    headers: Vec<Header>,
    inlined: FxHashMap<Value, Inlined>,
    return_addresses: FxHashMap<(u32, Option<u32>), Value>,
    /// The sum in each stack's latest underflow test, while it may still be widened.
    open_checks: [Option<Value>; 2],
    findings: analyse::Findings,
    /// Words whose summaries this function has shown to be out of date.
    misfits: Vec<u32>,
    /// How many tests of `EXECUTE` targets are in progress.
    dispatching: u32,
    epochs: u32,
    /// Rounds of loops that have been unrolled.
    unrolled: u32,
    steps: u32,
    /// The most cells that the stacks have held in registers.
    most_cells: usize,
    /// In metered code, the constant that will hold that number.
    room_taken: Option<Value>,
}

impl Program<'_> {
    /// Builds the function for a root, or gives the words whose summaries do not fit what was found.
    pub fn build(&mut self, root: Root) -> Result<Built, Vec<u32>> {
        let mut hints = Hints::default();
        if let Root::Loop { ip, frame_cell } = root {
            hints.entry = self.guess_entry(ip, frame_cell);
        }
        for attempt in 1.. {
            hints.changed = false;
            let mut builder = Builder::new(self, &mut hints, root);
            builder.run();
            builder.note_full_cost();
            let Builder { mut function, findings, misfits, inlined, loop_entry, .. } = builder;
            if !misfits.is_empty() {
                return Err(misfits);
            }
            if !hints.changed || attempt == MOST_ATTEMPTS {
                function.wrapping = self.knowledge.wrapping.keys().copied().collect();
                let inlined = inlined.values().map(|call| call.xt).collect();
                return Ok(Built {
                    function,
                    entry: loop_entry,
                    newest: findings.summary.newest,
                    inlined,
                    is_futile: findings.is_futile(),
                });
            }
        }
        unreachable!("the last attempt returns")
    }

    /// What a loop's function will need, going by the rest of its word. It saves attempts.
    fn guess_entry(&self, ip: u32, frame_cell: u32) -> LoopEntry {
        let mut entry = LoopEntry::default();
        for (_, instruction) in decode::instructions(self.memory, ip).take(MOST_STEPS as usize) {
            match instruction.op() {
                Some(Op::Loop | Op::PlusLoop) if instruction.operand <= ip => entry.returns += 2,
                Some(Op::ExitFrame) => {
                    entry.frame = Code::decode(frame_cell).and_then(Code::thread_frame).flatten()
                }
                _ => {}
            }
        }
        LoopEntry { returns: entry.returns.min(machine::MOST_LOOP_CELLS), ..entry }
    }

    fn addresses(&self) -> Addresses {
        let map = &self.memory.map;
        Addresses {
            writable: self.memory.writable(),
            stacks: [map.data_stack, map.float_stack],
            flash_end: self.memory.readable_flash(),
            aligned: map.board,
        }
    }
}

impl<'a, 'b> Builder<'a, 'b> {
    fn new(program: &'a mut Program<'b>, hints: &'a mut Hints, root: Root) -> Self {
        let signature = if let Root::Word((_, Some(signature))) = root {
            signature
        } else {
            Signature::default()
        };
        let mut function = Function::new(signature, program.addresses());
        function.positions.push(Position { ip: 0, caller: None });
        let state = State { block: function.add_block(1.0), frequency: 1.0, ..State::default() };
        Self {
            program,
            loop_entry: hints.entry,
            hints,
            root,
            is_analysing: false,
            function,
            state: Box::new(state),
            waiting: Vec::new(),
            running: 0,
            position: None,
            then: machine::Then::Next,
            loop_starts: FxHashMap::default(),
            scanned: FxHashSet::with_capacity_and_hasher(USUAL_CALLS, FxBuildHasher),
            headers: Vec::new(),
            inlined: FxHashMap::with_capacity_and_hasher(USUAL_CALLS, FxBuildHasher),
            return_addresses: FxHashMap::with_capacity_and_hasher(USUAL_CALLS, FxBuildHasher),
            open_checks: [None; 2],
            findings: analyse::Findings::default(),
            misfits: Vec::new(),
            dispatching: 0,
            epochs: 0,
            unrolled: 0,
            steps: 0,
            most_cells: 0,
            room_taken: None,
        }
    }

    /// Whether the stacks in memory are out of reach, because callers keep items in registers.
    fn is_in_registers(&self) -> bool {
        matches!(self.root, Root::Word((_, Some(_))))
    }

    fn run(&mut self) {
        for (stack, &count) in
            [Stack::Data, Stack::Float].into_iter().zip(&self.function.signature.takes.clone())
        {
            self.state.stacks[stack as usize].items =
                (0..count).map(|_| self.function.add_param(0, stacks::type_of(stack))).collect();
        }
        if self.program.settings.exposure == Exposure::Full {
            self.state.exposed = true;
            self.note_obstacle(Obstacle::WholeStack);
        }
        let first = match self.root {
            Root::Word((xt, _)) => self.start_word(xt),
            Root::Loop { ip, .. } => self.start_loop(ip),
        };
        let checks = self.check_entry(first);
        let _ = first.map_or(Ok(()), |xt| self.invoke(xt)).and_then(|()| self.follow());
        while self.resume_waiting() {
            let _ = self.follow();
        }
        self.cancel_idle_polls();
        self.finish_entry(checks);
    }

    /// Enters a word's thread. A word without one is given back, to be run before an `EXIT`.
    fn start_word(&mut self, mut xt: u32) -> Option<u32> {
        let mut code = self.read(xt).and_then(Code::decode);
        if let Some(Code::Does(action)) = code {
            let body = self.function.constant(Type::Cell, (xt + CELL).into());
            self.give_item(Stack::Data, body);
            (xt, code) = (action, self.read(action).and_then(Code::decode));
        }
        let Some(frame) = code.and_then(Code::thread_frame) else {
            self.state.ip = EXIT_THREAD;
            return Some(xt);
        };
        self.enter_thread(xt, frame);
        None
    }

    fn start_loop(&mut self, ip: u32) -> Option<u32> {
        const ROUNDS: f32 = 16.0;
        self.state.ip = ip;
        self.state.starts_loop = true;
        self.scan(ip);
        let rounds = self.loop_starts.get(&ip).map_or(0, |&branch| self.heat(branch));
        self.state.scale = if rounds > 0 { ROUNDS / rounds as f32 } else { 0.0 };
        let LoopEntry { returns, frame } = self.loop_entry;
        self.state.returns = self.take_from_memory(
            Stack::Return,
            returns,
            (0..returns).rev().map(|cell| (cell, Type::Cell)),
        );
        if let Some(frame) = frame {
            let cells = (0..frame.cells.into()).map(|cell: u32| (1 + cell, Type::Cell));
            let floats = (0..frame.floats.into())
                .map(|float: u32| (1 + u32::from(frame.cells) + 2 * float, Type::Float));
            let values =
                self.take_from_memory(Stack::Locals, frame.size() + 1, cells.chain(floats));
            self.state.frames.push(LocalFrame { frame, values });
        }
        None
    }

    /// Follows the current path until it ends, or must wait for others to catch up.
    fn follow(&mut self) -> Step {
        loop {
            self.position = None;
            if self.state.starts_loop
                || (self.loop_starts.contains_key(&self.state.ip) && !self.unroll_round())
            {
                self.open_loop()?;
            }
            self.count_step()?;
            let (next, depth) = (self.state.ip.wrapping_add(CELL), self.state.returns.len());
            self.run_next()?;
            if self.room_taken.is_some() {
                self.most_cells = self.most_cells.max(self.state.most_cells());
            }
            let moved = self.state.ip != next || self.state.returns.len() != depth;
            self.wait_if_ahead(moved)?;
        }
    }

    fn run_next(&mut self) -> Step {
        let Some(xt) = self.read(self.state.ip) else { return self.run_patched_token() };
        (self.state.ip, self.position) = (self.state.ip + CELL, None);
        self.invoke(xt)
    }

    fn count_step(&mut self) -> Step {
        self.steps += 1;
        self.findings.saving += self.state.frequency;
        if self.steps > MOST_STEPS
            || self.function.exits.len() + self.function.blocks.len() > MOST_BLOCKS
            || self.state.returns.len() > exits::MOST_RETURN_CELLS
        {
            self.note_obstacle(Obstacle::TooLarge);
            return Err(self.leave_before(Reason::TooLarge, Subject::Nothing));
        }
        match &mut self.state.detour {
            Some(detour) if detour.steps_left == 0 => return Err(self.abandon_detour()),
            Some(detour) => detour.steps_left -= 1,
            None => self.stress(),
        }
        self.limit_items()
    }

    /// Reads a cell that the code will depend on. `None` if it cannot, or should not.
    #[inline]
    fn read(&mut self, address: u32) -> Option<u32> {
        let Program { memory, knowledge, .. } = &*self.program;
        let cell = memory.cell(address).ok().filter(|_| !knowledge.keeps_changing(address))?;
        let is_in_ram = memory.map.ram.contains(address);
        if !memory.watch.covers(address) {
            self.start_watching(address)?;
        }
        if is_in_ram {
            self.findings.summary.newest = self.findings.summary.newest.max(address + CELL);
        }
        Some(cell)
    }

    /// `None` if native code stores to the cell.
    #[inline(never)]
    fn start_watching(&mut self, address: u32) -> Option<()> {
        let Program { memory, knowledge, .. } = &mut *self.program;
        (!knowledge.is_stored_to(address)).then(|| memory.watch.add(address))
    }

    /// Finds the loops of a thread, which must be known before they are entered.
    fn scan(&mut self, start: u32) {
        if self.scanned.insert(start) {
            for (address, instruction) in
                decode::instructions(self.program.memory, start).take(MOST_STEPS as usize)
            {
                if let Some(target) =
                    instruction.target().filter(|target| (start..=address).contains(target))
                {
                    self.loop_starts.insert(target, address);
                }
            }
        }
    }

    fn heat(&self, address: u32) -> u32 {
        if self.program.settings.profiled { self.program.profile.heat(address) } else { 0 }
    }

    /// The return address of the innermost inlined call.
    fn innermost_call(&self) -> Option<Value> {
        self.state
            .returns
            .iter()
            .rev()
            .copied()
            .find(|&value| return_address(&self.function, value).is_some())
    }

    fn position(&mut self) -> u32 {
        self.position.unwrap_or_else(|| {
            let function = &mut self.function;
            let mut caller = None;
            for &call in &self.state.returns {
                let Some(ip) = return_address(function, call) else { continue };
                // The program may have moved its return addresses since the call.
                let known = function[call].position;
                if function.positions[known as usize].caller == caller {
                    caller = Some(known);
                } else {
                    function.positions.push(Position { ip, caller });
                    caller = Some(function.positions.len() as u32 - 1);
                }
            }
            function.positions.push(Position { ip: self.state.ip, caller });
            *self.position.insert(function.positions.len() as u32 - 1)
        })
    }

    fn emitter(&mut self) -> Emitter<'_> {
        let position = if self.is_analysing { 0 } else { self.position() };
        Emitter { function: &mut self.function, block: self.state.block, position }
    }

    fn emit(&mut self, inst: Inst, ty: Type) -> Value {
        self.emitter().push(inst, ty)
    }

    fn get(&mut self, field: Field) -> Value {
        self.emit(Inst::Get(field), Type::Cell)
    }

    fn set(&mut self, field: Field, value: Value) {
        self.emit(Inst::Set(field, value), Type::Cell);
    }
}
