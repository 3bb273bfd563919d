//! Runs the backend, on a thread of its own if it may and can.

use super::placement::Placement;
use crate::jit::lower::{Backend, Compiled, Job};
use crate::jit::native::Doorbell;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Instant;

pub type Outcome = Result<Compiled, String>;

/// Cranelift recurses over expressions.
const STACK_SIZE: usize = 16 << 20;
const HEAP_SIZE: usize = 4 << 20;

struct Compiler {
    verify: bool,
    backend: Option<Backend>,
    outcomes: Sender<Outcome>,
}

impl Compiler {
    /// A panic in the backend costs only this function, which stays interpreted.
    fn compile(&mut self, job: Job) {
        let outcome = self.backend.take().map_or_else(|| Backend::new(self.verify), Ok).and_then(
            |mut backend| {
                let outcome = catch_unwind(AssertUnwindSafe(|| backend.compile(job)))
                    .map_err(|_| "the code generator panicked")?;
                self.backend = Some(backend);
                outcome
            },
        );
        // The machine may be gone by now, and then so is the need.
        let _ = self.outcomes.send(outcome);
    }

    /// Returns once the machine is gone.
    fn serve(&mut self, requests: Receiver<Request>) {
        let mut alarm: Option<(Instant, Doorbell)> = None;
        loop {
            let request = match &alarm {
                Some((time, _)) => {
                    requests.recv_timeout(time.saturating_duration_since(Instant::now()))
                }
                None => requests.recv().map_err(RecvTimeoutError::from),
            };
            match request {
                Ok(Request::Compile(job)) => self.compile(*job),
                Ok(Request::RingAt(time, bell)) => alarm = Some((time, bell)),
                Err(RecvTimeoutError::Timeout) => {
                    alarm.take().iter().for_each(|(_, bell)| bell.ring())
                }
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

enum Request {
    Compile(Box<Job>),
    RingAt(Instant, Doorbell),
}

enum Place {
    Here(Box<Compiler>),
    Thread(Sender<Request>, Placement),
}

/// glibc grows a thread's heap by a system call for each page, which would double the time of the first job.
/// Freeing a large block makes it serve the next from that heap, which then keeps the room.
fn grow_heap() {
    (0..2).for_each(|_| drop(black_box(Vec::<u8>::with_capacity(HEAP_SIZE))));
}

fn start_thread(mut compiler: Compiler) -> Option<Place> {
    let ((requests, waiting), (placement, settle)) = (channel(), Placement::new());
    let work = move || {
        settle();
        grow_heap();
        compiler.serve(waiting);
    };
    std::thread::Builder::new().name("compiler".into()).stack_size(STACK_SIZE).spawn(work).ok()?;
    // It may have been queued behind its maker.
    std::thread::yield_now();
    Some(Place::Thread(requests, placement))
}

/// Outcomes come in the order of their jobs.
pub struct Worker {
    place: Place,
    outcomes: Receiver<Outcome>,
}

impl Worker {
    pub fn new(verify: bool, threaded: bool) -> Self {
        let (sender, outcomes) = channel();
        let compiler = || Compiler { verify, backend: None, outcomes: sender.clone() };
        let thread = threaded.then(|| start_thread(compiler())).flatten();
        Self { place: thread.unwrap_or_else(|| Place::Here(Box::new(compiler()))), outcomes }
    }

    pub fn submit(&mut self, job: Job) {
        match &mut self.place {
            Place::Here(compiler) => compiler.compile(job),
            Place::Thread(requests, placement) => {
                placement.keep_from_caller();
                // The thread ends only when this sender is dropped.
                let _ = requests.send(Request::Compile(Box::new(job)));
            }
        }
    }

    /// Replaces any earlier alarm. Without a thread there is none.
    pub fn ring_at(&self, time: Instant, bell: Doorbell) {
        if let Place::Thread(requests, _) = &self.place {
            let _ = requests.send(Request::RingAt(time, bell));
        }
    }

    pub fn finished(&mut self) -> Option<Outcome> {
        self.outcomes.try_recv().ok()
    }
}
