//! Source text on the host, read a line at a time.

use super::Feed;
use crate::console::line_end;
use crate::machine::Vm;
use crate::throw::{self, Res};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();
/// Ctrl-Z, with which DOS editors close a file.
const END_MARK: u8 = 0x1A;
/// How much of a file is looked at to tell what kind it is.
const SAMPLE: usize = 4096;

pub struct TextFeed {
    text: Cow<'static, [u8]>,
    position: usize,
}

impl TextFeed {
    pub fn new(text: impl Into<Cow<'static, [u8]>>) -> Self {
        Self { text: text.into(), position: 0 }
    }
}

/// The first line of `text`, and how many bytes it takes with its LF, CR or CRLF.
pub fn first_line(text: &[u8]) -> (&[u8], usize) {
    match line_end(text) {
        Some(end) => (&text[..end], end + 1 + usize::from(text[end..].starts_with(b"\r\n"))),
        None => (text, text.len()),
    }
}

impl Feed for TextFeed {
    fn next_line(&mut self, _: &mut Vm, line: &mut Vec<u8>) -> Res<bool> {
        let (text, size) = first_line(&self.text[self.position..]);
        line.extend_from_slice(text);
        self.position += size;
        Ok(size > 0)
    }

    fn position(&mut self, _: &mut Vm) -> u32 {
        self.position as u32
    }

    fn seek(&mut self, _: &mut Vm, position: u32) -> bool {
        self.position = self.text.len().min(position as usize);
        true
    }
}

impl Vm {
    /// Turns the bytes of a source file into the text that is interpreted.
    pub fn decode_source(&mut self, name: &str, bytes: Vec<u8>) -> Res<Vec<u8>> {
        source_text(bytes).ok_or_else(|| {
            self.fail(throw::FILE_ERROR, format!("{name} is a binary file, not Forth source"))
        })
    }
}

/// The text of a source file in UTF-8, however it was saved. `None` for a binary file.
pub fn source_text(bytes: Vec<u8>) -> Option<Vec<u8>> {
    let mut text = match wide_encoding(&bytes) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned().into_bytes(),
        None => bytes,
    };
    // A transfer may have padded the file after its end mark.
    let last = text.iter().rposition(|byte| ![0, END_MARK, b'\r', b'\n'].contains(byte));
    let padding = last.map_or(0, |last| last + 1);
    if let Some(mark) = memchr::memchr(END_MARK, &text[padding..]) {
        text.truncate(padding + mark);
    }
    (!is_binary(&text)).then(|| without_preamble(with_windows_letters(text)))
}

/// UTF-16 is known by its mark, or by a zero in every other byte.
fn wide_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding).filter(|&encoding| encoding != UTF_8);
    }
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    memchr::memchr(0, sample)?;
    let (pairs, _) = sample.as_chunks::<2>();
    let is_mostly_ascii = |low: usize| {
        let ascii = pairs.iter().filter(|pair| pair[low] != 0 && pair[1 - low] == 0);
        ascii.count() * 4 > pairs.len() * 3
    };
    [UTF_16LE, UTF_16BE]
        .into_iter()
        .zip(0..)
        .find_map(|(encoding, low)| is_mostly_ascii(low).then_some(encoding))
}

/// Source may hold a stray control character, or escape sequences in its strings, but not many.
fn is_binary(text: &[u8]) -> bool {
    let sample = &text[..text.len().min(SAMPLE)];
    // A narrow sum, unlike a count, is made in vector registers.
    let is_odd =
        |&byte: &u8| u16::from((byte < 7) | (14..26).contains(&byte) | (28..32).contains(&byte));
    usize::from(sample.iter().map(is_odd).sum::<u16>()) > 1 + sample.len() / 50
}

/// Reads what is not UTF-8 as Windows-1252. A file that several people have edited may mix them.
fn with_windows_letters(bytes: Vec<u8>) -> Vec<u8> {
    if Encoding::utf8_valid_up_to(&bytes) == bytes.len() {
        return bytes;
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into_bytes()
}

/// Removes a byte-order mark, and empties a `#!` line.
pub fn without_preamble(mut text: Vec<u8>) -> Vec<u8> {
    let mut start = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    if text[start..].starts_with(b"#!") {
        start += first_line(&text[start..]).0.len();
    }
    text.drain(..start);
    text
}
