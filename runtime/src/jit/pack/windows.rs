//! Keeps branches clear of 32-byte boundaries. A processor of the Skylake family decodes a window afresh on every
//! pass if a branch reaches the end of it.

use super::pieces::{Kind, LONGEST, Piece, Role};

const WINDOW: u32 = 32;
/// The decoder takes this many in its stride.
const MOST_PREFIXES: u32 = 4;

/// Whether this processor has that fault.
#[cfg(target_arch = "x86_64")]
pub fn host_minds_boundaries() -> bool {
    const MODELS: [u32; 7] = [0x4E, 0x55, 0x5E, 0x8E, 0x9E, 0xA5, 0xA6];
    let version = std::arch::x86_64::__cpuid(1).eax;
    let (family, model) = (version >> 8 & 0xF, (version >> 12 & 0xF0) | (version >> 4 & 0xF));
    family == 6 && MODELS.contains(&model)
}

#[cfg(not(target_arch = "x86_64"))]
pub fn host_minds_boundaries() -> bool {
    false
}

/// Moves the branch that ends a run of pieces into the next window, if it reaches the end of its own. Padding costs
/// nothing before a run that is only jumped to, and next to nothing as prefixes.
pub fn clear_boundary(run: &mut [Piece], is_fallen_into: bool) {
    let first = start_of_branch(run);
    let start = run[first].start;
    if start / WINDOW == run[run.len() - 1].end() / WINDOW {
        return;
    }
    let (padding, mut shift) = (WINDOW - start % WINDOW, 0);
    let (before, branch) = run.split_at_mut(first);
    if !is_fallen_into {
        before.iter_mut().for_each(|piece| piece.start += padding);
    } else if before.iter().map(room_for_prefixes).sum::<u32>() >= padding {
        for piece in before {
            piece.start += shift;
            piece.prefixes = room_for_prefixes(piece).min(padding - shift);
            shift += piece.prefixes;
        }
    }
    branch.iter_mut().for_each(|piece| piece.start += padding);
}

/// A comparison and its conditional jump count as one.
fn start_of_branch(run: &[Piece]) -> usize {
    let last = run.len() - 1;
    let is_conditional = matches!(run[last].kind, Kind::Jump { condition: Some(_), .. });
    let previous = run[..last].iter().rposition(|piece| piece.size > 0);
    previous.filter(|&index| is_conditional && run[index].role == Role::Fusing).unwrap_or(last)
}

fn room_for_prefixes(piece: &Piece) -> u32 {
    match piece.kind {
        Kind::InRegisters | Kind::Plain if piece.size > 0 => {
            MOST_PREFIXES.min(LONGEST as u32 - piece.size)
        }
        _ => 0,
    }
}
