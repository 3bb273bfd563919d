//! Packs Cranelift's machine code. That copies registers more than it must, gives every jump a long offset and
//! puts a loop wherever it falls, although a tight loop that crosses a cache line can take a fifth longer.
//!
//! Rules:
//!
//! - Every path makes the same accesses and calls, and leaves the same in each register and flag that is read later.
//! - An access that may fault stays an instruction of its own, of the same kind.
//! - A call is never copied, and the copy of an access is known to come from the same place.
//! - A jump table still follows its jump, and the constants stay last and aligned.
//! - Code with anything that is not understood is left as it is.

mod copies;
mod heads;
mod jumps;
mod pieces;
mod place;
mod tails;
#[cfg(test)]
mod tests;
mod usage;
mod windows;

pub use usage::Passing;

use heads::copy_heads;
use pieces::{Kind, Piece};
use tails::copy_tails;

/// A single instruction of each size. Prefixes make the longer ones.
const NO_OPS: [&[u8]; 9] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0F, 0x1F, 0x00],
    &[0x0F, 0x1F, 0x40, 0x00],
    &[0x0F, 0x1F, 0x44, 0x00, 0x00],
    &[0x66, 0x0F, 0x1F, 0x44, 0x00, 0x00],
    &[0x0F, 0x1F, 0x80, 0x00, 0x00, 0x00, 0x00],
    &[0x0F, 0x1F, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
    &[0x66, 0x0F, 0x1F, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
];

/// The prefix CS, which 64-bit code ignores.
const IDLE_PREFIX: u8 = 0x2E;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    Off,
    Tight,
    /// Branches are kept clear of 32-byte boundaries.
    Padded,
}

impl Packing {
    pub fn for_host() -> Self {
        if windows::host_minds_boundaries() { Packing::Padded } else { Packing::Tight }
    }
}

pub struct Packed {
    pub bytes: Vec<u8>,
    /// Where each piece is now, and where it or its original began.
    origins: Vec<(u32, u32)>,
}

impl Packed {
    /// Given the offset and the label of each stretch of the former code, in order, gives those of this.
    pub fn spans(&self, former: &[(u32, u32)]) -> Vec<(u32, u32)> {
        let label_at = |old| former[..former.partition_point(|&(start, _)| start <= old)].last();
        let labelled = self.origins.iter().filter_map(|&(new, old)| Some((new, label_at(old)?.1)));
        let mut spans: Vec<_> = labelled.collect();
        spans.dedup_by_key(|&mut (_, label)| label);
        spans
    }
}

/// `block_starts` rise, and tell where each jump table ends.
pub fn pack(
    code: &[u8],
    block_starts: &[u32],
    passing: &Passing,
    packing: Packing,
) -> Option<Packed> {
    if packing == Packing::Off {
        return None;
    }
    let (mut pieces, instructions) = pieces::split(code, block_starts)?;
    copies::remove_copies(&mut pieces, instructions, passing);
    jumps::straighten(&mut pieces);
    // A copy may itself end by a jump to a tail.
    let mut pieces = copy_tails(&copy_tails(&pieces));
    jumps::straighten(&mut pieces);
    let mut pieces = copy_heads(&pieces);
    place::place(&mut pieces, packing == Packing::Padded);
    let mut bytes = Vec::with_capacity(code.len());
    for piece in &pieces {
        while let gap @ 1.. = piece.start as usize - bytes.len() {
            match piece.kind {
                Kind::Constants => bytes.push(0),
                _ => write_no_op(gap.min(pieces::LONGEST), &mut bytes),
            }
        }
        bytes.extend((0..piece.prefixes).map(|_| IDLE_PREFIX));
        write(piece, &pieces, code, &mut bytes);
    }
    let present = pieces.iter().filter(|piece| piece.size > 0);
    Some(Packed { bytes, origins: present.map(|piece| (piece.start, piece.old)).collect() })
}

fn write_no_op(size: usize, bytes: &mut Vec<u8>) {
    let base = NO_OPS[size.min(NO_OPS.len()) - 1];
    bytes.extend(std::iter::repeat_n(IDLE_PREFIX, size - base.len()));
    bytes.extend_from_slice(base);
}

fn write(piece: &Piece, pieces: &[Piece], code: &[u8], bytes: &mut Vec<u8>) {
    let size = piece.size as usize;
    let distance = |target: u32| pieces[target as usize].start.wrapping_sub(piece.end());
    match piece.kind {
        Kind::Plain | Kind::InRegisters | Kind::Final => bytes.extend(&piece.bytes[..size]),
        Kind::Constants => bytes.extend(&code[piece.old as usize..]),
        Kind::Jump { condition, target } if piece.size == pieces::SHORT_JUMP => {
            bytes.extend([condition.map_or(0xEB, |code| 0x70 | code), distance(target) as u8]);
        }
        Kind::Jump { condition, target } => {
            match condition {
                Some(code) => bytes.extend([0x0F, 0x80 | code]),
                None => bytes.push(0xE9),
            }
            bytes.extend(distance(target).to_le_bytes());
        }
        Kind::Relative { field, target, within } => {
            bytes.extend(&piece.bytes[..size]);
            let field = &mut bytes[piece.start as usize + usize::from(field)..][..4];
            field.copy_from_slice(&distance(target).wrapping_add(within).to_le_bytes());
        }
        Kind::Entry { table, target } => {
            let [table, target] = [table, target].map(|index| pieces[index as usize].start);
            bytes.extend(target.wrapping_sub(table).to_le_bytes());
        }
    }
}
