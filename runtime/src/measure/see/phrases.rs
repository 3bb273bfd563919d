//! Shows calls, literals and strings, and the short runs of them that one word compiles.

use super::page::Page;
use super::{Body, Token};
use crate::dictionary::Flag;
use crate::failure::quoted;
use crate::machine::Vm;
use crate::memory::CELL;
use crate::memory::map::{MEMORY_END, RAM};
use crate::ops::{Code, Op};
use crate::outer::Number;

/// A cell of greater magnitude is more likely an address or a mask than a count.
const LARGEST_DECIMAL: u32 = 1_000_000_000;

impl Vm {
    pub(super) fn is_built_in(&self, token: &Token, name: &str) -> bool {
        let xt = token.instruction.xt;
        let item = self.library.item_before(xt);
        item.is_some_and(|item| item.name == name && item.word.is_some_and(|word| word.xt == xt))
    }

    /// A spelling that this dialect reads as `cell`, in the present `BASE`.
    pub(super) fn number_text(&mut self, cell: u32) -> String {
        let signed = cell as i32;
        let mut spellings =
            [signed.to_string(), format!("#{signed}"), format!("&{cell:X}"), format!("${cell:X}")];
        if signed.unsigned_abs() > LARGEST_DECIMAL {
            spellings.reverse();
        }
        let mut reads_back = |text: &&String| {
            let number = self.try_number(text.as_bytes());
            matches!(number, Some(Number::Single(read)) if read == cell)
        };
        spellings.iter().find(&mut reads_back).unwrap_or(&spellings[0]).clone()
    }

    /// A token by its name after `tick`, or else as a number.
    pub(super) fn token_text(&mut self, xt: u32, tick: &str) -> String {
        match self.word_of_token(xt) {
            Some((_, name)) => format!("{tick} {name}"),
            None => self.number_text(xt),
        }
    }

    /// Shows the phrase at the start of `tokens`, and gives how many it took.
    pub(super) fn show_phrase(&mut self, page: &mut Page, body: &Body, tokens: &[Token]) -> usize {
        let (token, next) = (&tokens[0], tokens.get(1));
        if let Some(quotation) = &token.quotation {
            page.put("[:");
            page.indent();
            self.show_body(page, quotation);
            page.outdent();
            page.put(";]");
            return 1;
        }
        let instruction = token.instruction;
        let (text, count) = match token.op() {
            Some(Op::Lit) => self.literal_text(instruction.operand, next),
            Some(Op::StringLit) => self.string_text(token, next),
            Some(Op::FloatLit) => {
                let high = self.memory.cell(token.address + 2 * CELL).unwrap_or(0);
                let float = f64::from_bits(u64::from(high) << 32 | u64::from(instruction.operand));
                (format!("{float:e}"), 1)
            }
            Some(Op::ExitFrame) => ("exit".into(), 1),
            Some(op) if instruction.target().is_some() => {
                let target = self.number_text(instruction.operand);
                (format!("{} [ {target} , ]", op.description().name), 1)
            }
            _ if instruction.xt == body.xt => ("recurse".into(), 1),
            _ => (self.call_text(instruction.xt), 1),
        };
        page.put(&text);
        count
    }

    fn call_text(&mut self, xt: u32) -> String {
        match self.word_of_token(xt) {
            Some((word, name)) if word.has(&self.memory, Flag::Immediate) => {
                format!("postpone {name}")
            }
            Some((_, name)) => name,
            None => format!("[ {} compile, ]", self.number_text(xt)),
        }
    }

    fn literal_text(&mut self, cell: u32, next: Option<&Token>) -> (String, usize) {
        let next_is = |name| next.is_some_and(|next| self.is_built_in(next, name));
        // Small numbers are also the tokens of words in flash.
        let is_address = (RAM..MEMORY_END).contains(&cell);
        if let Some((word, name)) = self.word_of_token(cell) {
            let is_immediate = word.has(&self.memory, Flag::Immediate);
            if next_is("compile,") && !is_immediate || next_is("as-compiling") {
                return (format!("postpone {name}"), 2);
            }
            if is_address || ["execute", "catch", "run-or-compile"].into_iter().any(next_is) {
                return (format!("['] {name}"), 1);
            }
        }
        let owner = cell.wrapping_sub(CELL);
        if let Some((_, name)) = self.word_of_token(owner).filter(|_| is_address) {
            return match (self.code_at(owner), next.and_then(Token::op)) {
                (Some(Code::Value), Some(Op::Store)) => (format!("to {name}"), 2),
                (Some(Code::Value), Some(Op::PlusStore)) => (format!("+to {name}"), 2),
                (Some(Code::Defer), Some(Op::Store)) => (format!("is {name}"), 2),
                (Some(Code::Defer), Some(Op::Fetch)) => (format!("action-of {name}"), 2),
                _ => (format!("[ ' {name} >body ] literal"), 1),
            };
        }
        if let Some(name) = self.integer_at(cell).filter(|_| is_address) {
            return match next.and_then(Token::op) {
                Some(Op::Store) => (format!("=> {name}"), 2),
                Some(Op::PlusStore) => (format!("+> {name}"), 2),
                _ => (format!("%@ {name}"), 1),
            };
        }
        (self.number_text(cell), 1)
    }

    /// The name of the BV Forth integer that keeps its value at `address`.
    fn integer_at(&self, address: u32) -> Option<String> {
        let thread = [Code::Colon.encode(), Op::Lit.xt(), address, Op::Fetch.xt(), Op::Exit.xt()];
        let mut entries =
            self.dictionary.entries().iter().filter(|_| self.variables().contains(address));
        let entry = entries.find(|entry| {
            (0..)
                .zip(thread)
                .all(|(n, cell)| self.memory.cell(entry.word.xt.wrapping_add(n * CELL)) == Ok(cell))
        })?;
        Some(quoted(self.dictionary.name(entry)))
    }

    fn string_text(&self, token: &Token, next: Option<&Token>) -> (String, usize) {
        let bytes = self.memory.bytes(token.address + 2 * CELL, token.instruction.operand);
        let bytes = bytes.unwrap_or_default();
        let next_is = |name| next.is_some_and(|next| self.is_built_in(next, name));
        let plain = quoted(bytes);
        if plain.as_bytes() != bytes || plain.contains('"') {
            let escape = |&byte: &u8| match byte {
                b'"' | b'\\' | b'\n' | b'\r' | b'\t' => byte.escape_ascii().to_string(),
                b' '..=b'~' => char::from(byte).into(),
                _ => format!("\\x{byte:02X}"),
            };
            return (format!("s\\\" {}\"", bytes.iter().map(escape).collect::<String>()), 1);
        }
        match () {
            () if next_is("type") => (format!(".\" {plain}\""), 2),
            () if next_is("(abort\")") => (format!("abort\" {plain}\""), 2),
            () => (format!("s\" {plain}\""), 1),
        }
    }
}
