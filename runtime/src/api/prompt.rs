//! Talking with a person: the banner, the prompt, and a line editor.

use super::{Error, Forth, Lexicon};
use crate::console::LineReader;
use crate::machine::Vm;
use crate::memory::Stack;
use crate::throw::{self, Res, Stop};
use hotforth_peripherals::{Received, UartId};
use std::time::Duration;

/// How long the editor may keep the machine waiting, with and without interrupts to serve.
const ARMED_WAIT: Duration = Duration::from_millis(1);
const IDLE_WAIT: Duration = Duration::from_millis(200);
/// A deeper stack is not copied before each line.
const MOST_KEPT: u32 = 10_000;

/// Supplies the console's lines, for the text interpreter and for `ACCEPT`.
pub trait LineEditor {
    /// Begins to read a line or goes on with it, for no longer than about `wait`.
    fn edit(&mut self, lexicon: &mut Lexicon, wait: Duration) -> Edited;
}

/// How far an editor has come.
#[derive(Debug)]
pub enum Edited {
    /// A line, without its ending.
    Line(Vec<u8>),
    /// The person is still typing. The machine serves its interrupts, and asks again.
    Unfinished,
    /// The person gave the line up with Ctrl-C.
    Cancelled,
    /// The input has ended.
    Ended,
}

struct EditorReader(Box<dyn LineEditor>);

impl LineReader for EditorReader {
    fn read_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>, for_program: bool) -> Res<bool> {
        if vm.memory.bus.console() != UartId::Uart0 {
            return vm.read_uart_line(line);
        }
        let mut wait = None;
        loop {
            vm.flush_console()?;
            match self.0.edit(&mut Lexicon { vm, for_program }, wait.unwrap_or_default()) {
                Edited::Line(text) => line.extend(text),
                Edited::Cancelled if vm.interpreter.level > 0 => {
                    return Err(Stop::Throw(throw::INTERRUPTED));
                }
                Edited::Cancelled => give_up_definition(vm)?,
                Edited::Ended => return Ok(false),
                Edited::Unfinished => {
                    if wait.is_none() && !for_program {
                        drop_stale_keys(vm);
                    }
                    match vm.serve_events() {
                        // A plain terminal sends Ctrl-C as a signal, and clears the line itself.
                        Err(Stop::Fault(throw::INTERRUPTED)) if vm.interpreter.level == 0 => {
                            return give_up_definition(vm).map(|()| true);
                        }
                        served => served?,
                    }
                    wait = Some(match vm.run_background()? {
                        true => Duration::ZERO,
                        false if vm.memory.bus.is_armed() => ARMED_WAIT,
                        false => IDLE_WAIT,
                    });
                    continue;
                }
            }
            return Ok(true);
        }
    }
}

fn give_up_definition(vm: &mut Vm) -> Res {
    if vm.compiler.definition.is_none() {
        return Ok(());
    }
    vm.abandon_definition();
    vm.warn("the unfinished definition is dropped");
    vm.memory.reset_stacks();
    vm.with_state(KeptStacks::restore)
}

/// A key that ended a `KEY?` loop and was never taken must not end the next one too.
fn drop_stale_keys(vm: &mut Vm) {
    while let Ok(Received::Byte(_)) = vm.memory.bus.receive(UartId::Uart0, Some(Duration::ZERO)) {}
}

/// The data and float stacks, top first, before the current line or the open definition.
#[derive(Default)]
struct KeptStacks(Vec<(Stack, u64)>);

impl KeptStacks {
    fn keep(&mut self, vm: &mut Vm) {
        self.0.clear();
        for stack in [Stack::Data, Stack::Float] {
            let depth = Some(vm.memory.depth(stack)).filter(|&depth| depth <= MOST_KEPT);
            let items = (0..depth.unwrap_or(0)).filter_map(|at| vm.memory.peek(stack, at).ok());
            self.0.extend(items.map(|item| (stack, item)));
        }
    }

    fn restore(&mut self, vm: &mut Vm) -> Res {
        self.0.iter().rev().try_for_each(|&(stack, item)| vm.memory.push(stack, item))
    }
}

impl Forth {
    /// Takes the console's lines from `editor`. `KEY` still reads UART0, whose port should have
    /// nothing to give while a line is unfinished.
    pub fn set_line_editor(&mut self, editor: impl LineEditor + 'static) {
        self.vm.console.reader = Some(Box::new(EditorReader(Box::new(editor))));
    }

    /// Sends what the program prints to the port at once, which suits a person and slows a pipe.
    pub fn set_unbuffered(&mut self, unbuffered: bool) {
        self.vm.input.is_watched = unbuffered;
    }

    /// Like [`Forth::interpret_line`], but after a mistyped name the stacks are as they were
    /// before the line, or before the definition that it was part of.
    pub fn interpret_typed_line(&mut self) -> Result<bool, Error> {
        if self.vm.compiler.definition.is_none() {
            self.vm.with_state(KeptStacks::keep);
        }
        let result = self.interpret_line();
        if matches!(&result, Err(Error::Exception(error)) if error.code == throw::UNDEFINED) {
            self.attempt(|vm| vm.with_state(KeptStacks::restore))?;
        }
        result
    }

    /// Whether a definition is open.
    pub fn is_compiling(&self) -> bool {
        self.vm.is_compiling()
    }

    /// Prints the dialect's own greeting and its first prompt, or else `fallback` as a line.
    pub fn banner(&mut self, fallback: &str) -> Result<(), Error> {
        let Some(item) = self.vm.library.in_layer("(banner)", u8::MAX) else {
            return self.attempt(|vm| vm.emit(format!("{fallback}\n").as_bytes()));
        };
        self.attempt(|vm| vm.load_item(item).and_then(|word| vm.call(word.xt)))?;
        self.prompt()
    }

    /// Prints the dialect's prompt.
    pub fn prompt(&mut self) -> Result<(), Error> {
        self.attempt(|vm| vm.built_in("(prompt)").and_then(|xt| vm.call(xt)))
    }
}
