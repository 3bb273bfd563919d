//! Time since power-on, and its conversion to CPU and peripheral clock cycles.

use std::time::{Duration, Instant};

/// The frequency of the board's crystal, FOSC.
pub const CRYSTAL_HZ: u32 = 14_745_600;

pub(crate) const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// Where time comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockKind {
    /// The host's monotonic clock.
    Real,
    /// Time follows the work done and skips waits, so a run repeats exactly.
    Virtual,
}

/// One stretch of time in both of the units that devices count.
#[derive(Clone, Copy)]
pub(crate) struct Elapsed {
    pub nanos: u64,
    pub pclks: u64,
}

pub(crate) struct Clock {
    /// `None` on the virtual clock.
    power_on: Option<Instant>,
    virtual_nanos: u64,
    cclk_hz: u32,
    pclk_hz: u32,
    /// When `lap` was last called.
    lap_nanos: u64,
    // Conversions carry their remainders, so that many small steps equal one large one.
    nano_remainder: u64,
    pclk_remainder: u64,
}

impl Clock {
    pub fn new(kind: ClockKind) -> Self {
        Self {
            power_on: (kind == ClockKind::Real).then(Instant::now),
            virtual_nanos: 0,
            cclk_hz: CRYSTAL_HZ,
            pclk_hz: CRYSTAL_HZ / 4,
            lap_nanos: 0,
            nano_remainder: 0,
            pclk_remainder: 0,
        }
    }

    pub fn is_virtual(&self) -> bool {
        self.power_on.is_none()
    }

    pub fn now(&self) -> u64 {
        self.power_on.map_or(self.virtual_nanos, |start| nanos(start.elapsed()))
    }

    /// The time up to which the devices have been advanced.
    pub fn lap_time(&self) -> u64 {
        self.lap_nanos
    }

    /// The time since the last lap.
    pub fn lap(&mut self) -> Elapsed {
        let nanos = self.now() - self.lap_nanos;
        self.lap_nanos += nanos;
        let pclks = scale(nanos, self.pclk_hz.into(), NANOS_PER_SECOND, &mut self.pclk_remainder);
        Elapsed { nanos, pclks }
    }

    /// Call straight after `lap`, or the time since then is counted at the new rate.
    pub fn set_rates(&mut self, cclk_hz: u32, pclk_hz: u32) {
        if cclk_hz != self.cclk_hz {
            self.nano_remainder = 0;
        }
        (self.cclk_hz, self.pclk_hz) = (cclk_hz, pclk_hz);
    }

    pub fn work(&mut self, cpu_cycles: u64) {
        if self.is_virtual() {
            let nanos = self.nanos_of_work(cpu_cycles);
            self.skip(nanos);
        }
    }

    pub fn nanos_of_work(&mut self, cpu_cycles: u64) -> u64 {
        scale(cpu_cycles, NANOS_PER_SECOND, self.cclk_hz.into(), &mut self.nano_remainder)
    }

    /// Moves the virtual clock on. The real one moves by itself.
    pub fn skip(&mut self, nanos: u64) {
        self.virtual_nanos = self.virtual_nanos.saturating_add(nanos);
    }

    /// The shortest time in which `pclks` cycles are sure to pass.
    pub fn nanos_for(&self, pclks: u64) -> u64 {
        let product = u128::from(pclks) * u128::from(NANOS_PER_SECOND);
        saturate(product.div_ceil(self.pclk_hz.into()))
    }
}

pub(crate) fn nanos(duration: Duration) -> u64 {
    saturate(duration.as_nanos())
}

fn saturate(value: u128) -> u64 {
    value.try_into().unwrap_or(u64::MAX)
}

fn scale(value: u64, times: u64, over: u64, remainder: &mut u64) -> u64 {
    let product = u128::from(value) * u128::from(times) + u128::from(*remainder);
    let quotient = product / u128::from(over);
    *remainder = (product - quotient * u128::from(over)) as u64;
    saturate(quotient)
}
