//! The table of primitives. A word earns a place by needing the machine, or by being so common
//! that the interpreter would feel a call; the rest are written in Forth.

use super::Binary::{self, *};
use super::Condition::*;
use super::{Description, Machine, Math, Request, Type, Unary, division, kept, primitives};
use crate::memory::{Access, CELL, Stack};

const FLOAT: u32 = Access::Float.size();

#[inline(always)]
fn multiply_wide<M: Machine>(
    m: &mut M,
    widen: Unary,
    a: M::Value,
    b: M::Value,
) -> (M::Value, M::Value) {
    let (a, b) = (m.unary(widen, a), m.unary(widen, b));
    let product = m.binary(Multiply, Type::Wide, a, b);
    m.split(product)
}

/// Whether a step leaves the index on the same side of the line between `limit - 1` and `limit`.
#[inline(always)]
fn stays_inside<M: Machine>(
    m: &mut M,
    limit: M::Value,
    index: M::Value,
    step: M::Value,
) -> M::Value {
    // Seen from the limit, a rising index crosses by a carry; a falling one is its mirror image.
    // All but three of these operations depend on the step alone, and so leave the loop.
    let (distance, falling) = (m.int(Subtract, index, limit), m.imm(ShiftSigned, step, 31));
    let (distance, stride) = (m.int(Xor, distance, falling), m.unary(Unary::Abs, step));
    let last = m.imm(Xor, stride, -1);
    m.int(Compare(BelowOrEqual), distance, last)
}

#[inline(always)]
fn in_buffer<M: Machine>(m: &mut M, offset: u32) -> Result<M::Value, M::Stop> {
    let buffer = m.buffer()?;
    Ok(m.imm(Add, buffer, offset as i32))
}

primitives! { m;
"threading" {
    /// Pushes the cell that follows in the thread.
    Lit "(lit)" [value] (-- x) { let x = m.cell(value); }
    /// Pushes the float that follows in the thread.
    FloatLit "(flit)" [low high] (--) F(-- r) { let r = m.constant(Type::Float, u64::from(high) << 32 | u64::from(low)); }
    /// Pushes the string that follows in the thread: a length, the text and at least one zero.
    StringLit "(string)" [size] (-- addr u) {
        let start = m.skip(super::decode::string_room(size));
        let (addr, u) = (m.cell(start), m.cell(size));
    }
    /// Goes on at the address that follows in the thread.
    Branch "branch" [target] (--) { let always = m.cell(u32::MAX); m.branch_if(always, target); }
    /// Goes on at the address that follows in the thread, if x is zero.
    BranchIfZero "0branch" [target] (x --) { let zero = m.imm(Compare(Equal), x, 0); m.branch_if(zero, target); }
    /// Starts a counted loop.
    Do "(do)" (limit index --) R(-- limit index) {}
    /// Starts a counted loop, and branches to its UNLOOP if it has no round.
    QuestionDo "(?do)" [target] (limit index --) R(-- limit index) {
        let empty = m.int(Compare(Equal), index, limit);
        m.branch_if(empty, target);
    }
    /// Counts a round, and branches back unless the limit is reached.
    Loop "(loop)" [target] (--) R(limit index -- limit next) {
        let next = m.imm(Add, index, 1);
        let more = m.int(Compare(Unequal), next, limit);
        m.branch_if(more, target);
    }
    /// Adds to the index, and branches back unless that crosses the limit.
    PlusLoop "(+loop)" [target] (step --) R(limit index -- limit next) {
        let more = stays_inside(m, limit, index, step);
        let next = m.int(Add, index, step);
        m.branch_if(more, target);
    }
    /// Returns from a word that has locals.
    ExitFrame "(exit-frame)" (--) R(address --) { m.leave_frame()?; m.return_to(address); }
    /// Pushes the local whose number follows in the thread.
    Local "(local@)" [index] (-- x) { let x = m.local(Type::Cell, index)?; }
    /// Sets the local whose number follows in the thread.
    SetLocal "(local!)" [index] (x --) { m.set_local(Type::Cell, index, x)?; }
    /// Pushes the float local whose number follows in the thread.
    FloatLocal "(flocal@)" [index] (--) F(-- r) { let r = m.local(Type::Float, index)?; }
    /// Sets the float local whose number follows in the thread.
    SetFloatLocal "(flocal!)" [index] (--) F(r --) { m.set_local(Type::Float, index, r)?; }
    /// Pushes the address of the addressable local whose offset follows in the thread.
    Buffer "(buffer)" [offset] (-- addr) { let addr = in_buffer(m, offset)?; }
    /// Pushes the addressable local whose offset follows in the thread.
    BufferFetch "(buffer@)" [offset] (-- x) { let addr = in_buffer(m, offset)?; let x = m.load(Access::Cell, addr)?; }
    /// Sets the addressable local whose offset follows in the thread.
    BufferStore "(buffer!)" [offset] (x --) { let addr = in_buffer(m, offset)?; m.store(Access::Cell, addr, x)?; }
    /// Hands control back to the host word that started this thread.
    Halt "(halt)" (--) { m.request(Request::Halt)?; }
    /// Makes a THROW return from the current word. The token on top is not part of the saved depth.
    BeginCatch "(catch)" (--) { m.request(Request::BeginCatch)?; }
    /// Undoes (CATCH).
    EndCatch "(end-catch)" (--) { m.request(Request::EndCatch)?; }
    /// Takes a code from the stack and throws it, even if it is zero.
    Throw "(throw)" (--) { m.request(Request::Throw)?; }
}
"core" {
    /// Returns from the current word.
    Exit "exit" (--) R(address --) { m.return_to(address); }
    /// Runs the word that the token stands for.
    Execute "execute" (xt --) { m.execute(xt); }
    /// Discards the parameters of the innermost counted loop.
    Unloop "unloop" (--) R(limit index --) {}
    /// Pushes the index of the innermost counted loop.
    I "i" (-- index) R(index -- index) {}
    /// Pushes the index of the next counted loop out.
    J "j" (-- outer) R(outer limit index -- outer limit index) {}
    /// Moves a cell to the return stack.
    ToR ">r" (x --) R(-- x) {}
    /// Moves a cell from the return stack.
    RFrom "r>" (-- x) R(x --) {}
    /// Copies the top of the return stack.
    RFetch "r@" (-- x) R(x -- x) {}
    /// Moves two cells to the return stack, keeping their order.
    TwoToR "2>r" (a b --) R(-- a b) {}
    /// Moves two cells from the return stack, keeping their order.
    TwoRFrom "2r>" (-- a b) R(a b --) {}
    /// Copies the top two cells of the return stack.
    TwoRFetch "2r@" (-- a b) R(a b -- a b) {}

    /// Copies the top cell.
    Dup "dup" (a -- a a) {}
    /// Discards the top cell.
    Drop "drop" (a --) {}
    /// Exchanges the top two cells.
    Swap "swap" (a b -- b a) {}
    /// Copies the second cell to the top.
    Over "over" (a b -- a b a) {}
    /// Moves the third cell to the top.
    Rot "rot" (a b c -- b c a) {}
    /// Discards the second cell.
    Nip "nip" (a b -- b) {}
    /// Copies the top cell under the second.
    Tuck "tuck" (a b -- b a b) {}
    /// Copies the top pair.
    TwoDup "2dup" (a b -- a b a b) {}
    /// Discards the top pair.
    TwoDrop "2drop" (a b --) {}
    /// Exchanges the top two pairs.
    TwoSwap "2swap" (a b c d -- c d a b) {}
    /// Copies the second pair to the top.
    TwoOver "2over" (a b c d -- a b c d a b) {}
    /// Copies the cell that lies u places down; 0 PICK is DUP.
    Pick "pick" (u -- x) { let x = m.pick(Stack::Data, u)?; }
    /// Takes u, and moves the cell that lies u places down to the top; 1 ROLL is SWAP.
    Roll "roll" (--) { m.roll()?; }
    /// Pushes how many cells were on the stack.
    Depth "depth" (-- n) { let n = m.depth(Stack::Data)?; }

    /// Adds.
    Plus "+" (a b -- sum) { let sum = m.int(Add, a, b); }
    /// Subtracts b from a.
    Minus "-" (a b -- difference) { let difference = m.int(Subtract, a, b); }
    /// Multiplies, keeping the low cell.
    Star "*" (a b -- product) { let product = m.int(Multiply, a, b); }
    /// Divides, rounding towards minus infinity.
    Slash "/" (a b -- quotient) { let (_, quotient) = division::floored(m, a, b)?; }
    /// Gives the remainder of floored division, which has the sign of b.
    Mod "mod" (a b -- remainder) { let (remainder, _) = division::floored(m, a, b)?; }
    /// Gives the remainder and the floored quotient.
    SlashMod "/mod" (a b -- remainder quotient) { let (remainder, quotient) = division::floored(m, a, b)?; }
    /// Multiplies signed cells into a double.
    MStar "m*" (a b -- low high) { let (low, high) = multiply_wide(m, Unary::WidenSigned, a, b); }
    /// Multiplies unsigned cells into a double.
    UmStar "um*" (a b -- low high) { let (low, high) = multiply_wide(m, Unary::WidenUnsigned, a, b); }
    /// Divides an unsigned double by an unsigned cell.
    UmSlashMod "um/mod" (low high u -- remainder quotient) { let (remainder, quotient) = division::mixed_unsigned(m, [low, high], u)?; }
    /// Divides a double by a cell, rounding towards minus infinity.
    FmSlashMod "fm/mod" (low high n -- remainder quotient) { let (remainder, quotient) = division::mixed_signed(m, DivideFloored, [low, high], n)?; }
    /// Divides a double by a cell, rounding towards zero.
    SmSlashRem "sm/rem" (low high n -- remainder quotient) { let (remainder, quotient) = division::mixed_signed(m, Divide, [low, high], n)?; }
    /// Extends a signed cell to a double.
    SToD "s>d" (n -- low high) { let wide = m.unary(Unary::WidenSigned, n); let (low, high) = m.split(wide); }
    /// Adds one.
    OnePlus "1+" (a -- b) { let b = m.imm(Add, a, 1); }
    /// Subtracts one.
    OneMinus "1-" (a -- b) { let b = m.imm(Add, a, -1); }
    /// Shifts left by one bit.
    TwoStar "2*" (a -- b) { let b = m.imm(ShiftLeft, a, 1); }
    /// Shifts right by one bit, keeping the sign.
    TwoSlash "2/" (a -- b) { let b = m.imm(ShiftSigned, a, 1); }
    /// Gives the size of n cells in bytes.
    Cells "cells" (n -- bytes) { let bytes = m.imm(ShiftLeft, n, CELL.ilog2() as i32); }
    /// Steps an address on by one cell.
    CellPlus "cell+" (addr -- next) { let next = m.imm(Add, addr, CELL as i32); }
    /// Changes the sign.
    Negate "negate" (a -- b) { let zero = m.cell(0); let b = m.int(Subtract, zero, a); }
    /// Gives the magnitude.
    Abs "abs" (n -- u) { let u = m.unary(Unary::Abs, n); }
    /// Gives the lesser of two signed cells.
    Minimum "min" (a b -- least) { let least = m.int(Min, a, b); }
    /// Gives the greater of two signed cells.
    Maximum "max" (a b -- greatest) { let greatest = m.int(Max, a, b); }
    /// Keeps the bits that are set in both.
    BitAnd "and" (a b -- c) { let c = m.int(And, a, b); }
    /// Keeps the bits that are set in either.
    BitOr "or" (a b -- c) { let c = m.int(Or, a, b); }
    /// Keeps the bits that differ.
    BitXor "xor" (a b -- c) { let c = m.int(Xor, a, b); }
    /// Flips every bit.
    Invert "invert" (a -- b) { let b = m.imm(Xor, a, -1); }
    /// Shifts left by u modulo 32 bits.
    LShift "lshift" (a u -- b) { let b = m.int(ShiftLeft, a, u); }
    /// Shifts right by u modulo 32 bits, bringing in zeros.
    RShift "rshift" (a u -- b) { let b = m.int(ShiftRight, a, u); }

    /// True if the cells are equal.
    IsEqual "=" (a b -- flag) { let flag = m.int(Compare(Equal), a, b); }
    /// True if the cells differ.
    IsUnequal "<>" (a b -- flag) { let flag = m.int(Compare(Unequal), a, b); }
    /// True if a is less than b, signed.
    IsLess "<" (a b -- flag) { let flag = m.int(Compare(Less), a, b); }
    /// True if a is greater than b, signed.
    IsGreater ">" (a b -- flag) { let flag = m.int(Compare(Greater), a, b); }
    /// True if a is less than b, unsigned.
    IsBelow "u<" (a b -- flag) { let flag = m.int(Compare(Below), a, b); }
    /// True if a is greater than b, unsigned.
    IsAbove "u>" (a b -- flag) { let flag = m.int(Compare(Above), a, b); }
    /// True if x is zero.
    IsZero "0=" (x -- flag) { let flag = m.imm(Compare(Equal), x, 0); }
    /// True if x is not zero.
    IsNonZero "0<>" (x -- flag) { let flag = m.imm(Compare(Unequal), x, 0); }
    /// True if n is negative.
    IsNegative "0<" (n -- flag) { let flag = m.imm(Compare(Less), n, 0); }
    /// True if n is above zero.
    IsPositive "0>" (n -- flag) { let flag = m.imm(Compare(Greater), n, 0); }
    /// True if x lies from low up to, but not including, high, going round the circle of cells.
    Within "within" (x low high -- flag) {
        let (offset, span) = (m.int(Subtract, x, low), m.int(Subtract, high, low));
        let flag = m.int(Compare(Below), offset, span);
    }

    /// Reads a cell.
    Fetch "@" (addr -- x) { let x = m.load(Access::Cell, addr)?; }
    /// Writes a cell.
    Store "!" (x addr --) { m.store(Access::Cell, addr, x)?; }
    /// Adds to a cell in memory.
    PlusStore "+!" (n addr --) {
        let old = m.load(Access::Cell, addr)?;
        let new = m.int(Add, old, n);
        m.store(Access::Cell, addr, new)?;
    }
    /// Reads a byte.
    ByteFetch "c@" (addr -- char) { let char = m.load(Access::Byte, addr)?; }
    /// Writes a byte.
    ByteStore "c!" (char addr --) { m.store(Access::Byte, addr, char)?; }
    /// Reads a pair: b from the address and a from the next cell.
    TwoFetch "2@" (addr -- a b) {
        let next = m.imm(Add, addr, CELL as i32);
        let (b, a) = (m.load(Access::Cell, addr)?, m.load(Access::Cell, next)?);
    }
    /// Writes a pair: b to the address and a to the next cell.
    TwoStore "2!" (a b addr --) {
        let next = m.imm(Add, addr, CELL as i32);
        m.store(Access::Cell, addr, b)?;
        m.store(Access::Cell, next, a)?;
    }
}
"double" {
    /// Adds doubles.
    DPlus "d+" (al ah bl bh -- low high) { let sum = m.double(Add, [al, ah], [bl, bh]); let (low, high) = m.split(sum); }
    /// Subtracts the second double from the first.
    DMinus "d-" (al ah bl bh -- low high) { let rest = m.double(Subtract, [al, ah], [bl, bh]); let (low, high) = m.split(rest); }
    /// True if the doubles are equal.
    DEqual "d=" (al ah bl bh -- flag) { let flag = m.double(Compare(Equal), [al, ah], [bl, bh]); }
    /// True if the first double is less than the second, signed.
    DLess "d<" (al ah bl bh -- flag) { let flag = m.double(Compare(Less), [al, ah], [bl, bh]); }
    /// True if the first double is less than the second, unsigned.
    DBelow "du<" (al ah bl bh -- flag) { let flag = m.double(Compare(Below), [al, ah], [bl, bh]); }
}
"gforth" {
    /// Moves the top cell to third place.
    MinusRot "-rot" (a b c -- c a b) {}
    /// Discards the top of the return stack.
    RDrop "rdrop" (--) R(x --) {}
    /// True if a is at most b, signed.
    IsAtMost "<=" (a b -- flag) { let flag = m.int(Compare(AtMost), a, b); }
    /// True if a is at least b, signed.
    IsAtLeast ">=" (a b -- flag) { let flag = m.int(Compare(AtLeast), a, b); }
    /// Shifts right by u modulo 32 bits, keeping the sign.
    ArithmeticShift "arshift" (a u -- b) { let b = m.int(ShiftSigned, a, u); }
    /// Gives the remainder and quotient of unsigned division.
    USlashMod "u/mod" (a b -- remainder quotient) { let (remainder, quotient) = division::unsigned(m, a, b)?; }
    /// Multiplies doubles, keeping the low 64 bits.
    DStar "d*" (al ah bl bh -- low high) { let product = m.double(Multiply, [al, ah], [bl, bh]); let (low, high) = m.split(product); }
    /// Reads 16 bits, unsigned.
    HalfFetch "w@" (addr -- u) { let u = m.load(Access::Half, addr)?; }
    /// Writes the low 16 bits.
    HalfStore "w!" (x addr --) { m.store(Access::Half, addr, x)?; }
    /// Pushes the address of the cell that was on top of the stack.
    SpFetch "sp@" (-- addr) { let addr = m.stack_top(Stack::Data)?; }
    /// Takes an address and makes it the top of the stack.
    SpStore "sp!" (--) { m.set_stack_top(Stack::Data)?; }
    /// Pushes the address of the top of the return stack.
    RpFetch "rp@" (-- addr) { let addr = m.stack_top(Stack::Return)?; }
    /// Takes an address and makes it the top of the return stack.
    RpStore "rp!" (--) { m.set_stack_top(Stack::Return)?; }
    /// Pushes the address of the top of the float stack.
    FpFetch "fp@" (-- addr) { let addr = m.stack_top(Stack::Float)?; }
    /// Takes an address and makes it the top of the float stack.
    FpStore "fp!" (--) { m.set_stack_top(Stack::Float)?; }
    /// Copies the float that lies u places down; 0 FPICK is FDUP.
    FPick "fpick" (u --) F(-- r) { let r = m.pick(Stack::Float, u)?; }
    /// True if the floats are equal.
    FEqual "f=" (-- flag) F(a b --) { let flag = m.float(Compare(Equal), a, b); }
    /// True if a is at most b.
    FAtMost "f<=" (-- flag) F(a b --) { let flag = m.float(Compare(AtMost), a, b); }
}
"float" {
    /// Copies the top float.
    FDup "fdup" (--) F(a -- a a) {}
    /// Discards the top float.
    FDrop "fdrop" (--) F(a --) {}
    /// Exchanges the top two floats.
    FSwap "fswap" (--) F(a b -- b a) {}
    /// Copies the second float to the top.
    FOver "fover" (--) F(a b -- a b a) {}
    /// Moves the third float to the top.
    FRot "frot" (--) F(a b c -- b c a) {}
    /// Pushes how many floats are on their stack.
    FDepth "fdepth" (-- n) { let n = m.depth(Stack::Float)?; }
    /// Gives the size of n floats in bytes.
    Floats "floats" (n -- bytes) { let bytes = m.imm(ShiftLeft, n, FLOAT.ilog2() as i32); }
    /// Steps an address on by one float.
    FloatPlus "float+" (addr -- next) { let next = m.imm(Add, addr, FLOAT as i32); }
    /// Reads a float.
    FFetch "f@" (addr --) F(-- r) { let r = m.load(Access::Float, addr)?; }
    /// Writes a float.
    FStore "f!" (addr --) F(r --) { m.store(Access::Float, addr, r)?; }
    /// Reads a single-precision float.
    SingleFetch "sf@" (addr --) F(-- r) { let bits = m.load(Access::Cell, addr)?; let r = m.unary(Unary::FromSingle, bits); }
    /// Writes a float, rounded to single precision.
    SingleStore "sf!" (addr --) F(r --) { let bits = m.unary(Unary::ToSingle, r); m.store(Access::Cell, addr, bits)?; }
    /// Adds floats.
    FPlus "f+" (--) F(a b -- sum) { let sum = m.float(Add, a, b); }
    /// Subtracts b from a.
    FMinus "f-" (--) F(a b -- difference) { let difference = m.float(Subtract, a, b); }
    /// Multiplies floats.
    FStar "f*" (--) F(a b -- product) { let product = m.float(Multiply, a, b); }
    /// Divides a by b.
    FSlash "f/" (--) F(a b -- quotient) { let quotient = m.float(Divide, a, b); }
    /// True if a is less than b.
    FLess "f<" (-- flag) F(a b --) { let flag = m.float(Compare(Less), a, b); }
    /// Changes the sign of a float.
    FNegate "fnegate" (--) F(a -- b) { let b = m.unary(Unary::FloatNegate, a); }
    /// Gives the magnitude of a float.
    FAbs "fabs" (--) F(a -- b) { let b = m.unary(Unary::FloatAbs, a); }
    /// Gives the square root.
    FSqrt "fsqrt" (--) F(a -- root) { let root = m.unary(Unary::SquareRoot, a); }
    /// Rounds towards minus infinity.
    Floor "floor" (--) F(a -- whole) { let whole = m.unary(Unary::Floor, a); }
    /// Rounds to the nearest whole number, ties to even.
    FRound "fround" (--) F(a -- whole) { let whole = m.unary(Unary::Round, a); }
    /// Rounds towards zero.
    FTrunc "ftrunc" (--) F(a -- whole) { let whole = m.unary(Unary::Truncate, a); }
    /// Converts a double to a float.
    DToF "d>f" (low high --) F(-- r) { let wide = m.join(low, high); let r = m.unary(Unary::WideToFloat, wide); }
    /// Converts a float to a double, rounding towards zero and saturating.
    FToD "f>d" (-- low high) F(r --) { let wide = m.unary(Unary::FloatToWide, r); let (low, high) = m.split(wide); }
    /// Raises a to the power b.
    FPower "f**" (--) F(a b -- power) { let power = m.float(Binary::Math(Math::Power), a, b); }
    /// Gives the angle of the point (x, y), in radians.
    FAtan2 "fatan2" (--) F(y x -- angle) { let angle = m.float(Binary::Math(Math::Atan2), y, x); }
    /// Gives the sine of an angle in radians.
    FSin "fsin" (--) F(angle -- r) { let r = m.float(Binary::Math(Math::Sin), angle, angle); }
    /// Gives the cosine of an angle in radians.
    FCos "fcos" (--) F(angle -- r) { let r = m.float(Binary::Math(Math::Cos), angle, angle); }
    /// Gives the tangent of an angle in radians.
    FTan "ftan" (--) F(angle -- r) { let r = m.float(Binary::Math(Math::Tan), angle, angle); }
    /// Gives the angle whose sine is r.
    FAsin "fasin" (--) F(r -- angle) { let angle = m.float(Binary::Math(Math::Asin), r, r); }
    /// Gives the angle whose cosine is r.
    FAcos "facos" (--) F(r -- angle) { let angle = m.float(Binary::Math(Math::Acos), r, r); }
    /// Gives the angle whose tangent is r.
    FAtan "fatan" (--) F(r -- angle) { let angle = m.float(Binary::Math(Math::Atan), r, r); }
    /// Raises e to the power a.
    FExp "fexp" (--) F(a -- power) { let power = m.float(Binary::Math(Math::Exp), a, a); }
    /// Gives the natural logarithm.
    FLn "fln" (--) F(a -- logarithm) { let logarithm = m.float(Binary::Math(Math::Ln), a, a); }
}
}
