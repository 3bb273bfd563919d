//! Inlining, comments and the markers that FlashForth's files begin with.

use crate::dictionary::{HEAD_SIZE, Word};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::ops::{Code, Op};
use crate::throw::Res;

/// A bit of a head's second cell that has no other use.
const INLINED: u32 = 1 << 9;
const MOST_INLINED_CELLS: usize = 1024;

/// A cell of a thread, by what it takes to copy it.
enum Piece {
    Token(u32),
    /// An offset from the start of the thread.
    Target(u32),
    Address(u32),
    Data(u32),
}

pub fn install(vm: &mut Vm) {
    vm.compiler.copy_call =
        Some(|vm, xt| if is_inlined(vm, xt) { lay_copy(vm, xt) } else { Ok(false) });
}

fn flags_of(word: Word) -> u32 {
    word.head + CELL
}

fn is_inlined(vm: &Vm, xt: u32) -> bool {
    let Some(head) = xt.checked_sub(HEAD_SIZE) else { return false };
    vm.memory.cell(flags_of(Word::at(head))).is_ok_and(|flags| flags & INLINED != 0)
        && vm.dictionary.entry_at(head).is_some()
}

/// The thread of one of the program's colon words, if it has no locals and only its last `EXIT`.
fn pieces(vm: &Vm, xt: u32) -> Option<Vec<Piece>> {
    let cell = |address| vm.memory.cell(address).ok();
    if !vm.room().contains(xt) || xt == vm.compiler.body.xt || cell(xt)? != Code::Colon.encode() {
        return None;
    }
    let (start, mut pieces, mut furthest) = (xt + CELL, Vec::new(), 0);
    while pieces.len() < MOST_INLINED_CELLS {
        let offset = pieces.len() as u32 * CELL;
        let token = cell(start + offset)?;
        if token == Op::Exit.xt() {
            return (furthest <= offset).then_some(pieces);
        }
        pieces.push(Piece::Token(token));
        let Code::Primitive(op) = Code::decode(cell(token)?)? else { continue };
        let operand = start + offset + CELL;
        let data_cells = match op {
            Op::Branch | Op::BranchIfZero | Op::QuestionDo | Op::Loop | Op::PlusLoop => {
                let target = cell(operand)?.checked_sub(start)?;
                furthest = furthest.max(target);
                pieces.push(Piece::Target(target));
                continue;
            }
            Op::Lit if vm.compiler.address_cells.as_ref()?.contains(&operand) => {
                pieces.push(Piece::Address(cell(operand)?));
                continue;
            }
            Op::StringLit => (cell(operand)? / CELL + 2).min(MOST_INLINED_CELLS as u32),
            _ => op.description().operands as u32,
        };
        for index in 0..data_cells {
            pieces.push(Piece::Data(cell(operand + index * CELL)?));
        }
    }
    None
}

/// Lays a copy of a word's thread. False if it is not of a kind that can be copied.
fn lay_copy(vm: &mut Vm, xt: u32) -> Res<bool> {
    let Some(pieces) = pieces(vm, xt) else { return Ok(false) };
    let start = vm.here();
    for piece in pieces {
        match piece {
            Piece::Token(address) | Piece::Address(address) => vm.comma_address(address),
            Piece::Target(offset) => vm.comma_address(start.wrapping_add(offset)),
            Piece::Data(cell) => vm.comma(cell),
        }?;
    }
    Ok(true)
}

/// A file starts with `-name` and `marker -name`, to forget what it defined before. The first time,
/// the chip complains of the former and the upload goes on. A person who types one gets the error.
pub fn is_absent_marker(vm: &mut Vm, name: &[u8]) -> bool {
    let Ok(line) = vm.text(vm.input.current.buffer) else { return false };
    let mut names = line.split(u8::is_ascii_whitespace).filter(|name| !name.is_empty());
    let stands_alone = names.next() == Some(name) && names.next().is_none_or(|next| next == b"\\");
    let looks_like_one = matches!(name, [b'-', second, ..] if !second.is_ascii_digit());
    let source = &vm.input.current;
    let is_uploaded = source.is_file() || (source.id == 0 && !vm.input.is_watched);
    looks_like_one && stands_alone && is_uploaded && !vm.is_compiling()
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Skips a comment up to the closing parenthesis, or to the end of the line.
    "(" [Immediate] (--) { vm.parse(b')')?; }
    /// Makes the latest word one whose code is copied into the words that use it.
    "inlined" (--) {
        let flags = flags_of(vm.dictionary.latest);
        vm.memory.set_cell(flags, vm.memory.cell(flags)? | INLINED)?;
    }
    /// Internal: true if INLINED has marked the word.
    "(inlined?)" (xt -- flag) { let flag = is_inlined(vm, xt); }
    /// Internal: compiles a copy of a word's code if it can, and else a call.
    "(inline)" (xt --) { if !lay_copy(vm, xt)? { vm.compile(xt)?; } }
};
