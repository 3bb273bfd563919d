//! The few fixed functions between Rust and native code. One of each serves every signature,
//! since a callee simply ignores the registers that it does not take.

use super::assembly::{ARGUMENTS, Assembler, FLOATS, RESULTS, assemble, call_helper, finish};
use super::{CodeSpace, Helper, MachineCode, layout};
use crate::jit::ir::{Callee, Field};
use std::io;

/// The general registers that a function of the host may change.
const VOLATILE: [u8; 9] = [0, 1, 2, 6, 7, 8, 9, 10, 11];
/// Those that it keeps, besides the frame and stack pointers.
const PRESERVED: [u8; 5] = [3, 12, 13, 14, 15];
const ALL_FLOATS: u8 = 16;

pub struct Stubs {
    /// Called by the host with a function's address. Items travel in the machine's `arguments`.
    pub enter: usize,
    /// Stands in a slot whose word has no native code.
    pub slot: usize,
    /// Stands for a token that is not in the cache.
    pub token: usize,
    /// The trap stub, which keeps every register.
    pub access: usize,
    /// Calls the slot being called, and is where a fault in that lands.
    pub caught: usize,
    /// A copy of that. Where a fault would land tells that an exception needs no items.
    caught_bare: MachineCode,
    _code: [MachineCode; 5],
}

fn argument(index: usize) -> i32 {
    layout::field(Field::Argument(index as u8))
}

fn load_items(code: &mut Assembler, base: usize, cells: [u8; 6]) {
    assemble!(code; mov r11, QWORD base as i64);
    for (index, register) in cells.into_iter().enumerate() {
        assemble!(code; mov Rd(register), [r11 + argument(index)]);
    }
    for register in FLOATS {
        let place = argument(layout::FIRST_FLOAT + usize::from(register));
        assemble!(code; movsd Rx(register), [r11 + place]);
    }
}

fn store_items(code: &mut Assembler, base: usize, cells: [u8; 6]) {
    assemble!(code; mov r11, QWORD base as i64);
    for (index, register) in cells.into_iter().enumerate() {
        assemble!(code; mov Rd(register), Rd(register); mov [r11 + argument(index)], Rq(register));
    }
    for register in FLOATS {
        let place = argument(layout::FIRST_FLOAT + usize::from(register));
        assemble!(code; movsd [r11 + place], Rx(register));
    }
}

fn enter(code: &mut Assembler, base: usize) {
    assemble!(code; mov rax, rdi);
    load_items(code, base, ARGUMENTS);
    assemble!(code; call rax);
    store_items(code, base, RESULTS);
}

fn to_interpreter(code: &mut Assembler, base: usize, helper: Helper) {
    store_items(code, base, ARGUMENTS);
    call_helper(code, base, helper);
    load_items(code, base, RESULTS);
}

fn access(code: &mut Assembler, base: usize) {
    let floats = (0..ALL_FLOATS).zip((8 * VOLATILE.len() as i32..).step_by(8));
    let cells = VOLATILE.into_iter().zip((0..).step_by(8));
    let room = (8 * (VOLATILE.len() + usize::from(ALL_FLOATS))).next_multiple_of(16);
    assemble!(code; sub rsp, room as i32);
    cells.clone().for_each(|(register, at)| assemble!(code; mov [rsp + at], Rq(register)));
    floats.clone().for_each(|(register, at)| assemble!(code; movsd [rsp + at], Rx(register)));
    call_helper(code, base, Helper::Access);
    cells.for_each(|(register, at)| assemble!(code; mov Rq(register), [rsp + at]));
    floats.for_each(|(register, at)| assemble!(code; movsd Rx(register), [rsp + at]));
    assemble!(code; mov rsp, rbp);
}

/// A landing restores only the stack pointer. The inner frame makes this look like an entry to the profiler.
fn caught(code: &mut Assembler, base: usize) {
    let (inner, landing) = (code.new_dynamic_label(), code.new_dynamic_label());
    PRESERVED.into_iter().for_each(|register| assemble!(code; push Rq(register)));
    assemble!(code
        ; mov r11, QWORD base as i64
        ; inc QWORD [r11 + layout::CATCHES]
        ; push QWORD [r11 + layout::LANDING]
        ; push QWORD [r11 + layout::LANDING + 8]
        ; push r11
        ; lea rax, [=>landing]
        ; mov [r11 + layout::LANDING], rax
        ; mov [r11 + layout::LANDING + 8], rsp
        ; call =>inner
        ; =>landing
        ; pop r11
        ; pop QWORD [r11 + layout::LANDING + 8]
        ; pop QWORD [r11 + layout::LANDING]
    );
    PRESERVED.into_iter().rev().for_each(|register| assemble!(code; pop Rq(register)));
    assemble!(code
        ; pop rbp
        ; ret
        ; =>inner
        ; push rbp
        ; mov rbp, rsp
        ; mov eax, [r11 + layout::CALLEE]
        ; call QWORD [r11 + rax * 8 + layout::slot(0)]
    );
}

impl Stubs {
    /// `base` is the host address of the arena.
    pub fn new(base: usize, space: &mut CodeSpace) -> io::Result<Self> {
        let mut stub = |body: fn(&mut Assembler, usize)| {
            let mut code = Assembler::new(0);
            assemble!(code; push rbp; mov rbp, rsp);
            body(&mut code, base);
            assemble!(code; pop rbp; ret);
            finish(code, space)
        };
        let code = [
            stub(enter)?,
            stub(|code, base| to_interpreter(code, base, Helper::Slot))?,
            stub(|code, base| to_interpreter(code, base, Helper::Token))?,
            stub(access)?,
            stub(caught)?,
        ];
        let caught_bare = stub(caught)?;
        let [enter, slot, token, access, caught] = code.each_ref().map(|stub| stub.start);
        Ok(Self { enter, slot, token, access, caught, caught_bare, _code: code })
    }

    /// The stub through which such a callee is called, if any.
    pub fn under_catch(&self, callee: Callee) -> Option<usize> {
        match callee {
            Callee::Caught(_) => Some(self.caught),
            Callee::CaughtBare(_) => Some(self.caught_bare.start),
            _ => None,
        }
    }

    #[inline]
    pub fn is_bare_landing(&self, address: usize) -> bool {
        address.wrapping_sub(self.caught_bare.start) < self.caught_bare.size
    }
}
