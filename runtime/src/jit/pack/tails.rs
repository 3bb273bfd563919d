//! Replaces a jump to the last few instructions of a loop by a copy of them, so that each path through
//! a round takes one jump less.

use super::pieces::{Kind, Piece, replace_jumps};

const LONGEST_TAIL: usize = 6;

pub fn copy_tails(pieces: &[Piece]) -> Vec<Piece> {
    replace_jumps(pieces, |jump, first| {
        let following = pieces[first..].iter().zip(first..);
        for (piece, index) in following.filter(|(piece, _)| piece.size > 0).take(LONGEST_TAIL) {
            match piece.kind {
                Kind::Jump { condition, target } if (target as usize) < first => {
                    let kind = Kind::Jump { condition: None, target: index as u32 + 1 };
                    let onwards = Piece { kind, is_copy: true, ..pieces[jump] };
                    return Some((first..index + 1, condition.map(|_| onwards)));
                }
                Kind::Jump { condition: Some(_), .. } | Kind::InRegisters => {}
                _ => return None,
            }
        }
        None
    })
}
