//! gforth's words for folders.

use super::table::Files;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::throw::{self, Res, Stop};
use crate::words::standard::{ior, with_ior};
use rustc_hash::FxHashMap;
use std::fs::{self, DirBuilder, ReadDir};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;

struct Folder {
    /// `.` and `..`, which programs expect and the host's list leaves out.
    dots: std::array::IntoIter<&'static str, 2>,
    entries: ReadDir,
}

#[derive(Default)]
struct Folders(FxHashMap<u32, Folder>);

fn not_open(vm: &mut Vm, id: u32) -> Stop {
    vm.fail(throw::FILE_ERROR, format!("{} is no open folder", id as i32))
}

fn open(vm: &mut Vm, name: (u32, u32)) -> Res<u32> {
    let entries = vm.with_path(name, |path| fs::read_dir(path))?;
    let id = vm.state::<Files>().new_id();
    vm.state::<Folders>().0.insert(id, Folder { dots: [".", ".."].into_iter(), entries });
    Ok(id)
}

fn next_name(vm: &mut Vm, id: u32) -> Res<Option<std::ffi::OsString>> {
    let Some(folder) = vm.state::<Folders>().0.get_mut(&id) else { return Err(not_open(vm, id)) };
    if let Some(dots) = folder.dots.next() {
        return Ok(Some(dots.into()));
    }
    let entry = folder.entries.next().transpose();
    Ok(entry.map_err(|error| vm.file_error("the folder", &error))?.map(|entry| entry.file_name()))
}

/// Stores as much of a name as there is room for. It is an error if that is not all.
fn store_name(vm: &mut Vm, name: &[u8], address: u32, room: u32) -> Res<(usize, i32)> {
    let size = name.len().min(room as usize);
    vm.memory.write(address, &name[..size])?;
    Ok((size, if size < name.len() { throw::STRING_TOO_LONG } else { 0 }))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Opens a folder, to read the names in it.
    "open-dir" (addr u -- dirid ior) { let (dirid, ior) = with_ior(open(vm, (addr, u)))?; }
    /// Reads the next name of a folder. The flag is false if there is none.
    "read-dir" (addr room dirid -- u flag ior) {
        let (name, ior) = with_ior(next_name(vm, dirid))?;
        let flag = name.is_some();
        let (u, ior) = name.map_or(Ok((0, ior)), |name| store_name(vm, name.as_bytes(), addr, room))?;
    }
    /// Closes a folder.
    "close-dir" (dirid -- ior) {
        let closed = vm.state::<Folders>().0.remove(&dirid);
        let ior = ior(closed.map(drop).ok_or_else(|| not_open(vm, dirid)))?;
    }
    /// Stores the name of the working directory in a buffer. Gives 0 0 if that fails.
    "get-dir" (addr room -- addr u) {
        let folder = vm.allow_files().ok().and_then(|()| std::env::current_dir().ok());
        let stored = folder.map(|folder| store_name(vm, folder.as_os_str().as_bytes(), addr, room));
        let (addr, u) = match stored.transpose()? { Some((size, 0)) => (addr, size), _ => (0, 0) };
    }
    /// Changes the working directory.
    "set-dir" (addr u -- ior) { let ior = ior(vm.with_path((addr, u), |path| std::env::set_current_dir(path)))?; }
    /// Makes a folder with these permission bits.
    "=mkdir" (addr u mode -- ior) { let ior = ior(vm.with_path((addr, u), |path| DirBuilder::new().mode(mode).create(path)))?; }
    /// Makes a folder, and those above it that are missing.
    "mkdir-parents" (addr u mode -- ior) {
        let ior = ior(vm.with_path((addr, u), |path| DirBuilder::new().recursive(true).mode(mode).create(path)))?;
    }
};
