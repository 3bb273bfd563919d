//! How much of the host's stack native code may take. Its frames hold items that belong on Forth's stacks, and
//! most code does not count them. So it may go only as deep as those stacks could follow.

use crate::jit::ir::{Reason, Site};
use crate::jit::lower::{Compiled, Outlet};

/// What is asked of an embedding program.
pub const LEAST_HOST_STACK: usize = 2 << 20;
/// What Rust may need beside the native frames.
const RESERVE: usize = 3 << 19;
/// This holds at most half as many `CATCH` frames as a program may nest.
const MOST_BYTES: usize = 4 << 20;
/// A constant takes no room in a frame, so bytes are counted for a group of items.
const GROUP: u32 = 16;
/// The stubs have this many bytes for each group that they stand for.
const STUB_BYTES_PER_GROUP: u32 = 8 * GROUP;
/// Frames hold far fewer floats than cells. Each is reckoned as so many items.
pub const ITEMS_PER_FLOAT: u32 = 4;

pub struct Budget {
    most_bytes: usize,
    /// That of the most crowded frame so far.
    bytes_per_group: u32,
    /// The host's stack pointer at the outermost entry, and the items for which Forth's stacks had room then.
    start: (usize, u32),
}

/// The most items that a site has for one stack.
fn items_of(site: &Site) -> u32 {
    let [cells, floats, returns] = site.items.map(u32::from);
    let locals = site.frames.iter().map(|frame| frame.size() + 1).sum();
    cells.max(ITEMS_PER_FLOAT * floats).max(returns + 1).max(locals)
}

impl Budget {
    pub fn new(host_stack: usize) -> Self {
        let most_bytes = (host_stack.max(LEAST_HOST_STACK) - RESERVE).min(MOST_BYTES);
        Self { most_bytes, bytes_per_group: STUB_BYTES_PER_GROUP, start: (0, 0) }
    }

    #[inline]
    pub(super) fn begin(&mut self, stack_pointer: usize, items: u32) {
        self.start = (stack_pointer, items);
    }

    /// Allows for the frames of new code.
    pub(super) fn admit(&mut self, compiled: &Compiled) {
        let waiting = compiled.outlets.iter().filter_map(|outlet| match outlet {
            Outlet::Site(site, _) if site.reason == Reason::Callee => Some(items_of(site)),
            _ => None,
        });
        if let Some(items) = waiting.max() {
            self.bytes_per_group =
                (compiled.frame_size * GROUP / items).clamp(1, self.bytes_per_group);
        }
    }

    /// The lowest address that a frame may start at.
    #[inline]
    pub(super) fn limit(&self) -> usize {
        let (stack_pointer, items) = self.start;
        let bytes = ((items / GROUP) as usize).saturating_mul(self.bytes_per_group as usize);
        stack_pointer.saturating_sub(bytes.min(self.most_bytes))
    }
}
