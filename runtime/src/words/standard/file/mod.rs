//! The File-Access word set. The console serves as standard input and output.

mod folder;
mod source;
mod stdin;
mod stream;
mod table;

pub use folder::WORDS as FOLDER_WORDS;
pub use source::WORDS as SOURCE_WORDS;

use super::{cells_of, double_of, ior, with_ior};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::throw::{self, Res};
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use table::{Files, STDERR, STDIN, STDOUT};

/// The access methods are numbered as gforth's, where `BIN` sets the lowest bit.
const READ_ONLY: u32 = 0;
const READ_WRITE: u32 = 2;
const WRITE_ONLY: u32 = 4;

fn open(vm: &mut Vm, name: (u32, u32), method: u32, create: bool) -> Res<u32> {
    vm.allow_files()?;
    let (path, method) = (vm.file_name(name)?, method & !1);
    if ![READ_ONLY, READ_WRITE, WRITE_ONLY].contains(&method) {
        return Err(vm.fail(throw::FILE_ERROR, "the access method must be R/O, R/W or W/O"));
    }
    let (mut options, writable) = (OpenOptions::new(), method != READ_ONLY);
    options.read(method != WRITE_ONLY).write(writable || create).create(create).truncate(create);
    vm.open_stream(&path, &options, writable)
}

fn close(vm: &mut Vm, id: u32) -> Res {
    let flushed = flush(vm, id);
    vm.state::<Files>().streams.remove(&id);
    flushed
}

fn flush(vm: &mut Vm, id: u32) -> Res {
    match id {
        STDIN..=STDERR => vm.flush_console(),
        _ => vm.with_stream(id, |stream, _| Ok(stream.flush())),
    }
}

fn write(vm: &mut Vm, id: u32, address: u32, size: u32) -> Res {
    match id {
        STDOUT => vm.type_text(address, size),
        STDERR => write_bytes(vm, id, &vm.text((address, size))?),
        _ => vm.with_stream(id, |stream, memory| Ok(stream.append(memory.bytes(address, size)?))),
    }
}

#[inline(always)]
fn write_bytes(vm: &mut Vm, id: u32, bytes: &[u8]) -> Res {
    match id {
        STDOUT => vm.emit(bytes),
        STDERR => write_error(vm, bytes),
        _ => vm.with_stream(id, |stream, _| Ok(stream.append(bytes))),
    }
}

fn write_error(vm: &mut Vm, bytes: &[u8]) -> Res {
    vm.flush_console()?;
    io::stderr().write_all(bytes).map_err(|error| vm.file_error("stderr", &error))
}

fn read(vm: &mut Vm, id: u32, address: u32, room: u32) -> Res<u32> {
    match id {
        STDIN => stdin::read(vm, address, room),
        _ => vm.with_stream(id, |stream, memory| {
            Ok(stream.read_all(memory.bytes_mut(address, room)?).map(|size| size as u32))
        }),
    }
}

#[inline(always)]
fn read_line(vm: &mut Vm, id: u32, address: u32, room: u32) -> Res<Option<u32>> {
    vm.memory.bytes(address, room)?;
    if id == STDIN {
        return stdin::read_line(vm, address, room);
    }
    vm.with_stream(id, |stream, memory| {
        let (mut size, mut written) = (0, Ok(()));
        let found = stream.next_line(room as usize, |piece| {
            written = written.and_then(|()| memory.write(address + size, piece));
            size += piece.len() as u32;
        });
        written.map(|()| found.map(|found| found.then_some(size)))
    })
}

fn read_byte(vm: &mut Vm, id: u32) -> Res<Option<u8>> {
    if id == STDIN {
        return stdin::read_byte(vm);
    }
    let mut byte = [0];
    let size = vm.with_stream(id, |stream, _| Ok(stream.read_all(&mut byte)))?;
    Ok((size > 0).then_some(byte[0]))
}

fn access_method(path: &std::path::Path) -> io::Result<u32> {
    Ok(if fs::metadata(path)?.permissions().readonly() { READ_ONLY } else { READ_WRITE })
}

pub const WORDS: &[HostWord] = words! { vm;
    /// The access method for reading.
    "r/o" (-- fam) { let fam = READ_ONLY; }
    /// The access method for reading and writing.
    "r/w" (-- fam) { let fam = READ_WRITE; }
    /// The access method for writing.
    "w/o" (-- fam) { let fam = WRITE_ONLY; }
    /// The file that reads the console.
    "stdin" (-- fid) { let fid = STDIN; }
    /// The file that writes to the console.
    "stdout" (-- fid) { let fid = STDOUT; }
    /// The file that writes to the host's standard error.
    "stderr" (-- fid) { let fid = STDERR; }
    /// Opens a file that exists, at its start.
    "open-file" (addr u fam -- fid ior) { let (fid, ior) = with_ior(open(vm, (addr, u), fam, false))?; }
    /// Makes an empty file, in place of any of that name, and opens it.
    "create-file" (addr u fam -- fid ior) { let (fid, ior) = with_ior(open(vm, (addr, u), fam, true))?; }
    /// Writes out a file's buffer, and closes it.
    "close-file" (fid -- ior) { let ior = ior(close(vm, fid))?; }
    /// Writes out a file's buffer.
    "flush-file" (fid -- ior) { let ior = ior(flush(vm, fid))?; }
    /// Reads as many bytes as there is room for, or as are left.
    "read-file" (addr room fid -- u ior) { let (u, ior) = with_ior(read(vm, fid, addr, room))?; }
    /// Reads a line without its ending. The flag is false at the end of the file. If u equals room, the line goes on.
    "read-line" (addr room fid -- u flag ior) {
        let (size, ior) = with_ior(read_line(vm, fid, addr, room))?;
        let (u, flag) = (size.unwrap_or(0), size.is_some());
    }
    /// Reads a byte, or gives -1 at the end of the file.
    "key-file" (fid -- char) { let char = read_byte(vm, fid)?.map_or(-1, i32::from); }
    /// True if KEY-FILE would give a byte at once.
    "key?-file" (fid -- flag) {
        let flag = match fid {
            STDIN => vm.memory.bus.byte_ready(vm.memory.bus.console()),
            _ => vm.with_stream(fid, |stream, _| Ok(stream.size().map(|size| stream.position() < size)))?,
        };
    }
    /// True if a read has met the end of the file.
    "file-eof?" (fid -- flag) {
        let flag = match fid {
            STDIN => stdin::has_ended(vm),
            _ => vm.with_stream(fid, |stream, _| Ok(Ok(stream.ended)))?,
        };
    }
    /// Writes a string.
    "write-file" (addr u fid -- ior) { let ior = ior(write(vm, fid, addr, u))?; }
    /// Writes a string and a line feed.
    "write-line" (addr u fid -- ior) { let ior = ior(write(vm, fid, addr, u).and_then(|()| write_bytes(vm, fid, b"\n")))?; }
    /// Writes a byte.
    "emit-file" (char fid -- ior) { let ior = ior(write_bytes(vm, fid, &[char as u8]))?; }
    /// Gives the position in a file, as a double.
    "file-position" (fid -- low high ior) {
        let ((low, high), ior) = with_ior(vm.with_stream(fid, |stream, _| Ok(Ok(stream.position()))).map(cells_of))?;
    }
    /// Moves to a position in a file, given as a double.
    "reposition-file" (low high fid -- ior) {
        let ior = ior(vm.with_stream(fid, |stream, _| Ok(stream.set_position(double_of(low, high)))))?;
    }
    /// Gives the size of a file, as a double.
    "file-size" (fid -- low high ior) {
        let ((low, high), ior) = with_ior(vm.with_stream(fid, |stream, _| Ok(stream.size())).map(cells_of))?;
    }
    /// Cuts a file to a size, given as a double, or fills it up with zeros.
    "resize-file" (low high fid -- ior) {
        let ior = ior(vm.with_stream(fid, |stream, _| Ok(stream.set_size(double_of(low, high)))))?;
    }
    /// Gives R/W or R/O, as a file allows, or an ior if there is no such file.
    "file-status" (addr u -- fam ior) { let (fam, ior) = with_ior(vm.with_path((addr, u), access_method))?; }
    /// Deletes a file.
    "delete-file" (addr u -- ior) { let ior = ior(vm.with_path((addr, u), |path| fs::remove_file(path)))?; }
    /// Gives the first file the second name.
    "rename-file" (addr1 u1 addr2 u2 -- ior) {
        let new = vm.file_name((addr2, u2))?;
        let ior = ior(vm.with_path((addr1, u1), |old| fs::rename(old, new)))?;
    }
};
