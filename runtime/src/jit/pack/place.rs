//! Gives each piece its offset: a small loop gets as few cache lines as it can, and a jump grows only
//! if its target is out of reach.

use super::pieces::{Kind, Piece, Role, SHORT_JUMP};
use super::windows::clear_boundary;
use crate::memory::CACHE_LINE;

const LINE: u32 = CACHE_LINE as u32;
/// A larger loop gains too little by one line less.
const LARGEST_LOOP: u32 = 4 * LINE;
/// No instruction needs more of its constant.
const CONSTANT_ALIGNMENT: u32 = 16;

pub fn place(pieces: &mut [Piece], pads_branches: bool) {
    let loops = small_loops(pieces);
    loop {
        give_offsets(pieces, &loops, pads_branches);
        if !lengthen_jumps(pieces) {
            return;
        }
    }
}

/// The first and the last piece of each loop that may be small enough once it is packed, in order. Of those
/// that start together, only the innermost counts.
fn small_loops(pieces: &[Piece]) -> Vec<(usize, usize)> {
    let loop_to = |(last, piece): (usize, &Piece)| {
        let Kind::Jump { target, .. } = piece.kind else { return None };
        let first = target as usize;
        let is_near = !piece.is_copy
            && first <= last
            && piece.old.abs_diff(pieces[first].old) <= 2 * LARGEST_LOOP;
        (is_near && leads_to_end(pieces, first, last)).then_some((first, last))
    };
    let mut loops: Vec<_> = pieces.iter().enumerate().filter_map(loop_to).collect();
    loops.sort_unstable();
    loops.dedup_by_key(|&mut (first, _)| first);
    loops
}

/// Whether a path leads forwards from the first piece to the last. The way back from cold code is no loop.
fn leads_to_end(pieces: &[Piece], first: usize, last: usize) -> bool {
    let mut is_reached = vec![false; last - first + 2];
    is_reached[0] = true;
    for (index, piece) in pieces[first..last].iter().enumerate() {
        if !is_reached[index] {
            continue;
        }
        is_reached[index + 1] |= piece.falls_through();
        if let Kind::Jump { target, .. } = piece.kind
            && (first..=last).contains(&(target as usize))
        {
            is_reached[target as usize - first] = true;
        }
    }
    is_reached[last - first]
}

fn give_offsets(pieces: &mut [Piece], loops: &[(usize, usize)], pads_branches: bool) {
    let (mut offset, mut loops) = (0u32, loops.iter().peekable());
    // The first piece that may still be moved, and whether the one before leads to it.
    let (mut run, mut is_fallen_into) = (0, true);
    for index in 0..pieces.len() {
        if let Some(&(first, last)) = loops.next_if(|&&(first, _)| first == index) {
            let size: u32 = pieces[first..=last].iter().map(|piece| piece.size).sum();
            if size <= LARGEST_LOOP && (offset % LINE + size).div_ceil(LINE) > size.div_ceil(LINE) {
                offset = offset.next_multiple_of(LINE);
            }
            (run, is_fallen_into) = (index, true);
        }
        let piece = &mut pieces[index];
        if let Kind::Constants = piece.kind {
            offset += piece.old.wrapping_sub(offset) % CONSTANT_ALIGNMENT;
        }
        (piece.start, piece.prefixes) = (offset, 0);
        let Piece { kind, role, .. } = *piece;
        if pads_branches && role == Role::Branch {
            clear_boundary(&mut pieces[run..=index], is_fallen_into);
        }
        if role == Role::Branch || matches!(kind, Kind::Entry { .. }) {
            (run, is_fallen_into) = (index + 1, pieces[index].falls_through());
        }
        offset = pieces[index].end();
    }
}

/// False if every jump reaches its target. None ever shrinks again, so this comes to an end.
fn lengthen_jumps(pieces: &mut [Piece]) -> bool {
    let mut has_grown = false;
    for index in 0..pieces.len() {
        let piece = pieces[index];
        if let Kind::Jump { condition, target } = piece.kind
            && piece.size == SHORT_JUMP
            && i8::try_from(pieces[target as usize].start.wrapping_sub(piece.end()) as i32).is_err()
        {
            pieces[index].size = if condition.is_some() { 6 } else { 5 };
            has_grown = true;
        }
    }
    has_grown
}
