//! The four kinds of locals. Each starts as a cell of the frame, which native code keeps in a
//! register; one whose address is taken moves to addressable memory when its body ends.

use super::integers::Modifier;
use super::numbers;
use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::{Text, Vm};
use crate::memory::CELL;
use crate::ops::{Code, Op};
use crate::outer::{Local, Number};
use crate::throw::{self, Res};

const BYTES_ON_BOARD: u32 = 400;

#[derive(Clone, Copy)]
struct Addressed {
    body: u32,
    slot: u32,
    offset: u32,
}

/// The locals of the open definition whose address has been taken.
#[derive(Default)]
struct Addresses(Vec<Addressed>);

pub fn forget_addresses(vm: &mut Vm) {
    vm.state::<Addresses>().0.clear();
}

fn offset_for(vm: &mut Vm, slot: u32) -> Res<u32> {
    let body = vm.compiler.body.xt;
    let known = vm.state::<Addresses>().0.iter().find(|it| (it.body, it.slot) == (body, slot));
    if let Some(known) = known {
        return Ok(known.offset);
    }
    let offset = vm.reserve_buffer(CELL)?;
    vm.state::<Addresses>().0.push(Addressed { body, slot, offset });
    Ok(offset)
}

pub fn compile_modifier(vm: &mut Vm, local: Local, modifier: Modifier) -> Res {
    match (modifier, local) {
        (Modifier::Store, _) => vm.compile_to_local(local),
        (Modifier::Add, Local::Cell(_) | Local::BufferCell(_)) => {
            vm.compile_local(local)?;
            vm.compile(Op::Plus.xt())?;
            vm.compile_to_local(local)
        }
        (Modifier::Address, Local::Cell(slot)) => {
            offset_for(vm, slot).and_then(|offset| vm.compile_with(Op::Buffer, offset))
        }
        (Modifier::Address, Local::Buffer(offset) | Local::BufferCell(offset)) => {
            vm.compile_with(Op::Buffer, offset)
        }
        _ => Err(vm.fail(throw::WRONG_TYPE, "this local is not an integer")),
    }
}

pub fn finish_body(vm: &mut Vm) -> Res {
    let body = vm.compiler.body.xt;
    let moved: Vec<_> = vm.state::<Addresses>().0.extract_if(.., |it| it.body == body).collect();
    let frame = vm.compiler.body.locals.frame().unwrap_or_default();
    let bytes =
        (frame.size() * CELL + frame.buffer_bytes()).saturating_sub(moved.len() as u32 * CELL);
    if vm.memory.map.board && bytes > BYTES_ON_BOARD {
        let why = format!("with --board they may take {BYTES_ON_BOARD} bytes, not {bytes}");
        return Err(vm.fail(throw::TOO_MANY_LOCALS, why));
    }
    if !moved.is_empty() {
        redirect_accesses(vm, body, &moved)?;
    }
    // Programs look for this token to find the end of a word.
    vm.comma_address(Op::Exit.xt()).map(drop)
}

/// Rewrites each access to a moved local, leaving out quotations, which have frames of their own.
fn redirect_accesses(vm: &mut Vm, body: u32, moved: &[Addressed]) -> Res {
    let compiled = vm.compiler.address_cells.as_deref().unwrap_or_default();
    let cells = compiled.rsplit(|&cell| cell < body).next().unwrap_or_default().to_vec();
    let mut next = body;
    for cell in cells.into_iter().filter(|&cell| cell > body) {
        if cell < next {
            continue;
        }
        let (token, operand) = (vm.memory.cell(cell)?, vm.memory.cell(cell + CELL)?);
        let Ok(Some(Code::Primitive(op))) = vm.memory.cell(token).map(Code::decode) else {
            continue;
        };
        next = cell + CELL * (1 + op.description().operands as u32);
        let replacement = match op {
            Op::Local => Op::BufferFetch,
            Op::SetLocal => Op::BufferStore,
            Op::Branch
                if Code::decode(vm.memory.cell(next)?).and_then(Code::thread_frame).is_some() =>
            {
                next = next.max(operand);
                continue;
            }
            _ => continue,
        };
        if let Some(local) = moved.iter().find(|local| local.slot == operand) {
            vm.memory.set_cell(cell, replacement.xt())?;
            vm.memory.set_cell(cell + CELL, local.offset)?;
        }
    }
    Ok(())
}

fn declare_with(vm: &mut Vm, name: &[u8], value: u32) -> Res {
    vm.compile_with(Op::Lit, value)?;
    vm.declare_from_stack(name)
}

/// `{`. The closing brace may be joined to what is before it.
fn arguments(vm: &mut Vm) -> Res {
    let (mut names, mut in_comment) = (Vec::<Text>::new(), false);
    loop {
        let text = vm.parse_name_before("}")?;
        let name = text.strip_suffix(b"}").unwrap_or(&text);
        in_comment |= name.starts_with(b"-");
        if name == b"//" {
            vm.skip_line()?;
        } else if !in_comment && !name.is_empty() && names.len() <= usize::from(u8::MAX) + 1 {
            names.push(name.into());
        }
        if text.ends_with(b"}") {
            break;
        }
    }
    // As in standard Forth, the names after a bar start at zero.
    let mut parts = names.splitn(2, |name| name.as_slice() == b"|");
    let (taken, zeroed) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    taken.iter().rev().try_for_each(|name| vm.declare_from_stack(name))?;
    zeroed.iter().try_for_each(|name| declare_with(vm, name, 0))
}

/// `INT:`.
fn integers(vm: &mut Vm) -> Res {
    loop {
        let name = vm.parse_name().and_then(|name| vm.text(name))?;
        match name.as_slice() {
            b"" | b"}" => return Ok(()),
            b"//" | b"\\" => return vm.skip_line(),
            [b'(' | b';'] | [b'0'..=b'9'] => {
                let why = format!("{} cannot name a local: end the list with }}", quoted(&name));
                return Err(vm.fail(throw::NO_NAME, why));
            }
            name => declare_with(vm, name, 0)?,
        }
    }
}

/// What follows `INT#:` and `V$:`: a name, a number, and perhaps a closing brace.
fn name_and_number(vm: &mut Vm) -> Res<(Text, u32)> {
    let (name, text) = (vm.parse_required_name()?, vm.parse_required_name()?);
    let Some(Number::Single(number)) = numbers::read(vm, &text) else {
        let why = format!("{} must be followed by a number, not {}", quoted(&name), quoted(&text));
        return Err(vm.fail(throw::BAD_NUMBER, why));
    };
    if vm.parse_area()?.1.split(u8::is_ascii_whitespace).find(|it| !it.is_empty()) == Some(b"}") {
        vm.parse_name()?;
    }
    Ok((name, number))
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Declares locals that take their values from the stack, the last from the top, as in
    /// { x y -- comment }.
    "{" [Compiling] varies "( x1 ... xn \"names }\" -- )" { arguments(vm) }
    /// Declares locals that start at zero, up to }, // or the end of the line.
    "int:" [Compiling] varies "( \"names\" -- )" { integers(vm) }
    /// Declares a local that starts at the number after its name.
    "int#:" [Compiling] varies "( \"name number\" -- )" {
        name_and_number(vm).and_then(|(name, value)| declare_with(vm, &name, value))
    }
    /// Declares a local that gives the address of as many bytes as the number after its name.
    "v$:" [Compiling] varies "( \"name number\" -- )" {
        let (name, size) = name_and_number(vm)?;
        vm.reserve_buffer(size).map(|offset| vm.declare_local(&name, Local::Buffer(offset)))
    }
};
