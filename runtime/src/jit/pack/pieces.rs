//! Splits machine code into pieces that can be moved, each in its shortest form.

use iced_x86::{Code, Decoder, DecoderOptions, FlowControl, Instruction, Mnemonic, OpKind};
use std::ops::Range;

pub const SHORT_JUMP: u32 = 2;
const ENTRY: u32 = 4;
pub const LONGEST: usize = 15;

/// Targets are indexes of pieces.
#[derive(Clone, Copy)]
pub enum Kind {
    Plain,
    /// A plain one that cannot fault or call, so that nothing needs to know its place.
    InRegisters,
    /// An instruction after which the next does not run.
    Final,
    Jump {
        condition: Option<u8>,
        target: u32,
    },
    /// From its byte `field` on, it holds the distance from its end to a place `within` the target.
    Relative {
        field: u8,
        target: u32,
        within: u32,
    },
    /// Of a jump table, whose first entry is `table`.
    Entry {
        table: u32,
        target: u32,
    },
    Constants,
}

/// What the processor's decoder makes of an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A jump, a call or a return.
    Branch,
    /// It becomes one with a conditional jump that follows.
    Fusing,
    Other,
}

impl Role {
    fn of(instruction: &Instruction) -> Self {
        use Mnemonic::{Add, And, Cmp, Dec, Inc, Sub, Test};
        match instruction.mnemonic() {
            Add | And | Cmp | Dec | Inc | Sub | Test => Role::Fusing,
            _ if instruction.flow_control() != FlowControl::Next => Role::Branch,
            _ => Role::Other,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Piece {
    pub kind: Kind,
    pub role: Role,
    /// Its offset in the given code, and in the packed.
    pub old: u32,
    pub start: u32,
    pub size: u32,
    /// Idle ones, which are padding and not part of its size.
    pub prefixes: u32,
    pub is_copy: bool,
    /// Those of an instruction.
    pub bytes: [u8; LONGEST],
}

impl Piece {
    fn new(kind: Kind, old: u32, size: u32) -> Self {
        let (role, bytes) = (Role::Other, [0; LONGEST]);
        Self { kind, role, old, start: 0, size, prefixes: 0, is_copy: false, bytes }
    }

    fn with_bytes(kind: Kind, old: u32, bytes: &[u8]) -> Self {
        let mut piece = Self::new(kind, old, bytes.len() as u32);
        piece.bytes[..bytes.len()].copy_from_slice(bytes);
        piece
    }

    /// It stays as an empty piece, since others may lead to it.
    pub fn remove(&mut self) {
        (self.kind, self.role, self.size) = (Kind::InRegisters, Role::Other, 0);
    }

    /// Where it may jump to.
    pub fn target(&self) -> Option<usize> {
        match self.kind {
            Kind::Jump { target, .. } | Kind::Entry { target, .. } => Some(target as usize),
            _ => None,
        }
    }

    pub fn end(&self) -> u32 {
        self.start + self.prefixes + self.size
    }

    pub fn falls_through(&self) -> bool {
        !matches!(self.kind, Kind::Final | Kind::Entry { .. } | Kind::Jump { condition: None, .. })
    }
}

/// Gives each piece's instruction too, which is invalid for data.
pub fn split(code: &[u8], block_starts: &[u32]) -> Option<(Vec<Piece>, Vec<Instruction>)> {
    let mut decoder = Decoder::new(64, code, DecoderOptions::NONE);
    let (mut pieces, mut instructions) = (Vec::<Piece>::new(), Vec::new());
    let (mut constants, mut table) = (code.len(), None);
    // Zeros align the constants.
    let is_over = |pieces: &[Piece], rest: &[u8]| {
        pieces.last().is_some_and(|last| !last.falls_through()) && rest.iter().all(|&it| it == 0)
    };
    while !is_over(&pieces, code.get(decoder.position()..constants)?) {
        let old = decoder.position() as u32;
        if table.take_if(|&mut start| start == old).is_some() {
            let end = *block_starts.get(block_starts.partition_point(|&start| start <= old))?;
            let table = pieces.len() as u32;
            for at in (old..end).step_by(ENTRY as usize) {
                let distance =
                    u32::from_le_bytes(*code.get(at as usize..end as usize)?.first_chunk()?);
                let kind = Kind::Entry { table, target: old.wrapping_add(distance) };
                pieces.push(Piece::new(kind, at, ENTRY));
                instructions.push(Instruction::default());
            }
            decoder.set_position(end as usize).ok()?;
            decoder.set_ip(end.into());
            continue;
        }
        let instruction = decoder.decode();
        let bytes = &code[old as usize..decoder.position()];
        pieces.push(if instruction.is_ip_rel_memory_operand() {
            let target = u32::try_from(instruction.ip_rel_memory_address()).ok()?;
            match instruction.mnemonic() {
                Mnemonic::Lea if table.replace(target).is_some() => return None,
                Mnemonic::Lea => {}
                _ => constants = constants.min(target as usize),
            }
            let field = decoder.get_constant_offsets(&instruction).displacement_offset() as u8;
            Piece::with_bytes(Kind::Relative { field, target, within: 0 }, old, bytes)
        } else {
            classify(&instruction, old, bytes)?
        });
        instructions.push(instruction);
    }
    if constants < code.len() {
        let (old, size) = (constants as u32, (code.len() - constants) as u32);
        pieces.push(Piece::new(Kind::Constants, old, size));
        instructions.push(Instruction::default());
    }
    link(&mut pieces, code.len()).filter(|()| table.is_none()).map(|()| (pieces, instructions))
}

/// The piece for an instruction that names no data by its distance. Targets are still offsets.
pub fn classify(instruction: &Instruction, old: u32, bytes: &[u8]) -> Option<Piece> {
    Some(Piece { role: Role::of(instruction), ..shortest_form(instruction, old, bytes)? })
}

fn shortest_form(instruction: &Instruction, old: u32, bytes: &[u8]) -> Option<Piece> {
    let target = u32::try_from(instruction.near_branch_target()).ok()?;
    let is_small = |number| i8::try_from(i32::from_le_bytes(number)).is_ok();
    let jump = |condition| Piece::new(Kind::Jump { condition, target }, old, SHORT_JUMP);
    let kind = match *bytes {
        [0xE9, ..] => return Some(jump(None)),
        [0x0F, code @ 0x80..=0x8F, ..] => return Some(jump(Some(code & 0xF))),
        [0xE8, ..] => Kind::Relative { field: 1, target, within: 0 },
        // Arithmetic on a register, with a number that fits a byte.
        [0x81, operands @ 0xC0..=0xFF, a, b, c, d] if is_small([a, b, c, d]) => {
            return Some(Piece::with_bytes(Kind::InRegisters, old, &[0x83, operands, a]));
        }
        [prefix @ 0x40..=0x4F, 0x81, operands @ 0xC0..=0xFF, a, b, c, d]
            if is_small([a, b, c, d]) =>
        {
            return Some(Piece::with_bytes(Kind::InRegisters, old, &[prefix, 0x83, operands, a]));
        }
        _ if instruction.code() == Code::INVALID
            || instruction.op0_kind() == OpKind::NearBranch64 =>
        {
            return None;
        }
        _ => match instruction.mnemonic() {
            Mnemonic::Ret | Mnemonic::Jmp | Mnemonic::Ud2 => Kind::Final,
            Mnemonic::Lea => Kind::InRegisters,
            Mnemonic::Mov | Mnemonic::Add | Mnemonic::Sub | Mnemonic::Cmp | Mnemonic::Test
                if instruction.op_kinds().all(|kind| kind != OpKind::Memory) =>
            {
                Kind::InRegisters
            }
            _ => Kind::Plain,
        },
    };
    Some(Piece::with_bytes(kind, old, bytes))
}

/// The first piece from an index on that is not empty.
pub fn first_from(pieces: &[Piece], index: usize) -> usize {
    index + pieces[index..].iter().take_while(|piece| piece.size == 0).count()
}

/// Puts copies of other pieces in place of a jump that is always taken, and perhaps a new jump after them.
/// `choose` is given the indexes of each such jump and of its target.
pub fn replace_jumps(
    pieces: &[Piece],
    choose: impl Fn(usize, usize) -> Option<(Range<usize>, Option<Piece>)>,
) -> Vec<Piece> {
    let mut copied = Vec::with_capacity(pieces.len());
    let mut indexes = Vec::with_capacity(pieces.len());
    for (index, piece) in pieces.iter().enumerate() {
        indexes.push(copied.len() as u32);
        let kept = copied.push_mut(*piece);
        if let Kind::Jump { condition: None, target } = piece.kind
            && let Some((originals, last)) = choose(index, target as usize)
        {
            kept.remove();
            let copies = pieces[originals].iter().map(|&it| Piece { is_copy: true, ..it });
            copied.extend(copies.chain(last));
        }
    }
    for piece in &mut copied {
        match &mut piece.kind {
            Kind::Jump { target, .. } | Kind::Relative { target, .. } => {
                *target = indexes[*target as usize]
            }
            Kind::Entry { table, target } => {
                [*table, *target] = [*table, *target].map(|index| indexes[index as usize])
            }
            _ => {}
        }
    }
    copied
}

/// Which pieces a jump leads to.
pub fn targets(pieces: &[Piece]) -> Vec<bool> {
    let mut is_target = vec![false; pieces.len()];
    pieces.iter().filter_map(Piece::target).for_each(|target| is_target[target] = true);
    is_target
}

/// Turns the targets from offsets into indexes. Each must start a piece, or lie in the constants.
fn link(pieces: &mut [Piece], size: usize) -> Option<()> {
    let mut indexes = vec![u32::MAX; size];
    pieces.iter().zip(0..).for_each(|(piece, index)| indexes[piece.old as usize] = index);
    let constants = pieces.last().filter(|last| matches!(last.kind, Kind::Constants));
    let constants = constants.map_or(u32::MAX, |piece| piece.old);
    for piece in pieces {
        let target = match &mut piece.kind {
            Kind::Relative { target, within, .. } if *target > constants => {
                (*target, *within) = (constants, *target - constants);
                target
            }
            Kind::Jump { target, .. }
            | Kind::Relative { target, .. }
            | Kind::Entry { target, .. } => target,
            _ => continue,
        };
        *target = *indexes.get(*target as usize).filter(|&&index| index != u32::MAX)?;
    }
    Some(())
}
