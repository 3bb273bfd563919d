//! What gforth tells a program of its command line and its host.

use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::CELL;
use crate::throw::{self, Res};
use crate::words::kernel::ScriptArguments;
use rustc_hash::FxHashMap;
use rustix::termios::tcgetwinsize;
use std::ffi::OsStr;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};

/// Copies the name of the system and the unused arguments into the arena, as C would have them.
fn argument_vector(vm: &mut Vm) -> Res<u32> {
    let arguments = vm.state::<ScriptArguments>().0.clone();
    let mut vector = Vec::new();
    for text in [b"hotforth".to_vec()].iter().chain(&arguments) {
        vector.extend(vm.transient(text)?.0.to_le_bytes());
    }
    vector.extend([0; CELL as usize]);
    Ok(vm.transient(&vector)?.0)
}

/// Hands `run` the shell's command for a string, after all that the program has printed.
fn with_shell<T>(
    vm: &mut Vm,
    string: (u32, u32),
    run: impl FnOnce(&mut Command) -> io::Result<T>,
) -> Res<T> {
    if vm.sandbox {
        return Err(vm.fail(throw::UNSUPPORTED, "the sandbox allows no shell command"));
    }
    let text = vm.text(string)?;
    vm.flush_console()?;
    vm.flush_files()?;
    run(Command::new("/bin/sh").arg("-c").arg(OsStr::from_bytes(&text)))
        .map_err(|error| vm.fail(throw::FILE_ERROR, format!("cannot run the shell: {error}")))
}

/// A command that prints more than `most` bytes finds its output closed.
fn output_of(command: &mut Command, most: u32) -> io::Result<(Vec<u8>, ExitStatus)> {
    let (mut child, mut output) = (command.stdout(Stdio::piped()).spawn()?, Vec::new());
    let read = child.stdout.take().map(|pipe| pipe.take(most.into()).read_to_end(&mut output));
    let status = child.wait()?;
    read.transpose().map(|_| (output, status))
}

/// The commands at the far end of the open pipes, by file identifier.
#[derive(Default)]
struct Pipes(FxHashMap<u32, Child>);

fn open_pipe(vm: &mut Vm, string: (u32, u32), writable: bool) -> Res<u32> {
    let (child, end) = with_shell(vm, string, |command| {
        let (reader, writer) = io::pipe()?;
        let end: OwnedFd = if writable {
            command.stdin(reader);
            writer.into()
        } else {
            command.stdout(writer);
            reader.into()
        };
        Ok((command.spawn()?, end))
    })?;
    let id = vm.adopt_file("(pipe)".into(), end.into(), writable);
    vm.state::<Pipes>().0.insert(id, child);
    Ok(id)
}

fn wait_for_pipe(vm: &mut Vm, id: u32) -> Option<ExitStatus> {
    vm.state::<Pipes>().0.remove(&id)?.wait().ok()
}

fn environment_variable(vm: &mut Vm, name: (u32, u32)) -> Res<(u32, u32)> {
    let name = vm.text(name)?;
    let value = std::env::var_os(OsStr::from_bytes(&name)).filter(|_| !vm.sandbox);
    value.map_or(Ok((0, 0)), |value| vm.transient(value.as_bytes()))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Gives the value of an environment variable, or 0 0 if it has none.
    "getenv" (addr u -- addr u) { let (addr, u) = environment_variable(vm, (addr, u))?; }
    /// Gives the size of the terminal, or 24 and 80 if the output goes to none.
    "form" (-- rows columns) {
        let size = tcgetwinsize(rustix::stdio::stdout()).ok().filter(|size| size.ws_col > 0);
        let (rows, columns) = size.map_or((24, 80), |size| (u32::from(size.ws_row), u32::from(size.ws_col)));
    }
    /// Internal: runs a shell command, and gives its wait status.
    "(system)" (addr u -- status) { let status = with_shell(vm, (addr, u), Command::status)?.into_raw(); }
    /// Internal: runs a shell command, and gives what it printed and its wait status.
    "(sh-get)" (addr u -- addr u status) {
        let most = vm.memory.map.strings.size();
        let (output, status) = with_shell(vm, (addr, u), |command| output_of(command, most))?;
        let ((addr, u), status) = (vm.transient(&output)?, status.into_raw());
    }
    /// Internal: starts a shell command, and gives a file that writes its input or reads its output.
    "(open-pipe)" (addr u writable -- fid) { let fid = open_pipe(vm, (addr, u), writable != 0)?; }
    /// Internal: gives the wait status of the command of a pipe that has been closed, or -1.
    "(wait-pipe)" (fid -- status) { let status = wait_for_pipe(vm, fid).map_or(-1, ExitStatus::into_raw); }
    /// Internal: gives the number of unused arguments.
    "(#arguments)" (-- n) { let n = vm.state::<ScriptArguments>().0.len(); }
    /// Internal: gives an array of the zero-terminated name of the system and unused arguments.
    "(arguments)" (-- addr) { let addr = argument_vector(vm)?; }
    /// Internal: gives the addresses that SP@, RP@ and FP@ give for empty stacks.
    "(stack-bases)" (-- data calls floats) {
        let map = &vm.memory.map;
        let (data, calls, floats) = (map.data_stack.end, map.return_stack.end, map.float_stack.end);
    }
};
