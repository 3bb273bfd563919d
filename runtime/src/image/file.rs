//! A file that one process holds at a time, and that gets all of a change or none.

use rustix::process::{Resource, getrlimit};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

const LARGEST: u64 = 128 << 20;
/// The host writes no less than this to its cache of a file at once.
const PAGE: u64 = 4096;

pub struct FlashFile {
    /// With no symbolic link in it, so that a replacement lands on the file itself.
    path: PathBuf,
    /// The file now at `path`. The lock on it ends with the process.
    locked: File,
}

impl FlashFile {
    /// Locks the file and reads it. A missing one is created empty.
    pub fn open(path: &Path) -> io::Result<(Self, Vec<u8>)> {
        let mut file = Self::hold(path)?;
        file.read().map(|bytes| (file, bytes))
    }

    /// The same, but reads nothing.
    pub fn hold(path: &Path) -> io::Result<Self> {
        match fs::metadata(path) {
            Ok(found) if !found.is_file() => {
                return Err(io::Error::other("it is not a plain file"));
            }
            Ok(found) if found.len() > LARGEST => return Err(io::Error::other("it is too large")),
            Ok(_) => {}
            Err(_) => drop(File::options().append(true).create(true).open(path)?),
        }
        let path = path.canonicalize()?;
        loop {
            let locked = File::open(&path)?;
            lock(&locked)?;
            // The last holder may have replaced the file between the opening and the locking.
            if locked.metadata()?.ino() == fs::metadata(&path)?.ino() {
                return Ok(Self { path, locked });
            }
        }
    }

    /// Reads a file that has just been taken hold of.
    pub fn read(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.locked.read_to_end(&mut bytes).map(|_| bytes)
    }

    /// Writes bytes within the file or at its end, if no kill or failure can stop that halfway. Gives the
    /// file, which is not yet synced.
    pub fn patch(&self, offset: u64, bytes: &[u8]) -> io::Result<Option<File>> {
        let (found, end) = (self.locked.metadata()?, offset + bytes.len() as u64);
        let is_one_step = offset / PAGE == (end - 1) / PAGE
            && offset <= found.len()
            && getrlimit(Resource::Fsize).current.is_none_or(|limit| end <= limit);
        if !is_one_step || found.permissions().readonly() {
            return Ok(None);
        }
        let Ok(file) = File::options().write(true).open(&self.path) else { return Ok(None) };
        file.write_all_at(bytes, offset).map(|()| Some(file))
    }

    /// Whenever this stops, the file holds its old bytes or all the new ones.
    pub fn replace(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.len() as u64 > LARGEST {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let draft = self.path.with_added_extension("hotforth-new");
        // A draft can only be left from a process that was killed.
        let _ = fs::remove_file(&draft);
        self.locked = self.write_through(&draft, bytes).inspect_err(|_| {
            let _ = fs::remove_file(&draft);
        })?;
        // Not every file system can sync a folder, and the new file is in place either way.
        let _ = self.path.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }

    fn write_through(&self, draft: &Path, bytes: &[u8]) -> io::Result<File> {
        let permissions = self.locked.metadata()?.permissions();
        if permissions.readonly() {
            return Err(io::Error::other("it is read-only"));
        }
        let mut file = File::create_new(draft)?;
        lock(&file)?;
        file.set_permissions(permissions)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(draft, &self.path)?;
        Ok(file)
    }
}

fn lock(file: &File) -> io::Result<()> {
    file.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => io::Error::other("it is in use by another process"),
        TryLockError::Error(error) => error,
    })
}
