//! One run of the command: the files and texts, then the console.

use crate::cli::Invocation;
use crate::report;
use crate::stdio::Stdio;
use hotforth_runtime::{Error, Forth};
use std::ffi::OsStr;
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::process::ExitCode;

pub fn run(invocation: Invocation) -> ExitCode {
    let mut forth = match Forth::new(&invocation.config()) {
        Ok(forth) => forth,
        Err(error) => return conclude(Err(error)),
    };
    let result = converse(&mut forth, &invocation);
    let flushed = forth.flush();
    if invocation.options.stats {
        eprint!("{}", forth.statistics());
    }
    conclude(result.and(flushed))
}

fn converse(forth: &mut Forth, invocation: &Invocation) -> Result<(), Error> {
    let options = &invocation.options;
    forth.on_warning(|warning| eprintln!("{warning}"));
    if let Some(reason) = forth.compiler_unavailable() {
        eprintln!("hotforth: interpreting only: {reason}");
    }
    options.board.connect(forth, Box::new(Stdio::default()))?;
    let interactive = options.interactive || io::stdin().is_terminal();
    let mut result = load_script(forth, invocation).map(|()| true);
    loop {
        match result {
            Ok(false) => return Ok(()),
            Ok(true) | Err(Error::Quit) => {}
            Err(Error::Exception(exception)) if interactive => {
                forth.flush()?;
                eprint!("{}", report::render(&exception));
            }
            Err(error) => return Err(error),
        }
        result = forth.interpret_line();
        if interactive && matches!(result, Ok(true)) {
            forth.prompt()?;
        }
    }
}

/// Loads the files and texts that the program does not take for itself.
pub fn load_script(forth: &mut Forth, invocation: &Invocation) -> Result<(), Error> {
    let for_program = &invocation.options.arguments;
    forth
        .arguments()
        .extend(invocation.script.iter().chain(for_program).map(|word| word.as_bytes().to_vec()));
    while forth.arguments().len() > for_program.len() {
        match forth.arguments().pop_front().unwrap_or_default().as_slice() {
            b"-e" => {
                let code = forth.arguments().pop_front().unwrap_or_default();
                forth.evaluate(code)?;
            }
            file => forth.include(OsStr::from_bytes(file))?,
        }
    }
    Ok(())
}

/// Shows what went wrong, and gives the exit status.
pub fn conclude(result: Result<(), Error>) -> ExitCode {
    match result {
        Ok(()) | Err(Error::Quit) => ExitCode::SUCCESS,
        Err(Error::Bye(status)) => status.into(),
        Err(Error::Exception(exception)) => {
            eprint!("{}", report::render(&exception));
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("hotforth: {error}");
            ExitCode::FAILURE
        }
    }
}
