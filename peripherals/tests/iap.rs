//! Flash sectors and the IAP commands. Codes are written as the manual's numbers.

use hotforth_peripherals::{Iap, IapMemory, Sectors};
use std::ops::Range;

const FLASH_BYTES: u32 = 0x1_0000;
const RAM: u32 = 0x4000_0000;

struct Memory {
    flash: Vec<u8>,
    ram: Vec<u8>,
}

impl IapMemory for Memory {
    fn bytes(&self, address: u32, length: u32) -> Option<&[u8]> {
        let (bytes, start) = if address < RAM { (&self.flash, 0) } else { (&self.ram, RAM) };
        bytes.get((address - start) as usize..)?.get(..length as usize)
    }

    fn program(&mut self, address: u32, bytes: &[u8]) {
        self.flash[address as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    fn erase(&mut self, addresses: Range<u32>) {
        self.flash[addresses.start as usize..addresses.end as usize].fill(0xFF);
    }
}

struct Chip {
    iap: Iap,
    memory: Memory,
}

impl Chip {
    fn new() -> Self {
        let memory = Memory { flash: vec![0xFF; FLASH_BYTES as usize], ram: vec![0x3C; 0x4000] };
        Self { iap: Iap::new(FLASH_BYTES), memory }
    }

    /// The result table: the status and then any results.
    fn call(&mut self, command: &[u32]) -> Vec<u32> {
        let mut table = [0; 5];
        table[..command.len()].copy_from_slice(command);
        let reply = self.iap.call(&mut self.memory, table).unwrap();
        [vec![reply.status as u32], reply.results].concat()
    }
}

#[test]
fn there_are_eight_small_sectors_and_a_large_one() {
    let sectors = Sectors::new(FLASH_BYTES);
    assert_eq!(sectors.count(), 9);
    let spans = [7, 8, 9].map(|sector| sectors.span(sector));
    assert_eq!(spans, [Some(0x7000..0x8000), Some(0x8000..0x1_0000), None]);
    let found = [0xFFF, 0x1000, 0xFFFF, 0x1_0000].map(|address| sectors.containing(address));
    assert_eq!(found, [Some(0), Some(1), Some(8), None]);
    assert_eq!(Sectors::new(0x7_8000).span(21), Some(0x7_0000..0x7_8000));
}

#[test]
fn identity_commands() {
    let mut chip = Chip::new();
    assert_eq!(chip.call(&[54]), [0, 196_369]);
    assert_eq!(chip.call(&[55]), [0, 0x020B]);
    assert_eq!(chip.iap.call(&mut chip.memory, [57, 0, 0, 0, 0]), None);
}

#[test]
fn each_mistake_has_its_status_and_changes_nothing() {
    let mut chip = Chip::new();
    chip.call(&[50, 1, 1]);
    for (command, status) in [
        ([49, 0, 0, 0], 1),
        ([58, 0, 0, 0], 1),
        ([51, 0x1000, RAM + 2, 256], 2),
        ([51, 0x1080, RAM, 256], 3),
        ([51, 0x1000, RAM + 0x3F04, 256], 4),
        ([51, 0x1000, 0x2000, 256], 4),
        ([51, 0xFF00, RAM, 512], 5),
        ([51, 0xFFFF_FF00, RAM, 512], 5),
        ([51, 0x1000, RAM, 2048], 6),
        ([56, 0, RAM, 6], 6),
        ([50, 0, 9, 0], 7),
        ([52, 2, 1, 0], 7),
        ([53, 0, u32::MAX, 0], 7),
        ([51, 0x1F00, RAM, 512], 9),
        ([52, 0, 1, 0], 9),
        ([56, 0, RAM + 1, 4], 13),
        ([56, 0xFFFC, RAM, 8], 14),
    ] {
        assert_eq!(chip.call(&command), [status], "{command:x?}");
    }
    assert_eq!(chip.call(&[53, 0, 8]), [0]);
    assert_eq!(chip.call(&[52, 1, 1]), [0]);
}

#[test]
fn every_write_and_erase_needs_its_own_prepare() {
    let mut chip = Chip::new();
    let (copy, erase) = ([51, 0x8100, RAM, 256], [52, 8, 8]);
    chip.call(&[50, 8, 8]);
    assert_eq!([chip.call(&copy), chip.call(&copy), chip.call(&erase)], [[0], [9], [9]]);
    assert_eq!(chip.call(&[53, 8, 8]), [8, 0x100, 0x3C3C_3C3C]);
    assert_eq!(chip.call(&[56, 0x8100, RAM, 256]), [0]);
    assert_eq!(chip.call(&[56, 0x8100, RAM, 260]), [10, 256]);
    chip.call(&[50, 8, 8]);
    assert_eq!([chip.call(&erase), chip.call(&erase), chip.call(&[53, 8, 8])], [[0], [9], [0]]);
}

#[test]
fn programming_only_clears_bits() {
    let mut chip = Chip::new();
    chip.memory.flash[0] = 0x0F;
    chip.call(&[50, 0, 0]);
    chip.call(&[51, 0, RAM, 256]);
    assert_eq!(chip.memory.flash[..2], [0x0C, 0x3C]);
}

#[test]
fn protection_and_reset_withhold_a_prepare() {
    let mut chip = Chip::new();
    chip.iap.protect_below(0x1001);
    assert_eq!([chip.call(&[50, 1, 2]), chip.call(&[50, 2, 2])], [[7], [0]]);
    chip.iap.reset();
    assert_eq!(chip.call(&[52, 2, 2]), [9]);
}
