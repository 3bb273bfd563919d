//! `RP@` whose address is used up within a few tokens, as in `RPICK` or a program's own `F>R`.
//!
//! The return stack is not in memory, so its address is a symbol that no exit could hand over. The tokens are
//! therefore run on trial, and undone unless they soon leave no trace of it.

use super::{Builder, Step};
use crate::jit::ir::{Field, Value};
use crate::memory::{CELL, Stack};
use crate::ops::Binary::Add;
use crate::ops::{Code, Machine, Op, Type, Unary};
use std::ops::Range;

const MOST_TOKENS: usize = 24;
/// Cells that one `RP!` may add.
const MOST_GROWTH: usize = 16;

#[derive(Clone, Copy)]
struct Symbols {
    /// The address just above the function's part of the return stack.
    bottom: Value,
    /// Fills a cell that `RP!` has added, until the program stores to it.
    unset: Value,
}

impl Builder<'_, '_> {
    /// Runs `RP@` and the tokens that use its address, or else hands over.
    pub(super) fn follow_return_pointer(&mut self) -> Step {
        self.open_checks = [None; 2];
        let before = self.state.clone();
        let length = self.function.blocks[before.block].insts.len();
        if self.use_up_return_pointer().is_some() {
            return Ok(());
        }
        self.function.blocks[before.block].insts.truncate(length);
        (self.state, self.position, self.open_checks) = (before, None, [None; 2]);
        Err(self.leave_with_all_frames())
    }

    fn use_up_return_pointer(&mut self) -> Option<()> {
        let [bottom, unset] = [Field::Base(Stack::Return); 2].map(|field| self.get(field));
        let (symbols, mut op, mut landmarks) = (Symbols { bottom, unset }, Op::RpFetch, 0);
        for _ in 0..MOST_TOKENS {
            self.run_beside(symbols, op)?;
            landmarks += i32::from(matches!(op, Op::RpFetch | Op::RpStore));
            if !self.holds_any(symbols) {
                self.count_landmarks(landmarks);
                return Some(());
            }
            op = self.next_primitive()?;
        }
        None
    }

    /// Gives the values of any constants on the way. No other path may come in between.
    fn next_primitive(&mut self) -> Option<Op> {
        for _ in 0..MOST_TOKENS {
            let ip = Some(self.state.ip).filter(|ip| !self.loop_starts.contains_key(ip))?;
            let xt = self.read(ip)?;
            (self.state.ip, self.position) = (ip + CELL, None);
            let cell = match Code::decode(self.read(xt)?)? {
                Code::Primitive(op) => return Some(op),
                Code::Constant => self.folded_constant(xt)?,
                _ => return None,
            };
            let value = self.cell(cell);
            self.give_item(Stack::Data, value);
        }
        None
    }

    /// Runs a primitive, if that needs no exit and no real address.
    fn run_beside(&mut self, symbols: Symbols, op: Op) -> Option<()> {
        use Op::*;
        let [(cells, _), (floats, _), (returns, _)] = op.description().effect;
        let counts = [cells + usize::from(op == RpStore), floats];
        (self.can_reach(counts) && returns <= self.state.returns.len()).then_some(())?;
        match op {
            RpFetch => {
                let bytes = self.state.returns.len() as u32 * CELL;
                let address = self.imm(Add, symbols.bottom, -(bytes as i32));
                self.give_item(Stack::Data, address);
            }
            RpStore => {
                let most = self.state.returns.len() + MOST_GROWTH;
                let depth = self.take_depth(symbols).filter(|&depth| depth <= most)?;
                self.state.returns.resize(depth, symbols.unset);
            }
            Fetch => {
                let [cell] = self.take_cells(symbols)?;
                self.give_item(Stack::Data, cell);
            }
            FFetch => {
                let [high, low] = self.take_cells(symbols)?;
                let bits = Machine::join(self, low, high);
                let float = self.unary(Unary::FromBits, bits);
                self.give_item(Stack::Float, float);
            }
            Store => {
                let places = self.take_places(symbols, 1)?;
                self.state.returns[places.start] = self.take_items(Stack::Data, 1)[0];
            }
            PlusStore => {
                let place = self.take_places(symbols, 1)?.start;
                let step = self.take_items(Stack::Data, 1)[0];
                self.state.returns[place] = self.int(Add, self.state.returns[place], step);
            }
            FStore => {
                let places = self.take_places(symbols, 2)?;
                let float = self.take_items(Stack::Float, 1)[0];
                let bits = self.unary(Unary::ToBits, float);
                let (low, high) = self.split(bits);
                self.state.returns[places].copy_from_slice(&[high, low]);
            }
            Lit if self.read(self.state.ip).is_none() => return None,
            Lit | Dup | Drop | Swap | Over | Rot | ToR | RFrom | Plus | Minus | OnePlus | Cells
            | CellPlus | Floats | FloatPlus => Op::run(op as u32, self, |_| Ok(())).ok()?,
            _ => return None,
        }
        Some(())
    }

    /// Takes an address, and gives the depth of the return stack whose top would lie there.
    fn take_depth(&mut self, symbols: Symbols) -> Option<usize> {
        let address = self.take_items(Stack::Data, 1)[0];
        let (start, offset) = self.function.with_constant(address, Add).unwrap_or((address, 0));
        let bytes = (offset as u32).wrapping_neg();
        (start == symbols.bottom && bytes.is_multiple_of(CELL)).then_some((bytes / CELL) as usize)
    }

    /// Takes an address, and gives the places in `returns` of that many cells from there.
    fn take_places(&mut self, symbols: Symbols, count: usize) -> Option<Range<usize>> {
        let end = self.take_depth(symbols).filter(|&end| end <= self.state.returns.len())?;
        Some(end.checked_sub(count)?..end)
    }

    /// Takes an address, and gives the cells from there, last first.
    fn take_cells<const N: usize>(&mut self, symbols: Symbols) -> Option<[Value; N]> {
        let places = self.take_places(symbols, N)?;
        self.state.returns[places].try_into().ok()
    }

    /// Whether a live value has been made from either symbol. Values are numbered as they are made.
    fn holds_any(&self, symbols: Symbols) -> bool {
        let mut resting = vec![symbols.bottom, symbols.unset];
        for value in (symbols.unset.0..self.function.nodes.len() as u32).map(Value) {
            let mut rests = false;
            self.function.uses(value, &mut |operand| rests |= resting.contains(&operand));
            resting.extend(rests.then_some(value));
        }
        self.state.values().any(|value| resting.contains(&value))
    }

    /// The governor compares the tiers by these, so both must count them.
    fn count_landmarks(&mut self, count: i32) {
        let before = self.get(Field::Landmarks);
        let after = self.emitter().imm(Add, Type::Cell, before, count as u64);
        self.set(Field::Landmarks, after);
    }
}
