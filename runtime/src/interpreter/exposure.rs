//! Whether a program may hold addresses in its stacks, whose items native code keeps in registers.

use std::time::{Duration, Instant};

/// So many uses of stack addresses in so short a time cost more than keeping the stacks in memory.
const BURST: u32 = 4096;
const BURST_TIME: Duration = Duration::from_millis(4);

/// All code is made again when it changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    #[default]
    None,
    /// `SP@` has run. Native code tests each address, and leaves for one in the data stack.
    Rare,
    /// Native code keeps the stacks in memory at each access that might reach them.
    Full,
}

#[derive(Default)]
pub struct StackAddresses {
    pub exposure: Exposure,
    /// Testing addresses would not do, however seldom they are used.
    is_for_good: bool,
    uses: u32,
    burst_start: Option<Instant>,
}

impl StackAddresses {
    /// The program has taken an address in the data stack, or native code has left for one.
    pub fn note_use(&mut self) {
        self.exposure = self.exposure.max(Exposure::Rare);
        if self.exposure == Exposure::Rare && self.uses.is_multiple_of(BURST) {
            let before = self.burst_start.replace(Instant::now());
            if before.is_some_and(|start| start.elapsed() < BURST_TIME) {
                self.exposure = Exposure::Full;
            }
        }
        self.uses = self.uses.wrapping_add(1);
    }

    pub fn expose_for_good(&mut self) {
        (self.exposure, self.is_for_good) = (Exposure::Full, true);
    }

    pub fn forget_bursts(&mut self) {
        if !self.is_for_good {
            self.exposure = self.exposure.min(Exposure::Rare);
        }
    }
}
