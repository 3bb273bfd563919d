//! The Facility word set: time.

use super::cells_of;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::throw::{self, Res};
use rustix::time::{ClockId, clock_gettime};
use std::time::{Duration, SystemTime};
use tz::{DateTime, TimeZone};

/// The time of day at power-on. The machine's own clock runs on from there, so that it is steady
/// and follows `--clock virtual`.
#[derive(Default)]
struct PowerOn(Option<Duration>);

fn since_1970(vm: &mut Vm) -> Duration {
    let running = vm.memory.bus.now();
    let power_on = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(running);
    *vm.state::<PowerOn>().0.get_or_insert_with(power_on) + running
}

#[derive(Default)]
struct LocalZone(Option<TimeZone>);

/// The zone that `TZ` names or the host is set to, or else UTC.
fn local_zone(sandbox: bool) -> TimeZone {
    let read = || match std::env::var("TZ") {
        Ok(name) => TimeZone::from_posix_tz(&name).ok(),
        Err(_) => TimeZone::local().ok(),
    };
    (!sandbox).then(read).flatten().unwrap_or_else(TimeZone::utc)
}

fn time_and_date(vm: &mut Vm) -> Res<[u32; 6]> {
    let (seconds, sandbox) = (since_1970(vm).as_secs() as i64, vm.sandbox);
    let zone = vm.state::<LocalZone>().0.get_or_insert_with(|| local_zone(sandbox));
    let now = DateTime::from_timespec(seconds, 0, TimeZone::as_ref(zone))
        .map_err(|error| vm.fail(throw::OUT_OF_RANGE, error.to_string()))?;
    let [second, minute, hour, day, month] =
        [now.second(), now.minute(), now.hour(), now.month_day(), now.month()].map(u32::from);
    Ok([second, minute, hour, day, month, now.year() as u32])
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Waits for u milliseconds, serving interrupts meanwhile.
    "ms" reenters "( u -- )" {
        let wait = Duration::from_millis(vm.pop()?.into());
        let deadline = vm.memory.bus.now() + wait;
        vm.flush_console()?;
        vm.sleep_through(deadline)
    }
    /// Gives the local time and date.
    "time&date" (-- second minute hour day month year) {
        let [second, minute, hour, day, month, year] = time_and_date(vm)?;
    }
    /// Gives the microseconds since 1970 as a double.
    "utime" (-- low high) { let (low, high) = cells_of(since_1970(vm).as_micros() as u64); }
    /// Gives two doubles whose sum is the microseconds of processor time used. The first has it all.
    "cputime" (-- user_low user_high system_low system_high) {
        let used = Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default();
        let (user_low, user_high) = cells_of(used.as_micros() as u64);
        let (system_low, system_high) = (0, 0);
    }
};
