//! What drafts have cost and not won back. While that is much, a word or a loop must stay hot for
//! longer to get one, so a program whose code keeps falling idle wastes little on it.

use crate::jit::build::Root;
use std::time::Duration;

/// A draft of a loop has paid for itself after this many reports.
const REPORTS_PER_LOOP: u32 = 4;
/// What drafts of loops may owe before loops must stay longer.
const LOOP_CREDIT: u32 = 8 * REPORTS_PER_LOOP;
const MOST_LOOP_DEBT: u32 = 64 * REPORTS_PER_LOOP;

/// The same for words. In a large program dozens are drafted before the first is busy.
const WORD_CREDIT: u32 = 48;
const WORDS_PER_LOOK: u32 = 4;
const MOST_WORD_DEBT: u32 = WORD_CREDIT + 32 * WORDS_PER_LOOK;

/// Drafts save about as much in this many reports as it costs to start the compiler's thread.
const REPORTS_PER_THREAD: u32 = 64;
/// A long draft does more in each use, so its report counts once for each so many bytes.
const BYTES_PER_REPORT: usize = 2 << 10;
/// From this age on, a program hardly notices the millisecond that the thread takes from it.
const AGE_FOR_THREAD: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Debts {
    /// The reports that drafts of loops have yet to make.
    loops: u32,
    /// Drafts of words. Many are inlined before they report, so one that does makes up for half.
    words: u32,
    reports: u32,
}

impl Debts {
    pub fn note_draft(&mut self, root: Root) {
        match root {
            Root::Loop { .. } => self.loops = MOST_LOOP_DEBT.min(self.loops + REPORTS_PER_LOOP),
            Root::Word(_) => self.words = MOST_WORD_DEBT.min(self.words + 1),
        }
    }

    pub fn note_report(&mut self, root: Root, bytes: usize, is_first: bool) {
        self.reports = self.reports.saturating_add((bytes / BYTES_PER_REPORT).max(1) as u32);
        match root {
            Root::Loop { .. } => self.loops = self.loops.saturating_sub(1),
            Root::Word(_) if is_first => self.words /= 2,
            Root::Word(_) => {}
        }
    }

    /// All code is gone, and says nothing of what will be hot next.
    pub fn forgive(&mut self) {
        (self.loops, self.words) = (0, 0);
    }

    /// Whether the compiler's thread is worth its start, in a program that has run for so long.
    pub fn can_afford_thread(&self, age: impl FnOnce() -> Duration) -> bool {
        self.reports >= REPORTS_PER_THREAD || age() >= AGE_FOR_THREAD
    }

    /// The further looks for which one call must stay in a loop.
    pub fn loop_delay(&self) -> u32 {
        self.loops.saturating_sub(LOOP_CREDIT) / REPORTS_PER_LOOP
    }

    /// The looks at a hot word that pass before it is drafted.
    pub fn word_delay(&self) -> u32 {
        self.words.saturating_sub(WORD_CREDIT) / WORDS_PER_LOOK
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thread_waits_until_drafts_have_paid_for_it_or_the_program_is_old() {
        let after_reports = |times, bytes| {
            let mut debts = Debts::default();
            (0..times).for_each(|_| debts.note_report(Root::Word((0, None)), bytes, false));
            [10, 100].map(|age| debts.can_afford_thread(|| Duration::from_millis(age)))
        };
        assert_eq!(after_reports(10, 300), [false, true]);
        assert_eq!(after_reports(100, 300), [true, true]);
        assert_eq!(after_reports(10, 20_000), [true, true]);
    }
}
