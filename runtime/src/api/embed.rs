//! Passing values between Rust and Forth.

use super::{Error, Forth};
use crate::machine::Vm;
use crate::memory::Stack;
use crate::outer::Number;
use crate::throw;
use crate::words::assist::Closures;
use hotforth_peripherals::{Port, Received, UartId};
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// How much captured output may wait to be taken. More is an error in the Forth program.
const MOST_CAPTURED: usize = 256 << 20;

/// The data stack and the floating-point stack. A method fails if a stack is full or empty.
pub struct Stacks<'a>(&'a mut Vm);

impl Stacks<'_> {
    /// How many cells the data stack holds.
    pub fn depth(&self) -> usize {
        self.0.memory.depth(Stack::Data) as usize
    }

    /// Pushes a cell.
    pub fn push(&mut self, cell: i32) -> Result<(), Error> {
        self.0.push(cell as u32).map_err(Error::plain)
    }

    /// Pops a cell.
    pub fn pop(&mut self) -> Result<i32, Error> {
        self.0.pop().map(|cell| cell as i32).map_err(Error::plain)
    }

    /// Pushes a float.
    pub fn push_float(&mut self, float: f64) -> Result<(), Error> {
        self.0.memory.push(Stack::Float, float.to_bits()).map_err(Error::plain)
    }

    /// Pops a float.
    pub fn pop_float(&mut self) -> Result<f64, Error> {
        self.0.memory.pop(Stack::Float).map(f64::from_bits).map_err(Error::plain)
    }

    /// Pushes the address and size of a copy of a string, which lasts as one from `S"` does.
    pub fn push_string(&mut self, text: impl AsRef<[u8]>) -> Result<(), Error> {
        let string = self.0.transient(text.as_ref());
        string.and_then(|string| self.0.push_pair(string)).map_err(Error::plain)
    }

    /// Pops an address and a size, and gives that string. What is not UTF-8 is replaced.
    pub fn pop_string(&mut self) -> Result<String, Error> {
        let text = self.0.pop_pair().and_then(|(address, size)| self.0.memory.bytes(address, size));
        text.map(|text| String::from_utf8_lossy(text).into_owned()).map_err(Error::plain)
    }
}

#[derive(Clone, Default)]
struct Captured(Arc<Mutex<Vec<u8>>>);

impl Port for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut output = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if output.len() + bytes.len() > MOST_CAPTURED {
            return Err(io::Error::other("too much output waits to be taken"));
        }
        output.extend_from_slice(bytes);
        Ok(())
    }

    fn read(&mut self, _: Option<Duration>) -> io::Result<Received> {
        Ok(Received::Closed)
    }
}

impl Forth {
    /// The stacks, for more than [`Forth::push`] and [`Forth::pop`] do.
    pub fn stacks(&mut self) -> Stacks<'_> {
        Stacks(&mut self.vm)
    }

    /// Pushes a cell on the data stack.
    pub fn push(&mut self, cell: i32) -> Result<(), Error> {
        self.stacks().push(cell)
    }

    /// Pops a cell from the data stack.
    pub fn pop(&mut self) -> Result<i32, Error> {
        self.stacks().pop()
    }

    /// Defines a word that runs a closure. An error from it is thrown, and `CATCH` can catch it.
    pub fn define(
        &mut self,
        name: &str,
        mut action: impl FnMut(&mut Stacks) -> Result<(), Error> + 'static,
    ) -> Result<(), Error> {
        if self.vm.compiler.definition.is_some() {
            return Err(Error::throw(throw::UNSTRUCTURED, "another definition is still open"));
        }
        let Closures(closures) = self.vm.state();
        let number = closures.len() as u32;
        closures
            .push(Box::new(move |vm| action(&mut Stacks(vm)).map_err(|error| error.into_stop(vm))));
        self.attempt(|vm| {
            vm.begin_definition(name.as_bytes())?;
            vm.compile_number(Number::Single(number))?;
            vm.compile_built_in("(closure)")?;
            vm.end_definition()
        })
    }

    /// From now on keeps what the program prints, for [`Forth::take_output`]. It has no input.
    pub fn capture_output(&mut self) {
        let port = self.vm.state::<Captured>().clone();
        self.bus().attach(UartId::Uart0, Box::new(port));
    }

    /// What has been captured since the last call. What is not UTF-8 is replaced.
    pub fn take_output(&mut self) -> Result<String, Error> {
        let Captured(output) = self.vm.state::<Captured>().clone();
        let take = || std::mem::take(&mut *output.lock().unwrap_or_else(PoisonError::into_inner));
        // Making room comes first, lest the rest be refused.
        let mut bytes = take();
        self.flush()?;
        bytes.extend(take());
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}
