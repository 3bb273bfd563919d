//! gforth's options for the sizes of the dictionary and the stacks.

use crate::report;
use clap::Args;
use hotforth_runtime::Sizes;

const MIB: u64 = 1 << 20;
const CELL: u64 = 4;
const FLOAT: u64 = 8;
/// gforth's users ask for gigabytes to be safe. These fit together in the 32-bit arena.
const LARGEST_DICTIONARY: u64 = 640 * MIB;
const LARGEST_STACK: u64 = 48 * MIB;
/// The data and return stacks share RAM with the dictionary, so `-m` must know their sizes.
const USUAL_STACK: u32 = 4 << 20;
/// What else lies in RAM: the vectors, the system variables, TIB and PAD.
const SYSTEM_ROOM: u32 = 80 << 10;

#[derive(Args)]
#[command(
    next_help_heading = "Sizes, as in gforth (a number of cells, or of bytes with b, k, M or G)"
)]
pub struct SizeOptions {
    /// The room in the dictionary
    #[arg(short = 'm', long, value_name = "SIZE", value_parser = in_cells)]
    dictionary_size: Option<u64>,
    /// The data stack
    #[arg(short, long, value_name = "SIZE", value_parser = in_cells)]
    data_stack_size: Option<u64>,
    /// The return stack
    #[arg(short, long, value_name = "SIZE", value_parser = in_cells)]
    return_stack_size: Option<u64>,
    /// The floating-point stack, whose cells are floats
    #[arg(short, long, value_name = "SIZE", value_parser = in_floats)]
    fp_stack_size: Option<u64>,
    /// The stack of locals
    #[arg(short, long, value_name = "SIZE", value_parser = in_cells)]
    locals_stack_size: Option<u64>,
}

impl SizeOptions {
    /// `sizes` already holds what the board's options say.
    pub fn configure(&self, sizes: &mut Sizes) -> Result<(), &'static str> {
        let before = *sizes;
        sizes.data_stack = at_most(LARGEST_STACK, "-d", self.data_stack_size);
        sizes.return_stack = at_most(LARGEST_STACK, "-r", self.return_stack_size);
        sizes.float_stack = at_most(LARGEST_STACK, "-f", self.fp_stack_size);
        sizes.locals_stack = at_most(LARGEST_STACK, "-l", self.locals_stack_size);
        if let Some(dictionary) = at_most(LARGEST_DICTIONARY, "-m", self.dictionary_size) {
            let data = *sizes.data_stack.get_or_insert(USUAL_STACK);
            let control = *sizes.return_stack.get_or_insert(USUAL_STACK);
            if sizes.ram.replace(dictionary + data + control + SYSTEM_ROOM).is_some() {
                return Err("-m and --ram both set the size of RAM");
            }
        }
        if sizes.board && *sizes != before {
            return Err("--board has the chip's sizes, so -m, -d, -r, -f and -l do not go with it");
        }
        Ok(())
    }
}

fn at_most(largest: u64, option: &str, size: Option<u64>) -> Option<u32> {
    if size? > largest {
        report::complain(&format_args!(
            "{option} is cut to the most that fits, {}M",
            largest / MIB
        ));
    }
    size.map(|size| size.min(largest) as u32)
}

fn in_cells(text: &str) -> Result<u64, String> {
    bytes(text, CELL)
}

fn in_floats(text: &str) -> Result<u64, String> {
    bytes(text, FLOAT)
}

fn bytes(text: &str, element: u64) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let unit = match unit {
        "" | "e" => Some(element),
        "b" => Some(1),
        "k" | "K" => Some(1 << 10),
        "M" | "m" => Some(1 << 20),
        "G" | "g" => Some(1 << 30),
        "T" | "t" => Some(1 << 40),
        _ => None,
    };
    let size = number.parse().ok().zip(unit).map(|(number, unit)| unit.saturating_mul(number));
    size.filter(|&size| size > 0).ok_or("write a size such as 4096, 64k or 16M".into())
}
