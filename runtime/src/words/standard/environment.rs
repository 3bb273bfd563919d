//! The answers of `ENVIRONMENT?`.

use super::search::LONGEST_ORDER;
use crate::dictionary::ENVIRONMENT;
use crate::interpreter::{HostWord, words};
use crate::machine::Vm;
use crate::memory::{CELL, Stack};
use crate::throw::Res;

/// The word set whose words are in the `ENVIRONMENT` list, and in no other.
pub const ANSWER_SET: &str = "environment";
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

/// Pushes the answer to a query that has no word in the list. False if there is none.
fn answer(vm: &mut Vm, query: &str) -> Res<bool> {
    let is_among = |names: &str, name: &str| names.split(' ').any(|known| known == name);
    if query == "gforth" && vm.dialect.name == query {
        vm.transient(GFORTH_VERSION.as_bytes()).and_then(|version| vm.push_pair(version))?;
    } else if is_among(WORD_SETS, query.strip_suffix("-ext").unwrap_or(query)) {
        vm.push_flag(true)?;
    } else {
        return Ok(query.strip_prefix("x:").is_some_and(|name| is_among(EXTENSIONS, name)));
    }
    Ok(true)
}

pub const ANSWERS: &[HostWord] = words! { vm;
    /// Internal: the most characters in a counted string.
    "/counted-string" (-- n) { let n = u32::from(u8::MAX); }
    /// Internal: the most characters in a picture.
    "/hold" (-- n) { let n = 896; }
    /// Internal: the size of PAD.
    "/pad" (-- n) { let n = (vm.dialect.pad)(&vm.memory.map).size(); }
    /// Internal: the bits at one address.
    "address-unit-bits" (-- n) { let n = u8::BITS; }
    /// Internal: true if `/` is floored.
    "floored" (-- flag) { let flag = vm.dialect.is_floored; }
    /// Internal: the greatest character.
    "max-char" (-- u) { let u = u32::from(u8::MAX); }
    /// Internal: the greatest signed cell.
    "max-n" (-- n) { let n = i32::MAX; }
    /// Internal: the greatest unsigned cell.
    "max-u" (-- u) { let u = u32::MAX; }
    /// Internal: the greatest signed double.
    "max-d" (-- low high) { let (low, high) = (u32::MAX, i32::MAX); }
    /// Internal: the greatest unsigned double.
    "max-ud" (-- low high) { let (low, high) = (u32::MAX, u32::MAX); }
    /// Internal: the greatest finite float.
    "max-float" (--) F(-- r) { let r = f64::MAX; }
    /// Internal: the cells of the data stack.
    "stack-cells" (-- n) { let n = vm.memory.map.data_stack.size() / CELL; }
    /// Internal: the cells of the return stack.
    "return-stack-cells" (-- n) { let n = vm.memory.map.return_stack.size() / CELL; }
    /// Internal: the floats of the floating-point stack.
    "floating-stack" (-- n) { let n = vm.memory.map.float_stack.size() / Stack::Float.item(); }
    /// Internal: the most locals in a definition.
    "#locals" (-- n) { let n = u32::from(u8::MAX); }
    /// Internal: the most lists in the search order.
    "wordlists" (-- n) { let n = LONGEST_ORDER; }
    /// Internal: the greatest extended character.
    "max-xchar" (-- u) { let u = u32::from(char::MAX); }
    /// Internal: the most bytes in an extended character.
    "xchar-maxmem" (-- u) { let u = char::MAX.len_utf8(); }
    /// Internal: how extended characters are stored.
    "xchar-encoding" (-- addr u) { let (addr, u) = vm.transient(b"UTF-8")?; }
    /// Internal: the kind of the host.
    "os-class" (-- addr u) { let (addr, u) = vm.transient(b"unix")?; }
    /// Internal: the version of hotforth.
    "hotforth" (-- addr u) { let (addr, u) = vm.transient(env!("CARGO_PKG_VERSION").as_bytes())?; }
};

pub const WORDS: &[HostWord] = words! { vm;
    /// The word list of the answers of ENVIRONMENT?, to which a program can add.
    "environment-wordlist" (-- wid) { let wid = ENVIRONMENT; }
    /// Internal: answers a query that has no word in that list.
    "(environment?)" varies "( addr u -- false | ... true )" {
        let query = vm.pop_pair().and_then(|query| vm.text(query))?;
        let known = answer(vm, &String::from_utf8_lossy(&query).to_ascii_lowercase())?;
        vm.push_flag(known)
    }
};
