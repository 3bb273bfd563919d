//! Runs threaded code. This is the outer loop, which serves what the inner one cannot.

mod catch;
mod exposure;
mod frames;
mod held_returns;
mod host;
mod interrupts;
pub mod observe;
mod profile;
mod quick;
mod service;
mod sizes;
mod thread;

pub use catch::{AFTER_EXECUTE, CatchFrame, LANDMARKS_PER_CATCH, MOST_FRAMES, is_catch};
pub use exposure::Exposure;
pub use frames::{close_frame, open_buffer, open_frame};
pub(crate) use host::words;
pub use host::{Convention, Form, HostWord, IntoCell, Timing};
pub use interrupts::Interrupts;
pub use profile::{DEFER_SITE, Profile, SIZE_SITE, Targets, site_key};

use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::ops::{Code, HALT_THREAD, Request};
use crate::throw::{self, Res, Stop};
use crate::tiering::Offer;
use observe::{WATCHER, Watcher};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;
use thread::Pause;

/// Runs within runs use the host's stack.
const MOST_LEVELS: u32 = 512;

#[derive(Default)]
pub struct Interpreter {
    pub catches: Vec<CatchFrame>,
    /// How many runs are in progress.
    pub level: u32,
    /// Set from any thread to stop the running word.
    pub interrupt: Arc<AtomicBool>,
    /// Set by the profiler while it samples. The flag says that words are about to be forgotten.
    pub tally_samples: Option<fn(&mut Vm, bool)>,
    /// All the fuel that has been put in.
    fuel_given: i64,
    /// When the last two interruptions were caught, oldest first.
    caught_interruptions: [Option<Instant>; 2],
}

/// A point in a thread.
#[derive(Clone, Copy, Debug)]
pub struct Resume {
    pub ip: u32,
    /// A word to run before going on at `ip`.
    pub pending: Option<u32>,
}

impl Resume {
    pub fn at(ip: u32) -> Self {
        Self { ip, pending: None }
    }
}

/// Which stacks of a run are only the top part, because native frames hold the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seal {
    None,
    /// The return and locals stacks.
    Control,
    All,
}

impl Seal {
    #[inline(always)]
    pub fn covers(self, stack: Stack) -> bool {
        self == Seal::All
            || (self == Seal::Control && matches!(stack, Stack::Return | Stack::Locals))
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug)]
pub enum End {
    Halted,
    /// The pending word needs more of a sealed stack, and has not begun.
    Blocked,
    Stopped(Stop),
}

impl Vm {
    /// Runs a word to its end.
    pub fn call(&mut self, xt: u32) -> Res {
        if self.interpreter.level >= MOST_LEVELS {
            return Err(Stop::Throw(throw::NESTED_TOO_DEEPLY));
        }
        let return_top = self.memory.stack(Stack::Return).top;
        let mut at = Resume { ip: HALT_THREAD, pending: Some(xt) };
        self.interpreter.level += 1;
        let end = match self.code_at(xt) {
            Some(Code::Host(number)) if WATCHER.get() == Watcher::Nobody => {
                self.run_host_alone(number, &mut at)
            }
            _ => self.run(&mut at, Seal::None),
        };
        self.leave_level();
        self.release_held_returns();
        let End::Stopped(stop) = end else { return Ok(()) };
        if let (Stop::Fault(throw::BAD_ADDRESS), Some(xt)) = (stop, at.pending) {
            self.explain_bad_token(xt);
        }
        if stop.code().is_some() {
            self.failure.add_position(at.ip);
            self.trace_return_stack(return_top);
        }
        // The stacks may have been reset or exchanged meanwhile, and then there is nothing to undo.
        let _ = self.memory.set_top(Stack::Return, return_top);
        Err(stop)
    }

    /// Spares the text interpreter two trips through the inner one.
    #[inline]
    fn run_host_alone(&mut self, number: u16, at: &mut Resume) -> End {
        match self.serve_host(number, at, Seal::None).and_then(|_| self.serve_ctrl_c()) {
            Ok(()) => End::Halted,
            // A task switch may have brought `CATCH` frames to this level.
            Err(stop) => self.catch(stop).map_or(End::Stopped(stop), |ip| {
                *at = Resume::at(ip);
                self.run(at, Seal::None)
            }),
        }
    }

    #[inline]
    fn release_held_returns(&mut self) {
        let (top, home) = (self.memory.stack(Stack::Return).top, self.memory.map.return_stack);
        self.profile.held_returns.release(top, home);
    }

    pub fn leave_level(&mut self) {
        let Interpreter { catches, level, .. } = &mut self.interpreter;
        while catches.pop_if(|frame| frame.level >= *level).is_some() {}
        *level -= 1;
    }

    /// Runs from `at`, which follows the work, and serves the `CATCH` frames of this level.
    pub fn run(&mut self, at: &mut Resume, seal: Seal) -> End {
        loop {
            let mut pause = None;
            thread::run(&mut self.memory, &mut self.profile, at, seal, &mut pause);
            let stop = match self.serve(&pause, at, seal) {
                // A loop by return addresses or by THROW may pause each round, and so burn no fuel.
                Ok(None) => match self.serve_ctrl_c() {
                    Ok(()) => continue,
                    Err(stop) => stop,
                },
                Ok(Some(end)) => return end,
                Err(stop) => stop,
            };
            match self.catch(stop) {
                Some(ip) => *at = Resume::at(ip),
                None => return End::Stopped(stop),
            }
        }
    }

    /// The common pauses are tested for in turn, which is predicted where a jump table is not.
    #[inline(always)]
    fn serve(&mut self, pause: &Option<Pause>, at: &mut Resume, seal: Seal) -> Res<Option<End>> {
        match pause {
            Some(Pause::Call) => self.serve_call(at, seal),
            &Some(Pause::Host(number)) => self.serve_host(number, at, seal),
            Some(pause) => self.serve_other(pause, at, seal),
            None => Ok(None),
        }
    }

    #[inline(always)]
    fn serve_host(&mut self, number: u16, at: &mut Resume, seal: Seal) -> Res<Option<End>> {
        let word = self.library.host_word(number).ok_or(Stop::Fault(throw::BAD_ADDRESS))?;
        if !self.can_run(word.convention, seal) {
            return Ok(Some(End::Blocked));
        }
        self.profile.landmarks += u64::from(word.convention == Convention::Reenters);
        if let Some(depth) = word.form.and_then(Form::size_depth) {
            self.sample_size(at.ip, depth);
        }
        (word.run)(self)?;
        at.pending = None;
        Ok(None)
    }

    #[inline(always)]
    fn serve_call(&mut self, at: &mut Resume, seal: Seal) -> Res<Option<End>> {
        self.refuel_if_empty()?;
        let xt = at.pending.unwrap_or_default();
        let code = self.memory.cell(xt)?;
        if code == Code::Defer.encode() {
            at.pending = Some(self.memory.cell(xt + CELL)?);
            return Ok(None);
        }
        match self.call_natively(xt, at, seal)? {
            // If an interrupt has made it another kind of word meanwhile, it is looked at again.
            Offer::Declined => {
                if let Some(frame) = Code::decode(code).and_then(Code::thread_frame) {
                    *at = Resume::at(frames::enter(&mut self.memory, at.ip, xt, frame)?);
                }
            }
            Offer::Blocked => return Ok(Some(End::Blocked)),
            Offer::Taken => {}
        }
        Ok(None)
    }

    #[inline(never)]
    fn serve_other(&mut self, pause: &Pause, at: &mut Resume, seal: Seal) -> Res<Option<End>> {
        let is_sealed =
            |code| Stack::ALL.iter().any(|&stack| seal.covers(stack) && code == stack.underflow());
        match *pause {
            Pause::Stop(Stop::Fault(code)) if is_sealed(code) => Ok(Some(End::Blocked)),
            Pause::Stop(stop) => Err(stop),
            Pause::Request(request) => self.serve_request(request, at, seal),
            Pause::Loop(branch) => {
                let is_long = self.memory.registers().fuel < 0;
                self.refuel_if_empty()?;
                let offer = self.loop_natively(branch, at, seal, is_long)?;
                Ok((offer == Offer::Blocked).then_some(End::Blocked))
            }
            _ => self.refuel().map(|()| None),
        }
    }

    fn serve_request(&mut self, request: Request, at: &mut Resume, seal: Seal) -> Res<Option<End>> {
        match request {
            Request::Halt if seal == Seal::None => return Ok(Some(End::Halted)),
            Request::Halt => return Ok(Some(End::Blocked)),
            _ if seal == Seal::All => return Ok(Some(End::Blocked)),
            Request::BeginCatch => self.begin_catch()?,
            Request::EndCatch => drop(self.end_catch()),
            Request::Throw => return Err(Stop::Throw(self.pop()? as i32)),
        }
        at.pending = None;
        Ok(None)
    }

    fn can_run(&self, convention: Convention, seal: Seal) -> bool {
        match (convention, seal) {
            (_, Seal::None) | (Convention::Fixed { .. } | Convention::Varies, Seal::Control) => {
                true
            }
            (Convention::Fixed { takes: [cells, floats], .. }, Seal::All) => {
                self.memory.depth(Stack::Data) >= cells.into()
                    && self.memory.depth(Stack::Float) >= floats.into()
                    && !self.memory.points_past_fence(cells.into())
            }
            _ => false,
        }
    }

    #[inline(always)]
    fn refuel_if_empty(&mut self) -> Res {
        if self.memory.registers().fuel < 0 { self.refuel() } else { Ok(()) }
    }
}
