//! Stopping a running word.

use super::Forth;
use crate::jit::native::Doorbell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops the running word of a system, from any thread.
#[derive(Clone)]
pub struct Interrupter(Arc<AtomicBool>, Doorbell);

impl Interrupter {
    /// Makes the running word, or else the next one, throw -28. The third time within a second,
    /// no `CATCH` holds it.
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
        self.1.ring();
    }
}

impl Forth {
    /// A handle that stops the running word.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.vm.interpreter.interrupt.clone(), self.vm.tiering.native.shared.doorbell())
    }
}
