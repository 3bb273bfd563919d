//! The words that the text interpreter has found lately. One comparison finds such a name again, where the
//! search through the lists takes many branches that the processor seldom predicts.

use super::{ANY_CASE, SPREADER, Wid, Word};
use std::cell::Cell;

const PART: usize = size_of::<u64>();
/// A longer name is searched for each time.
const MOST_LETTERS: usize = 3 * PART;
const SLOTS: usize = 1 << 10;

/// A name's letters, with zeros after them. A parsed name holds no zero.
type Spelling = [u64; MOST_LETTERS / PART];

/// The name is the first `size` of the bytes.
#[inline(always)]
fn spelling(bytes: &[u8], size: usize) -> Option<Spelling> {
    const MASKS: [[u8; MOST_LETTERS]; 2] = [[0xFF; MOST_LETTERS], [0; MOST_LETTERS]];
    let masks = MASKS.as_flattened().get(MOST_LETTERS.checked_sub(size)?..)?;
    let (bytes, masks): (&[u8; MOST_LETTERS], &[u8; MOST_LETTERS]) =
        (bytes.first_chunk()?, masks.first_chunk()?);
    let (bytes, masks) = (bytes.as_chunks().0, masks.as_chunks().0);
    let part = |index: usize| u64::from_le_bytes(bytes[index]) & u64::from_le_bytes(masks[index]);
    Some([part(0), part(1), part(2)])
}

/// Names that differ only in letter case share a slot.
#[inline(always)]
fn slot([a, b, c]: Spelling) -> usize {
    let hash = (a | ANY_CASE) ^ (b | ANY_CASE).rotate_left(21) ^ (c | ANY_CASE).rotate_left(42);
    ((hash ^ hash >> 32).wrapping_mul(SPREADER) >> (u64::BITS - SLOTS.ilog2())) as usize
}

/// A name, with the search order that it is sought in.
#[derive(Clone, Copy, Default)]
pub struct Question {
    spelling: Spelling,
    /// A byte for each list.
    order: u64,
}

impl Question {
    /// The name is the first `size` of the bytes. `None` if it or the order is too long.
    #[inline(always)]
    pub fn new(bytes: &[u8], size: usize, lists: &[Wid]) -> Option<Self> {
        let (mut order, mut all_bits) = (0, 0);
        for &list in Some(lists).filter(|lists| lists.len() <= PART)? {
            (order, all_bits) = (order << u8::BITS | u64::from(list), all_bits | list);
        }
        (all_bits <= u8::MAX.into()).then_some(Self { spelling: spelling(bytes, size)?, order })
    }

    /// A comparison of the arrays would be a call, or a branch for each part.
    #[inline(always)]
    fn is(&self, other: &Question) -> bool {
        let ([a, b, c], [x, y, z]) = (self.spelling, other.spelling);
        (a ^ x) | (b ^ y) | (c ^ z) | (self.order ^ other.order) == 0
    }
}

pub struct Recent {
    answers: Box<[(Question, Word); SLOTS]>,
    has_passed_hidden: Cell<bool>,
}

impl Recent {
    pub(super) fn new() -> Self {
        Self { answers: Box::new([Default::default(); SLOTS]), has_passed_hidden: Cell::new(false) }
    }

    /// The word may have been hidden since.
    #[inline(always)]
    pub fn answer(&self, question: &Question) -> Option<Word> {
        let (asked, word) = &self.answers[slot(question.spelling)];
        asked.is(question).then_some(*word)
    }

    /// Keeps what a search has just found.
    #[inline(always)]
    pub fn remember(&mut self, question: Question, word: Word) {
        if !self.has_passed_hidden.take() {
            self.answers[slot(question.spelling)] = (question, word);
        }
    }

    /// A search passes over a hidden word. Any store may reveal that, so its result is not kept.
    pub(super) fn note_hidden(&self) {
        self.has_passed_hidden.set(true);
    }

    /// A word of that name has come, gone or changed.
    pub(super) fn forget(&mut self, name: &[u8]) {
        let mut bytes = [0; MOST_LETTERS];
        bytes.iter_mut().zip(name).for_each(|(byte, &letter)| *byte = letter);
        if let Some(spelling) = spelling(&bytes, name.len()) {
            self.answers[slot(spelling)] = Default::default();
        }
    }
}
