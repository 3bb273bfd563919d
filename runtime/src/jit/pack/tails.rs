//! Replaces a jump to the last few instructions of a loop by a copy of them, so that each path through
//! a round takes one jump less.

use super::pieces::{Kind, Piece, SHORT_JUMP};

const LONGEST_TAIL: usize = 6;

pub fn copy_tails(pieces: &[Piece]) -> Vec<Piece> {
    let mut copied = Vec::with_capacity(pieces.len());
    let mut indexes = Vec::with_capacity(pieces.len());
    for piece in pieces {
        indexes.push(copied.len() as u32);
        let Some((tail, after)) = tail_reached_by(piece, pieces) else {
            copied.push(*piece);
            continue;
        };
        copied.push_mut(*piece).remove();
        let onwards = after.map(|target| Piece {
            kind: Kind::Jump { condition: None, target },
            size: SHORT_JUMP,
            ..*piece
        });
        copied.extend(tail.iter().copied().chain(onwards).map(|it| Piece { is_copy: true, ..it }));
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

/// The pieces from a jump's target to a jump back, and where they go on if that is not taken.
fn tail_reached_by<'a>(jump: &Piece, pieces: &'a [Piece]) -> Option<(&'a [Piece], Option<u32>)> {
    let Kind::Jump { condition: None, target: first } = jump.kind else { return None };
    let following = pieces[first as usize..].iter().zip(first..);
    for (piece, index) in following.filter(|(piece, _)| piece.size > 0).take(LONGEST_TAIL) {
        match piece.kind {
            Kind::Jump { condition, target } if target < first => {
                let tail = &pieces[first as usize..=index as usize];
                return Some((tail, condition.map(|_| index + 1)));
            }
            Kind::Jump { condition: Some(_), .. } | Kind::InRegisters => {}
            _ => return None,
        }
    }
    None
}
