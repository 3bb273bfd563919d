//! Keeps the compiler's thread off the processor that runs the program.
//!
//! Linux often wakes a thread on its waker's processor, and leaves both there for milliseconds while
//! another is idle. All this is advice: where it fails, the scheduler decides alone.

#[cfg(not(target_os = "linux"))]
pub use elsewhere::Placement;
#[cfg(target_os = "linux")]
pub use linux::Placement;

#[cfg(target_os = "linux")]
mod linux {
    use rustix::thread::{CpuSet, Pid, gettid, sched_getaffinity, sched_getcpu, sched_setaffinity};

    pub struct Placement {
        thread: Pid,
        avoided: Option<usize>,
    }

    impl Placement {
        pub fn of_this_thread() -> Self {
            Self { thread: gettid(), avoided: None }
        }

        /// Gives the thread every processor that the caller may use, but the one that it is on.
        pub fn keep_from_caller(&mut self) {
            let own = sched_getcpu();
            if self.avoided.replace(own) != Some(own)
                && own < CpuSet::MAX_CPU
                && let Ok(mut others) = sched_getaffinity(None)
            {
                others.unset(own);
                // An empty set is refused.
                let _ = sched_setaffinity(Some(self.thread), &others);
            }
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;
        use std::sync::mpsc::channel;

        #[test]
        fn the_thread_loses_one_processor_unless_that_is_its_last() {
            let ((placed, placement), (done, waiting)) = (channel(), channel::<()>());
            let thread = std::thread::spawn(move || {
                placed.send(Placement::of_this_thread()).unwrap();
                waiting.recv().unwrap();
                sched_getaffinity(None).unwrap()
            });
            let (mut placement, before) =
                (placement.recv().unwrap(), sched_getaffinity(None).unwrap());
            placement.keep_from_caller();
            done.send(()).unwrap();
            let after = thread.join().unwrap();
            assert_eq!(after.count(), (before.count() - 1).max(1));
            assert_eq!(after.is_set(placement.avoided.unwrap()), before.count() == 1);
            assert_eq!(sched_getaffinity(None).unwrap(), before);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod elsewhere {
    pub struct Placement;

    impl Placement {
        pub fn of_this_thread() -> Self {
            Self
        }

        pub fn keep_from_caller(&mut self) {}
    }
}
