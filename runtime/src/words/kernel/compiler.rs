//! Words that compile.

use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::ops::Op;
use crate::throw::{self, Res, Stop};

fn recurse(vm: &mut Vm) -> Res {
    match vm.compiler.body.xt {
        0 => Err(Stop::Throw(throw::BAD_RECURSION)),
        xt => vm.compile(xt),
    }
}

fn end_loop(vm: &mut Vm, op: Op) -> Res {
    vm.end_loop(op)?;
    vm.compile(Op::Unloop.xt())
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Moves HERE by n bytes, forwards or back.
    "allot" as Allot (n --) { vm.allot(n as i32)?; }
    /// Lays a cell in the dictionary.
    "," as LayCell (x --) { vm.comma(x)?; }
    /// Lays a byte in the dictionary.
    "c," as LayByte (char --) { vm.lay(&[char as u8])?; }
    /// Moves HERE up to a cell boundary.
    "align" (--) { vm.align()?; }
    /// Gives the number of free bytes in the dictionary.
    "unused" (-- u) { let u = vm.room().end.saturating_sub(vm.here()); }
    /// Compiles a call of a word.
    "compile," (xt --) { vm.compile(xt)?; }
    /// Compiles code that pushes x.
    "literal" [Compiling] (x --) { vm.compile_with(Op::Lit, x)?; }
    /// Compiles code that pushes an address, which follows its target if SAVE moves that.
    "aliteral" [Compiling] (addr --) { vm.compile_with_address(Op::Lit, addr)?; }
    /// Compiles code that pushes a copy of a string.
    "sliteral" [Compiling] (addr u --) { vm.compile_string(&vm.text((addr, u))?)?; }
    /// Parses a name, and compiles what compiling that word would do.
    "postpone" [Compiling] (--) { vm.parse_required_name().and_then(|name| vm.postpone_name(&name))?; }
    /// Starts interpreting.
    "[" [Immediate] (--) { vm.set_compiling(false); }
    /// Starts compiling.
    "]" (--) { vm.set_compiling(true); }
    /// Compiles a call of the word being defined.
    "recurse" [Compiling] (--) { recurse(vm)?; }
    /// Runs what follows only if x is not zero.
    "if" [Compiling] varies "( x -- )" { vm.branch_forward(Op::BranchIfZero) }
    /// Jumps to the matching THEN.
    "ahead" [Compiling] varies "( -- )" { vm.branch_forward(Op::Branch) }
    /// Ends an IF or an ELSE.
    "then" [Compiling] varies "( -- )" { vm.resolve_forward() }
    /// Starts a loop.
    "begin" [Compiling] varies "( -- )" { vm.mark_backward() }
    /// Goes back to BEGIN if x is zero.
    "until" [Compiling] varies "( x -- )" { vm.branch_backward(Op::BranchIfZero) }
    /// Goes back to BEGIN.
    "again" [Compiling] varies "( -- )" { vm.branch_backward(Op::Branch) }
    /// Starts a loop that counts from index up to, but not including, limit.
    "do" [Compiling] varies "( limit index -- )" { vm.compile(Op::Do.xt()).and_then(|()| vm.begin_loop(None)) }
    /// Like DO, but runs no round if index equals limit.
    "?do" [Compiling] varies "( limit index -- )" { vm.begin_loop(Some(Op::QuestionDo)) }
    /// Adds one to the index, and goes round again unless that reaches the limit.
    "loop" [Compiling] varies "( -- )" { end_loop(vm, Op::Loop) }
    /// Adds n to the index, and goes round again unless that crosses the limit.
    "+loop" [Compiling] varies "( n -- )" { end_loop(vm, Op::PlusLoop) }
    /// Internal: ends a counted loop, going round again if the flag is zero.
    "(until-loop)" [Compiling] varies "( flag -- )" { end_loop(vm, Op::BranchIfZero) }
    /// Internal: notes where a CASE starts.
    "(open-case)" (dest --) { vm.count_structure()?; vm.compiler.body.structures.cases.push(dest); }
    /// Internal: gives where the innermost CASE starts, or zero.
    "(case-start)" (-- dest) { let dest = vm.compiler.body.structures.cases.last().copied().unwrap_or(0); }
    /// Internal: forgets where the innermost CASE starts.
    "(forget-case)" (--) { vm.compiler.body.structures.cases.pop(); }
    /// Leaves the innermost counted loop.
    "leave" [Compiling] (--) { vm.leave_loop(Op::Branch)?; }
    /// Internal: if a local has this name, compiles code that pushes what it holds.
    "(local-value)" (addr u -- flag) {
        let local = vm.find_local(&vm.text((addr, u))?).filter(|_| vm.is_compiling());
        let flag = local.map(|local| vm.compile_local_value(local)).transpose()?.is_some();
    }
    /// Internal: if a local has this name, compiles a store into it.
    "(to-local)" (addr u -- flag) {
        let local = vm.find_local(&vm.text((addr, u))?).filter(|_| vm.is_compiling());
        let flag = local.map(|local| vm.compile_to_local(local)).transpose()?.is_some();
    }
};
