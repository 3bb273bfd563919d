//! What the stubs and the drafts share: an assembler, and the registers of a native call.

use super::{CodeSpace, Helper, MachineCode, layout};
use std::io;

pub type Assembler = dynasmrt::VecAssembler<dynasmrt::x64::X64Relocation>;

/// Cranelift's `Tail` convention. A function takes its cells in RDI, RSI, RDX, RCX, R8 and R9.
pub const ARGUMENTS: [u8; 6] = [7, 6, 2, 1, 8, 9];
/// It gives its status in RAX, and its cells in RCX, RDX, RSI, RDI, R8 and R9.
pub const RESULTS: [u8; 6] = [1, 2, 6, 7, 8, 9];
/// The general registers that a callee may change.
pub const VOLATILE: [u8; 9] = [0, 1, 2, 6, 7, 8, 9, 10, 11];
/// R15, Cranelift's pinned register, holds the arena's address in all native code.
pub const ARENA: u8 = 15;
/// Floats go both ways in XMM0 to XMM7.
pub const FLOATS: std::ops::Range<u8> = 0..8;

macro_rules! assemble {
    ($code:expr; $($instructions:tt)*) => {{
        #[allow(unused_imports)]
        use dynasmrt::{DynasmApi, DynasmLabelApi};
        // The macro converts each register's number, whatever its type.
        #[allow(clippy::useless_conversion)]
        {
            dynasmrt::dynasm!($code; .arch x64; $($instructions)*);
        }
    }};
}
pub(crate) use assemble;

/// The helper's number must be in RSI.
pub fn call_helper(code: &mut Assembler, helper: Helper) {
    assemble!(code
        ; lea rdi, [r15 + layout::SHARED]
        ; mov rax, QWORD helper.address() as i64
        ; call rax
    );
}

/// Calls the token in EAX, by a table of the cache of native code. A miss goes to `stub`.
pub fn call_token(code: &mut Assembler, table: u8, stub: usize) {
    assemble!(code
        ; mov [r15 + layout::CALLEE], eax
        ; mov DWORD [r15 + layout::CALLEE_TABLE], table.into()
        ; mov r10d, eax
        ; and r10d, layout::TOKEN_MASK as i32
        ; mov r11, QWORD stub as i64
        ; cmp eax, [r15 + r10 * 4 + layout::token_table(table)]
        ; cmove r11, [r15 + r10 * 4 + layout::token_code(table)]
        ; call r11
    );
}

pub fn finish(code: Assembler, space: &mut CodeSpace) -> io::Result<MachineCode> {
    space.add(&code.finalize().map_err(io::Error::other)?)
}
