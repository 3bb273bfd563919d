//! An open file, with one buffer that serves reading or writing.

use crate::console::line_end;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;

const BUFFER_SIZE: usize = 32 << 10;
/// A program that moves about in a file mostly reads little at each place.
const FIRST_READ_AFTER_MOVE: usize = 1 << 10;
/// Every file system allows the positions up to this.
const NEAR: u64 = i32::MAX as u64;

pub struct Stream {
    pub name: String,
    /// None once the buffer holds all that is left, as it does for a source.
    file: Option<File>,
    writable: bool,
    buffer: Vec<u8>,
    /// The position in the file of the buffer's first byte.
    start: u64,
    /// The index in the buffer of the next byte to read or write.
    next: usize,
    /// How much the next refill asks for. It doubles while the program reads on.
    read_size: usize,
    /// The buffer holds bytes that have yet to be written.
    dirty: bool,
    /// It is a regular file that has been moved in. Each read and write now names its place, so a move is free.
    is_positioned: bool,
    /// A read has met the end.
    pub ended: bool,
}

fn is_regular(file: &File) -> bool {
    file.metadata().is_ok_and(|metadata| metadata.is_file())
}

impl Stream {
    pub fn new(name: String, file: File, writable: bool) -> Self {
        let (file, buffer, read_size) = (Some(file), Vec::new(), BUFFER_SIZE);
        Self {
            name,
            file,
            writable,
            buffer,
            start: 0,
            next: 0,
            read_size,
            dirty: false,
            is_positioned: false,
            ended: false,
        }
    }

    /// Closes the file, and goes on as if `text` were the rest of it from `start`.
    pub fn replace_rest(&mut self, start: u64, text: Vec<u8>) {
        (self.file, self.writable, self.ended) = (None, false, false);
        (self.buffer, self.start, self.next) = (text, start, 0);
    }

    pub fn position(&self) -> u64 {
        self.start + self.next as u64
    }

    pub fn set_position(&mut self, position: u64) -> io::Result<()> {
        self.flush()?;
        self.ended = false;
        let index = position.checked_sub(self.start).filter(|&i| i <= self.buffer.len() as u64);
        match (&mut self.file, index) {
            (Some(file), _) => {
                if self.is_positioned && position <= NEAR {
                    self.start = position;
                } else {
                    self.start = file.seek(SeekFrom::Start(position))?;
                    self.is_positioned = self.is_positioned || is_regular(file);
                }
                self.buffer.clear();
                (self.next, self.read_size) = (0, FIRST_READ_AFTER_MOVE);
            }
            (None, Some(index)) => self.next = index as usize,
            (None, None) => return Err(io::ErrorKind::InvalidInput.into()),
        }
        Ok(())
    }

    pub fn size(&mut self) -> io::Result<u64> {
        self.flush()?;
        match &self.file {
            Some(file) => Ok(file.metadata()?.len()),
            None => Ok(self.start + self.buffer.len() as u64),
        }
    }

    pub fn set_size(&mut self, size: u64) -> io::Result<()> {
        self.set_position(self.position())?;
        self.file_to_write()?.set_len(size)
    }

    /// Reads until `room` is full or the file ends.
    pub fn read_all(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let mut size = 0;
        while size < room.len() {
            match self.read(&mut room[size..])? {
                0 => break,
                more => size += more,
            }
        }
        Ok(size)
    }

    /// Hands over up to `most` bytes of a line, in pieces. Its LF, CR or CRLF is taken only if there was room to
    /// spare, so that a full buffer means that the line goes on. False at the end of the file.
    #[inline]
    pub fn next_line(&mut self, mut most: usize, mut take: impl FnMut(&[u8])) -> io::Result<bool> {
        let found = !self.fill_buf()?.is_empty();
        while most > 0 {
            let ready = self.fill_buf()?;
            let ready = &ready[..ready.len().min(most)];
            let end = line_end(ready);
            let (size, ending) = (end.unwrap_or(ready.len()), end.map(|end| ready[end]));
            take(&ready[..size]);
            self.next += size + usize::from(ending.is_some());
            if ending == Some(b'\r') && self.fill_buf()?.starts_with(b"\n") {
                self.next += 1;
            }
            if ending.is_some() || size == 0 {
                break;
            }
            most -= size;
        }
        Ok(found)
    }

    /// Writes all the bytes. They may stay in the buffer until `flush`.
    #[inline(always)]
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.dirty || self.buffer.len() + bytes.len() > BUFFER_SIZE {
            return self.append_in_pieces(bytes);
        }
        self.buffer.extend_from_slice(bytes);
        self.next = self.buffer.len();
        Ok(())
    }

    #[inline(never)]
    fn append_in_pieces(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.dirty {
            self.start_writing()?;
        }
        for piece in bytes.chunks(BUFFER_SIZE) {
            if self.buffer.len() >= BUFFER_SIZE {
                self.flush()?;
            }
            self.buffer.extend_from_slice(piece);
            (self.next, self.dirty) = (self.buffer.len(), true);
        }
        Ok(())
    }

    /// What cannot be written stays in the buffer, for another try.
    pub fn flush(&mut self) -> io::Result<()> {
        while let (true, Some(file)) = (self.dirty, &mut self.file) {
            let written = match self.is_positioned {
                true => file.write_at(&self.buffer, self.start),
                false => file.write(&self.buffer),
            };
            let written = match written {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
                written => written?,
            };
            self.buffer.drain(..written);
            self.start += written as u64;
            (self.next, self.dirty) = (self.buffer.len(), !self.buffer.is_empty());
        }
        Ok(())
    }

    fn file_to_write(&mut self) -> io::Result<&mut File> {
        let file = self.file.as_mut().filter(|_| self.writable);
        file.ok_or_else(|| io::Error::other("the file is not open for writing"))
    }

    fn start_writing(&mut self) -> io::Result<()> {
        self.file_to_write()?;
        if self.next < self.buffer.len() {
            return self.set_position(self.position());
        }
        (self.start, self.next) = (self.position(), 0);
        self.buffer.clear();
        Ok(())
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        self.flush()?;
        if let Some(file) = &mut self.file {
            self.start += std::mem::take(&mut self.next) as u64;
            self.buffer.resize(self.read_size, 0);
            self.read_size = BUFFER_SIZE.min(2 * self.read_size);
            let read = match self.is_positioned {
                true => file.read_at(&mut self.buffer, self.start),
                false => file.read(&mut self.buffer),
            };
            self.buffer.truncate(*read.as_ref().unwrap_or(&0));
            read?;
        }
        self.ended = self.next == self.buffer.len();
        Ok(())
    }
}

impl Read for Stream {
    #[inline]
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let size = self.fill_buf()?.read(room)?;
        self.consume(size);
        Ok(size)
    }
}

impl BufRead for Stream {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.next == self.buffer.len() {
            self.refill()?;
        }
        Ok(&self.buffer[self.next..])
    }

    #[inline]
    fn consume(&mut self, size: usize) {
        self.next += size;
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // Nobody is left to tell. `Vm::flush_files` is the way that reports errors.
        let _ = self.flush();
    }
}
