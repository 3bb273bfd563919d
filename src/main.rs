//! The `hotforth` command.

mod board;
mod cli;
mod report;
mod session;
mod stdio;

use std::process::ExitCode;

fn main() -> ExitCode {
    session::run(cli::Invocation::from_command_line())
}
