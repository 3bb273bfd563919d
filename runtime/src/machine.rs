//! The whole state of one Forth system, which the layers above memory share.

use crate::console::Console;
use crate::dialects::Dialect;
use crate::dictionary::Dictionary;
use crate::failure::Failure;
use crate::interpreter::{Interpreter, Profile};
use crate::library::Library;
use crate::memory::{Map, Memory, Stack};
use crate::ops::Code;
use crate::outer::{Compiler, Input};
use crate::states::States;
use crate::throw::Res;
use crate::tiering::{JitMode, Tiering};
use hotforth_peripherals::{Bus, ClockKind};
use std::any::Any;
use std::io;

pub struct Vm {
    pub memory: Memory,
    pub dictionary: Dictionary,
    pub interpreter: Interpreter,
    pub profile: Profile,
    pub tiering: Tiering,
    pub console: Console,
    pub input: Input,
    pub compiler: Compiler,
    pub library: Library,
    pub dialect: &'static Dialect,
    pub failure: Failure,
    /// The program may not touch the host's files, shell or environment.
    pub sandbox: bool,
    states: States,
}

impl Vm {
    /// A machine that has yet to `boot`.
    pub fn new(
        map: Map,
        dialect: &'static Dialect,
        jit: JitMode,
        clock: ClockKind,
    ) -> io::Result<Self> {
        let memory = Memory::new(map, Bus::new(clock))?;
        let tiering = Tiering::new(jit, clock, &memory);
        Ok(Self {
            dictionary: Dictionary::new(),
            interpreter: Interpreter::default(),
            profile: Profile::new(memory.counters(), tiering.hot_mask()),
            tiering,
            console: Console::default(),
            input: Input::default(),
            compiler: Compiler::default(),
            library: Library::new(dialect.layers, &memory.map),
            dialect,
            failure: Failure::default(),
            sandbox: false,
            states: States::default(),
            memory,
        })
    }

    /// The host-side state of a word set, made on first use so that start-up pays nothing.
    #[inline(always)]
    pub fn state<T: Any + Default>(&mut self) -> &mut T {
        self.states.get()
    }

    #[inline(always)]
    pub fn state_and_memory<T: Any + Default>(&mut self) -> (&mut T, &mut Memory) {
        (self.states.get(), &mut self.memory)
    }

    /// Lends a word set's state and the machine together. Meanwhile `state` gives a blank one.
    #[inline(always)]
    pub fn with_state<T: Any + Default, R>(
        &mut self,
        action: impl FnOnce(&mut T, &mut Vm) -> R,
    ) -> R {
        let mut state = self.states.take();
        let result = action(&mut state, self);
        self.states.put(state);
        result
    }

    #[inline]
    pub fn code_at(&self, xt: u32) -> Option<Code> {
        self.memory.cell(xt).ok().and_then(Code::decode)
    }

    pub fn has_thread(&self, xt: u32) -> bool {
        self.code_at(xt).and_then(Code::thread_frame).is_some()
    }

    #[inline]
    pub fn push(&mut self, cell: u32) -> Res {
        self.memory.push(Stack::Data, cell.into())
    }

    #[inline]
    pub fn pop(&mut self) -> Res<u32> {
        self.memory.pop(Stack::Data).map(|cell| cell as u32)
    }

    pub fn push_flag(&mut self, flag: bool) -> Res {
        self.push(if flag { u32::MAX } else { 0 })
    }

    /// Pushes a string's address and size, or a double's low and high cells.
    pub fn push_pair(&mut self, (first, second): (u32, u32)) -> Res {
        self.memory.push_all(Stack::Data, &[first.into(), second.into()])
    }

    pub fn pop_pair(&mut self) -> Res<(u32, u32)> {
        let [first, second] = self.memory.cursor().take(Stack::Data)?;
        Ok((first as u32, second as u32))
    }

    /// A copy of a string in the arena.
    #[inline(always)]
    pub fn text(&self, (address, size): (u32, u32)) -> Res<Text> {
        match self.short_text((address, size)) {
            Some(&bytes) => Ok(Text::from_buf_and_len(bytes, size as usize)),
            None => self.memory.bytes(address, size).map(Text::from_slice),
        }
    }

    /// Lends a copy of a string in the arena, which is quicker than to give one.
    #[inline(always)]
    pub fn with_text<T>(
        &mut self,
        string: (u32, u32),
        action: impl FnOnce(&mut Vm, &[u8]) -> Res<T>,
    ) -> Res<T> {
        let (short, long);
        let text = match self.short_text(string) {
            Some(&bytes) => {
                short = bytes;
                &short[..string.1 as usize]
            }
            None => {
                long = self.memory.bytes(string.0, string.1)?.to_vec();
                &long[..]
            }
        };
        action(self, text)
    }

    /// A short string with the bytes that follow it. A copy of a fixed size is far quicker.
    #[inline(always)]
    pub fn short_text(&self, (address, size): (u32, u32)) -> Option<&[u8; SHORT_TEXT as usize]> {
        let fits = size <= SHORT_TEXT && self.memory.is_ram(address, SHORT_TEXT);
        fits.then(|| self.memory.bytes(address, SHORT_TEXT).ok()?.first_chunk())?
    }
}

const SHORT_TEXT: u32 = 32;

/// A string on the host. Names fit without an allocation.
pub type Text = smallvec::SmallVec<[u8; SHORT_TEXT as usize]>;
