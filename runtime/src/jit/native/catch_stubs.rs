//! The stubs through which native code runs a word under `CATCH`. Each is where a fault in that word lands.

use super::assembly::{Assembler, assemble, call_helper, call_token};
use super::catch::OpenCatch;
use super::{Helper, layout};
use crate::interpreter::CatchFrame;
use crate::jit::ir::Field;
use crate::memory::map::RAM;
use crate::memory::{CELL, Stack};
use dynasmrt::DynamicLabel;
use std::mem::offset_of;

/// The general registers that a function keeps for its caller, besides the arena's and the two pointers.
const PRESERVED: [u8; 4] = [3, 12, 13, 14];
const VECTOR: usize = 16;

fn top(stack: Stack) -> i32 {
    layout::field(Field::Top(stack))
}

/// Makes the call that `call` writes, and goes on here after a fault in it too, with a bad status.
///
/// A landing restores only the stack pointer, which the even number of pushes keeps aligned.
/// The inner frame makes this look like an entry to the profiler.
fn with_landing(
    code: &mut Assembler,
    call: impl FnOnce(&mut Assembler),
    after: impl FnOnce(&mut Assembler),
) {
    let (inner, landing) = (code.new_dynamic_label(), code.new_dynamic_label());
    PRESERVED.into_iter().for_each(|register| assemble!(code; push Rq(register)));
    assemble!(code
        ; inc QWORD [r15 + layout::CATCHES]
        ; push QWORD [r15 + layout::LANDING]
        ; push QWORD [r15 + layout::LANDING + 8]
        ; lea rax, [=>landing]
        ; mov [r15 + layout::LANDING], rax
        ; mov [r15 + layout::LANDING + 8], rsp
        ; call =>inner
        ; =>landing
        ; pop QWORD [r15 + layout::LANDING + 8]
        ; pop QWORD [r15 + layout::LANDING]
    );
    PRESERVED.into_iter().rev().for_each(|register| assemble!(code; pop Rq(register)));
    after(code);
    assemble!(code; pop rbp; ret; =>inner; push rbp; mov rbp, rsp);
    call(code);
}

/// Calls the slot being called, whose items are in registers. Its caller serves a bad status.
pub fn in_registers(code: &mut Assembler) {
    let call = |code: &mut Assembler| {
        assemble!(code
            ; mov eax, [r15 + layout::CALLEE]
            ; call QWORD [r15 + rax * 8 + layout::slot(0)]
        );
    };
    with_landing(code, call, |_| {});
}

/// Copies the bytes from the address in ECX into the frame, or goes aside if they are not all plain RAM.
fn keep_items(code: &mut Assembler, stack: Stack, aside: DynamicLabel) {
    let place = CatchFrame::place_of_items(stack);
    assemble!(code
        ; lea eax, [rcx + place.len() as i32 - RAM as i32]
        ; cmp eax, [r15 + layout::field(Field::PlainSize)]
        ; ja =>aside
    );
    for offset in (0..place.len()).step_by(VECTOR) {
        assemble!(code
            ; movups xmm0, [r15 + rcx + offset as i32]
            ; movups [rsp + (place.start + offset) as i32], xmm0
        );
    }
}

/// Takes the token into EDX, and fills an `OpenCatch` on the host's stack. It changes nothing if it goes aside.
fn open_catch(code: &mut Assembler, buffer_pointer: u32, aside: DynamicLabel) {
    assemble!(code
        ; mov ecx, [r15 + top(Stack::Float)]
        ; cmp ecx, [r15 + layout::field(Field::Base(Stack::Float))]
        ; je >no_floats
    );
    keep_items(code, Stack::Float, aside);
    assemble!(code
        ; no_floats:
        ; mov ecx, [r15 + top(Stack::Data)]
        ; cmp ecx, [r15 + layout::field(Field::Base(Stack::Data))]
        ; jae =>aside
        ; mov edx, [r15 + rcx]
        ; add ecx, CELL as i32
    );
    keep_items(code, Stack::Data, aside);
    assemble!(code; mov [r15 + top(Stack::Data)], ecx);
    let tops = Stack::ALL.map(|stack| (top(stack), CatchFrame::place_of_top(stack)));
    let others = [
        (buffer_pointer as i32, offset_of!(CatchFrame, buffer_pointer)),
        (layout::CALLEE, offset_of!(OpenCatch, slot)),
        (layout::field(Field::Room), offset_of!(OpenCatch, room)),
    ];
    for (from, to) in tops.into_iter().chain(others) {
        assemble!(code; mov eax, [r15 + from]; mov [rsp + to as i32], eax);
    }
}

/// All of `CATCH`, whose slot is being called, with the items in memory. `token` is the stub for a token that is
/// not in the cache.
pub fn in_memory(code: &mut Assembler, buffer_pointer: u32, token: usize) {
    let (aside, done) = (code.new_dynamic_label(), code.new_dynamic_label());
    let size = size_of::<OpenCatch>() as i32;
    assemble!(code; sub rsp, size);
    open_catch(code, buffer_pointer, aside);
    let call = |code: &mut Assembler| {
        assemble!(code; mov eax, edx);
        call_token(code, 0, token);
    };
    with_landing(code, call, |code| {
        assemble!(code
            ; test eax, eax
            ; jnz >unusual
            ; mov ecx, [r15 + top(Stack::Data)]
            ; sub ecx, CELL as i32
            ; cmp ecx, [r15 + layout::field(Field::Limit(Stack::Data))]
            ; jb >unusual
            ; mov [r15 + rcx], eax
            ; mov [r15 + top(Stack::Data)], ecx
            ; add rsp, size
            ; pop rbp
            ; ret
            ; unusual:
            ; mov [rsp + offset_of!(OpenCatch, status) as i32], eax
            ; mov rsi, rsp
        );
        call_helper(code, Helper::EndCatch);
        assemble!(code; jmp =>done; =>aside; mov esi, [r15 + layout::CALLEE]);
        call_helper(code, Helper::Catch);
        assemble!(code; =>done; add rsp, size);
    });
}
