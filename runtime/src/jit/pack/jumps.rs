//! Removes the jumps that other changes have made needless.

use super::pieces::{Kind, Piece, first_from, targets};

/// Bounds the work, since jumps may form a circle.
const LONGEST_CHAIN: usize = 4;

pub fn straighten(pieces: &mut [Piece]) {
    for index in 0..pieces.len() {
        if let Kind::Jump { condition, target } = pieces[index].kind {
            let target = destination(pieces, target as usize) as u32;
            pieces[index].kind = Kind::Jump { condition, target };
        }
    }
    let is_target = targets(pieces);
    for index in 0..pieces.len() {
        let Kind::Jump { condition, target } = pieces[index].kind else { continue };
        let next = first_from(pieces, index + 1);
        if first_from(pieces, target as usize) == next {
            pieces[index].remove();
        } else if let Some(Kind::Jump { condition: None, target: far }) =
            pieces.get(next).map(|piece| piece.kind)
            && !is_target[index + 1..=next].contains(&true)
            && condition.is_none_or(|_| target as usize == first_from(pieces, next + 1))
        {
            // The second is never reached, or the first only skips it.
            if let Some(code) = condition {
                pieces[index].kind = Kind::Jump { condition: Some(code ^ 1), target: far };
            }
            pieces[next].remove();
        }
    }
}

/// Where a jump to a piece ends up.
fn destination(pieces: &[Piece], mut index: usize) -> usize {
    for _ in 0..LONGEST_CHAIN {
        index = first_from(pieces, index);
        let Kind::Jump { condition: None, target } = pieces[index].kind else { break };
        index = target as usize;
    }
    index
}
