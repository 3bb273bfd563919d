//! Splits machine code into pieces that can be moved, each in its shortest form.

use iced_x86::{Code, Decoder, DecoderOptions, Instruction, Mnemonic, OpKind};

pub const SHORT_JUMP: u32 = 2;
const ENTRY: u32 = 4;

/// Targets are indexes of pieces.
#[derive(Clone, Copy)]
pub enum Kind {
    Plain,
    /// A plain one that cannot fault or call, so that nothing needs to know its place.
    InRegisters,
    /// An instruction after which the next does not run.
    Final,
    /// The last bytes of these replace it.
    Shortened([u8; 4]),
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

#[derive(Clone, Copy)]
pub struct Piece {
    pub kind: Kind,
    /// Its offset in the given code, and in the packed.
    pub old: u32,
    pub start: u32,
    pub size: u32,
    pub is_copy: bool,
}

impl Piece {
    pub fn end(&self) -> u32 {
        self.start + self.size
    }

    pub fn falls_through(&self) -> bool {
        !matches!(self.kind, Kind::Final | Kind::Entry { .. } | Kind::Jump { condition: None, .. })
    }
}

pub fn split(code: &[u8], block_starts: &[u32]) -> Option<Vec<Piece>> {
    let mut decoder = Decoder::new(64, code, DecoderOptions::NONE);
    let (mut pieces, mut instruction) = (Vec::<Piece>::new(), Instruction::default());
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
                pieces.push(Piece { kind, old: at, start: 0, is_copy: false, size: ENTRY });
            }
            decoder.set_position(end as usize).ok()?;
            decoder.set_ip(end.into());
            continue;
        }
        decoder.decode_out(&mut instruction);
        let bytes = &code[old as usize..decoder.position()];
        let (kind, size) = if instruction.is_ip_rel_memory_operand() {
            let target = u32::try_from(instruction.ip_rel_memory_address()).ok()?;
            match instruction.mnemonic() {
                Mnemonic::Lea if table.replace(target).is_some() => return None,
                Mnemonic::Lea => {}
                _ => constants = constants.min(target as usize),
            }
            let field = decoder.get_constant_offsets(&instruction).displacement_offset() as u8;
            (Kind::Relative { field, target, within: 0 }, bytes.len() as u32)
        } else {
            classify(&instruction, bytes)?
        };
        pieces.push(Piece { kind, old, start: 0, is_copy: false, size });
    }
    if constants < code.len() {
        let (old, size) = (constants as u32, (code.len() - constants) as u32);
        pieces.push(Piece { kind: Kind::Constants, old, start: 0, is_copy: false, size });
    }
    link(&mut pieces, code.len()).filter(|()| table.is_none()).map(|()| pieces)
}

/// The kind and the size of an instruction that names no data by its distance. Targets are still offsets.
fn classify(instruction: &Instruction, bytes: &[u8]) -> Option<(Kind, u32)> {
    let (size, target) =
        (bytes.len() as u32, u32::try_from(instruction.near_branch_target()).ok()?);
    let is_small = |number| i8::try_from(i32::from_le_bytes(number)).is_ok();
    Some(match *bytes {
        [0xE9, ..] => (Kind::Jump { condition: None, target }, SHORT_JUMP),
        [0x0F, code @ 0x80..=0x8F, ..] => {
            (Kind::Jump { condition: Some(code & 0xF), target }, SHORT_JUMP)
        }
        [0xE8, ..] => (Kind::Relative { field: 1, target, within: 0 }, size),
        // Arithmetic on a register, with a number that fits a byte.
        [0x81, operands @ 0xC0..=0xFF, a, b, c, d] if is_small([a, b, c, d]) => {
            (Kind::Shortened([0, 0x83, operands, a]), 3)
        }
        [prefix @ 0x40..=0x4F, 0x81, operands @ 0xC0..=0xFF, a, b, c, d]
            if is_small([a, b, c, d]) =>
        {
            (Kind::Shortened([prefix, 0x83, operands, a]), 4)
        }
        _ if instruction.code() == Code::INVALID
            || instruction.op0_kind() == OpKind::NearBranch64 =>
        {
            return None;
        }
        _ => match instruction.mnemonic() {
            Mnemonic::Ret | Mnemonic::Jmp | Mnemonic::Ud2 => (Kind::Final, size),
            Mnemonic::Lea => (Kind::InRegisters, size),
            Mnemonic::Mov | Mnemonic::Add | Mnemonic::Sub | Mnemonic::Cmp | Mnemonic::Test
                if instruction.op_kinds().all(|kind| kind != OpKind::Memory) =>
            {
                (Kind::InRegisters, size)
            }
            _ => (Kind::Plain, size),
        },
    })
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
