//! Finding and loading source files.

use super::TextFeed;
use crate::machine::Vm;
use crate::throw::{self, Res};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Includes {
    /// The files loaded so far, for `REQUIRED`. A marker cuts the list back.
    pub loaded: Vec<PathBuf>,
    /// Folders to look in, after that of the including file and the working directory.
    pub search_path: Vec<PathBuf>,
    /// Gives the text of a source that is part of the system.
    pub built_in: Option<fn(&str) -> Option<&'static str>>,
}

impl Vm {
    /// Where a source file of that name is: beside the file being read, in the working
    /// directory, or along the search path.
    pub fn find_source(&mut self, name: &Path) -> Option<PathBuf> {
        let including = Path::new(self.input.source_name(self.input.origin().source));
        let near = [including.parent().unwrap_or(Path::new("")).join(name), name.into()];
        let far = self.state::<Includes>().search_path.iter().map(|folder| folder.join(name));
        near.into_iter().chain(far).find(|path| path.exists() && !path.is_dir())
    }

    /// Loads a file that a program names. With `once`, not if it has been loaded.
    pub fn include_named(&mut self, name: &Path, once: bool) -> Res {
        if let Some(path) = if self.sandbox { None } else { self.find_source(name) } {
            return self.include_path(&path, once);
        }
        let shown = name.to_string_lossy();
        match self.state::<Includes>().built_in.and_then(|source| source(&shown)) {
            Some(_) if self.note_loaded(name.into()) && once => Ok(()),
            Some(text) => {
                self.interpret_feed(&shown, u32::MAX, Box::new(TextFeed::new(text.as_bytes())))
            }
            None if self.sandbox => {
                Err(self.fail(throw::UNSUPPORTED, "the sandbox allows no host files"))
            }
            None => self.include_path(name, once),
        }
    }

    /// Loads a file that the user names.
    pub fn include_path(&mut self, path: &Path, once: bool) -> Res {
        let identity = path.canonicalize().unwrap_or(path.into());
        if once && self.state::<Includes>().loaded.contains(&identity) {
            return Ok(());
        }
        let id = self.open_source(path)?;
        self.note_loaded(identity);
        self.include_file(id)
    }

    /// Notes that a file is loaded, and says whether it already was.
    fn note_loaded(&mut self, identity: PathBuf) -> bool {
        let loaded = &mut self.state::<Includes>().loaded;
        let known = loaded.contains(&identity);
        loaded.extend((!known).then_some(identity));
        known
    }
}
