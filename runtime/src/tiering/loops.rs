//! Which hot loops get an entry of their own. A loop's word is compiled for its next call, which is enough
//! unless one call stays in the loop, or the word's code does not get that far, as after `EVALUATE` or `TRY`.

use super::JitMode;
use super::queue::Want;
use crate::jit::build::Root;
use crate::machine::Vm;
use crate::memory::CELL;
use crate::ops::{Code, decode};

/// How far before a loop its word's code field is looked for.
const LONGEST_WORD: u32 = 4096;
/// The tokens in a call's rounds that pay for a loop's way in and out, and what a call among them counts for.
const TOKENS_PER_ENTRY: u64 = 96;
const TOKENS_PER_CALL: u64 = 12;
/// A word's code may miss its loop for a while just because a path is new.
const PASSING_MISSES: u32 = 4;

#[derive(Clone, Copy, Default)]
pub struct LoopWatch {
    pub word: Option<u32>,
    /// Roughly the interpreter's work in a round.
    tokens: u64,
    /// The counts of the word's calls and of the rounds, when the loop was last hot.
    counts: Option<[u32; 2]>,
    /// The looks in a row that have found no new call.
    stays: u32,
    /// The looks in a row at which compiling the word had been tried, and each call had much left to interpret.
    misses: u32,
}

impl LoopWatch {
    /// Takes the counts as they are now, and gives the looks that speak for an entry.
    fn look(&mut self, counts: [u32; 2], has_tried_word: bool) -> u32 {
        let Some(before) = self.counts.replace(counts) else { return 0 };
        let [calls, rounds] = [0, 1].map(|it| u64::from(counts[it].wrapping_sub(before[it])));
        let is_missed = has_tried_word && rounds * self.tokens >= calls * TOKENS_PER_ENTRY;
        self.stays = if calls == 0 { self.stays.saturating_add(1) } else { 0 };
        self.misses = if is_missed { self.misses.saturating_add(1) } else { 0 };
        self.stays.max(self.misses.saturating_sub(PASSING_MISSES))
    }
}

impl Vm {
    /// A loop must wait for longer if entries have not paid of late.
    #[cold]
    pub(super) fn consider_loop(&mut self, ip: u32, branch: u32, frame_cell: u32) {
        let known = self.tiering.loop_watch.get(&ip).copied();
        let mut watch = known.unwrap_or_else(|| LoopWatch {
            word: self.word_of_loop(ip),
            tokens: self.tokens_in_round(ip, branch),
            ..LoopWatch::default()
        });
        let calls = watch.word.map_or(0, |xt| self.profile.heat(xt));
        let has_tried = watch.word.is_some_and(|xt| self.has_tried(xt));
        let looks = watch.look([calls, self.profile.heat(branch)], has_tried);
        self.tiering.loop_watch.insert(ip, watch);
        if let Some(xt) = watch.word.filter(|_| calls > 1) {
            self.want_word(xt, branch);
        }
        let is_due =
            self.tiering.mode == JitMode::Always || looks > self.tiering.debts.loop_delay();
        if is_due && !self.tiering.loops.contains_key(&ip) {
            self.want(Want::Root(Root::Loop { ip, frame_cell }));
        }
        self.tend_queue();
        if self.tiering.loops.contains_key(&ip) {
            self.mark_native(branch);
        } else if is_due {
            self.tiering.queue.branches.insert(ip, branch);
        }
    }

    /// Whether a word has code, or has been found not to be worth any.
    fn has_tried(&self, xt: u32) -> bool {
        self.tiering.words.contains_key(&xt)
            || self.tiering.queue.declined.contains_key(&Want::Word(xt))
    }

    fn tokens_in_round(&self, ip: u32, branch: u32) -> u64 {
        let round = decode::instructions(&self.memory, ip).take(TOKENS_PER_ENTRY as usize);
        let weight = |code: Code| code.thread_frame().map_or(1, |_| TOKENS_PER_CALL);
        round.take_while(|&(address, _)| address <= branch).map(|(_, it)| weight(it.code)).sum()
    }

    /// A guess, for the policy alone: the nearest cell before that looks like a code field.
    fn word_of_loop(&self, ip: u32) -> Option<u32> {
        let cells = (1..LONGEST_WORD).map_while(|back| ip.checked_sub(back * CELL));
        cells.map_while(|at| Some((at, Code::decode(self.memory.cell(at).ok()?)))).find_map(
            |(at, code)| match code? {
                Code::Colon => Some(at),
                Code::Framed(_) => Some(at).filter(|&at| self.profile.heat(at) > 0),
                _ => None,
            },
        )
    }
}
