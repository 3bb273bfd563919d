//! The synchronous serial port, SPI1 (UM10120 chapter 12), as a master with nothing attached.
//!
//! A frame takes no time. It receives all ones, or itself in loopback mode. The receive
//! time-out is raised as soon as a frame lies unread.
//!
//! Omitted: slave mode.

use super::{Device, bit};
use std::collections::VecDeque;

const CR0: u32 = 0x00;
const CR1: u32 = 0x04;
const DR: u32 = 0x08;
const SR: u32 = 0x0C;
const CPSR: u32 = 0x10;
const IMSC: u32 = 0x14;
const RIS: u32 = 0x18;
const MIS: u32 = 0x1C;
const ICR: u32 = 0x20;

const CR1_LOOPBACK: usize = 0;
const CR1_ENABLE: usize = 1;
const CR1_SLAVE: usize = 2;

const FIFO_SIZE: usize = 8;

#[derive(Default)]
pub struct Ssp {
    cr0: u32,
    cr1: u32,
    prescale: u32,
    mask: u32,
    overrun: bool,
    timed_out: bool,
    to_send: VecDeque<u32>,
    received: VecDeque<u32>,
}

fn pack(flags: &[bool]) -> u32 {
    flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u32::from(flag))
}

impl Ssp {
    pub fn interrupt(&self) -> bool {
        self.raw_interrupts() & self.mask != 0
    }

    fn raw_interrupts(&self) -> u32 {
        let half = FIFO_SIZE / 2;
        let timed_out = self.timed_out && !self.received.is_empty();
        pack(&[self.overrun, timed_out, self.received.len() >= half, self.to_send.len() <= half])
    }

    fn transfer(&mut self) {
        if !bit(self.cr1, CR1_ENABLE) || bit(self.cr1, CR1_SLAVE) {
            return;
        }
        let ones = (2 << (self.cr0 & 0xF)) - 1;
        for frame in self.to_send.drain(..) {
            self.timed_out = true;
            if self.received.len() == FIFO_SIZE {
                self.overrun = true;
            } else {
                self.received.push_back(if bit(self.cr1, CR1_LOOPBACK) {
                    frame & ones
                } else {
                    ones
                });
            }
        }
    }
}

impl Device for Ssp {
    fn read(&mut self, offset: u32) -> u32 {
        let (out, back) = (self.to_send.len(), self.received.len());
        match offset {
            CR0 => self.cr0,
            CR1 => self.cr1,
            DR => self.received.pop_front().unwrap_or(0),
            SR => pack(&[out == 0, out < FIFO_SIZE, back > 0, back == FIFO_SIZE, out > 0]),
            CPSR => self.prescale,
            IMSC => self.mask,
            RIS => self.raw_interrupts(),
            MIS => self.raw_interrupts() & self.mask,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        match offset {
            CR0 => self.cr0 = value & 0xFFFF,
            CR1 => self.cr1 = value & 0xF,
            DR if self.to_send.len() < FIFO_SIZE => self.to_send.push_back(value),
            CPSR => self.prescale = value & 0xFE,
            IMSC => self.mask = value & 0xF,
            ICR => {
                self.overrun &= !bit(value, 0);
                self.timed_out &= !bit(value, 1);
            }
            _ => {}
        }
        self.transfer();
    }
}
