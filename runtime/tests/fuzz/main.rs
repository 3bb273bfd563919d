//! Seeded fuzzers. Whatever the input, the system may only throw: it must not crash, hang, refuse
//! to compile a word, or leave a file behind in spite of the sandbox.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `HOTFORTH_FUZZ_SECONDS` | Run for so long, in place of the quick share |
//! | `HOTFORTH_FUZZ_FROM` | The first seed, 0 unless given |
//! | `HOTFORTH_FUZZ_SEED` | Print this seed's input, and run only that |

mod flash;
mod host_stack;
mod input;
mod interrupt;
mod random;
mod supervisor;
mod text;
mod threads;
mod words;

use supervisor::fuzz;

#[test]
fn text_interpreter() {
    fuzz("text_interpreter", text::seeds_for_every_word(), text::generate);
}

#[test]
fn thread_decoder() {
    fuzz("thread_decoder", 200, threads::generate);
}

#[test]
fn flash_reader() {
    fuzz("flash_reader", 300, flash::generate);
}
