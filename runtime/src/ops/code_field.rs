//! What a code field can hold. The patterns are ones that data seldom has, so that a wild
//! execution token gives an error.

use super::Op;
use crate::dictionary::HEAD_SIZE;
use crate::memory::CELL;
use crate::memory::map::MEMORY_END;

pub const PRIMITIVE: u32 = 0xC0DE_0000;
const COLON: u32 = 0xC0DE_1000;
const CREATED: u32 = COLON + 1;
const CONSTANT: u32 = COLON + 2;
const VALUE: u32 = COLON + 3;
const DEFER: u32 = COLON + 4;
const HOST: u32 = 0xC0DF_0000;
const FRAME: u32 = 0x8000_0000;
const FIRST_HEAD: u32 = 0x40;

/// The locals of one call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    pub cells: u8,
    pub floats: u8,
    /// Cells of addressable memory, up to `MOST_BUFFER_CELLS`.
    pub buffer_cells: u16,
}

impl Frame {
    pub const MOST_BUFFER_CELLS: u16 = (1 << 14) - 1;

    /// The frame that a code field describes, if it is that of a word with locals.
    #[inline(always)]
    pub fn decode(cell: u32) -> Option<Self> {
        (FRAME..0xC000_0000).contains(&cell).then_some(Self {
            cells: cell as u8,
            floats: (cell >> 8) as u8,
            buffer_cells: (cell >> 16) as u16 & Self::MOST_BUFFER_CELLS,
        })
    }

    /// The size of such a frame, if none of it is addressable.
    #[inline(always)]
    pub fn plain_size(cell: u32) -> Option<u16> {
        let frame = Self { cells: cell as u8, floats: (cell >> 8) as u8, buffer_cells: 0 };
        (cell >> 16 == FRAME >> 16).then_some(frame.size() as u16)
    }

    /// Cells on the locals stack, besides the copy of the code field on top of them.
    pub fn size(self) -> u32 {
        u32::from(self.cells) + 2 * u32::from(self.floats)
    }

    pub fn buffer_bytes(self) -> u32 {
        u32::from(self.buffer_cells) * CELL
    }
}

/// What a word does when it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Primitive(Op),
    /// Runs the thread that follows.
    Colon,
    /// Runs the thread that follows, with locals.
    Framed(Frame),
    /// Pushes the address of its body.
    Created,
    /// Pushes its body's cell, which never changes.
    Constant,
    /// Pushes its body's cell.
    Value,
    /// Runs the token in its body.
    Defer,
    /// Runs the host word of this number.
    Host(u16),
    /// Pushes the address of its body, then runs the nameless word with this token.
    Does(u32),
}

impl Code {
    pub const fn encode(self) -> u32 {
        match self {
            Code::Primitive(op) => PRIMITIVE + op as u32,
            Code::Colon => COLON,
            Code::Framed(Frame { cells, floats, buffer_cells }) => {
                FRAME | (buffer_cells as u32) << 16 | (floats as u32) << 8 | cells as u32
            }
            Code::Created => CREATED,
            Code::Constant => CONSTANT,
            Code::Value => VALUE,
            Code::Defer => DEFER,
            Code::Host(number) => HOST + number as u32,
            Code::Does(action) => action,
        }
    }

    #[inline(always)]
    pub fn decode(cell: u32) -> Option<Self> {
        Some(match cell {
            COLON => Code::Colon,
            CREATED => Code::Created,
            CONSTANT => Code::Constant,
            VALUE => Code::Value,
            DEFER => Code::Defer,
            FIRST_HEAD..MEMORY_END => Code::Does(cell),
            HOST..=0xC0DF_FFFF => Code::Host(cell as u16),
            _ if let Some(frame) = Frame::decode(cell) => Code::Framed(frame),
            _ => Code::Primitive(*Op::ALL.get(cell.wrapping_sub(PRIMITIVE) as usize)?),
        })
    }

    /// The frame of a word that runs a thread; an empty one if it has no locals.
    #[inline(always)]
    pub fn thread_frame(self) -> Option<Option<Frame>> {
        match self {
            Code::Colon => Some(None),
            Code::Framed(frame) => Some(Some(frame)),
            _ => None,
        }
    }
}

impl Op {
    /// The primitives' heads lie in table order at the start of flash.
    pub const fn head(self) -> u32 {
        FIRST_HEAD + self as u32 * (HEAD_SIZE + CELL)
    }

    pub const fn xt(self) -> u32 {
        self.head() + HEAD_SIZE
    }

    /// The primitive that has this token. No program can change that.
    #[inline]
    pub fn with_token(xt: u32) -> Option<Self> {
        let number = xt.wrapping_sub(FIRST_HEAD) / (HEAD_SIZE + CELL);
        Op::ALL.get(number as usize).copied().filter(|op| op.xt() == xt)
    }
}

/// A thread of one `(halt)`, which hands control back to the host.
pub const HALT_THREAD: u32 = FIRST_HEAD - CELL;
/// A thread of one `EXIT`.
pub const EXIT_THREAD: u32 = FIRST_HEAD - 2 * CELL;
