//! Checks the word tables, and makes `docs/words.md` from them.
//!
//! `HOTFORTH_UPDATE_DOCS=1 cargo test -p hotforth-runtime --lib reference` rewrites that page.

use crate::dictionary::{Flag, head};
use crate::library::Item;
use crate::memory::CELL;
use crate::{Config, Forth, dialect_names};
use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::path::Path;

const UPDATE: &str = "HOTFORTH_UPDATE_DOCS";
const INTRODUCTION: &str = "\
# Words

This page is made from the word tables, which also give `HELP` its text. Names are found in any
letter case. An *immediate* word runs even inside a definition, and the stack comment of a
control-flow word is that of the code that it compiles.

Every dialect has the words of `ans`, among them most of gforth's. Each adds its own, which hide any
of the same name.
";

fn system(dialect: &str) -> Forth {
    Forth::new(&Config { dialect: dialect.into(), ..Config::default() }).expect("the system boots")
}

/// What is wrong with an item of the catalogue, if anything.
fn fault(forth: &mut Forth, number: u32) -> Option<String> {
    let word = match forth.attempt(|vm| vm.load_item(number)) {
        Ok(word) => word,
        Err(error) => return Some(format!("does not load: {error}")),
    };
    let items = &forth.vm.library.catalog.items;
    let item = &items[number as usize];
    let hash = forth.vm.memory.cell(word.head + CELL).map(|flags| flags as u64 >> 16);
    let fault = if hash != Ok(u64::from(head::rs_hash(item.name.as_bytes()) as u16)) {
        "defines a word of another name"
    } else if item.help().trim_start_matches("Internal:").trim().is_empty() {
        "has no help"
    } else if !item.stack_comment().contains("--") {
        "has no stack comment"
    } else if item.hides.is_some_and(|older| items[older as usize].layer == item.layer) {
        "is defined twice in its layer"
    } else {
        return None;
    };
    Some(fault.into())
}

#[test]
fn every_word_of_every_dialect_loads_and_is_described() {
    let mut faults = BTreeMap::new();
    for dialect in dialect_names() {
        let mut forth = system(dialect);
        for number in 0..forth.vm.library.catalog.items.len() {
            if let Some(fault) = fault(&mut forth, number as u32) {
                let Item { name, word_set, .. } = forth.vm.library.catalog.items[number];
                faults.entry(format!("{name} ({word_set}) {fault}")).or_insert(dialect);
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn every_word_of_the_standard_is_there() {
    let mut forth = system("ans");
    let names = include_str!("standard/forth-2012.txt").lines().filter(|line| !line.ends_with(':'));
    let mut missing: Vec<&str> = names.flat_map(str::split_whitespace).collect();
    missing.retain(|name| !matches!(forth.vm.find(name.as_bytes()), Ok(Some(_))));
    assert!(missing.is_empty(), "{missing:?}");
}

/// A span of code in a table's cell.
fn code(text: &str) -> String {
    let text = text.replace('|', "\\|");
    if text.contains('`') { format!("`` {text} ``") } else { format!("`{text}`") }
}

fn prose(text: &str) -> String {
    let escaped = |letter| "\\|*_<`".contains(letter).then_some('\\').into_iter().chain([letter]);
    text.chars().flat_map(escaped).collect()
}

/// The table rows of the words that a dialect lets a program name, by layer and word set.
fn rows(dialect: &str) -> BTreeMap<(u8, &'static str), Vec<String>> {
    let mut forth = system(dialect);
    let mut numbers: Vec<_> =
        forth.vm.library.catalog.visible().map(|(n, it)| (it.name, n)).collect();
    numbers.sort_by_key(|(name, _)| name.to_ascii_lowercase());
    let mut sets = BTreeMap::<_, Vec<_>>::new();
    for (name, number) in numbers {
        let word = forth.vm.load_item(number);
        let immediate = word.is_ok_and(|word| word.has(&forth.vm.memory, Flag::Immediate));
        let item = &forth.vm.library.catalog.items[number as usize];
        let (name, stack, help) = (code(name), code(item.stack_comment()), prose(&item.help()));
        let timing = if immediate { " *Immediate.*" } else { "" };
        let row = format!("| {name} | {stack} | {help}{timing} |\n");
        sets.entry((item.layer, item.word_set)).or_default().push(row);
    }
    sets
}

fn page() -> Result<String, std::fmt::Error> {
    let (mut page, mut listed) = (String::from(INTRODUCTION), HashSet::new());
    for dialect in ["ans"].into_iter().chain(dialect_names()) {
        let mut sets = rows(dialect);
        sets.retain(|&(layer, _), _| (layer == 0) == (dialect == "ans"));
        sets.retain(|_, rows| listed.insert(rows.clone()));
        if !sets.is_empty() {
            writeln!(page, "\n## Dialect `{dialect}`")?;
        }
        for ((_, set), rows) in sets {
            write!(page, "\n### {set}\n\n| Word | Stack | Meaning |\n|---|---|---|\n")?;
            page.extend(rows);
        }
    }
    Ok(page)
}

#[test]
fn the_word_reference_is_current() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/words.md");
    let page = page().expect("a string can be written");
    if std::env::var_os(UPDATE).is_some() {
        std::fs::write(&path, &page).expect("docs/words.md can be written");
    }
    let current = std::fs::read_to_string(&path).is_ok_and(|stored| stored == page);
    assert!(current, "docs/words.md is out of date: run this test with {UPDATE}=1");
}
