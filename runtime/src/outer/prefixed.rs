//! gforth's literals and operations that are written as a prefix: "text", `word, ->value, +>value.

use crate::machine::Vm;
use crate::memory::Sys;
use crate::ops::Op;
use crate::throw::Res;

impl Vm {
    /// Interprets the name just parsed, which is neither a word nor a number. False if it has no
    /// prefix that gives it a meaning.
    pub fn interpret_prefixed(&mut self, name: &[u8]) -> Res<bool> {
        match name {
            [b'"', ..] => self.interpret_string(),
            [b'`', rest @ ..] => {
                let Some(word) = self.find(rest)? else { return Ok(false) };
                match self.is_compiling() {
                    true => self.compile_with_address(Op::Lit, word.xt).map(|_| true),
                    false => self.push(word.xt).map(|()| true),
                }
            }
            [sign @ (b'-' | b'+'), b'>', rest @ ..] => {
                if self.find_local(rest).is_none() && self.find(rest)?.is_none() {
                    return Ok(false);
                }
                let store = self.built_in(if *sign == b'-' { "to" } else { "+to" })?;
                self.parse_again_after(2);
                self.call(store).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    fn parse_again_after(&mut self, prefix_size: u32) {
        self.memory.set_sys(Sys::ToIn, self.input.current.name_span.0 + prefix_size);
    }

    fn interpret_string(&mut self) -> Res<bool> {
        self.parse_again_after(1);
        if !self.parse_area()?.1.contains(&b'"') {
            return Ok(false);
        }
        let text = self.parse_escaped()?;
        self.string_literal(&text).map(|()| true)
    }
}
