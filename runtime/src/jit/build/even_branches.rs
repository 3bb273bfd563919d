//! The branches that have gone both ways in recent terms. A term's profile shows only a millisecond of the program.
//! A branch that is kept because it looked lopsided then can cost far more than a select that was not needed.

use crate::memory::Region;
use rustc_hash::FxHashMap;

/// Each way has at least this share of at least so many counts.
const LEAST_SHARE: f32 = 0.2;
const LEAST_COUNTS: f32 = 100.0;
/// The fresh starts that a branch is remembered through.
const MOST_AGE: u8 = 8;

/// By a branch's address: the share in which it was taken, and the fresh starts since.
#[derive(Default)]
pub struct EvenBranches(FxHashMap<u32, (f32, u8)>);

/// The share in which a branch is taken, if that is about a half.
fn even_share([taken, passed]: [f32; 2]) -> Option<f32> {
    let total = taken + passed;
    (total >= LEAST_COUNTS && taken.min(passed) >= LEAST_SHARE * total).then(|| taken / total)
}

impl EvenBranches {
    pub fn note(&mut self, branch: u32, counts: [f32; 2]) {
        self.0.extend(even_share(counts).map(|share| (branch, (share, 0))));
    }

    /// The counts of the two ways, shared out as in an earlier term if only that had them even.
    pub fn adjust(&self, branch: u32, counts: [f32; 2]) -> [f32; 2] {
        match self.0.get(&branch) {
            Some(&(share, 1..)) if even_share(counts).is_none() => {
                [share, 1.0 - share].map(|share| share * (counts[0] + counts[1]))
            }
            _ => counts,
        }
    }

    pub fn grow_older(&mut self) {
        self.0.retain(|_, (_, age)| {
            *age += 1;
            *age <= MOST_AGE
        });
    }

    pub fn forget(&mut self, region: Region) {
        self.0.retain(|&branch, _| !region.contains(branch));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_branch_that_was_even_stays_so_for_the_next_few_terms() {
        let (mut branches, lopsided) = (EvenBranches::default(), [1000.0, 0.0]);
        branches.note(4, [100.0, 300.0]);
        branches.note(8, [10.0, 390.0]);
        assert_eq!(branches.adjust(4, lopsided), lopsided);
        for _ in 0..MOST_AGE {
            branches.grow_older();
            assert_eq!([4, 8].map(|it| branches.adjust(it, lopsided)), [[250.0, 750.0], lopsided]);
            assert_eq!(branches.adjust(4, [600.0, 400.0]), [600.0, 400.0]);
        }
        branches.grow_older();
        assert_eq!(branches.adjust(4, lopsided), lopsided);
    }
}
