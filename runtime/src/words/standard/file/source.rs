//! Files as sources, and the paths along which they are looked for.

use super::table::{Files, STDIN};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::outer::Feed;
use crate::outer::include::Includes;
use crate::throw::{self, Res};
use crate::words::standard::with_ior;
use rustc_hash::FxHashMap;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// Keeps an endless file, such as a device, from taking all the host's memory.
const LARGEST_SOURCE: u64 = 256 << 20;
/// What `FPATH` gives. A program's own paths go by an address of its choice.
const SOURCE_PATH: u32 = 1;
const MOST_PATHS: usize = 256;
const LONGEST_PATH: usize = 256;
const LONGEST_FOLDER_NAME: u32 = 4096;

/// Reads through the file's identifier, so that the program can read or move in it too.
struct FileFeed(u32);

impl Feed for FileFeed {
    fn next_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>) -> Res<bool> {
        if self.0 == STDIN {
            return vm.read_console_line(line, false);
        }
        // A source that has closed itself has ended.
        let stream = vm.state::<Files>().streams.get_mut(&self.0);
        let read = stream.map(|it| it.next_line(usize::MAX, |piece| line.extend_from_slice(piece)));
        Ok(matches!(read, Some(Ok(true))))
    }

    fn position(&mut self, vm: &mut Vm) -> u32 {
        vm.state::<Files>().streams.get(&self.0).map_or(0, |stream| stream.position() as u32)
    }

    fn seek(&mut self, vm: &mut Vm, position: u32) -> bool {
        let stream = vm.state::<Files>().streams.get_mut(&self.0);
        stream.is_some_and(|stream| stream.set_position(position.into()).is_ok())
    }
}

impl Vm {
    /// Interprets the rest of an open file, and closes it.
    pub fn include_file(&mut self, id: u32) -> Res {
        self.with_file(id, |vm| {
            vm.across_resets(|vm| {
                while vm.interpret_next_line()? {}
                Ok(())
            })
        })
    }

    /// Runs `action` with an open file as the input, and closes it.
    fn with_file(&mut self, id: u32, action: impl FnOnce(&mut Vm) -> Res) -> Res {
        let name = if id == STDIN { Ok("(input)".into()) } else { self.decode_rest(id) };
        let result =
            name.and_then(|name| self.with_feed(&name, id, Box::new(FileFeed(id)), action));
        self.state::<Files>().streams.remove(&id);
        result
    }

    /// Replaces the rest of a file with its text as source, and gives the file's name.
    fn decode_rest(&mut self, id: u32) -> Res<String> {
        let (name, start, bytes) = self.with_stream(id, |stream, _| {
            let (name, start, mut bytes) = (stream.name.clone(), stream.position(), Vec::new());
            Ok(stream.take(LARGEST_SOURCE).read_to_end(&mut bytes).and_then(|size| {
                match (size as u64) < LARGEST_SOURCE {
                    true => Ok((name, start, bytes)),
                    false => Err(io::ErrorKind::FileTooLarge.into()),
                }
            }))
        })?;
        let text = self.decode_source(&name, bytes)?;
        if let Some(stream) = self.state::<Files>().streams.get_mut(&id) {
            stream.replace_rest(start, text);
        }
        Ok(name)
    }
}

#[derive(Default)]
struct OwnPaths(FxHashMap<u32, Vec<PathBuf>>);

fn folders(vm: &mut Vm, path: u32) -> Res<&mut Vec<PathBuf>> {
    if path == SOURCE_PATH {
        return Ok(&mut vm.state::<Includes>().search_path);
    }
    let OwnPaths(paths) = vm.state();
    if paths.len() >= MOST_PATHS && !paths.contains_key(&path) {
        return Err(vm.fail(throw::FILE_ERROR, "there are too many search paths"));
    }
    Ok(vm.state::<OwnPaths>().0.entry(path).or_default())
}

fn add_folder(vm: &mut Vm, name: (u32, u32), path: u32) -> Res {
    let (folder, folders) = (vm.file_name(name)?, folders(vm, path)?);
    if folders.contains(&folder) {
        return Ok(());
    }
    if folders.len() >= LONGEST_PATH || name.1 > LONGEST_FOLDER_NAME {
        return Err(vm.fail(throw::FILE_ERROR, "the search path is too long"));
    }
    folders.push(folder);
    Ok(())
}

fn open_along(vm: &mut Vm, name: (u32, u32), path: u32) -> Res<(u32, (u32, u32))> {
    vm.allow_files()?;
    let name = vm.file_name(name)?;
    let found = match path {
        SOURCE_PATH => vm.find_source(&name),
        _ => folders(vm, path)?.iter().map(|folder| folder.join(&name)).find(|file| file.is_file()),
    };
    let found = found.or(name.is_absolute().then(|| name.clone()));
    let found = found.ok_or_else(|| vm.fail(throw::NO_SUCH_FILE, name.to_string_lossy()))?;
    let shown = vm.transient(found.as_os_str().as_bytes())?;
    Ok((vm.open_source(&found)?, shown))
}

fn include(vm: &mut Vm, once: bool) -> Res {
    let name = vm.pop_pair().and_then(|name| vm.file_name(name))?;
    vm.include_named(&name, once)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Interprets the file of that name, looking beside the file being read, in the working directory, and along FPATH.
    "included" reenters "( ... addr u -- ... )" { include(vm, false) }
    /// Like INCLUDED, unless the file has been loaded.
    "required" reenters "( ... addr u -- ... )" { include(vm, true) }
    /// Interprets the rest of an open file, and closes it.
    "include-file" reenters "( ... fid -- ... )" { vm.pop().and_then(|id| vm.include_file(id)) }
    /// Runs a word with an open file as the input, and closes the file.
    "execute-parsing-file" reenters "( ... fid xt -- ... )" {
        let (id, xt) = vm.pop_pair()?;
        vm.with_file(id, |vm| vm.call(xt))
    }
    /// True if the file of that name has been loaded.
    "included?" (addr u -- flag) {
        let name = vm.file_name((addr, u))?;
        let found = if vm.sandbox { None } else { vm.find_source(&name) };
        let identity = found.and_then(|path| path.canonicalize().ok()).unwrap_or(name);
        let flag = vm.state::<Includes>().has_loaded(&identity);
    }
    /// Prints the names of the files that have been loaded.
    ".included" reenters "( -- )" {
        let paths = vm.state::<Includes>().loaded.clone();
        paths.iter().try_for_each(|path| vm.print(&[b"\n", path.as_os_str().as_bytes()].concat()))
    }
    /// Gives the name of the file being read.
    "sourcefilename" (-- addr u) {
        let name = vm.input.source_name(vm.input.origin().source).to_owned();
        let (addr, u) = vm.transient(name.as_bytes())?;
    }
    /// Gives the number of the line being read.
    "sourceline#" (-- u) { let u = vm.input.origin().line; }
    /// The search path of INCLUDED.
    "fpath" (-- path) { let path = SOURCE_PATH; }
    /// Adds a folder to the end of a search path, which is FPATH or an address of the program's.
    "also-path" (addr u path --) { add_folder(vm, (addr, u), path)?; }
    /// Empties a search path.
    "clear-path" (path --) { folders(vm, path)?.clear(); }
    /// Prints the folders of a search path.
    ".path" reenters "( path -- )" {
        let path = vm.pop()?;
        let folders = folders(vm, path)?.clone();
        folders.iter().try_for_each(|it| vm.print(&[it.as_os_str().as_bytes(), b" "].concat()))
    }
    /// Looks for a file along a search path and opens it to read. Gives its full name too.
    "open-path-file" varies "( addr u path -- fid addr' u' 0 | ior )" {
        let (path, name) = (vm.pop()?, vm.pop_pair()?);
        let ((id, found), ior) = with_ior(open_along(vm, name, path))?;
        if ior == 0 {
            vm.push(id).and_then(|()| vm.push_pair(found))?;
        }
        vm.push(ior as u32)
    }
};
