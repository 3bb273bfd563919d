//! Which general registers each instruction reads and writes, and which are still needed after it.

use super::pieces::{Kind, Piece};
use crate::jit::native::assembly::{ARGUMENTS, RESULTS, VOLATILE};
use iced_x86::{
    Instruction, InstructionInfoFactory, InstructionInfoOptions, Mnemonic, OpAccess, Register,
    RflagsBits,
};
use std::ops::Range;

/// A bit for each general register, by its number, and one for the flags.
pub type Set = u32;

const FLAGS: Set = 1 << 16;
const ALL: Set = 2 * FLAGS - 1;
/// The fault handler and the profiler follow it.
const FRAME_POINTER: Set = 1 << 5;
const STATUS: Set = 1 << 0;
const CONDITIONS: u32 =
    RflagsBits::OF | RflagsBits::SF | RflagsBits::ZF | RflagsBits::CF | RflagsBits::PF;

/// How many cells travel in registers, which the instructions do not show.
#[derive(Default)]
pub struct Passing {
    /// Rising ranges of the code that hold a call each. Any other call may take all, and may keep all.
    pub calls: Vec<(Range<u32>, u8)>,
    pub results: u8,
}

impl Passing {
    fn cells_at(&self, offset: u32) -> Option<usize> {
        let next = self.calls.get(self.calls.partition_point(|(range, _)| range.end <= offset));
        next.filter(|(range, _)| range.contains(&offset)).map(|&(_, cells)| cells.into())
    }
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub reads: Set,
    /// Those that it may change.
    pub writes: Set,
    /// Those of which nothing is left.
    pub kills: Set,
    /// It clears the upper half of its first operand.
    pub narrows: bool,
}

pub fn number(register: Register) -> Option<usize> {
    register.is_gpr().then(|| register.full_register().number())
}

pub fn bit(register: Register) -> Set {
    number(register).map_or(0, |number| 1 << number)
}

fn set_of(numbers: &[u8]) -> Set {
    numbers.iter().fold(0, |set, number| set | 1 << number)
}

impl Usage {
    pub fn of(
        instruction: &Instruction,
        offset: u32,
        passing: &Passing,
        factory: &mut InstructionInfoFactory,
    ) -> Self {
        let info = factory.info_options(instruction, InstructionInfoOptions::NO_MEMORY_USAGE);
        let flags_if = |holds: bool| if holds { FLAGS } else { 0 };
        let mut usage = Self {
            reads: flags_if(instruction.rflags_read() != 0),
            writes: flags_if(instruction.rflags_modified() != 0),
            // A shift by zero keeps the flags.
            kills: flags_if(
                instruction.rflags_modified() & CONDITIONS == CONDITIONS
                    && instruction.op1_register() != Register::CL,
            ),
            narrows: instruction.op0_register().is_gpr32()
                && matches!(info.op0_access(), OpAccess::Write | OpAccess::ReadWrite),
        };
        for used in info.used_registers() {
            let bit = bit(used.register());
            match used.access() {
                OpAccess::Read | OpAccess::CondRead => usage.reads |= bit,
                // Cranelift never reads the rest of a register that it has put a byte in.
                OpAccess::Write => usage.kills |= bit,
                _ => (usage.reads, usage.writes) = (usage.reads | bit, usage.writes | bit),
            }
        }
        let volatile = set_of(&VOLATILE) | FLAGS;
        match instruction.mnemonic() {
            Mnemonic::Call => {
                let cells = passing.cells_at(offset);
                usage.reads |= set_of(&ARGUMENTS[..cells.unwrap_or(ARGUMENTS.len())]);
                usage.writes |= volatile;
                usage.kills |= cells.map_or(0, |_| volatile);
            }
            Mnemonic::Ret => {
                usage.reads |= ALL & !volatile | STATUS | set_of(&RESULTS[..passing.results.into()])
            }
            _ => {}
        }
        Self { writes: usage.writes | usage.kills, ..usage }
    }

    /// Whether a piece with this usage does nothing for these registers.
    pub fn is_idle(self, piece: &Piece, needed: Set) -> bool {
        matches!(piece.kind, Kind::InRegisters) && self.writes & needed == 0
    }
}

/// For each piece, the registers whose values are read after it, by one that is not idle.
pub fn needed_after(pieces: &[Piece], usages: &[Usage]) -> Vec<Set> {
    let (mut before, mut after) = (vec![0; pieces.len() + 1], vec![0; pieces.len()]);
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (index, (piece, usage)) in pieces.iter().zip(usages).enumerate().rev() {
            // The jump before a table may go on by any of its entries.
            let goes_on = piece.falls_through()
                || matches!(pieces.get(index + 1), Some(Piece { kind: Kind::Entry { .. }, .. }));
            let needed = FRAME_POINTER
                | if goes_on { before[index + 1] } else { 0 }
                | piece.target().map_or(0, |target| before[target]);
            let is_idle = usage.is_idle(piece, needed);
            let earlier = if is_idle { needed } else { needed & !usage.kills | usage.reads };
            has_grown |= std::mem::replace(&mut before[index], earlier) != earlier;
            after[index] = needed;
        }
    }
    after
}
