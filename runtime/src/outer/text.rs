//! Source text on the host, read a line at a time.

use super::Feed;
use crate::machine::Vm;
use crate::throw::Res;
use std::borrow::Cow;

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
    match memchr::memchr2(b'\n', b'\r', text) {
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
    pub fn decode_source(&mut self, _name: &str, bytes: Vec<u8>) -> Res<Vec<u8>> {
        Ok(bytes)
    }
}
