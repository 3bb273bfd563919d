//! The deepest nesting fits the stack that docs/limits.md asks of an embedding program.

use hotforth_runtime::{Config, Error, Forth, JitMode};
use std::thread;

/// At each level of `EVALUATE`, a new chain of words is compiled, and recurses deeply through `CATCH`.
fn nest_to_the_limit(jit: JitMode, host_stack: usize) -> i32 {
    let mut config = Config::default();
    (config.jit, config.host_stack) = (jit, host_stack);
    let mut forth = Forth::new(&config).unwrap();
    let chain = ": link dup 7 mod + link link 1+ ; ".repeat(6) + &": link link 1+ ; ".repeat(60);
    let program = format!(
        r#"defer deeper  variable level
        : down ( n -- ) ?dup if 1- ['] deeper catch throw then ;  ' down is deeper
        : nest 1 level +! level @ 250 > if s" : link ; {chain} 0 link drop" evaluate 100000 down then
          s" nest" evaluate ;  nest"#
    );
    let Err(Error::Exception(exception)) = forth.evaluate(program) else { panic!("it must end") };
    exception.code
}

#[test]
fn the_stack_that_the_configuration_names_is_enough() {
    assert_eq!(Config::default().host_stack, 2 << 20);
    for jit in [JitMode::Off, JitMode::Auto, JitMode::Always] {
        for size in [2 << 20, 5 << 20] {
            let thread = thread::Builder::new().stack_size(size);
            let code = thread.spawn(move || nest_to_the_limit(jit, size)).unwrap().join().unwrap();
            assert_eq!(code, -256, "{jit:?} {size}");
        }
    }
}
