//! Finding and loading source files.

use super::TextFeed;
use crate::machine::Vm;
use crate::throw::{self, Res};
use std::path::{Path, PathBuf};

/// What `SOURCE-ID` gives for a file that is read whole.
const FILE_ID: u32 = 1;

#[derive(Default)]
pub struct Includes {
    /// The files loaded so far, for `REQUIRED`. A marker cuts the list back.
    pub loaded: Vec<PathBuf>,
    /// Folders to look in, after that of the including file and the working directory.
    pub search_path: Vec<PathBuf>,
}

impl Vm {
    /// Loads a file that a program names. With `once`, not if it has been loaded.
    pub fn include_named(&mut self, name: &Path, once: bool) -> Res {
        if self.sandbox {
            return Err(self.fail(throw::UNSUPPORTED, "the sandbox allows no host files"));
        }
        let including = Path::new(self.input.source_name(self.input.origin().source));
        let near = [including.parent().unwrap_or(Path::new("")).join(name), name.into()];
        let far = self.state::<Includes>().search_path.iter().map(|folder| folder.join(name));
        let path = near.into_iter().chain(far).find(|path| path.is_file()).unwrap_or(name.into());
        self.include_path(&path, once)
    }

    /// Loads a file that the user names.
    pub fn include_path(&mut self, path: &Path, once: bool) -> Res {
        let identity = path.canonicalize().unwrap_or(path.into());
        let known = self.state::<Includes>().loaded.contains(&identity);
        if once && known {
            return Ok(());
        }
        let bytes = std::fs::read(path).map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => {
                self.fail(throw::NO_SUCH_FILE, path.display().to_string())
            }
            _ => self.fail(throw::FILE_ERROR, format!("{}: {error}", path.display())),
        })?;
        let name = path.to_string_lossy();
        let text = self.decode_source(&name, bytes)?;
        self.state::<Includes>().loaded.extend((!known).then_some(identity));
        self.interpret_feed(&name, FILE_ID, Box::new(TextFeed::new(text)))
    }
}
