//! The `hotforth` command.

mod board;
mod cli;
mod dialect;
mod measure;
mod report;
mod session;
mod sizes;
mod stdio;
mod terminal;
mod wait;

use cli::Task;
use rustix::process::{Resource, getrlimit};
use std::process::ExitCode;

/// Enough for the deepest nesting of sources and native code.
const HOST_STACK: usize = 8 << 20;
/// Some hosts give a page or two less.
const SHORTFALL: u64 = 64 << 10;
/// The arguments and the environment may take a quarter.
const FREE_STACK: usize = (HOST_STACK - SHORTFALL as usize) / 4 * 3;

fn main() -> ExitCode {
    if getrlimit(Resource::Stack).current.is_none_or(|limit| limit >= HOST_STACK as u64 - SHORTFALL)
    {
        return run_task();
    }
    match std::thread::Builder::new().stack_size(HOST_STACK).spawn(run_task) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => {
            report::complain(&format_args!("cannot make a stack of 8 MiB: {error}"));
            ExitCode::FAILURE
        }
    }
}

fn run_task() -> ExitCode {
    match Task::from_command_line() {
        Task::Run(invocation) => session::run(&invocation),
        Task::Bench(invocation, options) => session::with_system(&invocation, |forth| {
            measure::bench::run(forth, &invocation, &options)
        }),
        Task::Profile(invocation, options) => session::with_system(&invocation, |forth| {
            measure::profile::run(forth, &invocation, &options)
        }),
        Task::Print(text) => match stdio::write_out(&text) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                report::complain(&error);
                ExitCode::FAILURE
            }
            _ => ExitCode::SUCCESS,
        },
    }
}
