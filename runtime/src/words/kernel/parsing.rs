//! Words that read the input.

use crate::dictionary::{Flag, Word};
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::Sys;
use crate::outer::number::digit;
use crate::throw::{self, Res, Stop};

impl Vm {
    /// What `FIND` gives above a word's token: 1 if it is immediate, else -1.
    pub fn immediacy(&self, word: Word) -> i32 {
        if word.has(&self.memory, Flag::Immediate) { 1 } else { -1 }
    }

    /// A counted copy of a string, with a blank after it.
    pub fn counted(&mut self, text: &[u8]) -> Res<Vec<u8>> {
        let count = u8::try_from(text.len()).map_err(|_| Stop::Throw(throw::STRING_TOO_LONG))?;
        Ok([&[count], text, b" "].concat())
    }
}

fn to_number(vm: &Vm, mut value: u64, address: u32, size: u32) -> Res<(u64, u32)> {
    let (base, mut taken) = (vm.memory.sys(Sys::Base), 0);
    while taken < size
        && let Some(digit) = digit(vm.memory.bytes(address.wrapping_add(taken), 1)?[0], base)
    {
        value = value.wrapping_mul(base.into()).wrapping_add(digit.into());
        taken += 1;
    }
    Ok((value, taken))
}

/// The first code point of a name, or its first byte if that starts no UTF-8.
fn first_character(name: &[u8]) -> u32 {
    let letter = name.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
    letter.map_or(name[0].into(), u32::from)
}

/// A delimiter beyond ASCII is a code point, or a byte where the text is not UTF-8.
fn parse(vm: &mut Vm, delimiter: u32) -> Res<(u32, u32)> {
    let (offset, area) = vm.parse_area()?;
    let wide = char::from_u32(delimiter).filter(|letter| !letter.is_ascii());
    let Some((letter, text)) = wide.and_then(|wide| Some((wide, str::from_utf8(area).ok()?)))
    else {
        return Ok(vm.parse(delimiter as u8)?.0);
    };
    let size = text.find(letter).unwrap_or(text.len());
    let taken = text.len().min(size + letter.len_utf8());
    vm.memory.set_sys(Sys::ToIn, offset + taken as u32);
    Ok((vm.input.current.buffer.0 + offset, size as u32))
}

fn restore_input(vm: &mut Vm) -> Res {
    let saved = (0..vm.pop()?).map(|_| vm.pop()).collect::<Res<Vec<u32>>>()?;
    let restored = match saved[..] {
        [d, c, b, a] => vm.restore_input([a, b, c, d])?,
        _ => false,
    };
    vm.push_flag(!restored)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Skips a comment up to the closing parenthesis. In a file it may span lines.
    "(" [Immediate] ( -- ) { vm.skip_comment()?; }
    /// Skips the rest of the line.
    "\\" [Immediate] ( -- ) { vm.skip_line()?; }
    /// Gives the input buffer.
    "source" (-- addr u) { let (addr, u) = vm.input.current.buffer; }
    /// Gives 0 for the console, -1 for a string, and otherwise the file being read.
    "source-id" (-- id) { let id = vm.input.current.id; }
    /// Reads the next line into the input buffer. False if there is none.
    "refill" (-- flag) { let flag = vm.refill()?; }
    /// Parses up to a delimiter.
    "parse" (char -- addr u) { let (addr, u) = parse(vm, char)?; }
    /// Skips blanks, and parses up to the next.
    "parse-name" (-- addr u) { let (addr, u) = vm.parse_name()?; }
    /// Skips delimiters, parses up to the next, and gives a counted string in a transient place.
    "word" (char -- counted) {
        let text = vm.parse_skipping(char as u8).and_then(|text| vm.text(text))?;
        let (counted, _) = vm.counted(&text).and_then(|counted| vm.transient(&counted))?;
    }
    /// Looks a counted string up: gives a token and 1 if immediate or -1 if not, or else the string and 0.
    "find" (counted -- xt n) {
        let name = (counted.wrapping_add(1), vm.memory.bytes(counted, 1)?[0].into());
        let (xt, n) = vm.with_text(name, Vm::find)?.map_or((counted, 0), |word| (vm.note_token(word.xt), vm.immediacy(word)));
    }
    /// Parses a name, and gives its word's token.
    "'" (-- xt) { let xt = vm.parse_word().map(|word| vm.note_token(word.xt))?; }
    /// Parses a name, and gives its first character.
    "char" (-- char) { let char = first_character(&vm.parse_required_name()?); }
    /// Adds the digits at the start of a string to a double, and gives the rest of the string.
    ">number" (low high addr u -- low high addr u) {
        let (value, taken) = to_number(vm, u64::from(high) << 32 | u64::from(low), addr, u)?;
        let (low, high, addr, u) = (value as u32, (value >> 32) as u32, addr.wrapping_add(taken), u - taken);
    }
    /// Parses up to a double quote, and gives the text. A zero follows it.
    "s\"" [Immediate] varies "( \"text\" -- addr u )" { vm.parse_quoted().and_then(|text| vm.string_literal(&text)) }
    /// Like S", with backslash escapes such as \n, \t, \q and \x41.
    "s\\\"" [Immediate] varies "( \"text\" -- addr u )" { vm.parse_escaped().and_then(|text| vm.string_literal(&text)) }
    /// Internal: like S", but the address is that of a counted string.
    "(counted\")" varies "( \"text\" -- addr u )" {
        let text = vm.parse_quoted()?;
        vm.counted(&text).and_then(|counted| vm.string_literal(&counted))
    }
    /// Interprets a string.
    "evaluate" reenters "( ... addr u -- ... )" { vm.pop_pair().and_then(|text| vm.with_string(text, Vm::interpret)) }
    /// Gives what RESTORE-INPUT needs to come back to this point of the input.
    "save-input" (-- a b c d n) { let ([a, b, c, d], n) = (vm.input_position(), 4); }
    /// Goes back to a point of the same source. True if that failed.
    "restore-input" varies "( x1 ... xn n -- flag )" { restore_input(vm) }
};
