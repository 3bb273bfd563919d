//! Reads a register in place of a copy of it, and removes the copies that are then needless.
//!
//! Cranelift copies the arena's address out of its register, and extends a cell with zeros before it serves as
//! an index, although the instruction that made the cell has mostly done that.

use super::pieces::{Kind, Piece, classify, targets};
use super::usage::{Passing, Set, Usage, bit, needed_after, number};
use crate::jit::native::assembly::ARENA;
use iced_x86::{Code, Encoder, Instruction, InstructionInfoFactory, Mnemonic, OpKind, Register};

/// What is known of the general registers at one place.
#[derive(Clone, Copy, Default)]
struct Facts {
    /// By number, another register with the same value. If that is named by its lower half, only those are equal.
    originals: [Register; 16],
    /// Those whose upper half is zero.
    narrow: Set,
}

impl Facts {
    /// The register, of the same size, from which one has its value.
    fn original(&self, register: Register) -> Register {
        let original = number(register).map_or(Register::None, |number| self.originals[number]);
        match register.size() {
            4 if original.is_gpr() => original.full_register32(),
            8 if original.is_gpr64() => original,
            _ => register,
        }
    }

    /// The same instruction, reading the originals.
    fn apply(&self, mut instruction: Instruction) -> Instruction {
        use Mnemonic::*;
        let in_address = |register| {
            Some(self.original(register)).filter(|&it| it != Register::RSP).unwrap_or(register)
        };
        instruction.set_memory_base(in_address(instruction.memory_base()));
        instruction.set_memory_index(in_address(instruction.memory_index()));
        let (first, second) = (instruction.op0_register(), instruction.op1_register());
        let mnemonic = instruction.mnemonic();
        if matches!(mnemonic, Cmp | Test) {
            instruction.set_op0_register(self.original(first));
        }
        if matches!(mnemonic, Cmp | Test | Mov)
            || (matches!(mnemonic, Add | Sub | And | Or | Xor | Imul) && first != second)
        {
            instruction.set_op1_register(self.original(second));
        }
        instruction
    }

    /// Whether a copy would change nothing.
    fn holds(&self, (to, from): (Register, Register)) -> bool {
        (to == from || self.original(to) == from) && (to.is_gpr64() || self.narrow & bit(to) != 0)
    }

    fn follow(&mut self, instruction: &Instruction, usage: Usage) {
        let narrow = self.narrow;
        for (number, original) in self.originals.iter_mut().enumerate() {
            if *original != Register::None && usage.writes & (1 << number | bit(*original)) != 0 {
                *original = Register::None;
            }
        }
        self.narrow &= !usage.writes;
        self.narrow |= if usage.narrows { bit(instruction.op0_register()) } else { 0 };
        if let Some((to, from)) = as_copy(instruction).filter(|(to, from)| to != from) {
            let is_narrow = narrow & bit(from) != 0;
            self.originals[to.number()] = if is_narrow { from.full_register() } else { from };
            self.narrow |= if is_narrow { bit(to) } else { 0 };
        }
    }

    fn meet(mut self, other: Self) -> Self {
        for (ours, theirs) in self.originals.iter_mut().zip(other.originals) {
            *ours = if *ours == theirs { theirs } else { Register::None };
        }
        Self { narrow: self.narrow & other.narrow, ..self }
    }
}

/// A `lea` that adds nothing is a move, which takes the processor no time.
fn as_move(instruction: Instruction) -> Instruction {
    let (to, from) = (instruction.op0_register(), instruction.memory_base());
    let is_move = instruction.code() == Code::Lea_r32_m
        && from.is_gpr()
        && instruction.memory_index() == Register::None
        && instruction.memory_displacement64() == 0;
    let moved = is_move.then(|| Instruction::with2(Code::Mov_rm32_r32, to, from.full_register32()));
    moved.and_then(Result::ok).unwrap_or(instruction)
}

/// The target and the source of a move between general registers.
fn as_copy(instruction: &Instruction) -> Option<(Register, Register)> {
    let (to, from) = (instruction.op0_register(), instruction.op1_register());
    (instruction.mnemonic() == Mnemonic::Mov && to.is_gpr() && from.is_gpr() && to.size() >= 4)
        .then_some((to, from))
}

struct Rewriter<'a> {
    pieces: &'a mut [Piece],
    instructions: Vec<Instruction>,
    encoder: Encoder,
}

pub fn remove_copies(pieces: &mut [Piece], instructions: Vec<Instruction>, passing: &Passing) {
    let mut rewriter = Rewriter { pieces, instructions, encoder: Encoder::new(64) };
    let usages = rewriter.read_originals(passing);
    let needed = needed_after(rewriter.pieces, &usages);
    for ((piece, usage), &needed) in rewriter.pieces.iter_mut().zip(usages).zip(&needed) {
        if usage.is_idle(piece, needed) {
            piece.remove();
        }
    }
    rewriter.compare_in_memory(&needed);
}

impl Rewriter<'_> {
    /// Changes nothing if there is no such instruction.
    fn replace(&mut self, index: usize, instruction: Instruction) -> Option<()> {
        let (size, mut bytes) = (self.encoder.encode(&instruction, 0), self.encoder.take_buffer());
        let piece = size.ok().and_then(|_| classify(&instruction, self.pieces[index].old, &bytes));
        bytes.clear();
        self.encoder.set_buffer(bytes);
        (self.pieces[index], self.instructions[index]) = (piece?, instruction);
        Some(())
    }

    /// Takes the pieces in order, so nothing is known where a jump leads back to.
    fn read_originals(&mut self, passing: &Passing) -> Vec<Usage> {
        let mut arriving = vec![None; self.pieces.len()];
        for (index, piece) in self.pieces.iter().enumerate() {
            if let Some(target) = piece.target().filter(|&target| target <= index) {
                arriving[target] = Some(Facts::default());
            }
        }
        let (mut factory, mut usages) = (InstructionInfoFactory::new(), Vec::new());
        let mut previous = Some(Facts::default());
        for index in 0..self.pieces.len() {
            let known = previous.into_iter().chain(arriving[index]).reduce(Facts::meet);
            let (mut facts, piece) = (known.unwrap_or_default(), self.pieces[index]);
            let simpler = facts.apply(as_move(self.instructions[index]));
            if as_copy(&simpler).is_some_and(|copy| facts.holds(copy)) {
                self.pieces[index].remove();
                self.instructions[index] = Instruction::with(Code::Nopd);
            } else if matches!(piece.kind, Kind::Plain | Kind::InRegisters)
                && simpler != self.instructions[index]
            {
                self.replace(index, simpler);
            }
            let usage = Usage::of(&self.instructions[index], piece.old, passing, &mut factory);
            facts.follow(&self.instructions[index], usage);
            usages.push(usage);
            if let Some(target) = piece.target() {
                arriving[target] = Some(arriving[target].map_or(facts, |other| facts.meet(other)));
            }
            previous = piece.falls_through().then_some(facts);
        }
        usages
    }

    /// Makes one instruction of a comparison and the load before it, if that cannot fault. A poll and its jump
    /// are then one operation for the processor.
    fn compare_in_memory(&mut self, needed: &[Set]) {
        let (is_target, mut previous) = (targets(self.pieces), None::<usize>);
        for index in 0..self.pieces.len() {
            previous = previous.filter(|_| !is_target[index]);
            if self.pieces[index].size > 0
                && let Some(load) = previous.replace(index)
                && let Some(both) = fused(&self.instructions[load], &self.instructions[index])
                && needed[index] & bit(self.instructions[load].op0_register()) == 0
                && self.replace(index, both).is_some()
            {
                self.pieces[load].remove();
            }
        }
    }
}

fn fused(load: &Instruction, comparison: &Instruction) -> Option<Instruction> {
    let is_fixed = matches!(load.code(), Code::Mov_r32_rm32 | Code::Mov_r64_rm64)
        && load.op1_kind() == OpKind::Memory
        && number(load.memory_base()) == Some(ARENA.into())
        && load.memory_index() == Register::None;
    let (first, second) = (comparison.op0_register(), comparison.op1_register());
    if !is_fixed || comparison.mnemonic() != Mnemonic::Cmp || !first.is_gpr() || !second.is_gpr() {
        return None;
    }
    let (mut both, is_wide) = (*load, first.is_gpr64());
    match [first, second].map(|register| register == load.op0_register()) {
        [false, true] => {
            both.set_code(if is_wide { Code::Cmp_r64_rm64 } else { Code::Cmp_r32_rm32 });
            both.set_op0_register(first);
        }
        [true, false] => {
            both.set_code(if is_wide { Code::Cmp_rm64_r64 } else { Code::Cmp_rm32_r32 });
            both.set_op0_kind(OpKind::Memory);
            both.set_op0_register(Register::None);
            both.set_op1_kind(OpKind::Register);
            both.set_op1_register(second);
        }
        _ => return None,
    }
    Some(both)
}
