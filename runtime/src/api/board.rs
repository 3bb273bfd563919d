//! The chip's side of a system.

use super::{Error, Forth};
use crate::machine::Vm;
use crate::throw;

impl Forth {
    /// Runs the start word that flash holds, if any. Call it once the ports are attached.
    pub fn autorun(&mut self) -> Result<(), Error> {
        self.attempt(Vm::autorun)
    }

    /// Whether the program is kept from the host's files, shell and environment.
    pub fn is_sandboxed(&self) -> bool {
        self.vm.sandbox
    }

    /// In place of [`Forth::autorun`], when the console is a serial line: signs on, and from now on
    /// echoes and edits input as the board does.
    pub fn start_serial_console(&mut self) -> Result<(), Error> {
        let started = self.attempt(|vm| vm.start_wire().and_then(|()| vm.autorun()));
        self.report_on_wire(started)
    }

    /// Prompts for lines and interprets them until `BYE`. Errors are sent down the line.
    pub fn serve_serial_console(&mut self) -> Result<(), Error> {
        loop {
            let prompted = self.attempt(Vm::prompt_on_wire);
            self.report_on_wire(prompted)?;
            match self.interpret_line() {
                Ok(false) => return Ok(()),
                result => self.report_on_wire(result.map(drop))?,
            }
        }
    }

    fn report_on_wire(&mut self, result: Result<(), Error>) -> Result<(), Error> {
        match result {
            Err(Error::Exception(it)) if it.code != throw::CONSOLE_ERROR => {
                self.attempt(|vm| vm.report_on_wire(it.code, &it.message))
            }
            Err(Error::Quit) => Ok(()),
            result => result,
        }
    }

    /// Writes out open files, and what the dialect keeps in flash. Call it when the run ends.
    pub fn power_off(&mut self) -> Result<(), Error> {
        self.attempt(|vm| {
            vm.abandon_definition();
            let files = vm.finish_files();
            (vm.dialect.keep)(vm).and(files)
        })
    }
}
