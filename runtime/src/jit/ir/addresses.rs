//! The parts of the memory map that the compiler goes by.

use crate::memory::{Access, Region};

/// What a function may assume of addresses.
#[derive(Clone, Copy, Debug, Default)]
pub struct Addresses {
    /// RAM, and the areas that the chip does not have.
    pub writable: [Region; 2],
    /// Where the data and float stacks lie.
    pub stacks: [Region; 2],
    /// Flash is readable below this.
    pub flash_end: u32,
    /// Cells must be aligned.
    pub aligned: bool,
}

impl Addresses {
    fn allows(&self, access: Access, address: u32) -> bool {
        !(self.aligned && access == Access::Cell && !address.is_multiple_of(access.size()))
    }

    pub fn is_writable(&self, access: Access, address: u32) -> bool {
        self.allows(access, address)
            && self.writable.iter().any(|region| region.holds(address, access.size()))
    }

    pub fn is_readable(&self, access: Access, address: u32) -> bool {
        self.is_writable(access, address)
            || (self.allows(access, address)
                && Region::at(0, self.flash_end).holds(address, access.size()))
    }

    pub fn is_in_stack(&self, address: u32) -> bool {
        self.stacks.iter().any(|region| region.contains(address))
    }
}
