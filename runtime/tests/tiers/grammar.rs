//! Reads `grammar.txt`, which explains its own form.

use std::collections::HashMap;
use std::sync::LazyLock;

/// Read when the test runs, so that a new rule needs no build.
const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tiers/grammar.txt");

pub struct Rule {
    pub weight: u32,
    pub conditions: Vec<&'static str>,
    pub tokens: Vec<&'static str>,
}

pub struct Symbol {
    pub simplest: Option<&'static str>,
    pub rules: Vec<Rule>,
}

pub static GRAMMAR: LazyLock<HashMap<&'static str, Symbol>> = LazyLock::new(|| {
    let text = std::fs::read_to_string(FILE).expect("the grammar is there");
    let text = text.replace("\\\n", "").leak();
    let (mut symbols, mut current) = (HashMap::new(), "");
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some((name, simplest)) = line.strip_prefix('[').and_then(|it| it.split_once(']')) {
            let simplest = Some(simplest.trim()).filter(|text| !text.is_empty());
            symbols.insert(name, Symbol { simplest, rules: Vec::new() });
            current = name;
            continue;
        }
        let (head, text) = line.split_once('|').expect("a rule has a bar");
        let mut head = head.split_whitespace();
        symbols.get_mut(current).expect("a symbol comes first").rules.push(Rule {
            weight: head.next().and_then(|it| it.parse().ok()).expect("a rule has a weight"),
            conditions: head.collect(),
            tokens: text.split_whitespace().collect(),
        });
    }
    symbols
});

/// What stands between the brackets, if the token is not plain Forth.
pub fn hole(token: &str) -> Option<&str> {
    token.strip_prefix('<')?.strip_suffix('>').filter(|name| !name.is_empty())
}
