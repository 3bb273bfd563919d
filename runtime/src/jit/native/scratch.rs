//! Where Cranelift links a function before it is copied into executable memory. The copy means
//! the same, since a function refers to itself relatively, and to all else absolutely.

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::ModuleResult;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Holds the one function of a module.
#[derive(Clone, Default)]
pub struct Scratch(Arc<Mutex<Vec<u8>>>);

impl Scratch {
    pub fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl JITMemoryProvider for Scratch {
    fn allocate(&mut self, size: usize, _: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let mut bytes = self.bytes();
        if !bytes.is_empty() {
            return Err(io::Error::other("a module holds only one function"));
        }
        bytes.resize(size, 0);
        Ok(bytes.as_mut_ptr())
    }

    unsafe fn free_memory(&mut self) {}

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        Ok(())
    }
}
