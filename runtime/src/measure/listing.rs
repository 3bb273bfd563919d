//! `SEE-NATIVE`: machine code, under the Forth words that it came from.

use crate::jit::ir::Position;
use crate::jit::native::{Helper, Unit};
use crate::machine::Vm;
use crate::ops::{Code, Op};
use crate::throw::{self, Res};
use iced_x86::{Decoder, DecoderOptions, Formatter, Instruction, IntelFormatter, Mnemonic, OpKind};

/// The instructions of a unit, without its jump tables and the constants at its end.
fn disassemble(bytes: &[u8]) -> Vec<Instruction> {
    let (mut instructions, mut tables) = (Vec::new(), Vec::new());
    let (mut offset, mut end) = (0, bytes.len());
    while offset < end {
        if tables.contains(&offset) {
            let leads_inside = |entry: &&[u8; 4]| {
                let target = offset.checked_add_signed(i32::from_le_bytes(**entry) as isize);
                target.is_some_and(|target| target < bytes.len())
            };
            offset += 4 * bytes[offset..].as_chunks().0.iter().take_while(leads_inside).count();
        }
        let instruction =
            Decoder::with_ip(64, &bytes[offset..], offset as u64, DecoderOptions::NONE).decode();
        let data = instruction.ip_rel_memory_address() as usize;
        match instruction.mnemonic() {
            _ if !instruction.is_ip_rel_memory_operand() || data <= offset => {}
            Mnemonic::Lea => tables.push(data),
            _ => end = end.min(data),
        }
        offset += instruction.len().max(1);
        instructions.push(instruction);
    }
    // The constants are aligned with zeros.
    while instructions
        .pop_if(|last| bytes.get(last.ip() as usize).is_none_or(|&byte| byte == 0))
        .is_some()
    {}
    instructions
}

impl Vm {
    /// The token of a word's thread, or else what to say of the word.
    pub(super) fn thread_of(&self, xt: u32) -> Result<u32, &'static str> {
        match self.code_at(xt) {
            Some(Code::Colon | Code::Framed(_)) => Ok(xt),
            Some(Code::Does(action)) if self.has_thread(action) => Ok(action),
            Some(Code::Host(_)) => Err("is written in Rust, and native code calls it"),
            Some(Code::Defer) => {
                Err("is deferred; its callers test for its usual action and inline that")
            }
            Some(Code::Primitive(_)) => {
                Err("is a primitive, and is compiled as part of its callers")
            }
            _ => Err("has no thread, and is compiled as part of its callers"),
        }
    }

    pub fn list_native(&mut self, xt: u32) -> Res<Vec<String>> {
        let name = self.holder_name(xt);
        let xt = match self.thread_of(xt) {
            Ok(thread) => thread,
            Err(why) => return Ok(vec![format!("{name} {why}")]),
        };
        if !cfg!(target_arch = "x86_64") {
            return Err(self.fail(throw::UNSUPPORTED, "only x86-64 code can be listed"));
        }
        if let Some(unit) = self.unit_of_word(xt) {
            let draft = if unit.compiled.is_draft { ", a draft" } else { "" };
            return Ok(self.list_unit(unit, &format!("{name}, as it runs now{draft}")));
        }
        let (unit, _) = self.trial_unit(xt).map_err(|why| self.fail(throw::UNSUPPORTED, why))?;
        Ok(self.list_unit(&unit, &format!("{name}, as it would be compiled now")))
    }

    fn list_unit(&self, unit: &Unit, title: &str) -> Vec<String> {
        let code = &unit.compiled.code;
        let mut formatter = IntelFormatter::new();
        let options = formatter.options_mut();
        options.set_hex_prefix("0x");
        options.set_hex_suffix("");
        options.set_uppercase_hex(false);
        options.set_branch_leading_zeros(false);
        options.set_show_branch_size(false);
        options.set_space_after_operand_separator(true);
        options.set_first_operand_char_index(7);
        let mut lines = vec![format!("{title}: {} bytes", code.size)];
        let mut shown = None;
        for instruction in disassemble(code.bytes()) {
            let mut text = format!("{:>6x}  ", instruction.ip());
            formatter.format(&instruction, &mut text);
            let positions = unit.positions_at(code.start + instruction.ip() as usize);
            let source = self.source_of(&positions.collect::<Vec<_>>());
            let is_wide =
                instruction.op_count() == 2 && instruction.op1_kind() == OpKind::Immediate64;
            let meaning = is_wide.then(|| self.meaning_of(instruction.immediate64() as usize));
            let is_new = shown.replace(source.clone()).as_ref() != Some(&source);
            let notes = [is_new.then_some(source), meaning.flatten().map(|it| format!("({it})"))];
            let notes: Vec<_> = notes.into_iter().flatten().filter(|it| !it.is_empty()).collect();
            lines.push(if notes.is_empty() {
                text
            } else {
                format!("{text:<46} ; {}", notes.join(" "))
            });
        }
        lines
    }

    /// The inlined calls that lead to a position, then its own word.
    fn source_of(&self, positions: &[Position]) -> String {
        let word = |position: &Position| {
            let instruction = self.instruction_before(position.ip)?;
            Some(match instruction.op() {
                Some(Op::Lit) => (instruction.operand as i32).to_string(),
                _ => self.holder_name(instruction.xt),
            })
        };
        positions.iter().rev().filter_map(word).collect::<Vec<_>>().join(" / ")
    }

    /// What a host address in the code stands for.
    fn meaning_of(&self, address: usize) -> Option<&'static str> {
        let known = [(Helper::Leave.address(), "the way out to the interpreter")];
        let words = self.library.catalog.host_words.iter();
        let words = words.map(|word| (word.for_native as usize, "calls a word written in Rust"));
        known
            .into_iter()
            .chain(words)
            .find(|&(known, _)| known == address)
            .map(|(_, meaning)| meaning)
    }
}
