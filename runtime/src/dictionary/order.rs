//! `CONTEXT` and `CURRENT`: two cells of the arena that mirror the host's search order.

use super::{Dictionary, Wid};
use crate::memory::{CELL, Memory};

#[derive(Clone, Copy)]
pub struct Cells {
    address: u32,
    /// What they held last, to tell a program's store.
    shown: [Wid; 2],
}

impl Dictionary {
    pub fn has_list(&self, list: Wid) -> bool {
        (1..=self.lists.len()).contains(&(list as usize))
    }

    /// From now on, mirrors the first list searched and the compilation list at `address`.
    pub fn mirror_order(&mut self, memory: &mut Memory, address: u32) {
        self.sync_order(memory);
        self.show_order(memory, address);
    }

    /// Adopts what a program has stored in the two cells, and brings them up to date.
    #[inline]
    pub fn sync_order(&mut self, memory: &mut Memory) {
        let Some(Cells { address, shown }) = self.order_cells else { return };
        let stored = [0, CELL].map(|offset| memory.cell(address + offset).ok());
        if stored == shown.map(Some) && shown == self.mirrored() {
            return;
        }
        let [context, current] = [0, 1]
            .map(|index| stored[index].filter(|&list| list != shown[index] && self.has_list(list)));
        if let (Some(list), Some(first)) = (context, self.order.last_mut()) {
            *first = list;
        }
        self.current = current.unwrap_or(self.current);
        self.show_order(memory, address);
    }

    #[inline]
    fn mirrored(&self) -> [Wid; 2] {
        [self.order.last().copied().unwrap_or(0), self.current]
    }

    fn show_order(&mut self, memory: &mut Memory, address: u32) {
        let shown = self.mirrored();
        let written = memory.write(address, shown.map(u32::to_le_bytes).as_flattened());
        self.order_cells = written.ok().map(|()| Cells { address, shown });
    }
}
