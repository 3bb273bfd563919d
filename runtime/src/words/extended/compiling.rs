//! gforth's words that compile and define.

use crate::dictionary::Flag;
use crate::interpreter::{HostWord, words};
use crate::machine::{Text, Vm};
use crate::ops::Op;
use crate::throw::Res;

fn postpone_all(vm: &mut Vm) -> Res {
    loop {
        match &vm.parse_name_before("[[")?[..] {
            b"[[" => return Ok(()),
            name => vm.postpone_name(name)?,
        }
    }
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Postpones every word, number and local up to [[.
    "]]" [Compiling] (--) { postpone_all(vm)?; }
    /// Internal: starts a quotation within a definition.
    "(quotation)" (--) { vm.begin_quotation()?; }
    /// Internal: ends a quotation, if one is open.
    "(end-quotation)" varies "( -- flag )" {
        let open = !vm.compiler.suspended.is_empty();
        if open { vm.end_quotation()?; }
        vm.push_flag(open)
    }
    /// True while a colon definition is open.
    "in-colon-def?" (-- flag) { let flag = vm.compiler.body.xt != 0; }
    /// Internal: like AHEAD, but the code only pushes the address of the matching THEN.
    "(ahead-address)" varies "( -- orig )" { vm.branch_forward(Op::Lit) }
    /// Internal: parses a name, and gives its word's name token.
    "(parse-word)" (-- nt) { let nt = vm.parse_word()?.head; }
    /// Gives the next defining word this name, so that it parses none.
    "nextname" (addr u --) { vm.compiler.next_name = Some(vm.text((addr, u))?); }
    /// Makes the next defining word define a word with no name, whose token LATESTXT gives.
    "noname" (--) { vm.compiler.next_name = Some(Text::new()); }
    /// Lets the latest word be found, even if its definition is open.
    "reveal" (--) { vm.dictionary.latest.set(&mut vm.memory, Flag::Hidden, false)?; }
};
