//! Time, interrupts and sleeping.
//!
//! Nothing ticks. Whenever the chip is looked at, `catch_up` hands each device the time that has
//! passed, and a wait lasts until the earliest moment at which a device says it could interrupt.

use super::Bus;
use super::map::{Block, EINT0_CHANNEL, PLL_CHANNEL};
use crate::clock::nanos;
use crate::devices::ResetCause;
use std::time::Duration;

/// The longest real sleep, so that the caller can notice a signal.
const SLEEP_SLICE: Duration = Duration::from_millis(50);

/// Something that takes the CPU from what it is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The VIC wants a handler run. Its priority is held until VICVectAddr is written.
    Interrupt {
        /// What the winning slot, or else VICDefVectAddr, holds.
        vector: u32,
    },
    /// The watchdog has timed out. The caller must [`Bus::reset`] the chip and start again.
    WatchdogReset,
}

impl Bus {
    /// The time since power-on.
    pub fn now(&mut self) -> Duration {
        Duration::from_nanos(self.clock.now())
    }

    /// Accounts for work done by the CPU. This moves only the virtual clock, and only as far as the
    /// first event. [`Bus::take_event`] goes on from there, so that a long step merges no events.
    pub fn advance(&mut self, cpu_cycles: u64) {
        if self.clock.is_virtual() {
            let nanos = self.clock.nanos_of_work(cpu_cycles);
            self.clock.skip(std::mem::replace(&mut self.owed_nanos, nanos));
            self.spend_owed_time();
        }
    }

    fn spend_owed_time(&mut self) {
        while self.owed_nanos > 0 {
            let mut step = self.owed_nanos;
            if self.is_armed() {
                self.catch_up();
                self.update_interrupt_lines();
                if self.watchdog.wants_reset || self.vic.is_requesting() {
                    return;
                }
                step = self.nanos_to_event(None).map_or(step, |nanos| nanos.min(step));
            }
            self.clock.skip(step);
            self.owed_nanos -= step;
        }
    }

    /// Sleeps until `deadline`, and is true if that was reached. It ends early when an event is
    /// due, and on the real clock after 50 ms. The virtual clock jumps instead of sleeping.
    ///
    /// Once a wait has ended for an event, none does again until [`Bus::take_event`] is called, so
    /// a caller that cannot serve events just now still makes progress.
    pub fn sleep_until(&mut self, deadline: Duration) -> bool {
        let deadline = nanos(deadline);
        let mut end = deadline;
        if !self.clock.is_virtual() {
            end = end.min(self.clock.now() + nanos(SLEEP_SLICE));
        }
        loop {
            self.catch_up();
            let now = self.clock.lap_time();
            if now >= end || self.offer_event() {
                return now >= deadline;
            }
            self.drain_all();
            let nap = self.nanos_to_event(None).unwrap_or(u64::MAX).min(end - now);
            if self.clock.is_virtual() {
                self.clock.skip(nap);
            } else {
                std::thread::sleep(Duration::from_nanos(nap));
            }
        }
    }

    /// True while something could interrupt the CPU: a VIC channel is enabled or the watchdog runs.
    #[inline]
    pub fn is_armed(&self) -> bool {
        self.vic.enabled != 0 || self.watchdog.pclks_left.is_some() || self.watchdog.wants_reset
    }

    /// The event that is due, if any. Taking an interrupt does what reading VICVectAddr does.
    #[inline]
    pub fn take_event(&mut self) -> Option<Event> {
        self.event_offered = false;
        self.spend_owed_time();
        if !self.is_armed() {
            return None;
        }
        self.take_watchdog_reset().or_else(|| {
            self.update_interrupt_lines();
            self.vic.acknowledge().map(|vector| Event::Interrupt { vector })
        })
    }

    /// Like [`Bus::take_event`], for a CPU that has interrupts masked.
    pub fn take_watchdog_reset(&mut self) -> Option<Event> {
        self.catch_up();
        std::mem::take(&mut self.watchdog.wants_reset).then(|| {
            self.next_reset = ResetCause::Watchdog;
            Event::WatchdogReset
        })
    }

    /// PCON's idle mode. It ends after one slice even if nothing interrupts, because a store
    /// that never returned could not be broken into.
    pub(super) fn idle(&mut self) {
        let deadline = self.now() + SLEEP_SLICE;
        self.sleep_until(deadline);
    }

    /// Brings every device up to the present.
    pub(super) fn catch_up(&mut self) {
        let elapsed = self.clock.lap();
        self.system.advance(elapsed.nanos);
        self.watchdog.advance(elapsed.pclks);
        if self.rtc_has_clock() {
            self.rtc.advance(elapsed);
        }
        if self.is_powered(Block::Pwm) {
            self.pwm.advance(elapsed.pclks);
        }
        for n in 0..2 {
            if self.is_powered(Block::Timer(n)) {
                self.timers[n].advance(elapsed.pclks);
            }
            if self.is_powered(Block::Uart(n)) {
                self.uarts[n].advance(elapsed.pclks);
                self.admit_arrivals(n);
            }
        }
    }

    /// PCONP gates PCLK, which the RTC does not need while it runs from its own crystal.
    fn rtc_has_clock(&self) -> bool {
        self.rtc.uses_crystal() || self.is_powered(Block::Rtc)
    }

    pub(super) fn update_interrupt_lines(&mut self) {
        let requests = [
            (Block::Watchdog, self.watchdog.interrupt()),
            (Block::Timer(0), self.timers[0].interrupt()),
            (Block::Timer(1), self.timers[1].interrupt()),
            (Block::Uart(0), self.uarts[0].interrupt()),
            (Block::Uart(1), self.uarts[1].interrupt()),
            (Block::Pwm, self.pwm.interrupt()),
            (Block::I2c(0), self.i2cs[0].interrupt()),
            (Block::I2c(1), self.i2cs[1].interrupt()),
            (Block::Spi, self.spi.interrupt()),
            (Block::Ssp, self.ssp.interrupt()),
            (Block::Rtc, self.rtc.interrupt()),
            (Block::Adc, self.adc.interrupt()),
        ];
        let mut lines = u32::from(self.system.is_locked()) << PLL_CHANNEL;
        lines |= self.system.extint << EINT0_CHANNEL;
        for (block, requesting) in requests {
            if requesting {
                lines |= block.channel_mask();
            }
        }
        self.vic.lines = lines;
    }

    /// True if a wait should end so that the caller can take an event.
    pub(super) fn offer_event(&mut self) -> bool {
        if self.event_offered || !self.is_armed() {
            return false;
        }
        self.update_interrupt_lines();
        self.event_offered = self.watchdog.wants_reset || self.vic.is_requesting();
        self.event_offered
    }

    /// How long it is safe to wait without missing an event. Input on the UART `watched` needs no
    /// allowance, since it ends the wait by itself.
    pub(super) fn nanos_to_event(&self, watched: Option<usize>) -> Option<u64> {
        if self.event_offered {
            return None;
        }
        let heard = |block: Block| self.vic.enabled & block.channel_mask() != 0;
        let live = |block: Block| heard(block) && self.is_powered(block);
        let in_nanos = |pclks: u64| self.clock.nanos_for(pclks);
        let pll_heard = self.vic.enabled >> PLL_CHANNEL & 1 != 0;
        let rtc_heard = heard(Block::Rtc) && self.rtc_has_clock();
        let singles = [
            self.watchdog.pclks_left.map(in_nanos),
            self.system.nanos_to_lock().filter(|_| pll_heard),
            self.rtc.nanos_to_interrupt(in_nanos).filter(|_| rtc_heard),
            self.pwm.pclks_to_interrupt().filter(|_| live(Block::Pwm)).map(in_nanos),
        ];
        let pairs = (0..2).flat_map(|n| {
            let uart = live(Block::Uart(n));
            [
                self.timers[n].pclks_to_interrupt().filter(|_| live(Block::Timer(n))).map(in_nanos),
                self.uarts[n].pclks_to_timeout().filter(|_| uart).map(in_nanos),
                self.nanos_to_arrival(n).filter(|_| uart && watched != Some(n)),
            ]
        });
        // A wait of 0 is for a request that is raised already and outranked.
        singles.into_iter().chain(pairs).flatten().filter(|&nanos| nanos > 0).min()
    }
}
