//! The memory map: the LPC2132's, stretched unless the board's exact sizes are asked for.

pub const KIB: u32 = 1 << 10;
pub const MIB: u32 = 1 << 20;
pub const CELL: u32 = 4;

/// The part of flash that holds the built-in heads. Saved words follow it.
pub const CORE: Region = Region::at(0, 28 * KIB);
pub const RAM: u32 = 0x4000_0000;
/// The dictionary starts above the interrupt vectors.
pub const DICTIONARY: u32 = RAM + 0x88;
/// Nothing is mapped from here up, which keeps every valid address positive.
pub const MEMORY_END: u32 = 0x7FFF_0000;
/// Regions are whole multiples of this, the largest page size of any host.
pub const GRANULE: u32 = 64 * KIB;

const BOARD_RAM: u32 = 16 * KIB;
const BOARD_SYSTEM: u32 = 0x6000_0000;
const IAP_WORKSPACE: u32 = 128;
const LARGEST_PAD: u32 = 64 * KIB;
const SYSTEM_VARIABLES: u32 = 32 * CELL;

/// A range of addresses, `end` excluded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Region {
    pub start: u32,
    pub end: u32,
}

impl Region {
    pub const fn at(start: u32, size: u32) -> Self {
        Self { start, end: start + size }
    }

    pub const fn size(self) -> u32 {
        self.end - self.start
    }

    pub const fn contains(self, address: u32) -> bool {
        self.start <= address && address < self.end
    }

    pub const fn holds(self, address: u32, size: u32) -> bool {
        self.start <= address && address <= self.end && size <= self.end - address
    }
}

/// The sizes that a user can choose, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// Use the chip's exact sizes, whatever the other fields say.
    pub board: bool,
    /// RAM, which holds the dictionary and the data and return stacks.
    pub ram: Option<u32>,
    /// The data stack.
    pub data_stack: Option<u32>,
    /// The return stack.
    pub return_stack: Option<u32>,
    /// The floating-point stack.
    pub float_stack: Option<u32>,
    /// The stack of locals.
    pub locals_stack: Option<u32>,
}

/// Where everything lies.
#[derive(Clone, Debug)]
pub struct Map {
    pub board: bool,
    pub flash: Region,
    pub ram: Region,
    pub system_variables: Region,
    pub tib: Region,
    pub pad: Region,
    pub return_stack: Region,
    pub data_stack: Region,
    /// Variables grow down from the start of this, towards the dictionary.
    pub leave_stack: Region,
    /// Built-in words that are not in flash. It and all below are absent from the real chip.
    pub library: Region,
    /// The pointer into `buffer_stack`.
    pub buffer_pointer: u32,
    pub float_stack: Region,
    pub locals_stack: Region,
    /// A `PAD` that can run on into the unused end of `buffer_stack`, as gforth's does into its dictionary.
    pub open_pad: Region,
    /// Locals whose address is taken.
    pub buffer_stack: Region,
    pub interrupt_stacks: Region,
    /// A ring for strings that `S"` and its like leave while interpreting.
    pub strings: Region,
    /// The current line of each open source.
    pub lines: Region,
    /// The room for `ALLOCATE`. Only the part that it has claimed is addressable.
    pub heap: Region,
}

impl Map {
    /// Lays the map out, or says which size is impossible.
    pub fn new(sizes: Sizes) -> Result<Self, String> {
        let board = sizes.board;
        let pick = |on_board, chosen: Option<u32>, usual: u32| match board {
            true => on_board,
            false => chosen.unwrap_or(usual).clamp(256, 1024 * MIB).next_multiple_of(16),
        };
        let ram_size = match board {
            true => BOARD_RAM,
            false => pick(0, sizes.ram, 512 * MIB).next_multiple_of(GRANULE),
        };
        let ram = Region::at(RAM, ram_size);
        let share = |most: u32| most.min(ram_size / 8);

        let mut top = ram.end - IAP_WORKSPACE;
        let mut down = |size: u32| {
            let end = top;
            top = top.saturating_sub(size);
            Region { start: top, end }
        };
        let system_variables = down(SYSTEM_VARIABLES);
        let tib = down(pick(84, None, share(4 * KIB)));
        let pad = down(pick(172, None, share(LARGEST_PAD)));
        let return_stack = down(pick(640, sizes.return_stack, share(4 * MIB)));
        let data_stack = down(pick(512, sizes.data_stack, share(4 * MIB)));
        let leave_stack = down(pick(128, None, share(4 * KIB)));
        if leave_stack.start < DICTIONARY + KIB {
            return Err("the stacks leave no room for the dictionary in RAM".into());
        }

        let mut next = if board { BOARD_SYSTEM } else { ram.end };
        let mut up = |size: u32| {
            let start = next;
            next = next.saturating_add(size);
            Region { start, end: next }
        };
        let locals = pick(4 * KIB, sizes.locals_stack, 8 * MIB);
        let buffer_pointer = up(16).start;
        let library = up(2 * MIB);
        let float_stack = up(pick(4 * KIB, sizes.float_stack, MIB));
        let locals_stack = up(locals);
        let open_pad = if board { pad } else { up(LARGEST_PAD) };
        let buffer_stack = up(locals);
        let interrupt_stacks = up(256 * KIB);
        let strings = up(4 * MIB);
        let lines = up(32 * MIB);
        if lines.end > MEMORY_END - GRANULE {
            return Err("RAM and the stacks must together stay under 960 MiB".into());
        }
        Ok(Self {
            board,
            flash: Region::at(0, if board { 64 * KIB } else { 16 * MIB }),
            ram,
            system_variables,
            tib,
            pad,
            return_stack,
            data_stack,
            leave_stack,
            library,
            buffer_pointer,
            float_stack,
            locals_stack,
            open_pad,
            buffer_stack,
            interrupt_stacks,
            strings,
            lines,
            heap: Region { start: lines.end.next_multiple_of(GRANULE), end: MEMORY_END },
        })
    }

    /// The addresses at which an access of up to 8 bytes may touch the data stack, and its base.
    pub fn near_data_stack(&self) -> Region {
        Region { start: self.data_stack.start - 2 * CELL, end: self.data_stack.end + 1 }
    }

    /// The characters that `tib` holds, before a zero.
    pub fn longest_line(&self) -> u32 {
        self.tib.size() - CELL
    }

    /// The address that variables grow down from.
    pub fn variables_end(&self) -> u32 {
        self.leave_stack.start
    }

    /// The address of a system variable.
    pub fn address_of(&self, variable: Sys) -> u32 {
        self.system_variables.start + variable as u32 * CELL
    }
}

/// System variables, numbered as `SYS@` numbers them.
#[derive(Clone, Copy, Debug)]
pub enum Sys {
    StartWord = 3,
    DataStack = 5,
    ReturnStack = 6,
    Dp = 7,
    Pad = 8,
    FreeFlash = 9,
    /// How many `LASTW` words there are.
    LatestId = 10,
    LineCount = 11,
    RamStart = 12,
    ReturnStackSize = 13,
    DataStackSize = 14,
    Base = 15,
    ErrorLine = 17,
    State = 18,
    Latest = 19,
    ToIn = 20,
    Ack = 22,
    Seed = 23,
    /// How many bytes of variables lie below the leave stack.
    Vp = 24,
    DictionaryStart = 25,
    FlashEnd = 26,
    /// How many bytes the leave stack holds. `SYS@` does not reach this far.
    LeaveDepth = 28,
}
