//! The syntax of locals: the standard's, and gforth's braces with their types.

use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::machine::{Text, Vm};
use crate::memory::CELL;
use crate::ops::Op;
use crate::outer::{Local, Number};
use crate::throw::{self, Res};

/// What a local holds.
#[derive(Clone, Copy)]
enum Kind {
    Cell,
    Char,
    Double,
    Float,
    Token,
    /// A cell whose address `ADDR` may take.
    CellInMemory,
    /// So many addressable bytes, and the primitive that gives them their first value.
    Addressable(u32, Option<Op>),
}

impl Kind {
    /// The kind that a type specifier asks for.
    fn named(name: &[u8]) -> Option<Self> {
        Some(match &name.to_ascii_lowercase()[..] {
            b"w:" => Kind::Cell,
            b"c:" => Kind::Char,
            b"d:" => Kind::Double,
            b"f:" => Kind::Float,
            b"xt:" => Kind::Token,
            b"wa:" => Kind::CellInMemory,
            b"w^" => Kind::Addressable(CELL, Some(Op::Store)),
            b"c^" => Kind::Addressable(1, Some(Op::ByteStore)),
            b"d^" => Kind::Addressable(2 * CELL, Some(Op::TwoStore)),
            b"f^" => Kind::Addressable(2 * CELL, Some(Op::FStore)),
            _ => return None,
        })
    }

    fn reserve(self, vm: &mut Vm) -> Res<Local> {
        match self {
            Kind::Cell => vm.reserve_cells(1).map(Local::Cell),
            Kind::Char => vm.reserve_cells(1).map(Local::Char),
            Kind::Double => vm.reserve_cells(2).map(Local::Double),
            Kind::Float => vm.reserve_float().map(Local::Float),
            Kind::Token => vm.reserve_cells(1).map(Local::Token),
            Kind::CellInMemory => vm.reserve_buffer(CELL).map(Local::BufferCell),
            Kind::Addressable(bytes, _) => vm.reserve_buffer(bytes).map(Local::Buffer),
        }
    }

    fn zero(self) -> Number {
        match self {
            Kind::Double | Kind::Addressable(_, Some(Op::TwoStore)) => Number::Double(0),
            Kind::Float | Kind::Addressable(_, Some(Op::FStore)) => Number::Float(0.0),
            _ => Number::Single(0),
        }
    }
}

struct Declaration {
    name: Text,
    kind: Kind,
    local: Local,
    from_stack: bool,
}

impl Declaration {
    fn compile_first_value(&self, vm: &mut Vm) -> Res {
        if matches!(self.kind, Kind::Addressable(_, None)) {
            return Ok(());
        }
        if !self.from_stack {
            vm.compile_number(self.kind.zero())?;
        }
        match self.kind {
            Kind::Addressable(_, Some(store)) => {
                vm.compile_local(self.local).and_then(|()| vm.compile(store.xt()))
            }
            _ => vm.compile_to_local(self.local),
        }
    }
}

/// Interprets the size of a buffer, up to its `]`.
fn buffer_size(vm: &mut Vm) -> Res<u32> {
    vm.set_compiling(false);
    loop {
        match &vm.parse_name_before("]")?[..] {
            b"]" => break,
            name => vm.interpret_name(name)?,
        }
    }
    vm.set_compiling(true);
    vm.pop()
}

/// Skips what follows `--`.
fn skip_results(vm: &mut Vm, closer: &str) -> Res {
    while !vm.parse_name_before(closer)?.ends_with(closer.as_bytes()) {}
    Ok(())
}

/// Declares the locals up to `closer`. The last takes the top of its stack.
fn declare_list(vm: &mut Vm, closer: &str) -> Res {
    let (mut list, mut from_stack, mut specified) = (Vec::new(), true, None);
    loop {
        let name = vm.parse_name_before(closer)?;
        match &name[..] {
            b"}" | b":}" => break,
            b"--" => break skip_results(vm, closer)?,
            b"|" => from_stack = false,
            b"\\" => vm.skip_line()?,
            b"(" => vm.skip_comment()?,
            _ if specified.is_none() && Kind::named(&name).is_some() => {
                specified = Kind::named(&name);
            }
            _ => {
                let kind = match specified.take() {
                    Some(kind) => kind,
                    None if name.ends_with(b"[") => Kind::Addressable(buffer_size(vm)?, None),
                    None => Kind::Cell,
                };
                list.push(Declaration { name, kind, local: kind.reserve(vm)?, from_stack });
            }
        }
    }
    list.iter().rev().try_for_each(|declared| declared.compile_first_value(vm))?;
    list.iter().for_each(|declared| vm.declare_local(&declared.name, declared.local));
    Ok(())
}

fn declare_reversed(vm: &mut Vm) -> Res {
    loop {
        match &vm.parse_name_before("|")?[..] {
            b"|" => return Ok(()),
            name => vm.declare_from_stack(name)?,
        }
    }
}

/// `+TO`. False if no local has the name.
fn add_to_local(vm: &mut Vm, name: &[u8]) -> Res<bool> {
    let Some(local) = vm.find_local(name).filter(|_| vm.is_compiling()) else { return Ok(false) };
    let add = match local {
        Local::Cell(_) | Local::Char(_) | Local::BufferCell(_) => Op::Plus,
        Local::Double(_) => Op::DPlus,
        Local::Float(_) => Op::FPlus,
        Local::Token(_) | Local::Buffer(_) => {
            return Err(vm.fail(throw::WRONG_TYPE, format!("{} holds no number", quoted(name))));
        }
    };
    vm.compile_local(local)?;
    vm.compile(add.xt())?;
    vm.compile_to_local(local).map(|()| true)
}

/// `ADDR`. False if no local has the name.
fn address_of_local(vm: &mut Vm, name: &[u8]) -> Res<bool> {
    match vm.find_local(name).filter(|_| vm.is_compiling()) {
        None => Ok(false),
        Some(Local::BufferCell(offset)) => vm.compile_local(Local::Buffer(offset)).map(|()| true),
        Some(_) => Err(vm.fail(throw::WRONG_TYPE, format!("declare {} with WA:", quoted(name)))),
    }
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Declares a local of that name, which takes the top cell. An empty name ends a list.
    "(local)" (addr u --) { if u > 0 { vm.declare_from_stack(&vm.text((addr, u))?)?; } }
    /// Parses names up to |, and declares them as locals. The first takes the top cell.
    "locals|" [Compiling] varies "( xn ... x1 \"name1 ... namen |\" -- )" { declare_reversed(vm) }
    /// Parses names up to :}, and declares them as locals. The last takes the top cell. Names after |
    /// start at zero, and what follows -- is a comment. It takes the same types as {.
    "{:" [Compiling] reenters "( x1 ... xn \"name1 ... namen :}\" -- )" { declare_list(vm, ":}") }
    /// Like {:, up to }. A type may stand before a name: W: cell, D: double, F: float, C: character, XT:
    /// token to run, WA: cell for ADDR, or W^ D^ F^ C^ for an address. NAME[ size ] is a buffer.
    "{" [Compiling] reenters "( x1 ... xn \"name1 ... namen }\" -- )" { declare_list(vm, "}") }
    /// Starts a part of a definition whose locals are visible only up to ENDSCOPE.
    "scope" [Compiling] (--) { vm.count_structure()?; vm.compiler.body.locals.open_scope(); }
    /// Ends what SCOPE started.
    "endscope" [Compiling] (--) {
        if !vm.compiler.body.locals.close_scope() {
            return Err(vm.fail(throw::UNSTRUCTURED, "there is no SCOPE to close here"));
        }
    }
    /// Says that this point is never reached, so that the locals of other paths stay visible.
    "unreachable" [Compiling] (--) { vm.mark_dead_end(); }
    /// Internal: if a local has this name, compiles code that pushes its address.
    "(local-address)" (addr u -- flag) { let flag = address_of_local(vm, &vm.text((addr, u))?)?; }
    /// Internal: if a local has this name, compiles an addition to it.
    "(+to-local)" (addr u -- flag) { let flag = add_to_local(vm, &vm.text((addr, u))?)?; }
};
