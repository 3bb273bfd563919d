//! The watchdog (UM10120 chapter 16).
//!
//! Nothing is omitted. Guess: software clears WDTOF by writing 0 to it.

use super::{Device, ResetCause};

const WDMOD: u32 = 0x00;
const WDTC: u32 = 0x04;
const WDFEED: u32 = 0x08;
const WDTV: u32 = 0x0C;

const WDEN: u32 = 1;
const WDRESET: u32 = 2;
const WDTOF: u32 = 4;
const WDINT: u32 = 8;

const MIN_RELOAD: u32 = 0xFF;
const PCLKS_PER_COUNT: u64 = 4;

pub struct Watchdog {
    mode: u32,
    reload: u32,
    /// `None` until the first feed.
    pub pclks_left: Option<u64>,
    half_fed: bool,
    /// It has timed out with WDRESET set.
    pub wants_reset: bool,
}

impl Watchdog {
    pub fn after(cause: ResetCause) -> Self {
        Self {
            mode: if cause == ResetCause::Watchdog { WDTOF } else { 0 },
            reload: MIN_RELOAD,
            pclks_left: None,
            half_fed: false,
            wants_reset: false,
        }
    }

    pub fn advance(&mut self, pclks: u64) {
        match &mut self.pclks_left {
            Some(left) if *left > pclks => *left -= pclks,
            Some(_) => self.time_out(),
            None => {}
        }
    }

    pub fn interrupt(&self) -> bool {
        self.mode & WDINT != 0
    }

    fn time_out(&mut self) {
        self.wants_reset |= self.mode & WDRESET != 0;
        self.mode = WDTOF | WDINT;
        self.pclks_left = None;
    }

    fn spoil_feed(&mut self) {
        if std::mem::take(&mut self.half_fed) && self.pclks_left.is_some() {
            self.time_out();
        }
    }
}

impl Device for Watchdog {
    fn read(&mut self, offset: u32) -> u32 {
        self.spoil_feed();
        match offset {
            WDMOD => self.mode,
            WDTC => self.reload,
            WDTV => {
                self.pclks_left.map_or(MIN_RELOAD, |left| ((left - 1) / PCLKS_PER_COUNT) as u32)
            }
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u32) {
        if offset == WDFEED && value & 0xFF == 0x55 && std::mem::take(&mut self.half_fed) {
            if self.mode & WDEN != 0 {
                self.pclks_left = Some((u64::from(self.reload) + 1) * PCLKS_PER_COUNT);
            }
            return;
        }
        self.spoil_feed();
        match offset {
            WDMOD => self.mode = self.mode & (value | !WDTOF) | value & (WDEN | WDRESET),
            WDTC => self.reload = value.max(MIN_RELOAD),
            WDFEED => self.half_fed = value & 0xFF == 0xAA,
            _ => {}
        }
    }
}
