//! Compiles a unit again once the fault handler has had to serve it, which takes hundreds of times as long as
//! the trap stub.

use super::heat::EXITS_PER_REQUEST;
use crate::jit::lower::Checking;
use crate::machine::Vm;

/// Every function is given the whole list.
const MOST_WRAPPING: usize = 256;

impl Vm {
    /// A unit has reached a device.
    pub fn note_slow_access(&mut self, number: u32) {
        self.check_more(number, Some(Checking::Compared));
    }

    /// The sum in the address of the instruction `at` has passed 32 bits, as with a negative index. All code that
    /// is made from its access will wrap it. If that was known and did not help, the unit will wrap them all.
    pub fn note_wrapped_access(&mut self, number: u32, at: usize) {
        let tiering = &mut self.tiering;
        let position = tiering.native.unit(number).and_then(|unit| unit.positions_at(at).next());
        let wrapping = &mut tiering.knowledge.wrapping;
        let is_news = position.is_some_and(|position| {
            wrapping.len() < MOST_WRAPPING
                && number <= *wrapping.entry(position.ip).or_insert(tiering.queue.units_begun)
        });
        let ip = position.map_or(0, |position| position.ip);
        self.log(|vm| format!("{} has an index that wraps", vm.name_around(ip)));
        self.check_more(number, (!is_news).then_some(Checking::Guarded));
    }

    /// The fault handler has raised an exception. A program that keeps probing addresses is better served by
    /// comparisons.
    pub fn note_bad_access(&mut self, number: u32) {
        let (last, times) = &mut self.tiering.bad_accesses;
        *times = if std::mem::replace(last, number) == number { times.wrapping_add(1) } else { 1 };
        if times.is_multiple_of(EXITS_PER_REQUEST) {
            self.note_slow_access(number);
        }
    }

    fn check_more(&mut self, number: u32, checking: Option<Checking>) {
        let Some(root) = self.current_root(number) else { return };
        if self.tiering.careful.get(&root) != Some(&Checking::Compared) {
            self.tiering.careful.extend(checking.map(|checking| (root, checking)));
        }
        self.want_again(root);
        self.tend_queue();
        if self.tiering.units.get(&root) != Some(&number) {
            self.tiering.native.shared.ring();
        }
    }
}
