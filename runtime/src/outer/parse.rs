//! Parsing the input buffer.

use crate::machine::{Text, Vm};
use crate::memory::{CELL, Sys};
use crate::throw::{self, Res, Stop};
use std::ops::Range;

/// How many bytes the blank at `at` takes, or 0 if there is none. Text that is copied from a web
/// page has no-break spaces, which count too.
#[inline(always)]
fn blank_size(text: &[u8], at: usize) -> usize {
    match text.get(at) {
        Some(..=b' ') => 1,
        Some(0xC2) if text.get(at + 1) == Some(&0xA0) => 2,
        _ => 0,
    }
}

#[inline(always)]
fn next_blank(text: &[u8], mut at: usize) -> usize {
    const EACH: u64 = u64::MAX / 0xFF;
    // Passes over plain ASCII letters, eight at a time.
    while let Some(&eight) = text[at..].first_chunk() {
        let letters = u64::from_le_bytes(eight);
        let others = (letters.wrapping_sub(EACH * u64::from(b'!')) | letters) & (EACH * 0x80);
        at += (others.trailing_zeros() / 8) as usize;
        if others != 0 {
            break;
        }
    }
    while at < text.len() && blank_size(text, at) == 0 {
        at += 1;
    }
    at
}

/// Where the first name of a text lies. The range is empty if there is none.
#[inline(always)]
pub fn first_name(text: &[u8]) -> Range<usize> {
    let mut start = 0;
    while let size @ 1.. = blank_size(text, start) {
        start += size;
    }
    start..next_blank(text, start)
}

/// Where each name of a text lies.
pub fn names(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let after = |end: usize| {
        let name = first_name(&text[end..]);
        (!name.is_empty()).then_some(end + name.start..end + name.end)
    };
    std::iter::successors(after(0), move |name| after(name.end))
}

/// Where the next transient string goes, as an offset in the map's `strings`.
#[derive(Default)]
struct StringRing(u32);

impl Vm {
    /// The offset at which the parse area starts, and the area.
    #[inline]
    pub fn parse_area(&self) -> Res<(u32, &[u8])> {
        let (address, size) = self.input.current.buffer;
        let offset = self.memory.sys(Sys::ToIn).min(size);
        Ok((offset, self.memory.bytes(address + offset, size - offset)?))
    }

    /// Moves `>IN` past the text and its delimiter, and gives the text's address and size.
    #[inline]
    fn consume(&mut self, start: u32, size: u32, delimiter_size: usize) -> (u32, u32) {
        let (address, whole) = self.input.current.buffer;
        self.memory.set_sys(Sys::ToIn, whole.min(start + size + delimiter_size as u32));
        (address + start, size)
    }

    /// `PARSE-NAME`.
    #[inline]
    pub fn parse_name(&mut self) -> Res<(u32, u32)> {
        let (offset, area) = self.parse_area()?;
        let name = first_name(area);
        let (start, size) = (offset + name.start as u32, name.len() as u32);
        let blank = blank_size(area, name.end);
        if size > 0 {
            self.input.current.name_span = (start, start + size);
        }
        Ok(self.consume(start, size, blank))
    }

    pub fn parse_required_name(&mut self) -> Res<Text> {
        match self.parse_name()? {
            (_, 0) => Err(Stop::Throw(throw::NO_NAME)),
            name => self.text(name),
        }
    }

    /// `PARSE`. Also says whether the delimiter was there. A space stands for any blank.
    pub fn parse(&mut self, delimiter: u8) -> Res<((u32, u32), bool)> {
        let (offset, area) = self.parse_area()?;
        let size = match delimiter {
            b' ' => next_blank(area, 0),
            _ => memchr::memchr(delimiter, area).unwrap_or(area.len()),
        };
        let found = size < area.len();
        let delimiter_size = if delimiter == b' ' { blank_size(area, size) } else { 1 };
        Ok((self.consume(offset, size as u32, delimiter_size), found))
    }

    /// Parses as `WORD` does, skipping delimiters first.
    pub fn parse_skipping(&mut self, delimiter: u8) -> Res<(u32, u32)> {
        if delimiter == b' ' {
            return self.parse_name();
        }
        let (offset, area) = self.parse_area()?;
        let skipped = area.iter().take_while(|&&byte| byte == delimiter).count() as u32;
        self.memory.set_sys(Sys::ToIn, offset + skipped);
        Ok(self.parse(delimiter)?.0)
    }

    /// Parses the text of `S"` and its like.
    pub fn parse_quoted(&mut self) -> Res<Text> {
        let (text, is_closed) = self.parse(b'"')?;
        if !is_closed {
            self.note_unclosed_string(text)?;
        }
        self.text(text)
    }

    /// Parses the text of `S\"`, and replaces its escapes.
    pub fn parse_escaped(&mut self) -> Res<Text> {
        let (offset, area) = self.parse_area()?;
        let (text, size) = unescape(area);
        let is_closed = size < area.len();
        let parsed = self.consume(offset, size as u32, 1);
        if !is_closed {
            self.note_unclosed_string(parsed)?;
        }
        Ok(text)
    }

    /// Skips a `(` comment, which may span the lines of a file.
    pub fn skip_comment(&mut self) -> Res {
        let began = self.input.origin();
        while !self.parse(b')')?.1 && self.input.current.id != 0 {
            if !self.refill()? {
                if self.input.current.is_file() {
                    self.warn_at(
                        began,
                        "the comment that begins here has no ) before the end of the file",
                    );
                }
                break;
            }
        }
        Ok(())
    }

    /// Skips a `\` comment. In a block, a line is 64 characters.
    pub fn skip_line(&mut self) -> Res {
        let in_block = self.input.current.feed.as_ref().is_some_and(|feed| feed.block() != 0);
        let after_name = self.input.current.name_span.1;
        let (offset, area) = self.parse_area()?;
        let line_size = memchr::memchr(b'\n', area).unwrap_or(area.len()) as u32;
        let ended =
            offset > 0 && self.memory.bytes(self.input.current.buffer.0 + offset - 1, 1)? == b"\n";
        let end = if in_block {
            after_name.next_multiple_of(64)
        } else {
            offset + if ended { 0 } else { line_size }
        };
        self.memory.set_sys(Sys::ToIn, end);
        Ok(())
    }

    /// Copies a string, with a zero after it, to where it lasts for many later ones.
    pub fn transient(&mut self, text: &[u8]) -> Res<(u32, u32)> {
        let room = self.memory.map.strings;
        if text.len() >= room.size() as usize / 2 {
            return Err(Stop::Throw(throw::STRING_TOO_LONG));
        }
        let size = text.len() as u32;
        let StringRing(next) = self.state();
        let offset = if *next + size < room.size() { *next } else { 0 };
        *next = offset + (size + 1).next_multiple_of(CELL);
        self.memory.write(room.start + offset, text)?;
        self.memory.write(room.start + offset + size, &[0])?;
        Ok((room.start + offset, size))
    }
}

/// The text up to an unescaped quote, and how many bytes of `area` it took.
fn unescape(area: &[u8]) -> (Text, usize) {
    let (mut text, mut at) = (Text::new(), 0);
    let digits = |at: &mut usize, radix: u32, most: usize| {
        let found =
            area[*at..].iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
        found
            .inspect(|_| *at += 1)
            .fold(0u32, |value, digit| value.wrapping_mul(radix).wrapping_add(digit))
    };
    while let Some(&byte) = area.get(at).filter(|&&byte| byte != b'"') {
        at += 1;
        let Some(&letter) = area.get(at).filter(|_| byte == b'\\') else {
            text.push(byte);
            continue;
        };
        at += usize::from(!matches!(letter, b'0'..=b'7'));
        match letter {
            b'a' => text.push(7),
            b'b' => text.push(8),
            b'e' => text.push(27),
            b'f' => text.push(12),
            b'l' | b'n' => text.push(b'\n'),
            b'm' => text.extend_from_slice(b"\r\n"),
            b'q' => text.push(b'"'),
            b'r' => text.push(b'\r'),
            b't' => text.push(b'\t'),
            b'v' => text.push(11),
            b'z' => text.push(0),
            b'x' => text.push(digits(&mut at, 16, 2) as u8),
            b'0'..=b'7' => text.push(digits(&mut at, 8, 3) as u8),
            b'u' | b'U' => {
                let point = char::from_u32(digits(&mut at, 16, if letter == b'u' { 4 } else { 8 }));
                text.extend_from_slice(
                    point
                        .unwrap_or(char::REPLACEMENT_CHARACTER)
                        .encode_utf8(&mut [0; 4])
                        .as_bytes(),
                );
            }
            other => text.push(other),
        }
    }
    (text, at)
}
