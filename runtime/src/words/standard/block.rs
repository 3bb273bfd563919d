//! The Block word set. Block u is the 1,024 bytes at offset 1,024 u of one file.

use crate::dictionary::Origin;
use crate::image::FlashFile;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::outer::Feed;
use crate::throw::{self, Res, Stop};
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const BLOCK_SIZE: usize = 1024;
const LINE_SIZE: usize = 64;
const BUFFERS: usize = 256;
const LAST_BLOCK: u32 = u16::MAX as u32;

struct Buffer {
    address: u32,
    block: Option<u32>,
    updated: bool,
}

struct Blocks {
    path: PathBuf,
    /// Where `path` led when it was first used. The working directory may have changed since.
    place: Option<PathBuf>,
    /// The one that was used last comes last.
    buffers: Vec<Buffer>,
    /// The file, if the last save has not waited for the disk.
    unsynced: Option<File>,
}

impl Default for Blocks {
    fn default() -> Self {
        Self { path: "blocks.fb".into(), place: None, buffers: Vec::new(), unsynced: None }
    }
}

/// What lies beyond the end of the file reads as spaces.
fn read_block(path: &Path, block: u32) -> io::Result<[u8; BLOCK_SIZE]> {
    let (mut bytes, mut done) = ([b' '; BLOCK_SIZE], 0);
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(bytes),
        opened => opened?,
    };
    while done < BLOCK_SIZE {
        match file.read_at(&mut bytes[done..], (offset_of(block) + done) as u64)? {
            0 => break,
            size => done += size,
        }
    }
    Ok(bytes)
}

fn offset_of(block: u32) -> usize {
    block as usize * BLOCK_SIZE
}

/// The file gets all of the blocks or none, so for more than one it is replaced whole. Gives the file if it
/// has yet to be synced.
fn write_blocks(path: &Path, blocks: &[(u32, &[u8])]) -> io::Result<Option<File>> {
    let mut file = FlashFile::hold(path)?;
    if let &[(block, contents)] = blocks
        && let Some(patched) = file.patch(offset_of(block) as u64, contents)?
    {
        return Ok(Some(patched));
    }
    let mut bytes = file.read()?;
    for &(block, contents) in blocks {
        let start = offset_of(block);
        bytes.resize(bytes.len().max(start + BLOCK_SIZE), b' ');
        bytes[start..][..BLOCK_SIZE].copy_from_slice(contents);
    }
    file.replace(&bytes).map(|()| None)
}

impl Blocks {
    fn place(&mut self) -> &Path {
        self.place
            .get_or_insert_with(|| std::path::absolute(&self.path).unwrap_or(self.path.clone()))
    }

    /// The address of the buffer that holds a block, which becomes the current one.
    fn address(&mut self, vm: &mut Vm, block: u32) -> Res<u32> {
        vm.allow_files()?;
        if block > LAST_BLOCK {
            return Err(vm.fail(throw::BAD_BLOCK, format!("the last block is {LAST_BLOCK}")));
        }
        let index = match self.buffers.iter().rposition(|buffer| buffer.block == Some(block)) {
            Some(index) => index,
            None => self.read(vm, block)?,
        };
        let address = self.buffers[index].address;
        self.buffers[index..].rotate_left(1);
        Ok(address)
    }

    /// Reads a block into a buffer that is new or has gone unused longest, and gives its index.
    fn read(&mut self, vm: &mut Vm, block: u32) -> Res<usize> {
        let bytes = read_block(self.place(), block).map_err(|error| {
            vm.fail(throw::BLOCK_READ, format!("{}: {error}", self.path.display()))
        })?;
        let all_taken = self.buffers.first().is_none_or(|oldest| oldest.block.is_some());
        if all_taken && self.buffers.len() < BUFFERS {
            let address = vm.allocate(BLOCK_SIZE as u32)?;
            self.buffers.insert(0, Buffer { address, block: None, updated: false });
        }
        if self.buffers[0].updated {
            self.save(vm)?;
        }
        vm.memory.write(self.buffers[0].address, &bytes)?;
        self.buffers[0].block = Some(block);
        Ok(0)
    }

    fn save(&mut self, vm: &mut Vm) -> Res {
        let updated = self.buffers.iter().filter(|buffer| buffer.updated).filter_map(|buffer| {
            let block = buffer.block?;
            Some(vm.memory.bytes(buffer.address, BLOCK_SIZE as u32).map(|bytes| (block, bytes)))
        });
        let updated = updated.collect::<Res<Vec<_>>>()?;
        if !updated.is_empty() {
            let written = write_blocks(self.place(), &updated);
            self.unsynced = written.map_err(|error| self.not_written(vm, error))?;
        }
        self.buffers.iter_mut().for_each(|buffer| buffer.updated = false);
        Ok(())
    }

    /// Saves, and waits for the disk.
    fn finish(&mut self, vm: &mut Vm) -> Res {
        self.save(vm)?;
        let synced = self.unsynced.take().map_or(Ok(()), |file| file.sync_data());
        synced.map_err(|error| self.not_written(vm, error))
    }

    fn not_written(&self, vm: &mut Vm, error: io::Error) -> Stop {
        vm.fail(throw::BLOCK_WRITE, format!("{}: {error}", self.path.display()))
    }

    fn empty(&mut self) {
        self.buffers.iter_mut().for_each(|buffer| (buffer.block, buffer.updated) = (None, false));
    }
}

impl Vm {
    /// At exit, writes out the changed blocks and the buffers of the files that are still open.
    pub fn finish_files(&mut self) -> Res {
        let flushed = self.flush_files();
        self.with_state(Blocks::finish).and(flushed)
    }
}

fn block_address(vm: &mut Vm, block: u32) -> Res<u32> {
    vm.with_state(|blocks: &mut Blocks, vm| blocks.address(vm, block))
}

/// The block being interpreted, or 0.
fn current_block(vm: &Vm) -> u32 {
    vm.input.current.feed.as_ref().map_or(0, |feed| feed.block())
}

/// Stores a number in the cell of `BLK`, for a program that has kept its address.
fn show_in_blk(vm: &mut Vm, block: u32) -> Res {
    let address = vm.built_in("blk-cell")? + CELL;
    vm.memory.set_cell(address, block)
}

/// Gives each block as one line, whose number is the block's.
struct BlockFeed {
    next: u32,
}

impl Feed for BlockFeed {
    fn next_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>) -> Res<bool> {
        if !(1..=LAST_BLOCK).contains(&self.next) {
            return Ok(false);
        }
        let address = block_address(vm, self.next)?;
        line.extend_from_slice(vm.memory.bytes(address, BLOCK_SIZE as u32)?);
        show_in_blk(vm, self.next)?;
        vm.input.current.origin.line = self.next - 1;
        self.next += 1;
        Ok(true)
    }

    fn position(&mut self, _: &mut Vm) -> u32 {
        self.next
    }

    fn seek(&mut self, _: &mut Vm, block: u32) -> bool {
        self.next = block;
        true
    }

    fn block(&self) -> u32 {
        self.next.wrapping_sub(1)
    }
}

/// Makes the input only the line at which it stopped, numbered as by `LIST`, for an error to show.
fn narrow_to_line(vm: &mut Vm, file: &str) {
    let name = vm.input.name_number(&format!("{file} block {}", vm.input.origin().line));
    let source = &mut vm.input.current;
    let ((from, to), size) = (source.name_span, LINE_SIZE as u32);
    let start = from / size * size;
    source.origin = Origin { source: name, line: from / size };
    source.buffer = (source.buffer.0 + start, size);
    source.name_span = (from - start, size.min(to - start));
}

fn load(vm: &mut Vm, block: u32) -> Res {
    if block == 0 {
        return Err(vm.fail(throw::BAD_BLOCK, "block 0 cannot be loaded"));
    }
    block_address(vm, block)?;
    let name = vm.state::<Blocks>().path.to_string_lossy().into_owned();
    let feed = Box::new(BlockFeed { next: block });
    let result = vm.with_feed(&name, 0, feed, |vm| {
        let result = vm.across_resets(|vm| vm.interpret_next_line().map(drop));
        result.inspect_err(|_| narrow_to_line(vm, &name))
    });
    show_in_blk(vm, current_block(vm)).and(result)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Gives the address of a buffer that holds block u.
    "block" (u -- addr) { let addr = block_address(vm, u)?; }
    /// Marks the block that was used last as changed.
    "update" (--) {
        if let Some(current) = vm.state::<Blocks>().buffers.last_mut() {
            current.updated = current.block.is_some();
        }
    }
    /// True if block u has changes that are not saved.
    "updated?" (u -- flag) {
        let flag = vm.state::<Blocks>().buffers.iter().any(|buffer| buffer.block == Some(u) && buffer.updated);
    }
    /// Writes the changed blocks to the file: all of them or, if that fails, none.
    "save-buffers" (--) { vm.with_state(Blocks::save)?; }
    /// Drops every block from the buffers, with any changes that are not saved.
    "empty-buffers" (--) { vm.state::<Blocks>().empty(); }
    /// Saves the changed blocks, and then keeps blocks in the file of that name in place of blocks.fb.
    "open-blocks" (addr u --) {
        vm.allow_files()?;
        let path = vm.file_name((addr, u))?;
        vm.with_state(Blocks::finish)?;
        let path = vm.find_source(&path).unwrap_or(path);
        let blocks = vm.state::<Blocks>();
        blocks.empty();
        (blocks.path, blocks.place) = (path, None);
        // The working directory may change before the first block is used.
        blocks.place();
    }
    /// Interprets block u.
    "load" reenters "( ... u -- ... )" { vm.pop().and_then(|block| load(vm, block)) }
    /// Internal: gives the number of the block being interpreted, or 0.
    "(blk)" (-- u) { let u = current_block(vm); }
};
