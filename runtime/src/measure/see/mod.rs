//! Turns threaded code back into Forth.

mod locals;
mod page;
mod phrases;
mod structure;

use crate::dictionary::{Flag, Word};
use crate::failure::quoted;
use crate::machine::Vm;
use crate::memory::CELL;
use crate::ops::decode::Instruction;
use crate::ops::{Code, Op};
use page::Page;

/// Quotations within quotations use the host's stack.
const MOST_NESTING: usize = 32;
const MOST_TOKENS: usize = 1 << 14;
/// How many cells of a word's data are shown.
const MOST_CELLS: u32 = 8;

/// One instruction of a thread, or a quotation with the literal that follows it.
struct Token {
    address: u32,
    instruction: Instruction,
    quotation: Option<Body>,
}

impl Token {
    fn op(&self) -> Option<Op> {
        self.instruction.op()
    }
}

/// The thread of a definition, a `DOES>` part or a quotation.
struct Body {
    xt: u32,
    tokens: Vec<Token>,
    /// The address of a cell that is no token, if the thread breaks off at one.
    broken_at: Option<u32>,
}

impl Vm {
    fn read_body(&self, xt: u32, nesting: usize) -> Body {
        let (mut tokens, mut address, mut furthest) = (Vec::new(), xt + CELL, 0);
        while let Some(mut instruction) =
            Instruction::at(&self.memory, address).filter(|_| tokens.len() < MOST_TOKENS)
        {
            let mut quotation = None;
            if let Some(literal) = self.after_quotation(instruction)
                && nesting < MOST_NESTING
            {
                let inner = self.read_body(instruction.next, nesting + 1);
                // One that runs on past its end would be read again with each that holds it.
                if inner.tokens.last().is_some_and(|last| last.address >= instruction.operand) {
                    break;
                }
                (instruction, quotation) = (literal, Some(inner));
            }
            tokens.push(Token { address, instruction, quotation });
            furthest = furthest.max(instruction.target().unwrap_or(0));
            if instruction.returns() && furthest <= address && !self.goes_on(xt, instruction) {
                return Body { xt, tokens, broken_at: None };
            }
            address = instruction.next;
        }
        Body { xt, tokens, broken_at: Some(address) }
    }

    /// If `branch` jumps over a quotation, the literal that gives its token.
    fn after_quotation(&self, branch: Instruction) -> Option<Instruction> {
        let literal = Instruction::at(&self.memory, branch.operand)?;
        (branch.op() == Some(Op::Branch)
            && branch.operand > branch.next
            && literal.op() == Some(Op::Lit)
            && literal.operand == branch.next
            && self.has_thread(branch.next))
        .then_some(literal)
    }

    /// Whether an `EXIT` was written as such, just before the `;`.
    fn goes_on(&self, xt: u32, exit: Instruction) -> bool {
        let address = exit.next;
        address != self.here()
            && self.memory.cell(address) == Ok(exit.xt)
            && self.holder(address) == self.holder(xt)
    }

    /// The lines that would define a word.
    pub fn decompile(&mut self, word: Word) -> Vec<String> {
        let name = self.word_at(word.head).map(|(_, name)| quoted(name)).unwrap_or_default();
        if word == Word::at(word.head) {
            return self.decompile_token(word.xt);
        }
        let mut lines = vec![format!("{} alias {name}", self.token_text(word.xt, "'"))];
        lines.extend(self.decompile_token(word.xt));
        lines
    }

    /// The same for a token, which need not have a name.
    pub fn decompile_token(&mut self, xt: u32) -> Vec<String> {
        let Some(code) = self.code_at(xt) else {
            return vec![format!("\\ ${xt:X} is not the token of a word")];
        };
        let word = self.word_of_token(xt);
        let name = word.as_ref().map_or("(nameless)", |(_, name)| name);
        let comment = word.as_ref().and_then(|(word, _)| self.comment_of(*word));
        let comment = comment.map(|comment| format!(" {comment}")).unwrap_or_default();
        let cell = self.memory.cell(xt + CELL).unwrap_or(0);
        let mut page = Page::default();
        match code {
            Code::Primitive(_) => page.put(&format!("\\ {name}{comment} is a primitive")),
            Code::Host(_) => page.put(&format!("\\ {name}{comment} is written in Rust")),
            Code::Constant => page.put(&format!("{} constant {name}", self.number_text(cell))),
            Code::Value => page.put(&format!("{} value {name}", self.number_text(cell))),
            Code::Defer => {
                page.put(&format!("defer {name}"));
                if self.holder_name(cell) != "no-action" {
                    page.put(&format!(" {} is {name}", self.token_text(cell, "'")));
                }
            }
            Code::Created => self.show_data(&mut page, name, xt),
            Code::Does(action) => {
                self.show_data(&mut page, name, xt);
                page.break_line();
                if self.has_thread(action) && self.word_of_token(action).is_none() {
                    page.put("does>");
                    self.show_thread(&mut page, action);
                    page.put(&format!(" \\ from {}", self.holder_name(action)));
                } else {
                    page.put(&format!("{} set-does>", self.token_text(action, "'")));
                }
            }
            Code::Colon | Code::Framed(_) => {
                let opening = word.as_ref().map_or(":noname".into(), |_| format!(": {name}"));
                page.put(&(opening + &comment));
                self.show_thread(&mut page, xt);
            }
        }
        let flags = [(Flag::Immediate, "immediate"), (Flag::CompileOnly, "compile-only")];
        let has = |flag| word.as_ref().is_some_and(|(word, _)| word.has(&self.memory, flag));
        let flags: Vec<_> = flags.iter().filter(|(flag, _)| has(*flag)).map(|it| it.1).collect();
        match code {
            _ if flags.is_empty() => {}
            Code::Host(_) => page.append(&format!(", and is {}", flags.join(" and "))),
            _ => page.put(&flags.join(" ")),
        }
        page.into_lines()
    }

    fn show_data(&mut self, page: &mut Page, name: &str, xt: u32) {
        page.put(&format!("create {name}"));
        let (start, entries) = (xt + CELL, self.dictionary.entries());
        let next = entries.iter().map(|entry| entry.word.head).filter(|&head| head >= start).min();
        let end = next.into_iter().chain([self.here()]).filter(|&end| end >= start).min();
        // Only the program's words in RAM have a known end.
        let size = end.filter(|_| self.room().contains(xt)).map_or(CELL, |end| end - start);
        let cells = (size / CELL).min(MOST_CELLS);
        for index in 0..cells {
            let cell = self.memory.cell(start + index * CELL).unwrap_or(0);
            page.put(&format!("{} ,", self.number_text(cell)));
        }
        let rest = size - cells * CELL;
        if rest >= CELL {
            return page.put(&format!("{} allot", self.number_text(rest)));
        }
        for byte in self.memory.bytes(start + cells * CELL, rest).unwrap_or_default().to_vec() {
            page.put(&format!("{} c,", self.number_text(byte.into())));
        }
    }

    /// Shows a thread with its `DOES>` parts, up to the `;`.
    fn show_thread(&mut self, page: &mut Page, xt: u32) {
        page.indent();
        let mut next = Some(xt);
        while let Some(xt) = next {
            let mut body = self.read_body(xt, 0);
            next = self.take_does(&mut body);
            self.show_body(page, &body);
            if next.is_some() {
                page.break_line();
                page.put("does>");
            }
        }
        page.outdent();
        page.append(" ;");
    }

    /// Removes the code of a closing `DOES>`, and gives the token of the part after it.
    fn take_does(&self, body: &mut Body) -> Option<u32> {
        let [.., literal, does, exit] = &body.tokens[..] else { return None };
        let action = exit.instruction.next;
        let is_does = literal.op() == Some(Op::Lit)
            && literal.instruction.operand == action
            && self.is_built_in(does, "(does)")
            && self.has_thread(action);
        let start = literal.address;
        is_does.then(|| {
            let count = body.tokens.len();
            body.tokens.drain(count - 3..count - 1);
            body.tokens[count - 3].address = start;
            action
        })
    }
}
