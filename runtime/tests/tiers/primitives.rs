//! Compares the interpreter with the compiler on every primitive.
//!
//! The list is read from the table's source. A primitive that uses only the data and float stacks
//! is tested from its stack effect; any other fails the test until it has a phrase below.

use crate::oracle::{counted, interpret, system};
use crate::program::Setting;
use hotforth_runtime::{Forth, JitMode};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::cell::RefCell;

const TABLE: &str = include_str!("../../src/ops/table.rs");
const CASES: u32 = 24;
const PRELUDE: &str =
    "create data 32 allot  create operands 64 allot  create float-operands 32 allot
    : fresh 32 0 do i 37 * 129 + data i + c! loop ;  : contents 32 0 do data i + @ 4 +loop ;
    : limited ( n -- n' ) dup 9 < 0= throw 1+ ;  marker clean";

/// Code that uses a primitive, and the cells and floats that it takes. Loops stop after 9 rounds.
const PHRASES: &[(&str, &str, usize, usize)] = &[
    ("(lit)", "-2147483648", 0, 0),
    ("(flit)", "-1.5e-300", 0, 0),
    ("(string)", "s\" abcd\" over c@ s\" \"", 0, 0),
    ("branch 0branch", "if 1 else 2 then", 1, 0),
    ("(do) (loop) i", "0 0 2swap do i xor swap 1+ swap over 9 = if leave then loop", 2, 0),
    ("(?do) unloop", "0 0 2swap ?do i xor swap 1+ swap over 9 = if unloop exit then loop", 2, 0),
    ("(+loop)", "0 2swap do 1+ i data +! dup 9 = if leave then over +loop", 3, 0),
    ("j", "do 2 0 do j i loop leave loop", 2, 0),
    ("(exit-frame) (local@) (local!)", "{: a b :} a b to a to b a b", 2, 0),
    ("(flocal@) (flocal!)", "{: f: a f: b :} a b to a to b a b", 0, 2),
    ("(buffer)", "{: w^ a :} a +! a @", 2, 0),
    ("(buffer@) (buffer!)", "[ bv ] { a -- } %@ a +! a 1+ => a a", 2, 0),
    ("(halt)", "2 0 do 1+ loop s\" 1+\" evaluate s\" limited\" evaluate", 1, 0),
    ("(catch) (end-catch) (throw)", "['] limited catch", 1, 0),
    ("exit", "if 1 exit then 2", 1, 0),
    ("execute", "if ['] negate else ['] limited then execute", 2, 0),
    (">r r> r@", ">r 1+ r@ r>", 2, 0),
    ("2>r 2r> 2r@", "2>r 2r@ - 2r>", 2, 0),
    ("rdrop", "2>r rdrop r>", 2, 0),
    ("pick", "pick", 4, 0),
    ("roll", "roll", 4, 0),
    ("fpick", "fpick", 1, 3),
    ("depth fdepth", "depth fdepth", 2, 2),
    ("sp@ sp!", "1 and cells sp@ cell+ + sp!", 3, 0),
    ("fp@ fp!", "1 and floats fp@ + fp!", 1, 2),
    ("rp@ rp!", "2 0 do 1+ loop rp@ -rot 2>r rp@ @ swap rp!", 2, 0),
];
/// These take more than their effect says.
const NEED_PHRASES: [&str; 7] = ["execute", "pick", "roll", "fpick", "sp!", "fp!", "rp!"];

const EDGES: [i32; 14] = [0, 1, 2, 3, 7, 8, 31, 32, 33, 64, 255, 256, 65536, i32::MAX];
const FLOAT_EDGES: [f64; 14] = [
    0.0,
    0.5,
    1.0,
    1.5,
    2.5,
    1e-310,
    1e300,
    3.5e38,
    2147483648.0,
    4503599627370497.0,
    9223372036854775808.0,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
];
/// RAM, aligned or not, then flash, a register, and places where there is nothing.
const ADDRESSES: [&str; 11] = [
    "data",
    "data 8 +",
    "data 1+",
    "data 6 +",
    "$100",
    "$E0014018",
    "$E0018000",
    "$3FFFFFFC",
    "$3FFFFFFE",
    "$7FFFFFFC",
    "$80000000",
];

struct Primitive {
    name: &'static str,
    phrase: &'static str,
    /// The names of the cells that it takes.
    cells: Vec<&'static str>,
    floats: usize,
    gives_flag: bool,
}

/// Reads a line such as `Name "name" [operand] (a b -- c) F(r --) R(-- x) {`.
fn primitive(line: &'static str, word_set: &str) -> Primitive {
    let (name, rest) = line.split_once('"').and_then(|it| it.1.split_once('"')).expect("a name");
    let head = rest.split('{').next().unwrap_or(rest);
    let taken = |opening| {
        let items = head.split_once(opening).and_then(|it| it.1.split_once("--"));
        items.map_or(Vec::new(), |it| it.0.split_whitespace().collect())
    };
    let gives_flag = head.contains("flag)");
    match PHRASES.iter().find(|phrase| phrase.0.split(' ').any(|it| it == name)) {
        Some(&(_, phrase, cells, floats)) => {
            Primitive { name, phrase, cells: vec!["x"; cells], floats, gives_flag }
        }
        None => {
            let is_plain = word_set != "threading" && !head.contains("R(") && !head.contains('[');
            assert!(is_plain && !NEED_PHRASES.contains(&name), "{name} needs a phrase");
            Primitive {
                name,
                phrase: name,
                cells: taken(" ("),
                floats: taken("F(").len(),
                gives_flag,
            }
        }
    }
}

fn primitives() -> Vec<Primitive> {
    let (mut found, mut word_set) = (Vec::new(), "");
    for line in TABLE.lines().skip_while(|line| !line.starts_with("primitives!")) {
        if let Some(name) = line.strip_prefix('"').and_then(|rest| rest.split('"').next()) {
            word_set = name;
        } else if line.trim_start().starts_with(char::is_uppercase) {
            found.push(primitive(line, word_set));
        }
    }
    assert!(found.len() > 100, "the table has changed its form");
    found
}

/// How an operand reaches the primitive.
#[derive(Clone, Copy, Debug)]
enum Route {
    Constant,
    Memory,
    /// As the same value as the operand before it.
    Copy,
}

fn route() -> impl Strategy<Value = Route> {
    prop_oneof![3 => Just(Route::Constant), 5 => Just(Route::Memory), 1 => Just(Route::Copy)]
}

fn cell(name: &str) -> BoxedStrategy<String> {
    let edge = || select(&EDGES[..]);
    let number = prop_oneof![edge(), edge(), edge().prop_map(|it| !it), any::<i32>()];
    match name {
        "addr" => select(&ADDRESSES[..]).prop_map(String::from).boxed(),
        _ => number.prop_map(|it| it.to_string()).boxed(),
    }
}

fn float() -> impl Strategy<Value = u64> {
    let edge = || select(&FLOAT_EDGES[..]);
    prop_oneof![edge(), edge().prop_map(|it| -it), -1e3..1e3].prop_map(f64::to_bits)
}

/// A line that defines a word round the primitive and runs it.
fn line(primitive: &Primitive) -> impl Strategy<Value = String> {
    let cells: Vec<_> = primitive.cells.iter().map(|name| (cell(name), route())).collect();
    let floats = proptest::collection::vec((float(), route()), primitive.floats);
    let uses: &[_] = match primitive.gives_flag {
        true => &["", "if 5 else 6 then", "0= if 5 else 6 then", "invert", "9 and"],
        false => &[""],
    };
    (cells, floats, select(uses)).prop_map(move |(cells, floats, then)| {
        let (mut before, mut body) = (String::new(), String::new());
        for (index, (value, route)) in cells.iter().enumerate() {
            let place = format!("[ operands {index} cells + ] literal");
            before += &format!("{value} operands {index} cells + ! ");
            body += &match route {
                Route::Constant => format!("[ {value} ] literal "),
                Route::Copy if index > 0 && primitive.cells[index] != "addr" => "dup ".into(),
                _ => format!("{place} @ "),
            };
        }
        for (index, (bits, route)) in floats.iter().enumerate() {
            let place = format!("float-operands {index} floats +");
            before += &format!("${:X} ${:X} {place} 2! ", bits >> 32, *bits as u32);
            body += &match route {
                Route::Constant => format!("[ {place} f@ ] fliteral "),
                Route::Copy if index > 0 => "fdup ".into(),
                _ => format!("[ {place} ] literal f@ "),
            };
        }
        let phrase = primitive.phrase.trim_start_matches("[ bv ] ");
        format!("clean marker clean fresh {before}: it {body}{phrase} {then} ; it contents")
    })
}

fn compare(primitive: &Primitive, setting: &Setting, seed: u64) {
    let start = |jit| {
        let mut forth = system(setting, jit);
        forth.evaluate(PRELUDE).expect("the prelude compiles");
        forth
    };
    let systems: RefCell<[Forth; 2]> = RefCell::new([JitMode::Off, JitMode::Always].map(start));
    let (failure_persistence, rng_seed) = (None, RngSeed::Fixed(seed));
    let config = Config { cases: CASES, failure_persistence, rng_seed, ..Config::default() };
    let result = TestRunner::new(config).run(&line(primitive), |line| {
        let [expected, found] = systems.borrow_mut().each_mut().map(|it| interpret(it, &line));
        prop_assert!(![-13, -14, -22].contains(&expected.code), "{}", expected.message);
        prop_assert_eq!(expected, found);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{} with {setting:?}: {failure}", primitive.name));
    let statistics = systems.borrow_mut()[1].statistics();
    assert!(counted(&statistics, "words") >= CASES as usize, "{}: {statistics}", primitive.name);
    assert_eq!(counted(&statistics, "refused"), 0, "{}", primitive.name);
}

#[test]
fn every_primitive_does_the_same_in_both_tiers() {
    let mut failed = Vec::new();
    for (primitive, seed) in primitives().iter().zip((0..).step_by(3)) {
        let dialect = if primitive.phrase.starts_with("[ bv ]") { "bv" } else { "gforth" };
        let ways =
            [(false, "verify"), (false, "no-guard"), (false, "only-drafts"), (true, "no-inlining")];
        for ((board, tuning), seed) in ways.into_iter().zip(seed..) {
            let setting =
                Setting { dialect, board, virtual_clock: false, tuning: vec![tuning.into()] };
            if std::panic::catch_unwind(|| compare(primitive, &setting, seed)).is_err() {
                failed.push(primitive.name);
                break;
            }
        }
    }
    assert!(failed.is_empty(), "the tiers differ on {failed:?}");
}
