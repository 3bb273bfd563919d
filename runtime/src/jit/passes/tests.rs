//! Snapshots of a function before and after each pass. `docs/testing.md` says how to refresh them.

use super::{ALL, optimise};
use crate::jit::build::Root;
use crate::jit::ir::Function;
use crate::{Config, Forth};

/// For each pass, source that defines a word `it` on which the pass has work to do.
const EXAMPLES: &[(&str, &str)] = &[
    ("params", ": it ( step n -- step n' ) begin over + dup 0< until ;"),
    ("fold", "variable v  : it ( -- n ) 6 v !  v @ 7 * ;"),
    ("branches", "variable v  : it ( n -- n' ) 0 v !  v @ if 1+ else 1- then ;"),
    ("updates", "variable v  : it ( flag -- ) if 1 v +! then ;"),
    ("variables", "variable v  : it ( n -- ) begin v @ + dup v ! dup 0< until drop ;"),
    (
        "short",
        ": it ( addr u -- ) 0 do dup i + c@ if i 0 ?do 0 over i + c! 2 +loop then loop drop ;
           here 9 erase  1 here 8 + c!  here 9 it",
    ),
    ("numbering", ": it ( a b -- n ) 2dup * -rot * + ;"),
    ("remainders", ": it ( a b -- c d ) 2dup mod -rot >r dup r> */mod drop ;"),
    (
        "division",
        ": it ( n -- a b c d ) dup 7 / over 8 / rot dup 3 1000 */ swap 9 um* 7 um/mod + ;",
    ),
    ("doubles", ": it ( d -- d' ) begin 2dup d+ 7. d+ dup 0< until ;"),
    ("walks", ": it ( addr u -- ) bounds do i @ i cell+ +! 4 +loop ;"),
    ("selects", ": it ( a b -- n ) 2dup < if + else 9 = if 3 * else 1+ then then ;"),
    (
        "switches",
        "variable v  : it ( n -- ) case 1 of 2 v ! endof 2 of 3 v ! endof 3 of 5 v ! endof
           5 of 7 v ! endof 7 of 9 v ! endof endcase ;  : profile 30 0 do i it loop ; profile",
    ),
    ("hoist", ": it ( a b n -- a b n' ) begin 2 pick 3 + 2 pick * xor 1+ dup 0< until ;"),
    ("unroll", ": it ( addr n -- sum ) 0 swap 0 do over i + c@ + loop nip ;  here 100 it drop"),
    (
        "extremes",
        ": it ( addr n -- least ) 0 swap 0 do over i + c@ min loop nip ;  here 100 it drop",
    ),
    ("dead", ": it ( a b -- a ) over * 1+ drop ;"),
    ("catches", ": odd dup 1 and throw ;  : it ( n -- code ) ['] odd catch nip ;  0 it 1 it 2drop"),
];

fn function_of(source: &str) -> Function {
    let never_hot = Some("threshold=1000000".into());
    let config = Config { tuning: never_hot, ..Config::default() };
    let mut forth = Forth::new(&config).unwrap();
    forth.evaluate(format!("{source} ' it")).unwrap();
    let xt = forth.pop().unwrap() as u32;
    let mut program = forth.vm.program();
    let root = Root::Word((xt, program.summary(xt).effect.signature()));
    program.build(root).expect("no summary is out of date").function
}

#[test]
fn each_pass_changes_its_example() {
    for (index, pass) in ALL.iter().enumerate() {
        let example = EXAMPLES.iter().find(|(name, _)| *name == pass.name);
        let &(name, source) = example.unwrap_or_else(|| panic!("{} needs an example", pass.name));
        let mut function = function_of(source);
        // All the other passes have had their turn, so what changes is this one's work alone.
        optimise(&mut function, 1 << index);
        let before = function.to_string();
        (pass.run)(&mut function);
        function.resolve_all();
        let after = function.to_string();
        assert_ne!(before, after, "{name} leaves its example as it was");
        let text = format!("before:\n{before}\nafter:\n{after}");
        insta::with_settings!({ prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(name, text, source);
        });
    }
}
