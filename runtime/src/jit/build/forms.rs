//! The usual cases of some words in Rust, made without a call: laying data in the dictionary, and moving
//! or filling a few bytes whose number is constant or usual.
//!
//! All that could make the word itself do more is tested first, and leaves before it: an address outside
//! plain RAM, a full dictionary, or a store into a cell that code was made from.

use super::{Builder, Step};
use crate::interpreter::{Form, SIZE_SITE};
use crate::jit::ir::{BlockId, End, Field, Guess, Inst, Reason, Value, Values};
use crate::memory::map::{DICTIONARY, RAM};
use crate::memory::{Access, CELL, Stack, Sys};
use crate::ops::Binary::{And, Compare, Multiply, Or, Subtract};
use crate::ops::Condition::{Above, Below, Equal};
use crate::ops::{Binary, Machine, Type};

/// Runs for each entry to the function from which the longer code pays.
const LEAST_FREQUENCY: f32 = 0.05;
/// A move is read whole before it is written, and this fills the float registers.
const MOST_BYTES: u64 = 128;
/// What one look at the table of watched cells covers.
const WATCHED_BYTES: u32 = 24 * CELL;
/// Up to this size a block goes in cells, which is how it was mostly just written or will be read.
const MOST_IN_CELLS: u32 = 4 * CELL;
/// The share of its runs from which a size is tested for, and the most that it is taken to have.
const USUAL: std::ops::Range<f32> = 0.6..0.98;

fn is_small(size: u64) -> bool {
    (1..=MOST_BYTES).contains(&size)
}

/// The accesses that cover a block, each with its offset.
fn pieces(size: u32, widest: Access) -> impl Iterator<Item = (Access, i32)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let room = (size - done).min(widest.size());
        let access = Access::ALL.into_iter().rfind(|access| access.size() <= room)?;
        done += access.size();
        Some((access, (done - access.size()) as i32))
    })
}

impl Builder<'_, '_> {
    pub(super) fn may_run_in_line(&self) -> bool {
        let settings = self.program.settings;
        settings.inline
            && !settings.is_draft
            && !self.is_analysing
            && !self.state.exposed
            && !self.function.addresses.aligned
            && self.state.frequency >= LEAST_FREQUENCY
            && self.program.knowledge.doubts(Guess::Usual.at(self.state.ip)) == 0
    }

    /// If a block's size is not constant but has mostly been one small number, sets aside a path on which it
    /// is that, after `run`.
    pub(super) fn set_usual_size_aside(&mut self, form: Form, run: impl FnOnce(&mut Self) -> Step) {
        let Some(depth) = form.size_depth().map(|depth| depth as usize) else { return };
        let Some((usual, share)) = self.usual_size() else { return };
        self.load_items(Stack::Data, depth + 1);
        let index = self.state.stacks[0].items.len() - 1 - depth;
        let size = self.state.stacks[0].items[index];
        if self.function.as_constant(size).is_none() {
            let is_usual = self.imm(Compare(Equal), size, usual as i32);
            self.run_apart_if(is_usual, share, |builder| {
                builder.state.stacks[0].items[index] = builder.cell(usual);
                run(builder)
            });
        }
    }

    /// The size and its share of the runs.
    fn usual_size(&self) -> Option<(u32, f32)> {
        let (_, sizes) = self.seen_at(self.state.ip.wrapping_add(SIZE_SITE))?;
        let (size, count) = sizes.seen.into_iter().max_by_key(|&(_, count)| count)?;
        let share = count as f32 / sizes.total as f32;
        (is_small(size.into()) && USUAL.start <= share).then_some((size, share.min(USUAL.end)))
    }

    /// False if the word must still be called.
    pub(super) fn run_in_line(&mut self, form: Form) -> bool {
        let lays_in_ram = self.program.settings.lays_in_ram;
        match form {
            Form::Allot | Form::LayCell | Form::LayByte if !lays_in_ram => None,
            Form::Allot => self.lay(None),
            Form::LayCell => self.lay(Some(Access::Cell)),
            Form::LayByte => self.lay(Some(Access::Byte)),
            Form::Move | Form::MoveUpwards | Form::MoveDownwards => self.move_bytes(form),
            Form::Fill => self.fill_bytes(),
            Form::Compare => self.compare_strings().and(None),
            Form::Allocate => self.allocate_spare().and(None),
            Form::Free => self.free_to_spares().and(None),
            Form::Resize => self.resize_in_place().and(None),
            Form::Throw => None,
        }
        .is_some()
    }

    /// Lays the top item, or else allots that many bytes.
    fn lay(&mut self, access: Option<Access>) -> Option<()> {
        let [item] = self.top_items()?;
        let map = &self.program.memory.map;
        let (end, places) = (map.variables_end(), [Sys::Dp, Sys::Vp].map(|it| map.address_of(it)));
        let [pointer, variables] = places.map(|place| self.cell(place));
        let [here, variables] =
            [pointer, variables].map(|it| self.emit(Inst::Load(Access::Cell, it), Type::Cell));
        let bytes = access.map_or(item, |access| self.cell(access.size()));
        let (next, last) = (self.int(Binary::Add, here, bytes), self.cell(end));
        let room = self.int(Subtract, last, next);
        let tests = [
            self.imm(Compare(Above), room, (end - DICTIONARY) as i32),
            self.int(Compare(Below), room, variables),
        ];
        let watched = access.map(|access| self.is_watched(here, access.size()));
        self.commit(1, tests.into_iter().chain(watched));
        if let Some(access) = access {
            self.emit(Inst::Store(access, here, item), Type::Cell);
        }
        self.emit(Inst::Store(Access::Cell, pointer, next), Type::Cell);
        Some(())
    }

    fn move_bytes(&mut self, form: Form) -> Option<()> {
        let [from, to, size] = self.top_items()?;
        let size = self.small_size(size)?;
        let mut tests = vec![self.is_not_plain(from, size)?, self.is_not_plain(to, size)?];
        tests.push(self.is_watched(to, size));
        if form != Form::Move {
            let [high, low] = if form == Form::MoveUpwards { [to, from] } else { [from, to] };
            let period = self.int(Subtract, high, low);
            tests.push(self.imm(Compare(Below), period, size as i32));
        }
        self.commit(3, tests);
        let widest = if size > MOST_IN_CELLS { Access::Float } else { Access::Cell };
        // All is read before any is written, since the blocks may overlap.
        let mut load = |(access, offset)| {
            let address = self.imm(Binary::Add, from, offset);
            self.emit(Inst::Load(access, address), Type::of(access))
        };
        let loaded: Vec<Value> = pieces(size, widest).map(&mut load).collect();
        for ((access, offset), value) in pieces(size, widest).zip(loaded) {
            let address = self.imm(Binary::Add, to, offset);
            self.emit(Inst::Store(access, address, value), Type::Cell);
        }
        Some(())
    }

    fn fill_bytes(&mut self) -> Option<()> {
        let [start, size, char] = self.top_items()?;
        let size = self.small_size(size)?;
        let tests = [self.is_not_plain(start, size)?, self.is_watched(start, size)];
        self.commit(3, tests);
        let byte = self.imm(And, char, 0xFF);
        let cell = self.imm(Multiply, byte, 0x0101_0101);
        self.store_all(start, size, cell);
        Some(())
    }

    /// Jumps to a block that has the same state, if a test holds. That has this share of the runs.
    pub(super) fn go_aside_if(&mut self, test: Value, block: BlockId, share: f32) {
        let shares = [share, 1.0 - share].map(|share| share * self.state.frequency);
        let [aside, onwards] = shares.map(|frequency| self.function.add_block(frequency));
        self.end_block(End::Branch(test, [aside, onwards]));
        self.function.blocks[aside].end = End::Jump(block, Values::new());
        self.state.block = onwards;
    }

    /// Fills a block of RAM with a cell whose bytes are all the same.
    pub(super) fn store_all(&mut self, start: Value, size: u32, cell: Value) {
        let eight = self.function.as_constant(cell).filter(|_| size > MOST_IN_CELLS);
        let eight = eight.map(|bits| self.function.constant(Type::Float, bits << 32 | bits));
        for (access, offset) in pieces(size, eight.map_or(Access::Cell, |_| Access::Float)) {
            let address = self.imm(Binary::Add, start, offset);
            let value = eight.filter(|_| access == Access::Float).unwrap_or(cell);
            self.emit(Inst::Store(access, address, value), Type::Cell);
        }
    }

    pub(super) fn top_items<const N: usize>(&mut self) -> Option<[Value; N]> {
        self.load_items(Stack::Data, N);
        self.state.stacks[0].items.last_chunk().copied()
    }

    fn small_size(&self, size: Value) -> Option<u32> {
        let size = self.function.as_constant(size)?;
        is_small(size).then_some(size as u32)
    }

    /// `None` if it is known not to be, or lies in a stack.
    pub(super) fn is_not_plain(&mut self, address: Value, size: u32) -> Option<Value> {
        if let Some(start) = self.function.as_constant(address).map(|bits| bits as u32) {
            let addresses = &self.function.addresses;
            let is_plain = addresses.writable[0].holds(start, size)
                && !addresses.is_in_stack(start)
                && !addresses.is_in_stack(start + size - 1);
            return is_plain.then(|| self.cell(0));
        }
        let (offset, plain) = (self.imm(Subtract, address, RAM as i32), self.get(Field::PlainSize));
        let last = self.imm(Subtract, plain, size as i32);
        Some(self.int(Compare(Above), offset, last))
    }

    /// It may count the cell after the block too.
    fn is_watched(&mut self, address: Value, size: u32) -> Value {
        let cells = (CELL - 1 + size.min(WATCHED_BYTES)).div_ceil(CELL);
        let bits = self.emit(Inst::Watched(address), Type::Cell);
        let near = self.imm(And, bits, (1 << cells) - 1);
        if size <= WATCHED_BYTES {
            return near;
        }
        let rest = self.imm(Binary::Add, address, WATCHED_BYTES as i32);
        let far = self.is_watched(rest, size - WATCHED_BYTES);
        self.int(Or, near, far)
    }

    /// Leaves if any test holds, and otherwise takes the word's items.
    fn commit(&mut self, items: usize, tests: impl IntoIterator<Item = Value>) {
        let exit =
            self.add_exit(Reason::NotPlain, Some(self.running), Guess::Usual.at(self.state.ip));
        tests.into_iter().for_each(|test| _ = self.emit(Inst::ExitIf(test, exit), Type::Cell));
        self.take_items(Stack::Data, items);
    }
}
