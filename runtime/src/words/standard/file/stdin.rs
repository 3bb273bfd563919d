//! The console, read as a file.

use crate::machine::Vm;
use crate::throw::Res;

#[derive(Default)]
struct Stdin {
    has_ended: bool,
    /// What is left of a line that was longer than the program's buffer.
    rest_of_line: Option<Vec<u8>>,
}

/// Kept between calls, so that reading allocates nothing.
#[derive(Default)]
struct Scratch(Vec<u8>);

pub fn has_ended(vm: &mut Vm) -> bool {
    vm.state::<Stdin>().has_ended
}

pub fn read_byte(vm: &mut Vm) -> Res<Option<u8>> {
    let byte = vm.receive(vm.memory.bus.console())?;
    vm.state::<Stdin>().has_ended = byte.is_none();
    Ok(byte)
}

/// Reads until there is no room, or the input ends.
pub fn read(vm: &mut Vm, address: u32, room: u32) -> Res<u32> {
    let mut size = 0;
    while size < room
        && let Some(byte) = read_byte(vm)?
    {
        vm.memory.write(address.wrapping_add(size), &[byte])?;
        size += 1;
        if size < room {
            let rest = (address.wrapping_add(size), room - size);
            size += vm.memory.receive_buffered(rest, |bytes| (bytes.len(), 0));
        }
    }
    Ok(size)
}

/// Reads up to `room` bytes of a line, and gives their number. `None` at the end of the input.
#[inline(always)]
pub fn read_line(vm: &mut Vm, address: u32, room: u32) -> Res<Option<u32>> {
    let stdin = vm.state::<Stdin>();
    if !stdin.has_ended
        && stdin.rest_of_line.is_none()
        && let Some(size) = vm.receive_whole_line((address, room))
    {
        return Ok(Some(size));
    }
    vm.with_state(|Scratch(line), vm| {
        line.clear();
        let found = wait_for_line(vm, line, room as usize)?;
        vm.memory.write(address, line).map(|()| found.then_some(line.len() as u32))
    })
}

/// Puts up to `room` bytes of a line in the empty `line`. False at the end of the input.
#[inline(never)]
fn wait_for_line(vm: &mut Vm, line: &mut Vec<u8>, room: usize) -> Res<bool> {
    let found = match vm.state::<Stdin>().rest_of_line.take() {
        Some(rest) => {
            *line = rest;
            true
        }
        None => vm.read_console_line(line, true)?,
    };
    let rest_of_line = (found && line.len() >= room).then(|| line.split_off(room));
    *vm.state() = Stdin { has_ended: !found, rest_of_line };
    Ok(found)
}
