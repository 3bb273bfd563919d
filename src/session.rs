//! One run of the command: the files and texts, then the console.

use crate::cli::{self, EVALUATE, Invocation, Source};
use crate::report;
use crate::stdio::{self, Stdio};
use crate::terminal::{self, Terminal, folders};
use hotforth_peripherals::Port;
use hotforth_runtime::{Error, Forth};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::ExitCode;

/// Runs the script and then the console.
pub fn run(invocation: &Invocation) -> ExitCode {
    with_system(invocation, |forth| {
        let options = &invocation.options;
        if !options.board.console_is_stdio() {
            terminal::stop_words_on_ctrl_c(forth.interrupter());
            return match load_script(forth, invocation, Box::new(Stdio::default())) {
                Ok(()) | Err(Error::Quit) => options.board.serve(forth),
                Err(error) => Err(error),
            };
        }
        let attached = Terminal::attach(forth);
        let terminal = attached.as_ref().map(|attached| &attached.0);
        forth.set_unbuffered(io::stdout().is_terminal());
        let is_interactive = options.interactive || terminal.is_some();
        if !is_interactive && options.board.records() {
            terminal::stop_words_on_ctrl_c(forth.interrupter());
        }
        let stdio = match is_interactive || options.board.records() {
            true => Stdio::interactive(terminal.cloned()),
            false => Stdio::default(),
        };
        let loaded = load_script(forth, invocation, Box::new(stdio));
        match loaded {
            Err(Error::Exception(_)) if !options.interactive && is_batch(invocation) => loaded,
            _ if is_interactive => {
                recover(forth, loaded)?;
                converse(forth, invocation, terminal.map(|terminal| &**terminal))
            }
            Ok(()) | Err(Error::Quit) => read_input(forth),
            Err(_) => loaded,
        }
    })
}

/// Builds a system, does `work` with it, shuts it down, and gives the exit status.
pub fn with_system(
    invocation: &Invocation,
    work: impl FnOnce(&mut Forth) -> Result<(), Error>,
) -> ExitCode {
    let mut forth = match Forth::new(&invocation.config) {
        Ok(forth) => forth,
        Err(error) => return conclude(Err(error)).into(),
    };
    forth.on_warning(|warning| report::write(&format!("{warning}\n")));
    if let Some(reason) = forth.compiler_unavailable() {
        report::complain(&format_args!("interpreting only: {reason}"));
    }
    let results = [work(&mut forth), forth.flush(), forth.power_off()];
    let statuses = results.map(conclude);
    if invocation.options.stats {
        report::write(&forth.statistics());
    }
    statuses.into_iter().find(|&status| status != 0).unwrap_or(0).into()
}

/// Connects the console, then loads the files and texts that the program does not take for itself.
pub fn load_script(
    forth: &mut Forth,
    invocation: &Invocation,
    stdio: Box<dyn Port>,
) -> Result<(), Error> {
    let for_program = &invocation.options.arguments;
    let script = invocation.script.iter().flat_map(|source| match source {
        Source::File(file) => vec![file.as_os_str()],
        Source::Text(code) => vec![OsStr::new(EVALUATE), code],
    });
    let words = script.chain(for_program.iter().map(|word| &**word));
    forth.arguments().extend(words.map(|word| word.as_bytes().to_vec()));
    invocation.options.board.connect(forth, stdio)?;
    while forth.arguments().len() > for_program.len() {
        let word = forth.arguments().pop_front().unwrap_or_default();
        if word == EVALUATE.as_bytes() {
            let code = forth.arguments().pop_front().unwrap_or_default();
            forth.evaluate(code)?;
        } else {
            forth.include(cli::locate(Path::new(OsStr::from_bytes(&word)), &invocation.config))?;
        }
    }
    Ok(())
}

/// Whether the script was not meant to end at the prompt: it has a `#!` line or ends in `BYE`.
fn is_batch(invocation: &Invocation) -> bool {
    invocation.script.iter().any(|source| match source {
        Source::Text(code) => {
            let code = code.to_string_lossy().to_lowercase();
            matches!(code.split_whitespace().next_back(), Some("bye" | "(bye)"))
        }
        Source::File(file) => {
            let mut start = [0; 2];
            file.is_file()
                && File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok()
                && start == *b"#!"
        }
    })
}

/// Interprets standard input as the rest of the script.
pub fn read_input(forth: &mut Forth) -> Result<(), Error> {
    loop {
        match forth.interpret_line() {
            Ok(true) | Err(Error::Quit) => {}
            Ok(false) => return forth.end_input(),
            Err(error) => return Err(error),
        }
    }
}

fn converse(
    forth: &mut Forth,
    invocation: &Invocation,
    terminal: Option<&Terminal>,
) -> Result<(), Error> {
    let dialect = &invocation.config.dialect;
    if terminal.is_none() {
        terminal::stop_words_on_ctrl_c(forth.interrupter());
    } else if !invocation.options.sandbox {
        for file in folders::start_up_files(dialect) {
            let loaded = forth.include(file);
            recover(forth, loaded)?;
        }
    }
    end_line(forth)?;
    let version = env!("CARGO_PKG_VERSION");
    let greeted = forth.banner(&format!(
        "hotforth {version}, dialect {dialect}. Type help for help, or bye to leave."
    ));
    recover(forth, greeted)?;
    // Some dialects answer a line, and others invite one. Only an invitation suits an error too.
    let mut prompt_invites = stdio::is_line_open();
    let mut unreadable_at = None;
    loop {
        let result = forth.interpret_typed_line();
        match result {
            Ok(false) | Err(Error::Bye(_)) => {
                let ended = terminal.map_or(Ok(()), |_| end_line(forth));
                return result.and(ended);
            }
            // Input that cannot be read fails again at the same line.
            Err(Error::Exception(ref failure)) if failure.is_console_failure() => {
                let line = failure.places.last().map(|place| place.line);
                if unreadable_at.replace(line) == Some(line) {
                    return Err(Error::Bye(1));
                }
            }
            _ => {}
        }
        let went_well = recover(forth, result.map(drop))?;
        let pasted = terminal.map_or(0, Terminal::pasted_lines);
        if !went_well && let Some(terminal) = terminal.filter(|_| pasted > 0) {
            terminal.drop_pasted_lines();
            report::complain(&"the rest of the pasted text was not interpreted");
        }
        if went_well && pasted == 0 || !went_well && prompt_invites {
            let prompted = forth.prompt();
            recover(forth, prompted)?;
            prompt_invites = stdio::is_line_open() || prompt_invites && forth.is_compiling();
        }
    }
}

fn end_line(forth: &mut Forth) -> Result<(), Error> {
    forth.flush()?;
    if stdio::is_line_open() {
        // A failure comes again with the next output.
        let _ = stdio::write_out(b"\n");
    }
    Ok(())
}

/// Writes the output and shows an exception, so that the session can go on. False if there was one.
fn recover(forth: &mut Forth, result: Result<(), Error>) -> Result<bool, Error> {
    match result {
        Ok(()) | Err(Error::Quit) => forth.flush().map(|()| true),
        Err(Error::Exception(exception)) => {
            let flushed = forth.flush();
            report::exception(&exception);
            flushed.map(|()| false)
        }
        Err(error) => Err(error),
    }
}

/// Shows what went wrong, and gives the exit status.
fn conclude(result: Result<(), Error>) -> u8 {
    match result {
        Ok(()) | Err(Error::Quit) => return 0,
        Err(Error::Bye(status)) => return status,
        Err(Error::Exception(exception)) => report::exception(&exception),
        Err(error) => report::complain(&error),
    }
    1
}
