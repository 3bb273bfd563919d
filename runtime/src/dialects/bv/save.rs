//! `SAVE`, which moves the words in RAM to flash, and `NEW`.

use super::flash::{self, CHUNK, LAST_WORD_SIZE};
use super::numbers::AddressLike;
use super::{core, system};
use crate::dictionary::{FORTH, HEAD_SIZE, head};
use crate::failure::quoted;
use crate::image::SavedWord;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::map::{DICTIONARY, GRANULE};
use crate::memory::{CELL, Region, Sys};
use crate::ops::{Code, Op};
use crate::outer::include::Includes;
use crate::throw::{self, Res, Stop};
use hotforth_peripherals::IapStatus;

const LAST_WORD: &[u8] = b"LASTW";
const BRANCHES: [Op; 5] = [Op::Branch, Op::BranchIfZero, Op::QuestionDo, Op::Loop, Op::PlusLoop];

/// The move of the dictionary from RAM to flash.
#[derive(Clone, Copy)]
struct Move {
    from: Region,
    to: u32,
}

impl Move {
    /// Where an address will point. One outside the dictionary stays as it is.
    fn follow(self, address: u32) -> u32 {
        if self.from.holds(address, 0) { address - self.from.start + self.to } else { address }
    }

    /// The bytes of the dictionary, as they will be in flash. `heads` is in rising order.
    fn moved_bytes(self, vm: &Vm, heads: &[u32], numbers: &AddressLike) -> Res<Vec<u8>> {
        let mut bytes = vm.memory.bytes(self.from.start, self.from.size())?.to_vec();
        let value = |cell: u32| vm.memory.cell(cell).unwrap_or(0);
        let is_head = |address: u32| heads.binary_search(&address).is_ok();
        let in_does_word = |cell: u32| {
            let owner = heads[..heads.partition_point(|&head| head <= cell)].last();
            matches!(owner.and_then(|it| Code::decode(value(it + HEAD_SIZE))), Some(Code::Does(_)))
        };
        let is_written_number = |cell: u32| {
            [Op::Lit.xt(), Code::Constant.encode()].contains(&value(cell - CELL))
                && numbers.0.contains(&value(cell))
        };
        // Cells laid with a comma: a token, a body, a branch's target, or the head in a marker.
        let laid_by_hand =
            (self.from.start..self.from.end).step_by(CELL as usize).filter(|&cell| {
                let address = value(cell);
                self.from.holds(address, 0)
                    && !is_written_number(cell)
                    && (is_head(address - HEAD_SIZE)
                        || is_head(address - HEAD_SIZE - CELL)
                        || BRANCHES.iter().any(|op| op.xt() == value(cell - CELL))
                        || is_head(address) && in_does_word(cell))
            });
        let fields = heads.iter().flat_map(|&head| [head, head + HEAD_SIZE]);
        let compiled = vm.compiler.address_cells.iter().flatten().copied();
        for cell in
            fields.chain(compiled).chain(laid_by_hand).filter(|&it| self.from.holds(it, CELL))
        {
            let moved = self.follow(value(cell)).to_le_bytes();
            bytes[(cell - self.from.start) as usize..][..moved.len()].copy_from_slice(&moved);
        }
        Ok(bytes)
    }
}

/// The token of the word named next, or 0 if the line ends or a comment follows.
fn parse_start_word(vm: &mut Vm) -> Res<u32> {
    let name = vm.parse_name().and_then(|name| vm.text(name))?;
    if matches!(name.as_slice(), b"" | b"//" | b"\\" | b"(") {
        return Ok(0);
    }
    vm.find(&name)?.map(|word| word.xt).ok_or_else(|| vm.fail(throw::UNDEFINED, quoted(&name)))
}

fn plan(vm: &mut Vm) -> Res<Move> {
    if vm.compiler.definition.is_some() || !vm.room().holds(vm.here(), 0) {
        return Err(
            vm.fail(throw::UNSUPPORTED, "SAVE needs every definition ended, and HERE in RAM")
        );
    }
    core::forget_words_above_here(vm);
    let from = Region { start: DICTIONARY, end: vm.here().next_multiple_of(CELL) };
    let chunks = (from.size() + LAST_WORD_SIZE).div_ceil(CHUNK);
    let free = vm.memory.sys(Sys::FreeFlash).max(flash::last_word(vm).head + LAST_WORD_SIZE);
    let to = flash::first_blank(vm, free, chunks).ok_or_else(|| {
        let (needed, left) = (chunks * CHUNK, vm.memory.map.flash.end.saturating_sub(free));
        let why =
            format!("SAVE needs {needed} blank bytes of flash, and {left} are left; NEW erases it");
        vm.fail(throw::DICTIONARY_FULL, why)
    })?;
    Ok(Move { from, to })
}

fn save(vm: &mut Vm) -> Res {
    let start_word = parse_start_word(vm)?;
    let step = plan(vm)?;
    let mut index = vm.capture_index();
    index.words.retain(|word| step.from.holds(word.head, HEAD_SIZE + CELL));
    let mut heads: Vec<u32> = index.words.iter().map(|word| word.head).collect();
    heads.sort_unstable();
    let mut bytes = vm.with_state(|numbers, vm| step.moved_bytes(vm, &heads, numbers))?;
    let mut foreign: Vec<u32> =
        vm.foreign_cells(step.from).iter().map(|&it| step.follow(it)).collect();
    index.words.iter_mut().for_each(|word| word.head = step.follow(word.head));

    let last_word = step.follow(step.from.end);
    let written = Region { start: step.to, end: last_word + LAST_WORD_SIZE };
    let link = index.words.last().map_or(flash::last_word(vm).head, |word| word.head);
    let id = vm.memory.sys(Sys::LatestId).wrapping_add(1);
    let free = written.end.next_multiple_of(CHUNK);
    let cells = [id, vm.memory.sys(Sys::Vp), free, step.follow(start_word)];
    bytes.extend(head::encode(link, LAST_WORD, Code::Created.encode()));
    bytes.extend(cells.into_iter().flat_map(u32::to_le_bytes));
    bytes.resize((free - step.to) as usize, u8::MAX);
    index.words.push(SavedWord {
        name: LAST_WORD.into(),
        head: last_word,
        list: FORTH,
        is_synonym: false,
    });
    // The link and the start word may be built-in.
    foreign.extend([last_word, written.end - CELL]);

    flash::change(vm, |change| {
        for (to, chunk) in (step.to..).step_by(CHUNK as usize).zip(bytes.chunks(CHUNK as usize)) {
            let (from, _) = change.vm.transient(chunk)?;
            let status = change.write_chunk(from, to);
            check(change.vm, status)?;
        }
        let contents = &mut change.contents;
        contents.saves.push(written);
        contents.index.words.extend(index.words);
        contents.index.lists = index.lists;
        contents.foreign.extend(foreign);
        contents.required.clone_from(&change.vm.state::<Includes>().loaded);
        Ok(())
    })
}

fn check(vm: &mut Vm, status: IapStatus) -> Res {
    match status {
        IapStatus::Success => Ok(()),
        _ => Err(vm.fail(throw::UNSUPPORTED, format!("IAP gave status {}", status as u32))),
    }
}

fn new(vm: &mut Vm) -> Res {
    flash::change(vm, |change| {
        let status = change.erase_all();
        check(change.vm, status)
    })?;
    // All of a board's RAM, but not the hundreds of megabytes that a program has never reached.
    system::zero(vm, DICTIONARY, vm.room().end.min(vm.here().saturating_add(GRANULE)))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Moves the words in RAM to flash, then does COLD. If a name follows, its word runs at each start.
    "save" varies "( \"name\" -- )" { save(vm).and(Err(Stop::Reset)) }
    /// Erases all that has been saved, then does COLD.
    "new" varies "( -- )" { new(vm).and(Err(Stop::Reset)) }
};
