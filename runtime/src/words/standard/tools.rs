//! The Programming-Tools word set: conditional compilation, and looking at memory.

use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::{Access, Sys};
use crate::throw::{self, Res};

const DUMP_WIDTH: u32 = 16;

/// `REFILL`, and then passes over the whole line if no conditional can be in it.
fn refill_skipping(vm: &mut Vm) -> Res<bool> {
    let has_line = vm.refill()?;
    if memchr::memchr(b'[', vm.parse_area()?.1).is_none() {
        vm.memory.set_sys(Sys::ToIn, vm.input.current.buffer.1);
    }
    Ok(has_line)
}

/// Skips to the matching `[THEN]`, or to an `[ELSE]` before it.
fn skip_branch(vm: &mut Vm, opener: &str) -> Res {
    let (began, mut depth) = (vm.input.origin(), 0u32);
    loop {
        let (address, size) = vm.parse_name()?;
        if size == 0 && !refill_skipping(vm)? {
            break;
        }
        let name = vm.memory.bytes(address, size)?;
        let is = |any: &[&str]| any.iter().any(|one| name.eq_ignore_ascii_case(one.as_bytes()));
        match name {
            [b'[', .., b']'] if is(&["[if]", "[ifdef]", "[ifundef]"]) => depth += 1,
            [b'[', .., b']'] if depth == 0 && is(&["[else]", "[then]", "[endif]"]) => return Ok(()),
            [b'[', .., b']'] if is(&["[then]", "[endif]"]) => depth -= 1,
            _ => {}
        }
    }
    let (source, line) = (vm.input.source_name(began.source), began.line);
    let cause = format!("the {opener} at {source}:{line} has no [THEN]");
    Err(vm.fail(throw::UNCLOSED_CONDITIONAL, cause))
}

fn dump_line(vm: &mut Vm, address: u32, size: u32) -> Res {
    let (mut numbers, mut letters) = (String::new(), String::new());
    for offset in 0..size {
        let byte = vm.memory.load(Access::Byte, address.wrapping_add(offset))? as u8;
        numbers += if offset == DUMP_WIDTH / 2 { "  " } else { " " };
        numbers += &format!("{byte:02X}");
        letters.push(if matches!(byte, b' '..=b'~') { byte.into() } else { '.' });
    }
    vm.print(format!("\n{address:08X}:{numbers:<49}  {letters}").as_bytes())
}

pub const WORDS: &[HostWord] = words! { vm;
    /// If the flag is zero, skips the input up to the matching [ELSE] or [THEN].
    "[if]" [Immediate] (flag --) { if flag == 0 { skip_branch(vm, "[IF]")?; } }
    /// Skips the input up to the matching [THEN].
    "[else]" [Immediate] (--) { skip_branch(vm, "[ELSE]")?; }
    /// Parses a name. True if a word or a local has that name.
    "[defined]" [Immediate] (-- flag) {
        let name = vm.parse_required_name()?;
        let flag = vm.find_local(&name).is_some() || vm.find(&name)?.is_some();
    }
    /// Prints u bytes of memory in hexadecimal and as text.
    "dump" reenters "( addr u -- )" {
        let (address, size) = vm.pop_pair()?;
        for offset in (0..size).step_by(DUMP_WIDTH as usize) {
            dump_line(vm, address.wrapping_add(offset), DUMP_WIDTH.min(size - offset))?;
            vm.serve_events()?;
        }
        vm.print(b"\n")
    }
    /// Gives an error, since there is no assembler.
    "code" varies "( \"name\" -- )" {
        Err(vm.fail(throw::UNSUPPORTED, "there is no assembler; a colon definition is compiled to native code"))
    }
};
