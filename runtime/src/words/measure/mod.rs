//! Words that measure and show other words.

use crate::interpreter::{HostWord, words};
use crate::library::WordSet;
use crate::words::assist::print;

const WORDS: &[HostWord] = words! { vm;
    /// Parses a name, and shows its word as Forth, made from the threaded code.
    "see" reenters "( \"name\" -- )" {
        let lines = vm.parse_word().map(|word| vm.decompile(word))?;
        print(vm, lines)
    }
    /// Like SEE, for the word with this token.
    "xt-see" reenters "( xt -- )" {
        let lines = vm.pop().map(|xt| vm.decompile_token(xt))?;
        print(vm, lines)
    }
};

pub const SETS: &[WordSet] = &[WordSet { name: "tools", host: WORDS, source: "" }];
