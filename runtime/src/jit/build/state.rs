//! The machine as the builder sees it on one path: stacks of symbols in place of numbers.

use crate::jit::ir::{BlockId, Function, Inst, Value};
use crate::ops::Frame;
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::rc::Rc;
use std::slice::Iter;

/// A path that has never run has the least frequency, or a sum of such.
pub const UNSEEN: f32 = 1e-30;

pub type Items = SmallVec<[Value; 8]>;

/// A stack's depth, counted from the last point at which it was unknown. Epoch 0 is the entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Level {
    pub epoch: u32,
    pub depth: i32,
}

/// The data or float stack: what is in memory, less `consumed`, plus `items`.
#[derive(Default)]
pub struct Image {
    /// Bottom first.
    pub items: Items,
    /// The top items of memory, which have been loaded. Bottom first.
    pub consumed: Items,
    /// The stack's top in memory, if it has been read.
    pub top: Option<Value>,
    /// How many items memory is known to hold.
    pub checked: usize,
    pub level: Level,
}

/// Written out, since a `SmallVec` would be cloned item by item.
impl Clone for Image {
    fn clone(&self) -> Self {
        let [items, consumed] = [&self.items, &self.consumed].map(|it| Items::from_slice(it));
        Self { items, consumed, ..*self }
    }
}

#[derive(Clone)]
pub struct LocalFrame {
    pub frame: Frame,
    /// Cells, then floats.
    pub values: Items,
}

/// A path that has never run. It is followed a little way, in case it joins one that has.
#[derive(Clone)]
pub struct Detour {
    pub start: Rc<State>,
    /// The profile's counter for the branch that leads here.
    pub counter: u32,
    pub steps_left: u32,
    /// The lowest depth of each stack on it, which counts for the word's effect unless it is abandoned.
    pub lowest: [i32; 2],
}

/// A state is large, and moves each time that its path is set aside or joined.
pub type Path = Box<State>;

#[derive(Clone, Default)]
pub struct State {
    pub block: BlockId,
    pub ip: u32,
    pub stacks: [Image; 2],
    /// The return stack above the function's own return address.
    pub returns: Items,
    pub frames: SmallVec<[LocalFrame; 1]>,
    /// Expected runs for each entry to the function.
    pub frequency: f32,
    /// Turns the profile's counts in the current word into frequencies. Zero if it has none.
    pub scale: f32,
    /// Outcomes of the latest tests.
    pub facts: SmallVec<[(Inst, bool); 3]>,
    /// The program may hold addresses in the data stack, so memory must be current at each access.
    pub exposed: bool,
    /// A bit for each item of `returns` that is the limit or index of a loop which is being unrolled.
    pub unrolled: u64,
    /// How often it has gone back to code that was passed with no loop header.
    pub round: u8,
    /// It has come by a backward branch, and needs a loop header.
    pub starts_loop: bool,
    pub detour: Option<Detour>,
}

/// Return addresses are constants with the position of their call; other constants have none.
pub fn return_address(function: &Function, value: Value) -> Option<u32> {
    function.as_constant(value).filter(|_| function[value].position != 0).map(|bits| bits as u32)
}

impl State {
    /// A copy that goes on in another block.
    pub fn split(&self, block: BlockId, frequency: f32) -> Path {
        Box::new(State { block, frequency, ..self.clone() })
    }

    /// Whether the profile says that this path has never run.
    pub fn is_unseen(&self) -> bool {
        self.frequency < UNSEEN
    }

    /// Orders states as the program reaches them, unless it loops: a place within a call comes
    /// just before the call's return address.
    pub fn compare_place(&self, other: &State, function: &Function) -> Ordering {
        let shared = self.returns.iter().zip(&other.returns).take_while(|(a, b)| a == b).count();
        let (mut ours, mut theirs) =
            (self.returns[shared..].iter(), other.returns[shared..].iter());
        let mut order = self.round.cmp(&other.round);
        while order.is_eq() {
            let places =
                [self.next_place(&mut ours, function), other.next_place(&mut theirs, function)];
            order = places[0].cmp(&places[1]);
            if places[0].is_multiple_of(2) {
                break;
            }
        }
        order
    }

    /// An odd number for the next call among `returns`, and an even one once there is none.
    #[inline]
    fn next_place(&self, returns: &mut Iter<Value>, function: &Function) -> u64 {
        let call = returns.find_map(|&value| return_address(function, value));
        call.map_or(2 * u64::from(self.ip), |address| (2 * u64::from(address)).wrapping_sub(1))
    }

    /// Whether the return stacks and the locals can be merged item by item.
    pub fn has_shape_of(&self, other: &State, function: &Function) -> bool {
        let matches =
            |(&a, &b)| a == b || return_address(function, a) == return_address(function, b);
        self.returns.len() == other.returns.len()
            && self.returns.iter().zip(&other.returns).all(matches)
            && self
                .frames
                .iter()
                .map(|locals| locals.frame)
                .eq(other.frames.iter().map(|locals| locals.frame))
    }

    /// Whether an item of `returns` is the same in each round of a loop that starts here: a return address, or
    /// the limit or index of an unrolled loop round that one.
    pub fn is_fixed(&self, place: usize, function: &Function) -> bool {
        let (value, is_unrolled) = (self.returns[place], self.unrolled.unbounded_shr(place as u32));
        return_address(function, value).is_some()
            || (is_unrolled & 1 != 0 && function.as_constant(value).is_some())
    }

    /// The cells that the fullest of the four stacks would hold in the interpreter.
    pub fn most_cells(&self) -> usize {
        let locals = self.frames.iter().map(|locals| locals.frame.size() as usize + 1).sum();
        (self.returns.len() + 1)
            .max(self.stacks[0].items.len())
            .max(2 * self.stacks[1].items.len())
            .max(locals)
    }

    pub fn levels(&self) -> [Level; 2] {
        [self.stacks[0].level, self.stacks[1].level]
    }

    /// Every live value, in the order that a site describes.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let locals = self.frames.iter().flat_map(|locals| &locals.values);
        self.stacks
            .iter()
            .flat_map(|image| &image.items)
            .chain(&self.returns)
            .chain(locals)
            .copied()
    }

    /// The same values, with a row for each stack and then for each frame of locals.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut Items> {
        let [cells, floats] = &mut self.stacks;
        let locals = self.frames.iter_mut().map(|locals| &mut locals.values);
        [&mut cells.items, &mut floats.items, &mut self.returns].into_iter().chain(locals)
    }

    /// One of those rows.
    pub fn row(&self, number: usize) -> &Items {
        match number {
            0 | 1 => &self.stacks[number].items,
            2 => &self.returns,
            _ => &self.frames[number - 3].values,
        }
    }

    /// Whether a value is not zero, if that is known.
    pub fn outcome(&self, test: Value, function: &Function) -> Option<bool> {
        let (normal, negated) = function.normal_test(test);
        let known = || {
            self.facts.iter().find(|(fact, _)| *fact == normal).map(|&(_, holds)| holds != negated)
        };
        function.as_constant(test).map(|bits| bits != 0).or_else(known)
    }

    pub fn learn(&mut self, test: Value, outcome: bool, function: &Function) {
        let (normal, negated) = function.normal_test(test);
        if self.facts.len() == self.facts.inline_size() {
            self.facts.remove(0);
        }
        self.facts.push((normal, outcome != negated));
    }
}
