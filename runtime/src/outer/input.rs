//! The stack of input sources.

use super::text::without_preamble;
use super::transcript::Transcript;
use super::unclosed::Opening;
use crate::dictionary::Origin;
use crate::failure::{Failure, Place, quoted};
use crate::machine::Vm;
use crate::memory::map::MIB;
use crate::memory::{CELL, Stack, Sys};
use crate::throw::{self, Res, Stop};
use rustc_hash::FxHashMap;

const MOST_SOURCES: usize = 256;
/// What `SOURCE-ID` gives for a string.
pub const STRING_ID: u32 = u32::MAX;
/// What stands for the file's name in the place of an evaluated string.
pub const STRING_NAME: &str = "(evaluate)";

/// Where the lines of a source come from.
pub trait Feed {
    /// Appends the next line, without its ending. False if there is none.
    fn next_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>) -> Res<bool>;

    /// Where the next line starts, for `seek`.
    fn position(&mut self, _: &mut Vm) -> u32 {
        0
    }

    fn seek(&mut self, _: &mut Vm, _position: u32) -> bool {
        false
    }

    /// What `BLK` holds while the current line is interpreted.
    fn block(&self) -> u32 {
        0
    }
}

struct ConsoleFeed;

impl Feed for ConsoleFeed {
    fn next_line(&mut self, vm: &mut Vm, line: &mut Vec<u8>) -> Res<bool> {
        let more = vm.read_console_line(line, false)?;
        if vm.input.origin().line == 0 {
            *line = without_preamble(std::mem::take(line));
        }
        Ok(more)
    }
}

#[derive(Default)]
pub struct Source {
    /// A string has none.
    pub feed: Option<Box<dyn Feed>>,
    pub id: u32,
    /// A string has the origin of the line that evaluates it.
    pub origin: Origin,
    /// The address and size of the input buffer.
    pub buffer: (u32, u32),
    /// The feed's position before the current line.
    pub line_position: u32,
    /// The offsets in the buffer of the name that was parsed last.
    pub name_span: (u32, u32),
    /// Where this source's line lies in the map's `lines`, and where the next source's may.
    line_room: (u32, u32),
}

impl Source {
    /// Whether it is a file, as against the console, a string, a block or a text from the host.
    pub fn is_file(&self) -> bool {
        let is_block = self.feed.as_ref().is_some_and(|feed| feed.block() != 0);
        self.id != 0 && self.id != STRING_ID && !is_block
    }
}

pub struct Input {
    pub current: Source,
    /// The suspended sources, each with its `>IN`. The first is the console.
    pub outer: Vec<(Source, u32)>,
    /// A person watches the console, so its output is not held back.
    pub is_watched: bool,
    pub transcript: Transcript,
    pub(super) opening: Opening,
    pub(super) names_read: u32,
    names: Vec<String>,
    name_numbers: FxHashMap<String, u32>,
    line: Vec<u8>,
}

impl Default for Input {
    fn default() -> Self {
        Self {
            current: Source { feed: Some(Box::new(ConsoleFeed)), ..Source::default() },
            outer: Vec::new(),
            is_watched: false,
            transcript: Transcript::default(),
            opening: Opening::default(),
            names_read: 0,
            names: vec!["(input)".into()],
            name_numbers: FxHashMap::default(),
            line: Vec::new(),
        }
    }
}

impl Input {
    pub fn origin(&self) -> Origin {
        self.current.origin
    }

    pub fn source_name(&self, number: u32) -> &str {
        self.names.get(number as usize).map_or("", String::as_str)
    }

    /// `FILE:LINE`.
    pub fn place_name(&self, origin: Origin) -> String {
        format!("{}:{}", quoted(self.source_name(origin.source).as_bytes()), origin.line)
    }

    pub fn name_number(&mut self, name: &str) -> u32 {
        self.name_numbers.get(name).copied().unwrap_or_else(|| {
            self.name_numbers.insert(name.into(), self.names.len() as u32);
            self.names.push(name.into());
            self.names.len() as u32 - 1
        })
    }
}

impl Vm {
    /// `REFILL`.
    pub fn refill(&mut self) -> Res<bool> {
        let Some(mut feed) = self.input.current.feed.take() else { return Ok(false) };
        self.note_opening();
        let mut line = std::mem::take(&mut self.input.line);
        line.clear();
        let position = feed.position(self);
        let more = feed.next_line(self, &mut line);
        self.input.current.feed = Some(feed);
        if !more? {
            return Ok(false);
        }
        self.input.current.origin.line = self.input.current.origin.line.wrapping_add(1);
        self.input.current.line_position = position;
        self.set_line(&line)?;
        if !self.input.current.is_file() && !self.library.is_loading() {
            let words = self.dictionary.entries().len();
            self.input.transcript.record(self.input.current.origin, words, &line);
        }
        self.input.line = line;
        Ok(true)
    }

    /// Makes `line` the input buffer. A zero follows it, for words that take such strings.
    pub fn set_line(&mut self, line: &[u8]) -> Res {
        let room = self.memory.map.lines;
        let (start, size) = (room.start + self.input.current.line_room.0, line.len() as u32);
        if line.len() + 2 * CELL as usize > (room.end - start) as usize {
            self.input.current.buffer = (start, 0);
            let most = room.size() / MIB;
            return Err(self.fail(throw::STRING_TOO_LONG, format!("the line is over {most} MiB")));
        }
        self.memory.write(start, line)?;
        self.memory.write(start + size, &[0])?;
        let source = &mut self.input.current;
        (source.buffer, source.name_span) = ((start, size), (0, 0));
        source.line_room.1 = source.line_room.0 + (size + 1).next_multiple_of(CELL);
        self.memory.set_sys(Sys::ToIn, 0);
        Ok(())
    }

    /// Runs `action` with `source` as the input. Its words cannot reach the return stack beneath.
    pub fn with_source(&mut self, mut source: Source, action: impl FnOnce(&mut Vm) -> Res) -> Res {
        if self.input.outer.len() >= MOST_SOURCES {
            return Err(Stop::Throw(throw::NESTED_TOO_DEEPLY));
        }
        source.line_room = (self.input.current.line_room.1, self.input.current.line_room.1);
        let suspended = std::mem::replace(&mut self.input.current, source);
        self.input.outer.push((suspended, self.memory.sys(Sys::ToIn)));
        self.memory.set_sys(Sys::ToIn, 0);
        let floor = self.memory.seal(Stack::Return);
        let result = action(self);
        self.memory.unseal(floor);
        self.note_place(result);
        if let Some((suspended, to_in)) = self.input.outer.pop() {
            self.input.current = suspended;
            self.memory.set_sys(Sys::ToIn, to_in);
        }
        result
    }

    /// Runs `action` with a string in the arena as the input.
    pub fn with_string(&mut self, buffer: (u32, u32), action: impl FnOnce(&mut Vm) -> Res) -> Res {
        self.memory.bytes(buffer.0, buffer.1)?;
        self.with_source(
            Source { id: STRING_ID, origin: self.input.origin(), buffer, ..Source::default() },
            action,
        )
    }

    /// Runs `action` with a feed as the input, before its first line. `id` is its `SOURCE-ID`.
    pub fn with_feed(
        &mut self,
        name: &str,
        id: u32,
        feed: Box<dyn Feed>,
        action: impl FnOnce(&mut Vm) -> Res,
    ) -> Res {
        let origin = Origin { source: self.input.name_number(name), line: 0 };
        let source = Source { feed: Some(feed), id, origin, ..Source::default() };
        self.across_resets(|vm| vm.with_source(source, action))
    }

    /// Interprets all the lines of a feed.
    pub fn interpret_feed(&mut self, name: &str, id: u32, feed: Box<dyn Feed>) -> Res {
        self.with_feed(name, id, feed, |vm| {
            while vm.interpret_next_line()? {}
            Ok(())
        })
    }

    /// Reads and interprets a line of the current source. False if there is none.
    pub fn interpret_next_line(&mut self) -> Res<bool> {
        if !self.library.is_loading() && self.failure.code != 0 {
            self.failure = Failure::default();
        }
        let result = self.refill().and_then(|more| {
            if more { self.interpret() } else { self.check_end_of_source() }.map(|()| more)
        });
        match result {
            Err(Stop::Reset) => self.restart().map(|()| true),
            result => result,
        }
    }

    /// If `result` is an exception, adds the current line to the places that it came through.
    pub fn note_place<T>(&mut self, result: Res<T>) {
        let Some(code) = result.err().and_then(Stop::code) else { return };
        self.failure.note(code, false);
        let Source { origin, buffer, name_span, ref feed, .. } = self.input.current;
        let (source, line) = match feed {
            Some(_) => (self.input.source_name(origin.source), origin.line),
            None => (STRING_NAME, 1),
        };
        let text = self.memory.bytes(buffer.0, buffer.1).unwrap_or_default();
        let span = name_span.0 as usize..name_span.1 as usize;
        self.failure.places.push(Place::new(source, line, text, span));
    }

    /// What `SAVE-INPUT` saves.
    pub fn input_position(&self) -> [u32; 4] {
        let source = &self.input.current;
        let identity = if source.feed.is_some() { source.origin.source } else { source.buffer.0 };
        [identity, source.line_position, source.origin.line, self.memory.sys(Sys::ToIn)]
    }

    /// Goes back to what `input_position` gave. False if that cannot be done.
    pub fn restore_input(&mut self, [identity, position, line, to_in]: [u32; 4]) -> Res<bool> {
        let [same_identity, same_position, same_line, _] = self.input_position();
        if identity != same_identity {
            return Ok(false);
        }
        if (position, line) != (same_position, same_line) {
            let Some(mut feed) = self.input.current.feed.take() else { return Ok(false) };
            let moved = feed.seek(self, position);
            self.input.current.feed = Some(feed);
            if !moved || !self.refill()? {
                return Ok(false);
            }
            self.input.current.origin.line = line;
        }
        self.memory.set_sys(Sys::ToIn, to_in);
        Ok(true)
    }
}
