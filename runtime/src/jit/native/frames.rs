//! The one way out. Each native frame hands over its live items and its place, innermost first;
//! then the arena's stacks are rebuilt from them, outermost first.

use super::catch::Flight;
use super::layout::{FIRST_FLOAT, Shared};
use crate::interpreter::{CatchFrame, Resume, Seal};
use crate::jit::ir::{Position, Reason, Signature, Site, Subject};
use crate::jit::lower::Outlet;
use crate::machine::Vm;
use crate::memory::{CELL, Memory, Stack};
use crate::ops::Code;
use crate::throw::{Res, Stop};
use crate::tiering::{Offer, is_passing};
use smallvec::SmallVec;

/// How a frame began, from the place of the one beneath it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Link {
    Call,
    /// It is a token in its caller's thread: one that has not begun, or just the results of a host word.
    Token,
    /// It is a loop that was entered while it ran, and so has no return address.
    Loop,
}

pub(super) struct Frame {
    pub resume: Resume,
    pub link: Link,
    /// It has faulted, and holds only the return addresses of its own inlined calls.
    pub is_partial: bool,
    pub dropped: [u32; 2],
    /// How many items it has for each stack, in the order of `Stack::ALL`.
    pub counts: [usize; 4],
    /// The tops of their return and locals stacks are counted down from the frame's start.
    pub catches: Vec<CatchFrame>,
    /// It is a `CATCH`, which found this pointer to the addressable locals. Its items are those that its word
    /// was given, and stay only in the `CatchFrame`.
    pub begins_catch: Option<u32>,
}

impl Frame {
    pub fn new(resume: Resume, counts: [usize; 4]) -> Self {
        let (dropped, catches) = ([0; 2], Vec::new());
        Self {
            resume,
            link: Link::Call,
            is_partial: false,
            dropped,
            counts,
            catches,
            begins_catch: None,
        }
    }
}

#[derive(Default)]
pub struct Handed {
    pub(super) frames: Vec<Frame>,
    /// The items of all frames; each frame's are in the order of `Stack::ALL`, bottom first.
    pub(super) items: Vec<u64>,
}

impl Handed {
    /// A frame of which only the place is known, innermost first. That is enough for a backtrace.
    pub fn add_positions(&mut self, positions: &[Position]) {
        let Some((innermost, calls)) = positions.split_first() else { return };
        self.items.extend(calls.iter().rev().map(|call| u64::from(call.ip)));
        let frame = Frame::new(Resume::at(innermost.ip), [0, 0, calls.len(), 0]);
        self.frames.push(Frame { is_partial: true, ..frame });
    }

    /// A frame of cells and floats in its caller's thread, with the token that is to run on them, if any.
    pub(super) fn add_token(&mut self, pending: Option<u32>, cells: &[u64], floats: &[u64]) {
        self.items.extend(cells.iter().chain(floats));
        let frame = Frame::new(Resume { ip: 0, pending }, [cells.len(), floats.len(), 0, 0]);
        self.frames.push(Frame { link: Link::Token, ..frame });
    }

    #[inline]
    fn add_site(&mut self, site: &Site, mut values: impl Iterator<Item = u64>) {
        let [cells, floats, returns] = site.items.map(usize::from);
        values.by_ref().take(cells + floats + returns).for_each(|value| self.items.push(value));
        let start = self.items.len();
        for &frame in &site.frames {
            let top = self.items.len();
            self.items.push(Code::Framed(frame).encode().into());
            self.items.extend(values.by_ref().take(frame.cells.into()));
            self.items.extend(
                values.by_ref().take(frame.floats.into()).flat_map(|bits| [bits, bits >> 32]),
            );
            self.items[top..].reverse();
        }
        let counts = [cells, floats, returns, self.items.len() - start];
        let (dropped, is_partial) = (site.dropped, site.reason == Reason::Fault);
        self.frames.push(Frame { dropped, is_partial, ..Frame::new(site.resume, counts) });
    }

    /// Only what a site has for the data and float stacks.
    #[inline]
    pub(super) fn add_items(&mut self, site: &Site, values: impl Iterator<Item = u64>) {
        let [cells, floats, _] = site.items.map(usize::from);
        if cells + floats > 0 || site.dropped != [0; 2] {
            values.take(cells + floats).for_each(|value| self.items.push(value));
            let frame = Frame::new(site.resume, [cells, floats, 0, 0]);
            self.frames.push(Frame { dropped: site.dropped, ..frame });
        }
    }

    pub(super) fn has_catch(&self) -> bool {
        self.frames.iter().any(|it| !it.catches.is_empty() || it.begins_catch.is_some())
    }

    /// Puts the items of the newest frame on the stacks.
    pub(super) fn unpack(&mut self, frame: &Frame, memory: &mut Memory) -> Res {
        self.unpack_first(frame, memory, Stack::ALL)
    }

    /// The same for the first few of the stacks. The items of the others are dropped.
    #[inline(always)]
    pub(super) fn unpack_first<const N: usize>(
        &mut self,
        frame: &Frame,
        memory: &mut Memory,
        stacks: [Stack; N],
    ) -> Res {
        let start = self.items.len() - frame.counts.iter().sum::<usize>();
        let mut items = &self.items[start..];
        let result = stacks.into_iter().try_for_each(|stack| {
            if let Some(&dropped) =
                frame.dropped.get(stack as usize).filter(|&&dropped| dropped > 0)
            {
                memory.set_top(stack, memory.stack(stack).top + dropped * stack.item())?;
            }
            match items.split_off(..frame.counts[stack as usize]) {
                Some([]) | None => Ok(()),
                Some(items) => memory.push_all(stack, items),
            }
        });
        self.items.truncate(start);
        result
    }
}

/// The values of the site that native code has just left by.
#[inline]
pub(super) fn values_of(constants: &[Option<u64>], shared: &Shared) -> impl Iterator<Item = u64> {
    constants.iter().zip(&shared.handed).map(|(constant, stored)| constant.unwrap_or(stored.get()))
}

impl Vm {
    /// A unit leaves by an outlet. True if the interpreter has finished the function for it.
    #[inline]
    pub(super) fn leave_unit(&mut self, number: u32, outlet: usize) -> bool {
        if self.tiering.native.flight.is_none() {
            self.tiering.native.flight = self.start_flight(number, outlet);
        }
        match self.tiering.native.flight {
            None => return self.hand_over_frame(number, outlet),
            Some(Flight::Bare(_)) => {}
            Some(Flight::WithItems) => self.hand_over_items(number, outlet),
        }
        false
    }

    #[inline]
    fn hand_over_items(&mut self, number: u32, outlet: usize) {
        let native = &mut self.tiering.native;
        let outlet = native.units.get(&number).map(|unit| &unit.compiled.outlets[outlet]);
        if let Some(Outlet::Site(site, constants)) = outlet {
            native.handed.add_items(site, values_of(constants, &native.shared));
        }
    }

    #[inline(never)]
    fn hand_over_frame(&mut self, number: u32, outlet: usize) -> bool {
        let native = &mut self.tiering.native;
        let Some(unit) = native.units.get_mut(&number) else { return false };
        let (site, constants) = match &unit.compiled.outlets[outlet] {
            Outlet::Site(site, constants) => (site, constants),
            &Outlet::BadAccess(position) => {
                native.handed.add_positions(&unit.positions_from(position).collect::<Vec<_>>());
                self.tiering.statistics.count_exit(Reason::Fault);
                return false;
            }
        };
        native.handed.add_site(site, values_of(constants, &native.shared));
        let (reason, subject, root) = (site.reason, site.subject, unit.root);
        let (after_misfit, token) = (std::mem::take(&mut native.misfit), native.odd_target.take());
        if reason == Reason::Callee && !after_misfit {
            return false;
        }
        unit.exits[outlet] = unit.exits[outlet].wrapping_add(1);
        let times = unit.exits[outlet];
        if reason == Reason::Callee {
            if let Some(xt) = token {
                self.tiering.knowledge.odd_targets.entry(subject).or_default().add(xt);
            }
            self.note_exit(number, times, Reason::Unbalanced, subject);
            return false;
        }
        if let Subject::Code(code) = subject {
            native.stop = Some(Stop::Fault(code));
        }
        self.note_exit(number, times, reason, subject);
        if reason == Reason::Poll {
            self.make_room();
        }
        let before = self.fuel_burnt();
        let returned = reason.is_local() && self.finish_softly(root);
        // Once it is compiled, the path may fit. Callers that gave up their registers now would do so for good.
        self.tiering.native.misfit &= !is_passing(reason, times);
        self.weigh_exit(number, outlet, self.fuel_burnt() - before, reason, subject);
        returned
    }

    /// Runs a word's unit for the interpreter, which has checked that its items are there.
    #[inline]
    pub fn enter_word(
        &mut self,
        unit: u32,
        signature: Signature,
        at: &mut Resume,
        seal: Seal,
    ) -> Res<Offer> {
        let code = self.tiering.native.start_of(unit)?;
        self.memory.pop_arguments(signature.takes, FIRST_FLOAT)?;
        if self.run_native(code) {
            at.pending = None;
            return self.memory.push_arguments(signature.gives, FIRST_FLOAT).map(|()| Offer::Taken);
        }
        self.take_over(at, seal)
    }

    /// Runs a loop's unit, which always ends by handing over. It takes `returns` cells off the return
    /// stack. A fault loses them, and the backtrace would miss the callers among them.
    pub fn enter_loop(
        &mut self,
        unit: u32,
        returns: u32,
        at: &mut Resume,
        seal: Seal,
    ) -> Res<Offer> {
        let top = self.memory.stack(Stack::Return).top;
        let taken = SmallVec::<[u8; 64]>::from_slice(self.memory.bytes(top, returns * CELL)?);
        self.run_native(self.tiering.native.start_of(unit)?);
        if let Some(frame) = self.tiering.native.handed.frames.last_mut() {
            frame.link = Link::Loop;
            if frame.is_partial {
                let _ = self.memory.write(top, &taken).and(self.memory.set_top(Stack::Return, top));
            }
        }
        self.take_over(at, seal)
    }

    /// Goes on from the frames that have been handed over, unless this run is to be handed over too.
    fn take_over(&mut self, at: &mut Resume, seal: Seal) -> Res<Offer> {
        // A `CATCH` frame notes the stacks' depths, which are unknown while native frames hold items.
        let needs_depths = seal == Seal::All && self.tiering.native.handed.has_catch();
        // Rebuilding at each run that is about to end would take quadratic time.
        if needs_depths || (seal != Seal::None && self.must_unwind()) {
            at.pending = None;
            return Ok(Offer::Blocked);
        }
        self.rebuild(at).map(|()| Offer::Taken)
    }

    /// Leaves the stacks and `at` as if the interpreter had run all along.
    #[cold]
    pub(super) fn rebuild(&mut self, at: &mut Resume) -> Res {
        let crossings = self.tiering.native.handed.frames.len() as u64;
        self.note_return_depth();
        let (memory, native) = (&mut self.memory, &mut self.tiering.native);
        let mut result = memory.check_stacks();
        while let Some(frame) = native.handed.frames.pop() {
            let pushed = match frame.link {
                Link::Call => memory.push(Stack::Return, at.ip.into()),
                Link::Token | Link::Loop => Ok(()),
            };
            let starts = Stack::ALL.map(|stack| memory.stack(stack).top);
            result = result.and(pushed).and(native.handed.unpack(&frame, memory));
            let ip = if frame.link == Link::Token { at.ip } else { frame.resume.ip };
            *at = Resume { ip, ..frame.resume };
            if let Some(buffer_pointer) = frame.begins_catch.filter(|_| result.is_ok()) {
                let mut catch = CatchFrame::new(memory, self.interpreter.level);
                catch.buffer_pointer = buffer_pointer;
                self.interpreter.catches.push(catch);
                for stack in [Stack::Data, Stack::Float] {
                    result = result.and(memory.set_top(stack, starts[stack as usize]));
                }
            }
            for mut catch in frame.catches.into_iter().filter(|_| result.is_ok()) {
                for stack in [Stack::Return, Stack::Locals] {
                    catch.tops[stack as usize] =
                        starts[stack as usize] - catch.tops[stack as usize];
                }
                catch.level = self.interpreter.level;
                self.interpreter.catches.push(catch);
            }
        }
        native.misfit = false;
        let stop = native.stop.take();
        self.note_return_depth();
        self.note_crossings(crossings);
        // Ctrl-C strikes where native code stopped for it, not at the next call, which may be a CATCH.
        result.and(stop.map_or(Ok(()), Err)).and_then(|()| self.serve_ctrl_c())
    }
}
