//! Elapsed time, less what the thread has spent waiting for a processor.

use crate::tiering::processor_time;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

pub struct Stopwatch {
    /// Linux's scheduling figures for this thread.
    schedule: Option<File>,
}

impl Stopwatch {
    pub fn new() -> Self {
        Self { schedule: File::open("/proc/thread-self/schedstat").ok() }
    }

    fn time_queued(&self) -> Option<Duration> {
        let mut text = [0; 80];
        let size = self.schedule.as_ref()?.read_at(&mut text, 0).ok()?;
        let nanoseconds = str::from_utf8(&text[..size]).ok()?.split(' ').nth(1)?.parse().ok()?;
        Some(Duration::from_nanos(nanoseconds))
    }

    pub fn time<T>(&self, action: impl FnOnce() -> T) -> (T, Duration) {
        let (queued, worked, start) = (self.time_queued(), processor_time(), Instant::now());
        let result = action();
        let (elapsed, worked) = (start.elapsed(), processor_time().saturating_sub(worked));
        let queued = self.time_queued().zip(queued).map(|(now, then)| now.saturating_sub(then));
        // Some of the queueing may have come just outside the timed part.
        (result, elapsed.saturating_sub(queued.unwrap_or_default()).max(worked.min(elapsed)))
    }
}
