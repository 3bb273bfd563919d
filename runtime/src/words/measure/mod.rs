//! Words that measure and show other words.

use crate::interpreter::{HostWord, words};
use crate::library::WordSet;
use crate::machine::Vm;
use crate::measure::{Benchmark, Profile};
use crate::throw::{self, Res};
use crate::words::assist::print;

fn bench(vm: &mut Vm, phrase: &[u8]) -> Res {
    let report = vm.bench(phrase, Benchmark::USUAL_TIME, &mut |_, _| {})?.to_string();
    print(vm, report.lines().map(String::from).collect())
}

/// A word that is stopped still gets its table, since it may be one that never ends.
fn profile(vm: &mut Vm) -> Res {
    let xt = vm.parse_word()?.xt;
    let profiled = Vm::profiled(vm, |vm| vm, None, |vm| vm.call(xt));
    let (result, profile) =
        profiled.map_err(|error| vm.fail(throw::UNSUPPORTED, error.to_string()))?;
    match result {
        Err(stop) if stop.code() != Some(throw::INTERRUPTED) => result,
        _ => print(vm, profile.table(Profile::USUAL_ROWS)).and(result),
    }
}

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
    /// Parses a name, and shows its word's machine code beside the Forth that it came from.
    "see-native" reenters "( \"name\" -- )" {
        let lines = vm.parse_word().and_then(|word| vm.list_native(word.xt))?;
        print(vm, lines)
    }
    /// Parses a name, and says what the compiler knows of its word, and what keeps that slow.
    "explain" reenters "( \"name\" -- )" {
        let lines = vm.parse_word().map(|word| vm.explain(word.xt))?;
        print(vm, lines)
    }
    /// Parses a name, and times its word in both tiers. Each call gets the items that are on the
    /// stacks, and they stay there.
    "bench" reenters "( \"name\" -- )" { vm.parse_required_name().and_then(|name| bench(vm, &name)) }
    /// Like BENCH, for the phrase up to a double quote.
    "bench\"" reenters "( \"phrase\" -- )" { vm.parse_quoted().and_then(|phrase| bench(vm, &phrase)) }
    /// Parses a name, runs its word once, and shows the words in which the time went.
    "profile" reenters "( ... \"name\" -- ... )" { profile(vm) }
};

pub const SETS: &[WordSet] = &[WordSet { name: "tools", host: WORDS, source: "" }];
