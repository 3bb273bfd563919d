//! A draft's calls, and its cold code: the ways out, and its reports.

use super::{RAX, Writer};
use crate::jit::ir::{Call, CallSite, Callee, Value};
use crate::jit::native::assembly::{ARGUMENTS, RESULTS, assemble, call_helper, call_token};
use crate::jit::native::{Helper, layout};
use crate::ops::Type;
use dynasmrt::DynamicLabel;

/// What a draft tells the host when a counter has run out.
pub enum Report {
    Busy,
    Target(CallSite, Value),
}

impl Writer<'_> {
    pub(super) fn call(&mut self, call: &Call) {
        let is_token = matches!(call.callee, Callee::Token(_));
        self.send(&call.arguments[usize::from(is_token)..], ARGUMENTS);
        match call.callee {
            Callee::Itself => assemble!(self.code; call =>self.entry),
            Callee::Slot(slot) => assemble!(self.code; call QWORD [r15 + layout::slot(slot)]),
            Callee::Token(table) => {
                self.load(RAX, call.arguments[0]);
                call_token(&mut self.code, table, self.stubs.token);
            }
            Callee::Host(word) => assemble!(self.code
                ; mov rdi, [r15 + layout::VM]
                ; mov rax, QWORD word.for_native as usize as i64
                ; call rax
            ),
            Callee::Catch(slot) | Callee::Caught(slot) | Callee::CaughtBare(slot) => {
                let stub = self.stubs.under_catch(call.callee);
                assemble!(self.code
                    ; mov DWORD [r15 + layout::CALLEE], slot as i32
                    ; mov rax, QWORD stub as i64
                    ; call rax
                );
            }
            Callee::Unwind(catch, takes) => {
                self.call_with(Helper::Unwind, Helper::unwind_number(catch, takes))
            }
            Callee::Refuel => self.call_with(Helper::Refuel, 0),
            Callee::Sample => self.call_with(Helper::Sample, self.target.unit.into()),
            Callee::OpenBuffer(bytes) => self.call_with(Helper::OpenBuffer, bytes.into()),
        }
        if call.callee.gives_status() {
            self.receive(&call.results[1..], RESULTS);
            assemble!(self.code; mov eax, eax);
            return self.define(call.results[0]);
        }
        self.in_rax = None;
        let exit = self.exit_label(call.exit);
        assemble!(self.code; test eax, eax; jnz =>exit);
        self.receive(&call.results, RESULTS);
    }

    fn call_with(&mut self, helper: Helper, number: i64) {
        assemble!(self.code; mov rsi, QWORD number);
        call_helper(&mut self.code, helper);
    }

    /// Counts a call or a loop round.
    pub(super) fn count_use(&mut self) {
        self.count_down(layout::uses_left(self.target.unit), Report::Busy);
    }

    pub(super) fn note_target(&mut self, site: CallSite, token: Value) {
        self.count_down(layout::until_note(site), Report::Target(site, token));
    }

    fn count_down(&mut self, counter: i32, report: Report) {
        let (start, back) = (self.code.new_dynamic_label(), self.code.new_dynamic_label());
        assemble!(self.code; dec DWORD [r15 + counter]; js =>start; =>back);
        self.reports.push((start, report, back));
        self.in_rax = None;
    }

    pub(super) fn write_reports(&mut self) {
        for (start, report, back) in std::mem::take(&mut self.reports) {
            assemble!(self.code; =>start);
            match report {
                Report::Busy => self.call_with(Helper::Busy, self.target.unit.into()),
                Report::Target((site, caller), token) => {
                    self.in_rax = None;
                    self.load(RAX, token);
                    assemble!(self.code; mov [r15 + layout::CALLEE], eax);
                    self.call_with(Helper::Note, i64::from(site) << 32 | i64::from(caller));
                }
            }
            assemble!(self.code; jmp =>back);
        }
    }

    pub(super) fn exit_label(&mut self, exit: u32) -> DynamicLabel {
        let label = self.code.new_dynamic_label();
        self.exits.push((label, exit));
        label
    }

    /// They hand over just as optimised code does.
    pub(super) fn write_exits(&mut self) {
        let (function, tail) = (self.function, self.code.new_dynamic_label());
        for number in 0..self.exits.len() {
            let (label, exit) = self.exits[number];
            assemble!(self.code; =>label);
            self.in_rax = None;
            for (index, &value) in function.exits[exit as usize].values.iter().enumerate() {
                if self.frame.has(value) {
                    self.store_wide(layout::handed(index), value);
                }
            }
            assemble!(self.code; mov eax, number as i32; jmp =>tail);
        }
        assemble!(self.code; =>tail; mov rsi, QWORD i64::from(self.target.unit) << 32; or rsi, rax);
        call_helper(&mut self.code, Helper::Leave);
        let (cells, floats): (Vec<_>, Vec<_>) =
            layout::arguments(function.signature.gives).partition(|&(ty, _)| ty == Type::Cell);
        for ((_, offset), register) in cells.into_iter().zip(RESULTS) {
            assemble!(self.code; mov Rd(register), [r15 + offset]);
        }
        for ((_, offset), register) in floats.into_iter().zip(0u8..) {
            assemble!(self.code; movsd Rx(register), [r15 + offset]);
        }
        self.leave();
    }
}
