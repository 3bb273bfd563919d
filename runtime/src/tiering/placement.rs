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
    use std::sync::{Arc, OnceLock};

    pub struct Placement {
        /// Empty until the thread runs.
        thread: Arc<OnceLock<Pid>>,
        avoided: usize,
    }

    /// Gives a thread every processor that the caller may use, but one.
    fn avoid(thread: Pid, processor: usize) {
        if processor < CpuSet::MAX_CPU
            && let Ok(mut others) = sched_getaffinity(None)
        {
            others.unset(processor);
            // An empty set is refused.
            let _ = sched_setaffinity(Some(thread), &others);
        }
    }

    impl Placement {
        /// Also gives what the caller's new thread must run first.
        pub fn new() -> (Self, impl FnOnce() + Send) {
            let (thread, avoided) = (Arc::new(OnceLock::new()), sched_getcpu());
            let placement = Self { thread: thread.clone(), avoided };
            (placement, move || {
                avoid(gettid(), avoided);
                thread.get_or_init(gettid);
            })
        }

        /// Moves the thread out of the way, if the caller has changed its processor.
        pub fn keep_from_caller(&mut self) {
            let own = sched_getcpu();
            if let Some(&thread) = self.thread.get()
                && std::mem::replace(&mut self.avoided, own) != own
            {
                avoid(thread, own);
            }
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;
        use std::sync::mpsc::channel;

        #[test]
        fn the_thread_loses_one_processor_unless_that_is_its_last() {
            let ((placed, first), (done, waiting)) = (channel(), channel::<()>());
            let (before, (mut placement, settle)) =
                (sched_getaffinity(None).unwrap(), Placement::new());
            let thread = std::thread::spawn(move || {
                settle();
                placed.send(sched_getaffinity(None).unwrap()).unwrap();
                waiting.recv().unwrap();
                sched_getaffinity(None).unwrap()
            });
            let assert_lacks = |processors: CpuSet, avoided| {
                assert_eq!(processors.count(), (before.count() - 1).max(1));
                assert_eq!(processors.is_set(avoided), before.count() == 1);
            };
            assert_lacks(first.recv().unwrap(), placement.avoided);
            // As if the caller had been elsewhere.
            sched_setaffinity(placement.thread.get().copied(), &before).unwrap();
            placement.avoided = CpuSet::MAX_CPU;
            placement.keep_from_caller();
            done.send(()).unwrap();
            assert_lacks(thread.join().unwrap(), placement.avoided);
            assert_eq!(sched_getaffinity(None).unwrap(), before);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod elsewhere {
    pub struct Placement;

    impl Placement {
        pub fn new() -> (Self, impl FnOnce() + Send) {
            (Self, || {})
        }

        pub fn keep_from_caller(&mut self) {}
    }
}
