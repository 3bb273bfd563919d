//! A file that one process holds at a time, and that is only ever replaced whole.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const LARGEST: u64 = 128 << 20;

pub struct FlashFile {
    /// With no symbolic link in it, so that a replacement lands on the file itself.
    path: PathBuf,
    /// The file now at `path`. The lock on it ends with the process.
    locked: File,
}

impl FlashFile {
    /// Locks the file and reads it. A missing one is created empty.
    pub fn open(path: &Path) -> io::Result<(Self, Vec<u8>)> {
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
            let mut locked = File::open(&path)?;
            lock(&locked)?;
            // The last holder may have replaced the file between the opening and the locking.
            if locked.metadata()?.ino() == fs::metadata(&path)?.ino() {
                let mut bytes = Vec::new();
                locked.read_to_end(&mut bytes)?;
                return Ok((Self { path, locked }, bytes));
            }
        }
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
