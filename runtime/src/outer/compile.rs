//! Laying data and threaded code in the dictionary.

use super::control::Structures;
use super::define::Definition;
use super::locals::{Local, Locals};
use super::notes::Notes;
use super::number::{self, Number};
use crate::dictionary::{Flag, Word, name_hash};
use crate::failure::quoted;
use crate::machine::{Text, Vm};
use crate::memory::map::DICTIONARY;
use crate::memory::{CELL, Region, Sys};
use crate::ops::Op;
use crate::throw::{self, Res, Stop};

/// The host keeps lists beside the dictionary, which a program that moves `HERE` back could make
/// grow for ever.
const MOST_STRUCTURES: usize = 1 << 18;
const MOST_ADDRESS_CELLS: usize = 1 << 26;
const STATE_SMART: &[&str] =
    &["s\"", "s\\\"", "c\"", ".\"", ".\\\"", "abort\"", "to", "+to", "is", "action-of"];

/// One thread under construction: a definition's, or that of a `DOES>` part or a quotation.
#[derive(Default)]
pub struct Body {
    /// Its code field, or 0 for code laid with `]` outside any definition.
    pub xt: u32,
    pub structures: Structures,
    pub locals: Locals,
    /// Its `EXIT` cells, which change if it turns out to have locals.
    pub exits: Vec<u32>,
}

/// May lay a copy of a word's code in place of a call, and then gives true.
type CopyCall = fn(&mut Vm, u32) -> Res<bool>;

/// Called as each colon definition of the program begins and ends.
#[derive(Clone, Copy)]
pub struct DefinitionHooks {
    pub begun: fn(&mut Vm),
    pub ended: fn(&mut Vm, Word),
}

#[derive(Default)]
pub struct Compiler {
    pub definition: Option<Definition>,
    pub body: Body,
    /// The bodies that quotations have interrupted.
    pub suspended: Vec<Body>,
    /// The name that the next defining word takes in place of parsing one.
    pub next_name: Option<Text>,
    /// Where `HERE` may lie, if not in the dictionary in RAM.
    pub room: Option<Region>,
    /// If kept, the cells that were compiled to hold an address, in the order laid.
    pub address_cells: Option<Vec<u32>>,
    pub copy_call: Option<CopyCall>,
    pub notes: Notes,
    /// How many structures, exits and quotations the open definition has had.
    pub(super) structure_count: usize,
    pub hooks: Option<DefinitionHooks>,
}

impl Vm {
    #[inline]
    pub fn here(&self) -> u32 {
        self.memory.sys(Sys::Dp)
    }

    /// The range in which `HERE` may move.
    #[inline]
    pub fn room(&self) -> Region {
        self.compiler.room.unwrap_or_else(|| {
            let end = self.memory.map.leave_stack.start.saturating_sub(self.memory.sys(Sys::Vp));
            Region { start: DICTIONARY, end }
        })
    }

    /// Moves `HERE`, and gives its former value. A program that has put it elsewhere in RAM,
    /// such as in a buffer of its own, may go on there.
    #[inline]
    pub fn allot(&mut self, bytes: i32) -> Res<u32> {
        let (here, room) = (self.here(), self.room());
        let next = here.wrapping_add_signed(bytes);
        let elsewhere = || self.memory.map.heap.contains(here) && self.memory.is_ram(next, 0);
        if !room.holds(next, 0) && !elsewhere() {
            return Err(Stop::Throw(throw::DICTIONARY_FULL));
        }
        self.memory.set_sys(Sys::Dp, next);
        Ok(here)
    }

    #[inline(always)]
    pub fn lay(&mut self, bytes: &[u8]) -> Res<u32> {
        let address = self.allot(i32::try_from(bytes.len()).unwrap_or(i32::MAX))?;
        self.memory.write(address, bytes).map(|()| address)
    }

    /// `,`. Gives the cell's address.
    #[inline]
    pub fn comma(&mut self, cell: u32) -> Res<u32> {
        self.lay(&cell.to_le_bytes())
    }

    /// Lays a cell that holds an address, and so must follow its target if that is moved.
    #[inline]
    pub fn comma_address(&mut self, address: u32) -> Res<u32> {
        let cell = self.comma(address)?;
        if let Some(cells) = &mut self.compiler.address_cells {
            cells.push(cell);
            let count = cells.len();
            self.check_count(count, MOST_ADDRESS_CELLS, "compiled addresses")?;
        }
        Ok(cell)
    }

    pub(super) fn check_count(&mut self, count: usize, most: usize, what: &str) -> Res {
        if count > most {
            return Err(self.fail(throw::DICTIONARY_FULL, format!("there are over {most} {what}")));
        }
        Ok(())
    }

    /// Comes before anything is added to a list of the open definition.
    pub fn count_structure(&mut self) -> Res {
        self.compiler.structure_count += 1;
        self.check_count(self.compiler.structure_count, MOST_STRUCTURES, "structures in one word")
    }

    pub fn align(&mut self) -> Res {
        match self.here().wrapping_neg() % CELL {
            0 => Ok(()),
            gap => self.lay(&[0; CELL as usize][..gap as usize]).map(drop),
        }
    }

    /// `COMPILE,`.
    #[inline]
    pub fn compile(&mut self, xt: u32) -> Res {
        if let Some(copy) = self.compiler.copy_call
            && copy(self, xt)?
        {
            return Ok(());
        }
        let cell = self.comma_address(xt)?;
        if xt == Op::Exit.xt() {
            self.count_structure()?;
            self.compiler.body.exits.push(cell);
        }
        Ok(())
    }

    /// Compiles a primitive with a number as its operand.
    pub fn compile_with(&mut self, op: Op, operand: u32) -> Res {
        self.compile(op.xt())?;
        self.comma(operand).map(drop)
    }

    /// Compiles a primitive with an address as its operand, and gives the operand's cell.
    pub fn compile_with_address(&mut self, op: Op, address: u32) -> Res<u32> {
        self.compile(op.xt())?;
        self.comma_address(address)
    }

    pub fn compile_built_in(&mut self, name: &str) -> Res {
        let xt = self.built_in(name)?;
        self.compile(xt)
    }

    pub fn compile_number(&mut self, number: Number) -> Res {
        match number {
            Number::Single(cell) => self.compile_with(Op::Lit, cell),
            Number::Double(both) => {
                self.compile_with(Op::Lit, both as u32)?;
                self.compile_with(Op::Lit, (both >> 32) as u32)
            }
            Number::Float(float) => {
                self.compile(Op::FloatLit.xt())?;
                self.lay(&float.to_le_bytes()).map(drop)
            }
        }
    }

    /// Compiles code that pushes the address and size of a copy of `text`.
    pub fn compile_string(&mut self, text: &[u8]) -> Res {
        self.compile_with(Op::StringLit, text.len() as u32)?;
        self.lay(text)?;
        self.lay(&[0; CELL as usize][text.len() % CELL as usize..]).map(drop)
    }

    /// Compiles a string, or leaves a transient one when interpreting.
    pub fn string_literal(&mut self, text: &[u8]) -> Res {
        if self.is_compiling() {
            return self.compile_string(text);
        }
        let string = self.transient(text)?;
        self.push_pair(string)
    }

    /// `POSTPONE`.
    pub fn postpone(&mut self, word: Word) -> Res {
        if word.has(&self.memory, Flag::Immediate) {
            return self.compile(word.xt);
        }
        self.compile_with_address(Op::Lit, word.xt)?;
        self.compile_built_in("compile,")
    }

    /// Whether a program is naming a standard word that consults `STATE`, and so would not
    /// compile between brackets. Built-in source postpones such words to share their choice.
    fn looks_at_state(&self, name: &[u8], word: Word) -> bool {
        let catalog = &self.library.catalog;
        let mut items = catalog.named(name, name_hash(name)).map(|at| &catalog.items[at as usize]);
        !self.library.is_loading()
            && items.any(|item| {
                item.layer == 0 && item.word == Some(word) && STATE_SMART.contains(&item.name)
            })
    }

    /// Postpones a word. A number, or a local's present value, will be compiled as a literal.
    pub fn postpone_name(&mut self, name: &[u8]) -> Res {
        let compiler = if let Some(local) = self.find_local(name) {
            self.compile_local_value(local)?;
            match local {
                Local::Double(_) => "2literal",
                Local::Float(_) => "fliteral",
                Local::Token(_) => "compile,",
                _ => "literal",
            }
        } else if let Some(word) = self.find(name)? {
            if !self.looks_at_state(name, word) {
                return self.postpone(word);
            }
            self.compile_with_address(Op::Lit, word.xt)?;
            "as-compiling"
        } else {
            let read =
                if self.library.is_loading() { number::standard } else { self.dialect.number };
            let number =
                read(self, name).ok_or_else(|| self.fail(throw::UNDEFINED, quoted(name)))?;
            self.compile_number(number)?;
            match number {
                Number::Single(_) => "literal",
                Number::Double(_) => "2literal",
                Number::Float(_) => "fliteral",
            }
        };
        self.compile_built_in(compiler)
    }

    /// Parses a name of a list that may span lines, and that must end with `closer`.
    pub fn parse_name_before(&mut self, closer: &str) -> Res<Text> {
        loop {
            let name = self.parse_name()?;
            if name.1 > 0 {
                return self.text(name);
            }
            if !self.refill()? {
                return Err(self.fail(throw::NO_NAME, format!("the input ended before {closer}")));
            }
        }
    }
}
