//! The console as the board's serial port has it: echo, editing, and the `LOADF` handshake.

use crate::console::LineReader;
use crate::machine::Vm;
use crate::memory::Sys;
use crate::throw::{self, Res, Stop};

const BACKSPACE: u8 = 8;
const DELETE: u8 = 127;
/// What a shell gives for a command that Ctrl-C ends.
const INTERRUPTED_STATUS: u8 = 130;

#[derive(Default)]
pub struct Wire {
    pub is_console: bool,
    /// From `LOADF` to `;S`. It outlasts a reset, since the terminal goes on sending.
    pub transfer: Option<Transfer>,
    /// The last line took more than the stack held, which the prompt has yet to show.
    pub underflowed: bool,
}

#[derive(Default)]
pub struct Transfer {
    /// The number of the newest line. That of `LOADF` is 0.
    pub line: u32,
    pub first_error: Option<u32>,
    pub first_duplicate: Option<u32>,
    answered: bool,
}

struct SerialReader;

impl LineReader for SerialReader {
    fn read_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>, for_program: bool) -> Res<bool> {
        vm.acknowledge_line()?;
        let (longest, mut excess) = (vm.memory.map.longest_line() as usize, 0_usize);
        loop {
            let byte = match vm.receive_for_line() {
                Ok(Some(byte)) => byte,
                Ok(None) => return Ok(false),
                // The host's Ctrl-C, with no word to stop.
                Err(Stop::Fault(throw::INTERRUPTED)) if vm.interpreter.level == 0 => {
                    return Err(Stop::Bye(INTERRUPTED_STATUS));
                }
                Err(stop) => return Err(stop),
            };
            match byte {
                b'\r' | b'\n' => break vm.note_line_end(byte),
                BACKSPACE | DELETE if line.is_empty() => {}
                BACKSPACE | DELETE => {
                    line.truncate(line.len() - usize::from(excess == 0));
                    excess = excess.saturating_sub(1);
                    vm.emit(b"\x08 \x08")?;
                }
                _ => {
                    if line.len() < longest {
                        line.push(byte)
                    } else {
                        excess += 1
                    }
                    vm.emit(&[byte])?;
                }
            }
        }
        vm.emit(b"\r")?;
        vm.count_line();
        let ends_in_comment = line.split(u8::is_ascii_whitespace).any(|name| name == b"//");
        if excess > 0 && !for_program && !ends_in_comment {
            return Err(
                vm.fail(throw::STRING_TOO_LONG, format!("a line may have {longest} characters"))
            );
        }
        Ok(true)
    }
}

impl Vm {
    /// Makes the console behave as the board's serial port, and signs on.
    pub fn start_wire(&mut self) -> Res {
        self.state::<Wire>().is_console = true;
        self.console.reader = Some(Box::new(SerialReader));
        match self.library.in_layer("(banner)", u8::MAX) {
            Some(item) => self.load_item(item).and_then(|word| self.call(word.xt)),
            None => Ok(()),
        }
    }

    pub fn prompt_on_wire(&mut self) -> Res {
        if self.is_compiling() {
            return Ok(());
        }
        self.emit(b"\n")?;
        self.built_in("(prompt)").and_then(|xt| self.call(xt))
    }

    /// Tells the far end of an exception that nothing caught.
    pub fn report_on_wire(&mut self, code: i32, message: &str) -> Res {
        let wire = self.state::<Wire>();
        wire.underflowed = code == throw::STACK_UNDERFLOW;
        if let Some(transfer) = &mut wire.transfer {
            let line = *transfer.first_error.get_or_insert(transfer.line);
            self.memory.set_sys(Sys::ErrorLine, line);
        }
        self.emit(format!("\nError: {message}").as_bytes())
    }

    /// Says that a new word hides another: on the wire if that is the console, else as a warning.
    pub fn report_duplicate(&mut self, name: &str) -> Res {
        let wire = self.state::<Wire>();
        if let Some(transfer) = &mut wire.transfer {
            transfer.first_duplicate.get_or_insert(transfer.line);
        }
        if wire.is_console {
            return self.emit(format!("\nDuplicate word {name}\n").as_bytes());
        }
        self.warn(&format!("Duplicate word {name}"));
        Ok(())
    }

    /// Under `LOADF`, asks for the next line. Whatever reads one does this, `REFILL` too.
    fn acknowledge_line(&mut self) -> Res {
        let unanswered = self.state::<Wire>().transfer.as_mut().filter(|it| !it.answered);
        let Some(transfer) = unanswered else { return Ok(()) };
        transfer.answered = true;
        let number = format!("[&{:X} ] ", transfer.line);
        let answer = [&[self.memory.sys(Sys::Ack) as u8], number.as_bytes()].concat();
        let sent = self.memory.bus.transmit_exactly(self.memory.bus.console(), &answer);
        self.console_result(sent)
    }

    fn count_line(&mut self) {
        let Some(transfer) = &mut self.state::<Wire>().transfer else { return };
        let line = transfer.line.saturating_add(1);
        (transfer.line, transfer.answered) = (line, false);
        self.memory.set_sys(Sys::LineCount, line);
    }
}
