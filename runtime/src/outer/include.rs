//! Finding and loading source files.

use super::TextFeed;
use super::libraries::is_built_in_library;
use crate::machine::Vm;
use crate::throw::Res;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Includes {
    /// The files loaded so far, for `REQUIRED`. A marker cuts the list back.
    pub loaded: Vec<PathBuf>,
    /// Folders to look in, after that of the including file and the working directory.
    pub search_path: Vec<PathBuf>,
}

impl Includes {
    /// The path is canonical, so its bytes tell, and far sooner than its components.
    pub fn has_loaded(&self, path: &Path) -> bool {
        self.loaded.iter().any(|known| known.as_os_str() == path.as_os_str())
    }
}

impl Vm {
    /// Where a source file of that name is: beside the file being read, in the working
    /// directory, or along the search path.
    pub fn find_source(&mut self, name: &Path) -> Option<PathBuf> {
        let including = Path::new(self.input.source_name(self.input.origin().source));
        let near = [including.parent().unwrap_or(Path::new("")).join(name), name.into()];
        let far = self.state::<Includes>().search_path.iter().map(|folder| folder.join(name));
        near.into_iter().chain(far).find(|path| path.metadata().is_ok_and(|it| !it.is_dir()))
    }

    /// Loads a file that a program names. With `once`, not if it has been loaded.
    pub fn include_named(&mut self, name: &Path, once: bool) -> Res {
        if let Some(path) = if self.sandbox { None } else { self.find_source(name) } {
            return self.include_path(&path, once);
        }
        if let Some(text) = self.built_in_source(name.as_os_str().as_encoded_bytes()) {
            let feed = Box::new(TextFeed::new(text.into_owned().into_bytes()));
            return self.interpret_feed(&name.to_string_lossy(), u32::MAX, feed);
        }
        if is_built_in_library(name) {
            return Ok(());
        }
        self.allow_files()?;
        self.include_path(name, once)
    }

    /// Loads a file that the user names.
    pub fn include_path(&mut self, path: &Path, once: bool) -> Res {
        let identity = path.canonicalize().unwrap_or(path.into());
        let known = self.state::<Includes>().has_loaded(&identity);
        if once && known {
            return Ok(());
        }
        let id = self.open_source(path)?;
        self.state::<Includes>().loaded.extend((!known).then_some(identity));
        self.include_file(id)
    }
}
