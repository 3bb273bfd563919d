//! The prescaled counter with match registers that the timers and the PWM share
//! (UM10120 chapters 14 and 15).
//!
//! It moves from one match to the next in a single step, so the cost of advancing it does not
//! depend on how much time has passed.
//!
//! Guesses: a match that both stops and resets leaves TC at 0, and PC runs on to its wrap when PR
//! is written below it. A match value that equals TC only from the middle of a prescale period can
//! still reset TC, but does nothing else.

use super::bit;

pub const IR: u32 = 0x00;
pub const TCR: u32 = 0x04;
const TC: u32 = 0x08;
pub const PR: u32 = 0x0C;
const PC: u32 = 0x10;
const MCR: u32 = 0x14;

pub const TCR_RUN: u32 = 1;
const TCR_HOLD: u32 = 2;

// The three MCR bits of each match.
const INTERRUPT: usize = 0;
const RESET: usize = 1;
const STOP: usize = 2;

const MATCHES: usize = 7;

#[derive(Clone, Default)]
pub struct Counter {
    pub tc: u32,
    pr: u32,
    pc: u32,
    tcr: u32,
    mcr: u32,
    pub matches: [u32; MATCHES],
    /// Bit n: match n has asked for an interrupt.
    pub flags: u32,
    /// The timers' EMR: four outputs, then two action bits for each.
    pub external: u32,
    /// The PWM's next match values, and which of them the next match 0 loads.
    pub shadows: [u32; MATCHES],
    pub latch: u32,
    pub latching: bool,
    /// The matches at this TC have acted, so a counter that one of them stopped can go on.
    acted: bool,
}

impl Counter {
    /// Reads one of the registers from TCR to MCR.
    pub fn read(&self, offset: u32) -> u32 {
        match offset {
            TCR => self.tcr,
            TC => self.tc,
            PR => self.pr,
            PC => self.pc,
            MCR => self.mcr,
            _ => 0,
        }
    }

    /// Writes one of the registers from TCR to MCR, for a device with `matches` match registers.
    pub fn write(&mut self, offset: u32, value: u32, matches: usize) {
        match offset {
            TCR => self.tcr = value & (TCR_RUN | TCR_HOLD),
            TC => (self.tc, self.acted) = (value, false),
            PR => self.pr = value,
            PC => self.pc = value,
            MCR => self.mcr = value & ((1 << (3 * matches)) - 1),
            _ => {}
        }
        if self.tcr & TCR_HOLD != 0 {
            self.arrive_at(0);
        }
    }

    pub fn advance(&mut self, mut cycles: u64) {
        let mut cycles_at_last_zero = None;
        while cycles > 0 && self.is_running() {
            self.act_on_matches();
            if !self.is_running() {
                return;
            }
            let (target, distance) = self.next_stop();
            if cycles < distance {
                return self.creep(cycles);
            }
            cycles -= distance;
            if self.load_shadows() {
                cycles_at_last_zero = None;
            }
            self.arrive_at(target);
            if target == 0 {
                // One whole period has set every flag that it can, so further ones change
                // nothing. They are dropped in pairs because an output may toggle.
                if let Some(before) = cycles_at_last_zero {
                    cycles %= u64::saturating_mul(before - cycles, 2);
                }
                cycles_at_last_zero = Some(cycles);
            }
        }
    }

    /// Counts a pin's edge. Its matches act at once, since the next edge may never come.
    pub fn count_edge(&mut self) {
        self.advance(1);
        if self.is_running() {
            self.act_on_matches();
        }
    }

    /// Cycles until a match raises the interrupt line, which must now be low.
    pub fn cycles_to_interrupt(&self) -> Option<u64> {
        if self.flags != 0 || !(0..MATCHES).any(|n| self.does(n, INTERRUPT)) {
            return None;
        }
        let mut future = self.clone();
        let mut cycles = 1u64;
        // Enough stops for the rest of this period and one after a latch has changed it.
        for _ in 0..3 * (MATCHES + 1) {
            if !future.is_running() {
                break;
            }
            future.act_on_matches();
            if future.flags != 0 {
                return Some(cycles);
            }
            let (target, distance) = future.next_stop();
            cycles = cycles.saturating_add(distance);
            future.load_shadows();
            future.arrive_at(target);
        }
        None
    }

    fn is_running(&self) -> bool {
        self.tcr == TCR_RUN
    }

    fn does(&self, n: usize, action: usize) -> bool {
        bit(self.mcr, 3 * n + action)
    }

    fn matches_now(&self, action: usize) -> bool {
        (0..MATCHES).any(|n| self.matches[n] == self.tc && self.does(n, action))
    }

    fn arrive_at(&mut self, tc: u32) {
        (self.tc, self.pc, self.acted) = (tc, 0, false);
    }

    /// What happens on the first cycle after TC has taken a value.
    fn act_on_matches(&mut self) {
        if self.acted || self.pc != 0 {
            return;
        }
        self.acted = true;
        for n in 0..MATCHES {
            if self.matches[n] == self.tc {
                self.flags |= u32::from(self.does(n, INTERRUPT)) << n;
                match self.external >> (4 + 2 * n) & 3 {
                    1 => self.external &= !(1 << n),
                    2 => self.external |= 1 << n,
                    3 => self.external ^= 1 << n,
                    _ => {}
                }
            }
        }
        if self.matches_now(STOP) {
            self.tcr &= !TCR_RUN;
            if self.matches_now(RESET) {
                self.arrive_at(0);
            }
        }
    }

    /// The next value of TC at which something can happen, and the cycles until then.
    fn next_stop(&self) -> (u32, u64) {
        let first_count = self.cycles_to_next_count();
        if self.matches_now(RESET) {
            return (0, first_count);
        }
        let next = self.tc.wrapping_add(1);
        if self.is_latch_due() {
            return (next, first_count);
        }
        let further = self.matches.iter().map(|value| value.wrapping_sub(next));
        let further = further.fold(next.wrapping_neg(), u32::min);
        let cycles = u64::from(further) * (u64::from(self.pr) + 1);
        (next.wrapping_add(further), cycles.saturating_add(first_count))
    }

    fn cycles_to_next_count(&self) -> u64 {
        u64::from(self.pr.wrapping_sub(self.pc)) + 1
    }

    /// Advances by less than the distance to the next stop.
    fn creep(&mut self, cycles: u64) {
        match cycles.checked_sub(self.cycles_to_next_count()) {
            None => self.pc = self.pc.wrapping_add(cycles as u32),
            Some(rest) => {
                let prescale = u64::from(self.pr) + 1;
                self.arrive_at(self.tc.wrapping_add((1 + rest / prescale) as u32));
                self.pc = (rest % prescale) as u32;
            }
        }
    }

    fn is_latch_due(&self) -> bool {
        self.latching && self.latch != 0 && self.tc == self.matches[0]
    }

    /// Loads the PWM's shadow registers as TC leaves match 0. True if it did.
    fn load_shadows(&mut self) -> bool {
        if !self.is_latch_due() {
            return false;
        }
        for n in (0..MATCHES).filter(|&n| bit(self.latch, n)) {
            self.matches[n] = self.shadows[n];
        }
        self.latch = 0;
        true
    }
}
