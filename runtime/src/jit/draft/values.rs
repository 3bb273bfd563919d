//! A draft's arithmetic and tests. The first operand goes in RAX, and the second in RCX.

use super::frame::is_fused;
use super::{RAX, RCX, RDX, Writer};
use crate::jit::ir::{Inst, Value};
use crate::jit::native::assembly::assemble;
use crate::jit::native::layout;
use crate::ops::{Binary, Condition, Type, Unary};
use dynasmrt::DynamicLabel;

/// Applies `$use` to the instructions that jump on a condition, jump on its opposite, and set a byte.
macro_rules! on_condition {
    ($condition:expr, $use:ident) => {
        match $condition {
            Condition::Equal => $use!(je jne sete),
            Condition::Unequal => $use!(jne je setne),
            Condition::Less => $use!(jl jge setl),
            Condition::AtMost => $use!(jle jg setle),
            Condition::Greater => $use!(jg jle setg),
            Condition::AtLeast => $use!(jge jl setge),
            Condition::Below => $use!(jb jae setb),
            Condition::BelowOrEqual => $use!(jbe ja setbe),
            Condition::Above => $use!(ja jbe seta),
            Condition::AboveOrEqual => $use!(jae jb setae),
        }
    };
}

impl Writer<'_> {
    fn compare(&mut self, ty: Type, a: Value, b: Value) {
        if let (Type::Cell, Some(bits)) = (ty, self.function.as_constant(b)) {
            self.load(RAX, a);
            return assemble!(self.code; cmp eax, bits as i32);
        }
        self.load(RCX, b);
        self.load(RAX, a);
        match ty {
            Type::Cell => assemble!(self.code; cmp eax, ecx),
            _ => assemble!(self.code; cmp rax, rcx),
        }
    }

    /// Jumps if the test is not zero, or with `sense` false, if it is.
    pub(super) fn jump_if(&mut self, test: Value, sense: bool, label: DynamicLabel) {
        let condition = match self.function[test].inst {
            inst @ Inst::Binary(Binary::Compare(condition), ty, a, b) if is_fused(inst) => {
                self.compare(ty, a, b);
                condition
            }
            Inst::MustStop => {
                assemble!(self.code; cmp rsp, [r15 + layout::LIMIT]);
                Condition::Below
            }
            _ => {
                self.load(RAX, test);
                assemble!(self.code; test rax, rax);
                Condition::Unequal
            }
        };
        macro_rules! jump {
            ($yes:ident $no:ident $set:ident) => {
                match sense {
                    true => assemble!(self.code; $yes =>label),
                    false => assemble!(self.code; $no =>label),
                }
            };
        }
        on_condition!(condition, jump);
    }

    pub(super) fn select(&mut self, value: Value, test: Value, a: Value, b: Value) {
        self.load(RCX, test);
        self.load(RDX, a);
        self.load(RAX, b);
        assemble!(self.code; test rcx, rcx; cmovne rax, rdx);
        self.define(value);
    }

    pub(super) fn unary(&mut self, value: Value, op: Unary, a: Value) {
        macro_rules! evaluate {
            ($op:ident) => {{
                extern "C" fn evaluate(a: u64) -> u64 {
                    Unary::$op.evaluate(a)
                }
                let address = evaluate as extern "C" fn(u64) -> u64 as usize;
                assemble!(self.code; mov rdi, rax; mov rax, QWORD address as i64; call rax)
            }};
        }
        self.load(RAX, a);
        match op {
            Unary::Abs => assemble!(self.code; cdq; xor eax, edx; sub eax, edx),
            Unary::WidenSigned => assemble!(self.code; cdqe),
            Unary::WidenUnsigned | Unary::Low => assemble!(self.code; mov eax, eax),
            Unary::High => assemble!(self.code; shr rax, 32),
            Unary::FloatNegate => assemble!(self.code; btc rax, 63),
            Unary::FloatAbs => assemble!(self.code; btr rax, 63),
            Unary::ToBits | Unary::FromBits => {}
            Unary::TrailingZeros => evaluate!(TrailingZeros),
            Unary::SquareRoot => evaluate!(SquareRoot),
            Unary::Floor => evaluate!(Floor),
            Unary::Round => evaluate!(Round),
            Unary::Truncate => evaluate!(Truncate),
            Unary::WideToFloat => evaluate!(WideToFloat),
            Unary::FloatToWide => evaluate!(FloatToWide),
            Unary::ToSingle => evaluate!(ToSingle),
            Unary::FromSingle => evaluate!(FromSingle),
        }
        self.define(value);
    }

    pub(super) fn binary(
        &mut self,
        value: Value,
        op: Binary,
        ty: Type,
        a: Value,
        b: Value,
    ) -> Option<()> {
        macro_rules! set {
            ($yes:ident $no:ident $set:ident) => { assemble!(self.code; $set al) };
        }
        match (op, ty, self.function.as_constant(b)) {
            (Binary::Compare(condition), Type::Float, _) => self.compare_floats(condition, a, b),
            (_, Type::Float, _) => return self.on_floats(value, op, a, b),
            (Binary::Compare(condition), ..) => {
                self.compare(ty, a, b);
                on_condition!(condition, set);
                assemble!(self.code; movzx eax, al; neg eax);
            }
            (Binary::Add, Type::Cell, Some(bits)) => {
                self.load(RAX, a);
                assemble!(self.code; add eax, bits as i32);
            }
            _ => {
                self.load(RCX, b);
                self.load(RAX, a);
                self.on_integers(op, ty)?;
            }
        }
        self.define(value);
        Some(())
    }

    fn on_integers(&mut self, op: Binary, ty: Type) -> Option<()> {
        macro_rules! with {
            ($a:ident $b:ident $high:ident $extend:ident) => {
                match op {
                    Binary::Add => assemble!(self.code; add $a, $b),
                    Binary::Subtract => assemble!(self.code; sub $a, $b),
                    Binary::Multiply => assemble!(self.code; imul $a, $b),
                    Binary::MultiplyHigh => assemble!(self.code; mul $b; mov $a, $high),
                    Binary::And => assemble!(self.code; and $a, $b),
                    Binary::Or => assemble!(self.code; or $a, $b),
                    Binary::Xor => assemble!(self.code; xor $a, $b),
                    Binary::ShiftLeft => assemble!(self.code; shl $a, cl),
                    Binary::ShiftRight => assemble!(self.code; shr $a, cl),
                    Binary::ShiftSigned => assemble!(self.code; sar $a, cl),
                    Binary::RotateLeft => assemble!(self.code; rol $a, cl),
                    Binary::Min => assemble!(self.code; cmp $a, $b; cmovg $a, $b),
                    Binary::Max => assemble!(self.code; cmp $a, $b; cmovl $a, $b),
                    Binary::Divide => assemble!(self.code; $extend; idiv $b),
                    Binary::DivideUnsigned => assemble!(self.code; xor edx, edx; div $b),
                    // One less if there is a remainder whose sign is not the divisor's.
                    Binary::DivideFloored => assemble!(self.code
                        ; $extend
                        ; idiv $b
                        ; xor $b, $high
                        ; sar $b, ty.bits() as i8 - 1
                        ; test $high, $high
                        ; cmove $b, $high
                        ; add $a, $b
                    ),
                    Binary::Join => assemble!(self.code; shl rcx, 32; or rax, rcx),
                    // Only passes make the remainders.
                    Binary::Remainder | Binary::RemainderUnsigned => return None,
                    Binary::Compare(_) | Binary::Math(_) => return None,
                }
            };
        }
        if ty == Type::Cell {
            with!(eax ecx edx cdq)
        } else {
            with!(rax rcx rdx cqo)
        }
        Some(())
    }

    fn on_floats(&mut self, value: Value, op: Binary, a: Value, b: Value) -> Option<()> {
        self.load_float(0, a);
        self.load_float(1, b);
        match op {
            Binary::Add => assemble!(self.code; addsd xmm0, xmm1),
            Binary::Subtract => assemble!(self.code; subsd xmm0, xmm1),
            Binary::Multiply => assemble!(self.code; mulsd xmm0, xmm1),
            Binary::Divide => assemble!(self.code; divsd xmm0, xmm1),
            Binary::Math(function) => {
                assemble!(self.code; mov rax, QWORD function.pointer() as usize as i64; call rax);
                self.in_rax = None;
            }
            _ => return None,
        }
        self.keep_float(value, 0);
        Some(())
    }

    fn compare_floats(&mut self, condition: Condition, a: Value, b: Value) {
        use Condition::*;
        const EQUAL: i8 = 0;
        const LESS: i8 = 1;
        const AT_MOST: i8 = 2;
        const UNEQUAL: i8 = 4;
        let (predicate, first, second) = match condition {
            Equal => (EQUAL, a, b),
            Unequal => (UNEQUAL, a, b),
            Less | Below => (LESS, a, b),
            AtMost | BelowOrEqual => (AT_MOST, a, b),
            Greater | Above => (LESS, b, a),
            AtLeast | AboveOrEqual => (AT_MOST, b, a),
        };
        self.load_float(0, first);
        self.load_float(1, second);
        assemble!(self.code; cmpsd xmm0, xmm1, predicate; movd eax, xmm0);
    }
}
