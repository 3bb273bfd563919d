//! The answers of `ENVIRONMENT?`.

use super::search::LONGEST_ORDER;
use crate::dictionary::ENVIRONMENT;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::throw::Res;

const TRUE: u32 = u32::MAX;
const MAX_N: u32 = i32::MAX as u32;
/// The last release before gforth rebuilt its compiler. Programs that see a later one reach for
/// recognisers and the methods of heads.
const GFORTH_VERSION: &str = "0.7.3";
/// Each is also there with `-ext` after its name.
const WORD_SETS: &str = "core block double exception facility file floating locals memory-alloc \
    search-order string tools xchar";
/// The proposals that became part of Forth-2012, each asked for with `X:` before its name.
const EXTENSIONS: &str = "2value buffer deferred defined ekeys enhanced-locals escaped-strings \
    extension-query fp-stack ftrunc n-to-r number-prefixes parse-name required s-to-f structures \
    substitute synonym throw-iors traverse-wordlist xchar";

fn is_feature(query: &str) -> bool {
    let (names, name) = match query.strip_prefix("x:") {
        Some(name) => (EXTENSIONS, name),
        None => (WORD_SETS, query.strip_suffix("-ext").unwrap_or(query)),
    };
    names.split(' ').any(|known| known == name)
}

/// Pushes the answer, if there is one.
fn answer(vm: &mut Vm, query: &str) -> Res<bool> {
    let text = |vm: &mut Vm, text: &str| vm.transient(text.as_bytes()).map(<[u32; 2]>::from);
    let map = &vm.memory.map;
    let cells: &[u32] = match query {
        "/counted-string" | "max-char" | "#locals" => &[u8::MAX.into()],
        "/hold" => &[896],
        "/pad" => &[map.pad.size()],
        "address-unit-bits" => &[u8::BITS],
        "floored" => &[TRUE],
        "max-n" => &[MAX_N],
        "max-u" => &[u32::MAX],
        "max-d" => &[u32::MAX, MAX_N],
        "max-ud" => &[u32::MAX, u32::MAX],
        "stack-cells" => &[map.data_stack.size() / CELL],
        "return-stack-cells" => &[map.return_stack.size() / CELL],
        "floating-stack" => &[map.float_stack.size() / Stack::Float.item()],
        "wordlists" => &[LONGEST_ORDER as u32],
        "max-xchar" => &[char::MAX.into()],
        "xchar-maxmem" => &[char::MAX.len_utf8() as u32],
        "xchar-encoding" => &text(vm, "UTF-8")?,
        "os-class" => &text(vm, "unix")?,
        "hotforth" => &text(vm, env!("CARGO_PKG_VERSION"))?,
        "gforth" if vm.dialect.name == query => &text(vm, GFORTH_VERSION)?,
        "max-float" => return vm.memory.push(Stack::Float, f64::MAX.to_bits()).map(|()| true),
        _ if is_feature(query) && query.starts_with("x:") => &[],
        _ if is_feature(query) => &[TRUE],
        _ => return Ok(false),
    };
    cells.iter().try_for_each(|&cell| vm.push(cell)).map(|()| true)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// The word list in which a program can define further answers for ENVIRONMENT?.
    "environment-wordlist" (-- wid) { let wid = ENVIRONMENT; }
    /// Internal: gives the system's own answer to a query.
    "(environment?)" varies "( addr u -- false | ... true )" {
        let query = vm.pop_pair().and_then(|query| vm.text(query))?;
        let known = answer(vm, &String::from_utf8_lossy(&query).to_ascii_lowercase())?;
        vm.push_flag(known)
    }
};
