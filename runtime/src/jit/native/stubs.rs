//! The few fixed functions between Rust and native code. One of each serves every signature,
//! since a callee simply ignores the registers that it does not take.

use super::assembly::{
    ARGUMENTS, Assembler, FLOATS, RESULTS, VOLATILE, assemble, call_helper, finish,
};
use super::{CodeSpace, Helper, MachineCode, catch_stubs, layout};
use crate::jit::ir::{Callee, Field};
use crate::memory::map::RAM;
use crate::memory::{CELL, Memory};
use crate::ops::Code;
use std::io;

const ALL_FLOATS: u8 = 16;
/// A longer chain of deferred words is left to the helper.
const MOST_DEFERRALS: usize = 3;

pub struct Stubs {
    /// Called by the host with a function's address. Items travel in the machine's `arguments`.
    pub enter: usize,
    /// Interprets the word of the slot whose number is in EAX.
    pub slot: usize,
    /// Stands for a token that is not in the cache.
    pub token: usize,
    /// The trap stub, which keeps every register.
    pub access: usize,
    /// All of `CATCH`, for items in memory.
    catch: MachineCode,
    /// Calls the slot being called, and is where a fault in that lands.
    caught: MachineCode,
    /// A copy of that. Where a fault would land tells that an exception needs no items.
    caught_bare: MachineCode,
    _code: [MachineCode; 4],
}

fn argument(index: usize) -> i32 {
    layout::field(Field::Argument(index as u8))
}

fn load_items(code: &mut Assembler, cells: [u8; 6]) {
    for (index, register) in cells.into_iter().enumerate() {
        assemble!(code; mov Rd(register), [r15 + argument(index)]);
    }
    for register in FLOATS {
        let place = argument(layout::FIRST_FLOAT + usize::from(register));
        assemble!(code; movsd Rx(register), [r15 + place]);
    }
}

fn store_items(code: &mut Assembler, cells: [u8; 6]) {
    for (index, register) in cells.into_iter().enumerate() {
        assemble!(code; mov Rd(register), Rd(register); mov [r15 + argument(index)], Rq(register));
    }
    for register in FLOATS {
        let place = argument(layout::FIRST_FLOAT + usize::from(register));
        assemble!(code; movsd [r15 + place], Rx(register));
    }
}

fn enter(code: &mut Assembler, base: usize) {
    // The second push aligns the stack.
    assemble!(code; push r15; push r15; mov r15, QWORD base as i64; mov rax, rdi);
    load_items(code, ARGUMENTS);
    assemble!(code; call rax);
    store_items(code, RESULTS);
    assemble!(code; pop r15; pop r15);
}

/// The helper is given the return address.
fn to_interpreter(code: &mut Assembler, helper: Helper) {
    store_items(code, ARGUMENTS);
    assemble!(code; mov rsi, [rbp + 8]);
    call_helper(code, helper);
    load_items(code, RESULTS);
}

/// Jumps to the code of a deferred word's action, if that is in the cache. The word itself never is, since
/// its action may change.
fn follow_deferred(code: &mut Assembler) {
    let missing = code.new_dynamic_label();
    assemble!(code; mov eax, [r15 + layout::CALLEE]);
    for _ in 0..MOST_DEFERRALS {
        assemble!(code
            ; lea r10d, [rax - RAM as i32]
            ; cmp r10d, [r15 + layout::FAST_SIZE]
            ; jae =>missing
            ; cmp DWORD [r15 + rax], Code::Defer.encode() as i32
            ; jne =>missing
            ; mov eax, [r15 + rax + CELL as i32]
            ; imul r10d, [r15 + layout::CALLEE_TABLE], layout::token_table(1) - layout::token_table(0)
            ; mov r11d, eax
            ; and r11d, layout::TOKEN_MASK as i32
            ; lea r10, [r10 + r11 * 4]
            ; cmp eax, [r15 + r10 + layout::token_table(0)]
            ; jne >next
            ; jmp QWORD [r15 + r10 + layout::token_code(0)]
            ; next:
        );
    }
    assemble!(code; =>missing);
}

fn access(code: &mut Assembler) {
    let floats = (0..ALL_FLOATS).zip((8 * VOLATILE.len() as i32..).step_by(8));
    let cells = VOLATILE.into_iter().zip((0..).step_by(8));
    let room = (8 * (VOLATILE.len() + usize::from(ALL_FLOATS))).next_multiple_of(16);
    assemble!(code; sub rsp, room as i32);
    cells.clone().for_each(|(register, at)| assemble!(code; mov [rsp + at], Rq(register)));
    floats.clone().for_each(|(register, at)| assemble!(code; movsd [rsp + at], Rx(register)));
    call_helper(code, Helper::Access);
    cells.for_each(|(register, at)| assemble!(code; mov Rq(register), [rsp + at]));
    floats.for_each(|(register, at)| assemble!(code; movsd Rx(register), [rsp + at]));
    assemble!(code; mov rsp, rbp);
}

impl Stubs {
    pub fn new(memory: &Memory, space: &mut CodeSpace) -> io::Result<Self> {
        let mut stub_after = |start: fn(&mut Assembler), body: &dyn Fn(&mut Assembler)| {
            let mut code = Assembler::new(0);
            start(&mut code);
            assemble!(code; push rbp; mov rbp, rsp);
            body(&mut code);
            assemble!(code; pop rbp; ret);
            finish(code, space)
        };
        let token = stub_after(follow_deferred, &|code| to_interpreter(code, Helper::Token))?;
        let mut stub = |body: &dyn Fn(&mut Assembler)| stub_after(|_| {}, body);
        let catch =
            stub(&|code| catch_stubs::in_memory(code, memory.map.buffer_pointer, token.start))?;
        let code = [
            stub(&|code| enter(code, memory.base() as usize))?,
            stub(&|code| {
                assemble!(code; mov [r15 + layout::CALLEE], eax);
                to_interpreter(code, Helper::Slot);
            })?,
            token,
            stub(&access)?,
        ];
        let caught = stub(&catch_stubs::in_registers)?;
        let caught_bare = stub(&catch_stubs::in_registers)?;
        let [enter, slot, token, access] = code.each_ref().map(|stub| stub.start);
        Ok(Self { enter, slot, token, access, catch, caught, caught_bare, _code: code })
    }

    /// The stub through which a word is called under `CATCH`.
    pub fn under_catch(&self, callee: Callee) -> usize {
        match callee {
            Callee::Catch(_) => self.catch.start,
            Callee::CaughtBare(_) => self.caught_bare.start,
            _ => self.caught.start,
        }
    }

    /// Whether the `CATCH` that lands there reads the items beneath the code. `None` if no `CATCH` does.
    #[inline]
    pub fn needs_items_at(&self, landing: usize) -> Option<bool> {
        let is_in = |stub: &MachineCode| landing.wrapping_sub(stub.start) < stub.size;
        let needs_items = is_in(&self.catch) || is_in(&self.caught);
        (needs_items || is_in(&self.caught_bare)).then_some(needs_items)
    }
}

/// What stands in each slot while its word has no code: a jump to the stub, with the slot's number.
#[derive(Default)]
pub struct EmptySlots(Vec<MachineCode>);

impl EmptySlots {
    const PER_BLOCK: usize = 128;
    const SIZE: usize = 10;

    /// Makes them for at least that many slots.
    pub fn make(&mut self, count: usize, stubs: &Stubs, space: &mut CodeSpace) -> io::Result<()> {
        while self.count() < count {
            let mut code = Assembler::new(0);
            let onwards = code.new_dynamic_label();
            for number in (self.count()..).take(Self::PER_BLOCK) {
                assemble!(code; mov eax, DWORD number as i32; jmp =>onwards);
            }
            assemble!(code; =>onwards; mov r11, QWORD stubs.slot as i64; jmp r11);
            self.0.push(finish(code, space)?);
        }
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.0.len() * Self::PER_BLOCK
    }

    pub fn get(&self, slot: usize) -> usize {
        self.0[slot / Self::PER_BLOCK].start + slot % Self::PER_BLOCK * Self::SIZE
    }
}
