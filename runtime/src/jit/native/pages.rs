//! Memory for machine code. A page is writable or executable, never both.

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider, JITModule};
use cranelift_module::{FuncId, ModuleError, ModuleResult};
use memmap2::{Mmap, MmapMut};
use std::io;

const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;

/// The pages of one module. They are unmapped when it is dropped.
pub struct Pages {
    /// Where in its first page the code starts. If all started alike, they would crowd the same
    /// few sets of the instruction cache.
    stagger: usize,
    writable: Vec<MmapMut>,
    executable: Vec<Mmap>,
}

impl Pages {
    pub fn new(serial: usize) -> Self {
        Self {
            stagger: serial * 23 * CACHE_LINE % PAGE,
            writable: Vec::new(),
            executable: Vec::new(),
        }
    }
}

impl JITMemoryProvider for Pages {
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let offset = self.stagger.next_multiple_of(align as usize);
        let mut pages = MmapMut::map_anon(offset + size)?;
        let start = pages[offset..].as_mut_ptr();
        self.writable.push(pages);
        Ok(start)
    }

    unsafe fn free_memory(&mut self) {
        self.executable.clear();
    }

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        for pages in self.writable.drain(..) {
            self.executable.push(pages.make_exec().map_err(|err| ModuleError::Allocation { err })?);
        }
        Ok(())
    }
}

/// A function that can be run for as long as this lives.
pub struct MachineCode {
    pub start: usize,
    pub size: usize,
    /// Only dropped. The lock makes it shareable between threads.
    _module: std::sync::Mutex<JITModule>,
}

impl MachineCode {
    pub fn new(module: JITModule, id: FuncId, size: usize) -> Self {
        Self { start: module.get_finalized_function(id) as usize, size, _module: module.into() }
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the module keeps these pages mapped, readable and unchanged.
        unsafe { std::slice::from_raw_parts(self.start as *const u8, self.size) }
    }
}
