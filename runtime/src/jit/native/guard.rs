//! Lets the processor check the addresses of native code. Pages of the arena are accessible only
//! where it has memory; an access anywhere else comes here as a signal. A device's register is
//! served and the code goes on; a bad address unwinds to the innermost entry.
//!
//! The signal is synchronous and is served only if it comes from a unit's own instruction. So no
//! Rust code was interrupted, and the handler may do all that a helper may.

use super::assembly::{Assembler, assemble, finish};
use super::layout::Shared;
use crate::jit::ir::Reason;
use crate::machine::Vm;
use crate::memory::Access;
use crate::memory::map::MEMORY_END;
use crate::throw::{self, Stop};
use iced_x86::{Decoder, DecoderOptions, Instruction, MemorySize, Mnemonic, OpKind, Register};
use libc::{c_int, c_void, sigaction, siginfo_t, ucontext_t};
use std::cell::Cell;
use std::io;
use std::sync::OnceLock;

thread_local! {
    /// The shared area of the innermost native run on this thread.
    static RUNNING: Cell<*const Shared> = const { Cell::new(std::ptr::null()) };
    static IS_UNBLOCKED: Cell<bool> = const { Cell::new(false) };
}

static FORMER: OnceLock<Option<sigaction>> = OnceLock::new();

/// The general registers, in the order of their numbers in an instruction.
const REGISTERS: [c_int; 16] = {
    use libc::*;
    [
        REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI, REG_R8, REG_R9,
        REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15,
    ]
};

type Registers = [libc::greg_t; 23];

pub fn install() -> bool {
    let set_handler = || {
        // SAFETY: zeroed structures are valid, and the handler has the form that SA_SIGINFO wants.
        unsafe {
            let (mut action, mut former): (sigaction, sigaction) =
                (std::mem::zeroed(), std::mem::zeroed());
            action.sa_sigaction =
                on_fault as extern "C" fn(c_int, *mut siginfo_t, *mut c_void) as usize;
            action.sa_flags = libc::SA_SIGINFO;
            (sigaction(libc::SIGSEGV, &action, &mut former) == 0).then_some(former)
        }
    };
    if !IS_UNBLOCKED.replace(true) {
        // SAFETY: a zeroed set is valid. A fault in a thread that blocks the signal ends the process.
        unsafe {
            let mut set = std::mem::zeroed();
            libc::sigaddset(&mut set, libc::SIGSEGV);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        }
    }
    FORMER.get_or_init(set_handler).is_some()
}

/// Calls the entry stub, leaving a place for a fault to land.
///
/// # Safety
/// `enter` must be the entry stub, and `code` a live unit's.
#[inline(always)]
pub unsafe fn call(enter: usize, code: usize, shared: &Shared) -> u32 {
    let outer = RUNNING.replace(shared);
    let status: usize;
    // SAFETY: a landing skips only native frames. It restores no register but the stack pointer,
    // so all others are saved here or declared as lost.
    unsafe {
        std::arch::asm!(
            "push rbx",
            "push rbp",
            "lea rcx, [rip + 2f]",
            "mov [rsi], rcx",
            "mov [rsi + 8], rsp",
            "call rax",
            "2:",
            "pop rbp",
            "pop rbx",
            inout("rax") enter => status,
            in("rdi") code,
            in("rsi") shared.landing.as_ptr(),
            out("r12") _, out("r13") _, out("r14") _, out("r15") _,
            clobber_abi("C"),
        );
    }
    RUNNING.set(outer);
    status as u32
}

extern "C" fn on_fault(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes valid structures. `RUNNING` is null or a live area whose machine
    // is lent to native code; that is changed only once the fault is known to be that code's.
    unsafe {
        let registers = &mut (*context.cast::<ucontext_t>()).uc_mcontext.gregs;
        let vm = RUNNING.get().as_ref().map_or(std::ptr::null_mut(), |shared| shared.vm.get());
        let at = registers[libc::REG_RIP as usize] as usize;
        let is_from_processor = (*info).si_code > 0;
        if is_from_processor
            && vm.as_ref().is_some_and(|vm| vm.tiering.native.unit_at(at).is_some())
        {
            return (*vm).serve_fault(registers);
        }
        match FORMER.get().copied().flatten() {
            Some(former) if former.sa_flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<usize, extern "C" fn(c_int, *mut siginfo_t, *mut c_void)>(
                    former.sa_sigaction,
                )(signal, info, context);
            }
            // The instruction faults again, and this time meets the former action.
            Some(former) => drop(sigaction(signal, &former, std::ptr::null_mut())),
            None => drop(libc::signal(signal, libc::SIG_DFL)),
        }
    }
}

/// Where a register of any width is saved. Cranelift never uses the high bytes, AH to BH.
fn slot(register: Register) -> usize {
    let number = match register as usize {
        byte if register < Register::AH => byte - Register::AL as usize,
        byte if register < Register::AX => byte - Register::AH as usize,
        wider => wider - Register::AX as usize,
    };
    REGISTERS[number % REGISTERS.len()] as usize
}

/// The host address of an instruction's memory operand. The signal's own may lie within it.
fn operand_address(instruction: &Instruction, registers: &Registers) -> usize {
    let value =
        |register| if register == Register::None { 0 } else { registers[slot(register)] as u64 };
    let index =
        value(instruction.memory_index()).wrapping_mul(instruction.memory_index_scale().into());
    value(instruction.memory_base())
        .wrapping_add(index)
        .wrapping_add(instruction.memory_displacement64()) as usize
}

impl Vm {
    fn serve_fault(&mut self, registers: &mut Registers) {
        let at = registers[libc::REG_RIP as usize] as usize;
        let Some((number, unit)) = self.tiering.native.unit_at(at) else { return };
        let code = &unit.compiled.code;
        let instruction =
            Decoder::new(64, &code.bytes()[at - code.start..], DecoderOptions::NONE).decode();
        let offset =
            operand_address(&instruction, registers).wrapping_sub(self.memory.base() as usize);
        let (address, is_store) = (offset as u32, instruction.op0_kind() == OpKind::Memory);
        let is_move = matches!(instruction.mnemonic(), Mnemonic::Mov | Mnemonic::Movzx);
        let access = match instruction.memory_size() {
            MemorySize::UInt8 if is_move => Access::Byte,
            MemorySize::UInt16 if is_move => Access::Half,
            MemorySize::UInt32 if is_move => Access::Cell,
            _ => Access::Float,
        };
        if !is_move {
            // A float is no device's. But reading flash puts it in place, and then it may succeed.
            let ready = self.memory.readable_flash();
            let is_memory = match is_store {
                true => self.memory.bytes_mut(address, access.size()).is_ok(),
                false => self.memory.bytes(address, access.size()).is_ok(),
            };
            let excess = offset - address as usize;
            if is_memory && excess > 0 && self.rerun(&instruction, excess, registers).is_ok() {
                self.note_wrapped_access(number, at);
            } else if !is_memory || self.memory.readable_flash() == ready {
                self.tiering.native.stop = Some(Stop::Fault(throw::BAD_ADDRESS));
                self.land(registers);
                self.note_bad_access(number);
            }
            return;
        }
        let source = || {
            instruction
                .try_immediate(1)
                .unwrap_or_else(|_| registers[slot(instruction.op1_register())] as u64)
        };
        match self.access_slowly(access, address, is_store.then(source)) {
            Some(loaded) => {
                if !is_store {
                    registers[slot(instruction.op0_register())] = loaded as libc::greg_t;
                }
                registers[libc::REG_RIP as usize] += instruction.len() as libc::greg_t;
                if address >= MEMORY_END {
                    self.note_slow_access(number);
                } else if offset >= MEMORY_END as usize {
                    self.note_wrapped_access(number, at);
                }
            }
            None => {
                self.land(registers);
                self.note_bad_access(number);
            }
        }
    }

    /// Goes on with a copy of the instruction, whose address is lower by `excess`. A float's load may be part
    /// of any operation, so the handler cannot do it as it does a cell's.
    fn rerun(
        &mut self,
        instruction: &Instruction,
        excess: usize,
        registers: &mut Registers,
    ) -> io::Result<()> {
        let (native, at) = (&mut self.tiering.native, registers[libc::REG_RIP as usize] as usize);
        let unit = native.unit_at(at).ok_or(io::ErrorKind::NotFound)?.1;
        let bytes = &unit.compiled.code.bytes()[at - unit.compiled.code.start..];
        let base = instruction.memory_base();
        let (usual, number) =
            (registers[slot(base)], (base as usize - Register::RAX as usize) as u8);
        let mut code = Assembler::new(0);
        assemble!(code; mov Rq(number), QWORD usual - excess as i64);
        code.extend(&bytes[..instruction.len()]);
        if instruction.op0_register() != base {
            assemble!(code; mov Rq(number), QWORD usual);
        }
        assemble!(code
            ; jmp QWORD [>next]
            ; next:
            ; .i64 (at + instruction.len()) as i64
        );
        let code = native.rerun.insert(finish(code, &mut native.space)?);
        registers[libc::REG_RIP as usize] = code.start as libc::greg_t;
        Ok(())
    }

    /// Hands over the positions of the native frames, and leaves them all at once.
    fn land(&mut self, registers: &mut Registers) {
        let (mut at, mut frame) = (
            registers[libc::REG_RIP as usize] as usize,
            registers[libc::REG_RBP as usize] as usize,
        );
        let native = &mut self.tiering.native;
        while let Some((_, unit)) = native.unit_at(at) {
            let positions: Vec<_> = unit.positions_at(at).collect();
            native.handed.add_positions(&positions);
            // SAFETY: every unit keeps a frame pointer, at which lie its caller's and the return address.
            let [outer, return_address] = unsafe { *(frame as *const [usize; 2]) };
            (at, frame) = (return_address - 1, outer);
        }
        let [instruction_pointer, stack_pointer] = native.shared.landing.get();
        for (register, value) in [
            (libc::REG_RIP, instruction_pointer),
            (libc::REG_RSP, stack_pointer),
            (libc::REG_RAX, 1),
        ] {
            registers[register as usize] = value as libc::greg_t;
        }
        self.tiering.statistics.count_exit(Reason::Fault);
    }
}
