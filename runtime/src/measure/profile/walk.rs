//! Finds the Forth words that were running in a sample, innermost first.
//!
//! Native frames are linked by frame pointers, but Rust's are not. Where Rust code lies between
//! them, the next native frame is searched for: a return address into a unit, from which a whole
//! chain of frames leads to an entry, each of the right size and calling the next.

use super::Running;
use crate::jit::build::Root;
use crate::jit::native::Unit;
use crate::jit::native::sampler::{Run, Sample};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::memory::map::RAM;
use crate::ops::decode::Instruction;
use crate::ops::{Code, HALT_THREAD, Op};
use iced_x86::{Decoder, DecoderOptions, Mnemonic, Register};

const WORD: usize = size_of::<usize>();
/// Instructions before a unit's frame is complete.
const PROLOGUE: usize = 3;
const LONGEST_WORD: u32 = 4096;
const RETURNS: [u8; 2] = [0xC2, 0xC3];

/// Native frames that have called one another.
struct Chain<'a> {
    /// Each unit, innermost first, with an address within the instruction that it was at.
    frames: Vec<(&'a Unit, usize)>,
    /// The stack pointer at their entry, unless that lies beyond the sample.
    landing: Option<usize>,
}

/// The bytes between a unit's frame pointer and its stack pointer.
fn frame_size(unit: &Unit) -> usize {
    let mut prologue = Decoder::new(64, unit.compiled.code.bytes(), DecoderOptions::NONE)
        .into_iter()
        .take(PROLOGUE);
    let makes_room =
        prologue.find(|it| it.mnemonic() == Mnemonic::Sub && it.op0_register() == Register::RSP);
    makes_room.and_then(|it| it.try_immediate(1).ok()).unwrap_or(0) as usize
}

struct Walk<'a> {
    vm: &'a Vm,
    sample: &'a Sample<'a>,
    found: &'a mut Vec<(u32, Running)>,
}

/// Adds an address within each word that was running, and how it ran.
pub(super) fn walk(vm: &Vm, sample: &Sample, found: &mut Vec<(u32, Running)>) {
    let mut walk = Walk { vm, sample, found };
    let mut runs = sample.runs.iter().rev().peekable();
    let mut next = walk
        .interrupted_chain()
        .or_else(|| walk.search(sample.stack_pointer, true).map(|it| (it, false)));
    let mut is_in_loop = false;
    while let Some((chain, was_interrupted)) = next {
        let landing = chain.landing.unwrap_or(usize::MAX);
        let end_of_copy = sample.stack_pointer + sample.stack.len() * WORD;
        while let Some(run) = runs.next_if(|run| run.frame < landing.min(end_of_copy)) {
            walk.add_run(run, std::mem::take(&mut is_in_loop));
        }
        walk.add_chain(&chain, was_interrupted);
        is_in_loop =
            chain.frames.last().is_some_and(|(unit, _)| matches!(unit.root, Root::Loop { .. }));
        next = chain.landing.and_then(|from| walk.search(from, false)).map(|it| (it, false));
    }
    runs.for_each(|run| walk.add_run(run, std::mem::take(&mut is_in_loop)));
}

impl<'a> Walk<'a> {
    fn word_at(&self, address: usize) -> Option<usize> {
        self.sample.stack.get(address.checked_sub(self.sample.stack_pointer)? / WORD).copied()
    }

    fn unit_at(&self, address: usize) -> Option<&'a Unit> {
        self.vm.tiering.native.unit_at(address).map(|(_, unit)| unit)
    }

    /// Follows frame pointers from a unit whose return address lies at `slot`.
    fn follow(
        &self,
        first: (&'a Unit, usize),
        mut slot: usize,
        mut outer: Option<usize>,
    ) -> Chain<'a> {
        let mut frames = vec![first];
        while let Some((address, frame)) =
            self.word_at(slot).zip(outer).filter(|&(_, frame)| frame > slot)
        {
            let within_call = address.wrapping_sub(1);
            let Some(unit) = self.unit_at(within_call) else {
                // This frame is the entry stub's.
                return Chain { frames, landing: Some(frame.saturating_add(2 * WORD)) };
            };
            frames.push((unit, within_call));
            (slot, outer) = (frame.saturating_add(WORD), self.word_at(frame));
        }
        Chain { frames, landing: None }
    }

    /// The chain of the unit that the signal came in, if it came in one.
    fn interrupted_chain(&self) -> Option<(Chain<'a>, bool)> {
        let &Sample { instruction_pointer: at, stack_pointer, frame_pointer, .. } = self.sample;
        let unit = self.unit_at(at)?;
        let offset = at - unit.compiled.code.start;
        // On the way in and out, the frame pointer is the caller's.
        let (slot, outer) = match offset {
            1 => (stack_pointer + WORD, Some(frame_pointer)),
            _ if offset == 0 || RETURNS.contains(&unit.compiled.code.bytes()[offset]) => {
                (stack_pointer, Some(frame_pointer))
            }
            _ => (frame_pointer.saturating_add(WORD), self.word_at(frame_pointer)),
        };
        Some((self.follow((unit, at), slot, outer), true))
    }

    /// The first chain above `from` that is live, and not left over from earlier calls.
    fn search(&self, from: usize, is_innermost: bool) -> Option<Chain<'a>> {
        let Sample { stack, stack_pointer, .. } = *self.sample;
        let first = from.checked_sub(stack_pointer)? / WORD;
        stack.iter().enumerate().skip(first).find_map(|(index, address)| {
            let within_call = address.wrapping_sub(1);
            let unit = self.unit_at(within_call)?;
            let frame = stack_pointer + (index + 1) * WORD + frame_size(unit);
            let chain = self.follow((unit, within_call), frame + WORD, self.word_at(frame));
            let has_entry = match chain.landing {
                Some(landing) if is_innermost => landing == self.sample.landing,
                // Each entry keeps the landing of the one before it.
                Some(landing) => stack[first..index].contains(&landing),
                None => chain.frames.len() > 2,
            };
            let is_linked = chain.frames.windows(2).all(|pair| self.may_call(pair[1], pair[0].0));
            (has_entry && is_linked).then_some(chain)
        })
    }

    /// The token that a unit was running at an address, and its code field.
    fn token_at(&self, (unit, address): (&Unit, usize)) -> Option<(u32, Code)> {
        let token = self.vm.instruction_before(unit.positions_at(address).next()?.ip)?;
        Some((token.xt, token.code))
    }

    fn may_call(&self, caller: (&Unit, usize), callee: &Unit) -> bool {
        let Root::Word((root, _)) = callee.root else { return false };
        match self.token_at(caller) {
            Some((xt, Code::Does(action))) => root == xt || root == action,
            Some((_, Code::Defer | Code::Primitive(Op::Execute))) | None => true,
            Some((xt, _)) => root == xt,
        }
    }

    fn add_chain(&mut self, chain: &Chain, was_interrupted: bool) {
        if let Some((xt, Code::Host(_))) =
            self.token_at(chain.frames[0]).filter(|_| !was_interrupted)
        {
            self.found.push((xt, Running::Rust));
        }
        for &(unit, address) in &chain.frames {
            let count = self.found.len();
            let positions = unit.positions_at(address).filter(|position| position.ip > HALT_THREAD);
            self.found.extend(positions.map(|position| (position.ip - 1, Running::Native)));
            if self.found.len() == count {
                let (Root::Word((start, _)) | Root::Loop { ip: start, .. }) = unit.root;
                self.found.push((start, Running::Native));
            }
        }
    }

    /// `is_in_loop` says that the run's own word has been found already, as a native loop.
    fn add_run(&mut self, run: &Run, is_in_loop: bool) {
        if run.host_word != 0 {
            self.found.push((run.host_word, Running::Rust));
        }
        if !is_in_loop && run.ip > Op::ALL[0].xt() {
            self.found.push((run.ip - 1, Running::Interpreted));
        }
        let mut inner = run.ip;
        for cell in run.returns.iter().map(|&cell| cell as u32) {
            if self.vm.follows_call(cell) && (cell >= RAM || self.may_return(cell, inner)) {
                self.found.push((cell - 1, Running::Interpreted));
                inner = cell;
            }
        }
    }

    /// Whether the thread at `inner` can have been called from just before `address`. Loop
    /// counters look like addresses in flash, so those need this test too.
    fn may_return(&self, address: u32, inner: u32) -> bool {
        let Some(call) = Instruction::at(&self.vm.memory, address - CELL) else { return false };
        let is_near = |xt: u32| self.vm.has_thread(xt) && inner.wrapping_sub(xt) < LONGEST_WORD;
        match call.code {
            Code::Does(action) => is_near(action),
            Code::Defer | Code::Primitive(Op::Execute) => true,
            _ => is_near(call.xt),
        }
    }
}
