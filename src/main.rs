//! The `hotforth` command.

mod board;
mod cli;
mod dialect;
mod report;
mod session;
mod sizes;
mod stdio;
mod terminal;

use cli::Task;
use std::process::ExitCode;

fn main() -> ExitCode {
    match Task::from_command_line() {
        Task::Run(invocation) => session::run(&invocation),
        Task::Print(text) => match stdio::write_out(&text) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                report::complain(&error);
                ExitCode::FAILURE
            }
            _ => ExitCode::SUCCESS,
        },
    }
}
