//! The Facility word set: time.

use super::cells_of;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use std::time::{Duration, SystemTime};

/// The time of day at power-on. The machine's own clock runs on from there, so that it is steady
/// and follows `--clock virtual`.
#[derive(Default)]
struct PowerOn(Option<Duration>);

fn since_1970(vm: &mut Vm) -> Duration {
    let running = vm.memory.bus.now();
    let power_on = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(running);
    *vm.state::<PowerOn>().0.get_or_insert_with(power_on) + running
}

/// Second, minute, hour, day, month and year.
fn calendar(since_1970: Duration) -> [u32; 6] {
    let (seconds, mut days) = ((since_1970.as_secs() % 86400) as u32, since_1970.as_secs() / 86400);
    let (mut year, mut month) = (1970, 0);
    loop {
        let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let length = [31, 28 + u64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if days < length {
            let (day, month) = (days as u32 + 1, month as u32 + 1);
            return [seconds % 60, seconds / 60 % 60, seconds / 3600, day, month, year];
        }
        (days, year, month) = (days - length, year + u32::from(month == 11), (month + 1) % 12);
    }
}

/// Microseconds in the program and in the kernel.
fn processor_time() -> [u64; 2] {
    let status = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields = status.rsplit(") ").next().unwrap_or("");
    [11, 12].map(|n| {
        fields.split(' ').nth(n).and_then(|ticks| ticks.parse().ok()).unwrap_or(0) * 10_000
    })
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Waits for u milliseconds, serving interrupts meanwhile.
    "ms" reenters "( u -- )" {
        let wait = Duration::from_millis(vm.pop()?.into());
        let deadline = vm.memory.bus.now() + wait;
        vm.flush_console()?;
        while !vm.memory.bus.sleep_until(deadline) {
            vm.serve_events()?;
        }
        vm.serve_events()
    }
    /// Gives the local time and date.
    "time&date" varies "( -- second minute hour day month year )" {
        calendar(since_1970(vm)).into_iter().try_for_each(|cell| vm.push(cell))
    }
    /// Gives the microseconds since 1970 as a double.
    "utime" (-- low high) { let (low, high) = cells_of(since_1970(vm).as_micros() as u64); }
    /// Gives the microseconds of processor time used by the program and by the kernel for it, as doubles.
    "cputime" varies "( -- duser dsystem )" {
        processor_time().into_iter().try_for_each(|time| vm.push_pair(cells_of(time)))
    }
};
