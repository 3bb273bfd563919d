//! The open files, by the identifiers that programs hold.

use super::stream::Stream;
use crate::machine::Vm;
use crate::memory::Memory;
use crate::throw::{self, Res, Stop};
use rustc_hash::FxHashMap;
use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub const STDIN: u32 = 1;
pub const STDOUT: u32 = 2;
pub const STDERR: u32 = 3;

#[derive(Default)]
pub struct Files {
    pub streams: FxHashMap<u32, Stream>,
    /// Identifiers are not used twice, so that one that was closed gives an error.
    issued: u32,
}

impl Files {
    pub fn new_id(&mut self) -> u32 {
        self.issued = self.issued % i32::MAX as u32 + 1;
        STDERR + self.issued
    }
}

impl Vm {
    /// The exception for a failure of the host's, with the file's name as its cause.
    #[cold]
    pub fn file_error(&mut self, name: &str, error: &io::Error) -> Stop {
        match error.kind() {
            io::ErrorKind::NotFound => self.fail(throw::NO_SUCH_FILE, name),
            _ => self.fail(throw::FILE_ERROR, format!("{name}: {error}")),
        }
    }

    /// A file name that a program gives, with a leading `~` or `~+` expanded.
    pub fn file_name(&self, name: (u32, u32)) -> Res<PathBuf> {
        let name = Path::new(OsStr::from_bytes(self.memory.bytes(name.0, name.1)?));
        let expand = |short, folder: fn() -> Option<PathBuf>| {
            let rest = name.strip_prefix(short).ok().filter(|_| !self.sandbox)?;
            Some(folder()?.join(rest))
        };
        let expanded = expand("~", std::env::home_dir);
        Ok(expanded
            .or_else(|| expand("~+", || std::env::current_dir().ok()))
            .unwrap_or(name.into()))
    }

    /// An error, if the sandbox keeps the program from the host's files.
    pub fn allow_files(&mut self) -> Res {
        match self.sandbox {
            true => Err(self.fail(throw::UNSUPPORTED, "the sandbox allows no host files")),
            false => Ok(()),
        }
    }

    /// Does something to the file that a program names, unless the sandbox forbids it.
    pub(super) fn with_path<T>(
        &mut self,
        name: (u32, u32),
        action: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Res<T> {
        self.allow_files()?;
        let path = self.file_name(name)?;
        action(&path).map_err(|error| self.file_error(&path.to_string_lossy(), &error))
    }

    pub(super) fn open_stream(
        &mut self,
        path: &Path,
        options: &OpenOptions,
        writable: bool,
    ) -> Res<u32> {
        let name = path.to_string_lossy().into_owned();
        let file = options.open(path).map_err(|error| self.file_error(&name, &error))?;
        Ok(self.adopt_file(name, file, writable))
    }

    /// Gives an open file or pipe of the host an identifier.
    pub fn adopt_file(&mut self, name: String, file: File, writable: bool) -> u32 {
        let files = self.state::<Files>();
        let id = files.new_id();
        files.streams.insert(id, Stream::new(name, file, writable));
        id
    }

    /// Opens a file to read, whatever the sandbox says.
    pub fn open_source(&mut self, path: &Path) -> Res<u32> {
        self.open_stream(path, OpenOptions::new().read(true), false)
    }

    #[inline(always)]
    pub(super) fn with_stream<T>(
        &mut self,
        id: u32,
        action: impl FnOnce(&mut Stream, &mut Memory) -> Res<io::Result<T>>,
    ) -> Res<T> {
        let (files, memory) = self.state_and_memory::<Files>();
        let Some(stream) = files.streams.get_mut(&id) else { return Err(self.no_stream(id)) };
        action(stream, memory)?.map_err(|error| self.stream_error(id, error))
    }

    #[cold]
    fn stream_error(&mut self, id: u32, error: io::Error) -> Stop {
        let name = self.state::<Files>().streams[&id].name.clone();
        self.file_error(&name, &error)
    }

    #[cold]
    fn no_stream(&mut self, id: u32) -> Stop {
        let cause = match id {
            STDIN..=STDERR => "a standard stream cannot do that".into(),
            _ => format!("{} is no open file", id as i32),
        };
        self.fail(throw::FILE_ERROR, cause)
    }

    /// Writes out what every open file has in its buffer.
    pub fn flush_files(&mut self) -> Res {
        let ids: Vec<u32> = self.state::<Files>().streams.keys().copied().collect();
        let flush = |id| self.with_stream(id, |stream, _| Ok(stream.flush()));
        ids.into_iter().map(flush).collect::<Vec<Res>>().into_iter().collect()
    }
}
