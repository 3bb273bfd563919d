//! Replaces the jump back of a loop that tests at its start, as `BEGIN WHILE REPEAT` does, by a copy of that
//! start with the opposite test. A round then has one branch less.

use super::pieces::{Kind, Piece, Role, first_from, replace_jumps};

const LONGEST_HEAD: usize = 8;

pub fn copy_heads(pieces: &[Piece]) -> Vec<Piece> {
    replace_jumps(pieces, |index, first| {
        let after = first_from(pieces, index + 1);
        let following = pieces.get(first..index)?.iter().zip(first..);
        for (piece, last) in following.filter(|(piece, _)| piece.size > 0).take(LONGEST_HEAD) {
            match piece.kind {
                Kind::Jump { condition: Some(code), target }
                    if first_from(pieces, target as usize) == after =>
                {
                    let kind = Kind::Jump { condition: Some(code ^ 1), target: last as u32 + 1 };
                    return Some((first..last, Some(Piece { kind, ..pieces[index] })));
                }
                Kind::Jump { condition: Some(_), .. } => {}
                _ if piece.role == Role::Branch || !piece.falls_through() => return None,
                _ => {}
            }
        }
        None
    })
}
