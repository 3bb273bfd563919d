//! The real-time clock (UM10120 chapter 17).
//!
//! The chip powers up with no defined time. Here it is stopped at the start of 1 January 2000
//! with the alarm off, so that runs repeat.
//!
//! Omitted: the test bits of CCR, and the unevenness of the fractional prescaler's ticks.

use super::{Device, bit, index};
use crate::clock::{Elapsed, NANOS_PER_SECOND};

const ILR: u32 = 0x00;
const CTC: u32 = 0x04;
const CCR: u32 = 0x08;
const CIIR: u32 = 0x0C;
const AMR: u32 = 0x10;
const CTIME0: u32 = 0x14;
const CTIME1: u32 = 0x18;
const CTIME2: u32 = 0x1C;
const SEC: u32 = 0x20;
const YEAR: u32 = 0x3C;
const ALSEC: u32 = 0x60;
const ALYEAR: u32 = 0x7C;
const PREINT: u32 = 0x80;
const PREFRAC: u32 = 0x84;

const CCR_RUN: u32 = 0x01;
const CCR_HOLD: u32 = 0x02;
const CCR_CRYSTAL: u32 = 0x10;
const ILR_INCREMENT: u32 = 1;
const ILR_ALARM: u32 = 2;
const ALARM_OFF: u32 = 0xFF;
const TICKS_PER_SECOND: u64 = 32768;

/// The counters, in the order of their registers and of the bits of CIIR and AMR.
#[derive(Clone, Copy)]
enum Field {
    Second,
    Minute,
    Hour,
    DayOfMonth,
    DayOfWeek,
    DayOfYear,
    Month,
    Year,
}

const FIELD_MASKS: [u32; 8] = [0x3F, 0x3F, 0x1F, 0x1F, 0x7, 0x1FF, 0xF, 0xFFF];

pub struct Rtc {
    ilr: u32,
    ccr: u32,
    ciir: u32,
    amr: u32,
    time: [u32; 8],
    alarm: [u32; 8],
    alarm_matched: bool,
    preint: u32,
    prefrac: u32,
    /// How far the current second has gone, out of `units_per_second`.
    phase: u64,
}

impl Default for Rtc {
    fn default() -> Self {
        Self {
            ilr: 0,
            ccr: 0,
            ciir: 0,
            amr: ALARM_OFF,
            time: [0, 0, 0, 1, 6, 1, 1, 2000],
            alarm: [0; 8],
            alarm_matched: false,
            preint: 0,
            prefrac: 0,
            phase: 0,
        }
    }
}

impl Rtc {
    /// Only the prescaler is reset. The rest has its own supply.
    pub fn reset(&mut self) {
        self.write(PREINT, 0);
        self.write(PREFRAC, 0);
    }

    pub fn advance(&mut self, elapsed: Elapsed) {
        if !self.is_running() {
            return;
        }
        let units = if self.uses_crystal() { elapsed.nanos } else { elapsed.pclks };
        let total = self.phase.saturating_add(units);
        self.phase = total % self.units_per_second();
        for _ in 0..total / self.units_per_second() {
            self.next_second();
        }
    }

    /// The time to the next second, if that could interrupt.
    pub fn nanos_to_interrupt(&self, nanos_for_pclks: impl Fn(u64) -> u64) -> Option<u64> {
        let wanted = self.ilr == 0 && (self.ciir != 0 || self.amr != ALARM_OFF);
        let units = self.units_per_second() - self.phase;
        (wanted && self.is_running())
            .then(|| if self.uses_crystal() { units } else { nanos_for_pclks(units) })
    }

    pub fn interrupt(&self) -> bool {
        self.ilr != 0
    }

    fn is_running(&self) -> bool {
        self.ccr & (CCR_RUN | CCR_HOLD) == CCR_RUN
    }

    pub fn uses_crystal(&self) -> bool {
        self.ccr & CCR_CRYSTAL != 0
    }

    /// Nanoseconds on the crystal, PCLKs on the prescaler.
    fn units_per_second(&self) -> u64 {
        if self.uses_crystal() {
            NANOS_PER_SECOND
        } else {
            u64::from(self.preint + 1) * TICKS_PER_SECOND + u64::from(self.prefrac)
        }
    }

    fn next_second(&mut self) {
        use Field::*;
        if self.step(Second, 0, 59) && self.step(Minute, 0, 59) && self.step(Hour, 0, 23) {
            let leap_day = u32::from(self.time[Year as usize].is_multiple_of(4));
            let days = match self.time[Month as usize] {
                2 => 28 + leap_day,
                4 | 6 | 9 | 11 => 30,
                _ => 31,
            };
            self.step(DayOfWeek, 0, 6);
            self.step(DayOfYear, 1, 365 + leap_day);
            if self.step(DayOfMonth, 1, days) && self.step(Month, 1, 12) {
                self.step(Year, 0, 4095);
            }
        }
        self.check_alarm();
    }

    /// Counts one on. True if the counter wrapped.
    fn step(&mut self, field: Field, first: u32, last: u32) -> bool {
        if bit(self.ciir, field as usize) {
            self.ilr |= ILR_INCREMENT;
        }
        let counter = &mut self.time[field as usize];
        let wraps = *counter >= last;
        *counter = if wraps { first } else { *counter + 1 };
        wraps
    }

    fn check_alarm(&mut self) {
        let matched = self.amr != ALARM_OFF
            && (0..8).all(|n| bit(self.amr, n) || self.time[n] == self.alarm[n]);
        if matched && !self.alarm_matched {
            self.ilr |= ILR_ALARM;
        }
        self.alarm_matched = matched;
    }
}

impl Device for Rtc {
    fn read(&mut self, offset: u32) -> u32 {
        let [second, minute, hour, day_of_month, day_of_week, day_of_year, month, year] = self.time;
        match offset {
            ILR => self.ilr,
            CTC => ((self.phase * TICKS_PER_SECOND / self.units_per_second()) as u32) << 1,
            CCR => self.ccr,
            CIIR => self.ciir,
            AMR => self.amr,
            CTIME0 => second | minute << 8 | hour << 16 | day_of_week << 24,
            CTIME1 => day_of_month | month << 8 | year << 16,
            CTIME2 => day_of_year,
            SEC..=YEAR => self.time[index(offset, SEC)],
            ALSEC..=ALYEAR => self.alarm[index(offset, ALSEC)],
            PREINT => self.preint,
            PREFRAC => self.prefrac,
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        let old_units = self.units_per_second();
        let field = index(offset, 0) % 8;
        match offset {
            ILR => self.ilr &= !value,
            CCR => self.ccr = value & 0x1F,
            CIIR => self.ciir = value & 0xFF,
            AMR => self.amr = value & 0xFF,
            SEC..=YEAR => self.time[field] = value & FIELD_MASKS[field],
            ALSEC..=ALYEAR => self.alarm[field] = value & FIELD_MASKS[field],
            PREINT => self.preint = value & 0x1FFF,
            PREFRAC => self.prefrac = value & 0x7FFF,
            _ => {}
        }
        // A new source or prescaler carries on from the same fraction of a second.
        self.phase = self.phase * self.units_per_second() / old_units;
        if self.ccr & CCR_HOLD != 0 {
            self.phase = 0;
        }
        self.check_alarm();
    }
}
