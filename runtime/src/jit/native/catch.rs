//! `CATCH`, called by native code. Its frame stays on the host's stack, and an exception is served from
//! there. Only if the word under it hands over for another reason is the interpreter set up as if it had
//! run `CATCH` itself.
//!
//! If that word's effect is known, native code calls it with no frame, and comes here only with a bad status.

use super::frames::{Frame, values_of};
use crate::interpreter::{AFTER_EXECUTE, CatchFrame, LANDMARKS_PER_CATCH, MOST_FRAMES, Resume};
use crate::jit::ir::Reason;
use crate::jit::lower::Outlet;
use crate::machine::Vm;
use crate::memory::Stack;
use crate::ops::Op;
use crate::throw::{self, Res, Stop};

/// What the stub for `CATCH` keeps on the host's stack while the word runs.
#[repr(C, align(16))]
pub(super) struct OpenCatch {
    /// It lacks its level.
    frame: CatchFrame,
    /// The slot of `CATCH`.
    pub slot: u32,
    /// The frames that an exception skips do not give back their room.
    pub room: i32,
    /// What the word has given.
    pub status: u32,
}

/// An exception on its way to a `CATCH`, with only native frames between.
#[derive(Clone, Copy)]
pub(super) enum Flight {
    /// With its code. Nothing is needed of the frames.
    Bare(i32),
    /// Only their cells and floats are needed.
    WithItems,
}

impl Vm {
    /// Near the limit on frames, all is left to the interpreter, which counts them.
    #[inline]
    pub fn has_room_to_catch(&self) -> bool {
        self.interpreter.catches.len() < MOST_FRAMES / 2
    }

    /// For stacks that the stub cannot copy from.
    pub(super) fn call_catch(&mut self, slot: usize) -> bool {
        let (catch, _) = self.tiering.knowledge.slots[slot];
        if self.has_room_to_run()
            && self.has_room_to_catch()
            && let Ok(xt) = self.pop()
        {
            return self.catch_natively(catch, xt);
        }
        self.call_softly((catch, None))
    }

    /// `catch` is the token of `CATCH`. False if its caller must hand over.
    pub(super) fn catch_natively(&mut self, catch: u32, xt: u32) -> bool {
        self.profile.landmarks += LANDMARKS_PER_CATCH;
        let frame = CatchFrame::new(&self.memory, self.interpreter.level + 1);
        let returned = match self.tiering.native.shared.cached_token(xt) {
            Some(code) => self.run_native(code),
            None => self.call_softly((xt, None)),
        };
        self.end_native_catch(catch, &frame, returned)
    }

    pub(super) fn end_open_catch(&mut self, open: &OpenCatch) -> bool {
        let (catch, _) = self.tiering.knowledge.slots[open.slot as usize];
        let mut frame = open.frame;
        frame.level = self.interpreter.level + 1;
        self.tiering.native.shared.room.set(open.room);
        self.tiering.native.flight = None;
        self.end_native_catch(catch, &frame, open.status == 0)
    }

    #[inline]
    fn end_native_catch(&mut self, catch: u32, frame: &CatchFrame, returned: bool) -> bool {
        let ended = match returned {
            true => self.push(0),
            false if self.has_only_thrown() => self.catch_thrown(frame),
            false if self.must_unwind() || !self.has_room_to_run() => {
                return self.hand_over_catch(catch, *frame);
            }
            false => return self.catch_softly(catch, frame),
        };
        self.went_well(ended)
    }

    /// Whether the frames have been handed over just for an exception that none of them catches. Ctrl-C has
    /// rules of its own.
    fn has_only_thrown(&self) -> bool {
        let native = &self.tiering.native;
        let has_thrown = match (native.stop, native.handed.frames.first()) {
            (Some(stop), _) => stop.code().is_some_and(|code| code != throw::INTERRUPTED),
            (None, innermost) => {
                innermost.is_some_and(|it| it.resume.pending == Some(Op::Throw.xt()))
            }
        };
        has_thrown && !native.handed.has_catch() && !self.must_unwind()
    }

    /// Of the frames, only the items count: some may lie within the depth that `CATCH` gives back.
    fn catch_thrown(&mut self, frame: &CatchFrame) -> Res {
        let mut unpacked = self.memory.check_stacks();
        while let Some(handed) = self.tiering.native.handed.frames.pop() {
            let (all, stacks) = (&mut self.tiering.native.handed, [Stack::Data, Stack::Float]);
            unpacked = unpacked.and(all.unpack_first(&handed, &mut self.memory, stacks));
            self.note_crossing();
        }
        self.tiering.native.misfit = false;
        let thrown = self.tiering.native.stop.take();
        let pop_code =
            |vm: &mut Vm| vm.pop().map_or_else(|stop| stop, |code| Stop::Throw(code as i32));
        let stop = unpacked.err().or(thrown).unwrap_or_else(|| pop_code(self));
        let (code, is_fault) = (stop.code().ok_or(stop)?, matches!(stop, Stop::Fault(_)));
        self.failure.note(code, !is_fault);
        self.unwind_to(frame, code, is_fault).or(Err(stop))
    }

    /// `None` unless the outlet throws, and a native `CATCH` waits for that.
    #[inline]
    pub(super) fn start_flight(&mut self, number: u32, outlet: usize) -> Option<Flight> {
        let native = &self.tiering.native;
        let needs_items = native.stubs.as_ref()?.needs_items_at(native.shared.landing.get()[0])?;
        let Outlet::Site(site, constants) = &native.unit(number)?.compiled.outlets[outlet] else {
            return None;
        };
        let top =
            usize::from(site.items[0]).checked_sub(1).filter(|_| site.reason == Reason::Throw)?;
        let code = values_of(constants, &native.shared).nth(top)? as i32;
        (code != 0 && !self.must_unwind()).then(|| {
            self.tiering.statistics.count_exit(Reason::Throw);
            if needs_items { Flight::WithItems } else { Flight::Bare(code) }
        })
    }

    /// The machine's arguments are what the word was given, then the pointer to the addressable locals. After
    /// an exception they are what `CATCH` gives in place of those, then the code. False if there was none.
    #[inline]
    pub(super) fn unwind_in_registers(&mut self, catch: u32, takes: [u8; 2]) -> bool {
        let [cells, floats] = takes.map(usize::from);
        let Some(Flight::Bare(code)) = self.tiering.native.flight.take() else {
            return self.unwind_frames(catch, cells, floats);
        };
        self.memory.registers_mut().arguments[cells + floats] = u64::from(code as u32);
        self.failure.note(code, true);
        self.note_caught();
        true
    }

    #[inline(never)]
    fn unwind_frames(&mut self, catch: u32, cells: usize, floats: usize) -> bool {
        let Some(code) = self.thrown_code() else {
            let (arguments, handed) =
                (&self.memory.registers().arguments, &mut self.tiering.native.handed);
            handed.items.extend(&arguments[..cells + floats]);
            let frame = Frame::new(Resume::at(catch + AFTER_EXECUTE), [cells, floats, 0, 0]);
            handed
                .frames
                .push(Frame { begins_catch: Some(arguments[cells + floats] as u32), ..frame });
            return false;
        };
        let native = &mut self.tiering.native;
        let (stop, handed) = (native.stop.take(), &mut native.handed);
        let (is_fault, crossings) = (matches!(stop, Some(Stop::Fault(_))), handed.frames.len());
        let arguments = &mut self.memory.registers_mut().arguments;
        let (cell_places, rest) = arguments.split_at_mut(cells);
        let mut places = [cell_places.iter_mut(), rest[..floats].iter_mut()];
        // What the word has left where its items were stays, as it does in memory.
        while let Some(frame) = handed.frames.pop().filter(|_| !is_fault) {
            let start = handed.items.len() - frame.counts.iter().sum::<usize>();
            let (own_cells, rest) = handed.items[start..].split_at(frame.counts[0]);
            let holds_code = stop.is_none() && handed.frames.is_empty();
            let left =
                [&own_cells[..own_cells.len() - usize::from(holds_code)], &rest[..frame.counts[1]]];
            for (items, places) in left.into_iter().zip(&mut places) {
                items.iter().zip(places).for_each(|(&item, place)| *place = item);
            }
            handed.items.truncate(start);
        }
        arguments[cells + floats] = u64::from(code as u32);
        handed.frames.clear();
        handed.items.clear();
        native.misfit = false;
        self.failure.note(code, !is_fault);
        self.note_caught();
        self.note_crossings(crossings as u64);
        true
    }

    /// The code of the exception for which the frames have been handed over, if it is all there and not zero.
    fn thrown_code(&self) -> Option<i32> {
        let native = Some(&self.tiering.native).filter(|_| self.has_only_thrown())?;
        let code = match native.stop {
            Some(stop) => stop.code()?,
            None => {
                native.handed.items[native.handed.frames.first()?.counts[0].checked_sub(1)?] as i32
            }
        };
        Some(code).filter(|&code| code != 0)
    }

    /// The interpreter would only rebuild all frames within to hand them over again, at each `CATCH` of a recursion.
    #[cold]
    fn hand_over_catch(&mut self, catch: u32, mut frame: CatchFrame) -> bool {
        [Stack::Return, Stack::Locals].into_iter().for_each(|stack| frame.tops[stack as usize] = 0);
        let own = Frame::new(Resume::at(catch + AFTER_EXECUTE), [0; 4]);
        self.tiering.native.handed.frames.push(Frame { catches: vec![frame], ..own });
        false
    }

    #[cold]
    fn catch_softly(&mut self, catch: u32, frame: &CatchFrame) -> bool {
        self.run_softly(None, |vm| {
            let (mut at, mut frame) = (Resume::at(catch + AFTER_EXECUTE), *frame);
            for stack in [Stack::Return, Stack::Locals] {
                frame.tops[stack as usize] = vm.memory.stack(stack).top;
            }
            vm.interpreter.catches.push(frame);
            match vm.rebuild(&mut at) {
                Ok(()) => Ok(at),
                Err(stop) => vm.catch(stop).map(Resume::at).ok_or(stop),
            }
        })
    }
}
