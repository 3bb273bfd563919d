//! Memory for machine code. No mapping of it is ever writable and executable at once.

use crate::memory::CACHE_LINE;
use memmap2::{Mmap, MmapMut, MmapOptions};
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

const BLOCK: usize = 64 << 10;
/// A block's pages are all made at once, and a short program needs few.
const FIRST_BLOCK: usize = 8 << 10;

/// A function that can be run for as long as this lives.
pub struct MachineCode {
    pub start: usize,
    pub size: usize,
    _pages: Arc<Mmap>,
}

impl MachineCode {
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the pages stay mapped and readable, and these bytes are written only once.
        unsafe { std::slice::from_raw_parts(self.start as *const u8, self.size) }
    }
}

/// A file in memory that is mapped for execution only, and filled by writing to the file.
struct Block {
    file: File,
    pages: Arc<Mmap>,
    used: usize,
}

impl Block {
    #[cfg(target_os = "linux")]
    fn new(size: usize) -> io::Result<Self> {
        use rustix::fs::{MemfdFlags, memfd_create};
        use rustix::process::{Resource, getrlimit};
        // A file over the limit would bring a fatal signal.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < size as u64) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let file = File::from(memfd_create("hotforth-code", MemfdFlags::CLOEXEC)?);
        file.set_len(size as u64)?;
        // SAFETY: nobody else has the file, and `CodeSpace` never writes over bytes that it has lent.
        let pages = Arc::new(unsafe { MmapOptions::new().populate().map_exec(&file) }?);
        Ok(Self { file, pages, used: 0 })
    }

    #[cfg(not(target_os = "linux"))]
    fn new(_: usize) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Packs functions side by side. That spares the processor's caches, and changes no page's
/// protection, which would stall both threads. A block is freed with the last function in it.
#[derive(Default)]
pub struct CodeSpace {
    block: Option<Block>,
}

impl CodeSpace {
    /// `bytes` must mean the same at any address that is a multiple of a cache line.
    pub fn add(&mut self, bytes: &[u8]) -> io::Result<MachineCode> {
        let (pages, offset) = self.pack(bytes).or_else(|_| map_alone(bytes))?;
        let start = pages.as_ptr() as usize + offset;
        Ok(MachineCode { start, size: bytes.len(), _pages: pages })
    }

    fn pack(&mut self, bytes: &[u8]) -> io::Result<(Arc<Mmap>, usize)> {
        let room = bytes.len().next_multiple_of(CACHE_LINE);
        let size = room.max(if self.block.is_some() { BLOCK } else { FIRST_BLOCK });
        let roomy = self.block.take().filter(|block| block.used + room <= block.pages.len());
        let block = self.block.insert(roomy.map_or_else(|| Block::new(size), Ok)?);
        block.file.write_all_at(bytes, block.used as u64)?;
        block.used += room;
        Ok((block.pages.clone(), block.used - room))
    }
}

/// For a host that will not execute a file in memory.
fn map_alone(bytes: &[u8]) -> io::Result<(Arc<Mmap>, usize)> {
    let mut pages = MmapMut::map_anon(bytes.len())?;
    pages.copy_from_slice(bytes);
    Ok((Arc::new(pages.make_exec()?), 0))
}
