//! The options that concern the chip, and its connections to the host.

use clap::Args;
use hotforth_peripherals::{Port, UartId};
use hotforth_runtime::{Config, Error, Forth};

#[derive(Args)]
#[command(next_help_heading = "Board")]
pub struct BoardOptions {
    /// Use the chip's exact sizes: 64 KiB of flash and 16 KiB of RAM
    #[arg(long)]
    board: bool,
    /// Keep flash in FILE
    #[arg(long, value_name = "FILE")]
    flash: Option<std::path::PathBuf>,
}

impl BoardOptions {
    /// Whether the user gave any of these options.
    pub fn any_given(&self) -> bool {
        self.board
    }

    /// Whether the console is standard input and output, as against a serial line.
    pub fn console_is_stdio(&self) -> bool {
        true
    }

    pub fn configure(&self, config: &mut Config) {
        config.sizes.board = self.board;
        config.board.flash_file.clone_from(&self.flash);
    }

    /// Wires the chip up and starts what it has saved. `stdio` is standard input and output.
    pub fn connect(&self, forth: &mut Forth, stdio: Box<dyn Port>) -> Result<(), Error> {
        forth.bus().attach(UartId::Uart0, stdio);
        forth.autorun()
    }

    /// Runs the console until `BYE`, when that is not standard input and output.
    pub fn serve(&self, forth: &mut Forth) -> Result<(), Error> {
        while forth.interpret_line()? {}
        Ok(())
    }
}
