//! What a person might do about an error.

use crate::dialects::{self, Dialect};
use crate::dictionary::name_hash;
use crate::failure::{Place, quoted};
use crate::library::Catalog;
use crate::machine::Vm;
use crate::throw;

const MOST_SUGGESTIONS: usize = 3;

/// What word processors and web pages put in place of plain characters.
const LOOKALIKES: [(&[char], &str, &str); 3] = [
    (&['“', '”', '„', '″'], "a curly quote", "\""),
    (&['‘', '’', '′'], "a curly apostrophe", "'"),
    (&['‐', '‑', '–', '—', '−'], "a typographic dash", "-"),
];

impl Vm {
    /// Hints for an exception. `cause` is the name, if a word was not found.
    pub fn advice(&mut self, code: i32, cause: Option<&str>, place: Option<&Place>) -> Vec<String> {
        let on_board = self.memory.map.board;
        let hint = match (code, cause) {
            (throw::UNDEFINED, Some(name)) => return self.advice_on_name(name, place),
            (throw::DICTIONARY_FULL, _) if on_board => {
                "leave out --board to get more RAM, or SAVE to move words to flash"
            }
            (throw::DICTIONARY_FULL, _) => "--ram SIZE gives more room",
            (throw::STACK_OVERFLOW | throw::RETURN_OVERFLOW, _) if on_board => {
                "without --board the stacks are far deeper"
            }
            (throw::STACK_OVERFLOW, _) => "if the program needs a deeper stack, give -d SIZE",
            (throw::RETURN_OVERFLOW, _) => "if the recursion does end, give -r SIZE",
            (throw::COMPILE_ONLY, _) => "it works only in a definition, between : and ;",
            _ => return Vec::new(),
        };
        vec![hint.into()]
    }

    fn advice_on_name(&mut self, name: &str, place: Option<&Place>) -> Vec<String> {
        // A string that a curly quote failed to close ends at the next string's opening quote.
        let suspect = place.filter(|_| name.contains('"')).map_or(name, |place| &place.text);
        if let Some(hint) = lookalike(name).or_else(|| lookalike(suspect)) {
            return vec![hint];
        }
        let bytes = name.as_bytes();
        let has_word = |_: &mut Vm, other: &Dialect| {
            Catalog::new(other.layers).public(bytes, name_hash(bytes)).is_some()
        };
        let as_word = self.other_dialects(name, "word", has_word);
        let as_number = self.without_warnings(|vm| {
            vm.other_dialects(name, "number", |vm, other| (other.number)(vm, bytes).is_some())
        });
        let hints = [self.out_of_reach(bytes), as_word, as_number.or_else(|| self.nearest(name))];
        hints.into_iter().flatten().collect()
    }

    fn out_of_reach(&self, name: &[u8]) -> Option<String> {
        let open =
            self.compiler.definition.and_then(|open| self.dictionary.entry_at(open.word.head));
        if open.is_some_and(|entry| self.dictionary.name(entry).eq_ignore_ascii_case(name)) {
            return Some("a word calls itself with RECURSE".into());
        }
        let mut lists = (1..=self.dictionary.lists.len() as u32)
            .filter(|list| !self.dictionary.order.contains(list));
        lists
            .any(|list| self.meaning_in(list, name).is_some())
            .then(|| "it is in a word list that is not in the search order".into())
    }

    fn other_dialects(
        &mut self,
        name: &str,
        kind: &str,
        knows: impl Fn(&mut Vm, &Dialect) -> bool,
    ) -> Option<String> {
        let current = self.dialect.name;
        let found = dialects::ALL.iter().filter(|other| knows(self, other));
        let names: Vec<_> = found.map(|other| other.name).collect();
        let first = names.first().filter(|_| !names.contains(&current))?;
        let all = listed(&names, "and");
        Some(format!(
            "{name} is a {kind} in {all}, but the dialect is {current}: try --dialect {first}"
        ))
    }

    fn nearest(&self, name: &str) -> Option<String> {
        let wanted = name.to_lowercase();
        let length = wanted.chars().count();
        let tolerance = length.div_ceil(4).min(3);
        let mut near = Vec::new();
        for known in self.visible_names() {
            if known.len().abs_diff(name.len()) <= tolerance {
                let known = quoted(known);
                let distance = strsim::osa_distance(&wanted, &known.to_lowercase());
                near.extend(
                    (distance <= tolerance && distance < length).then_some((distance, known)),
                );
            }
        }
        let least = near.iter().map(|(distance, _)| *distance).min()?;
        near.retain(|(distance, _)| *distance == least);
        // Letters are more often swapped, doubled or left out than wrong.
        let strangers =
            |known: &str| known.to_lowercase().chars().filter(|&c| !wanted.contains(c)).count();
        near.sort_by_key(|(_, known)| strangers(known));
        let best: Vec<_> = near.iter().take(MOST_SUGGESTIONS).map(|(_, known)| &**known).collect();
        Some(format!("did you mean {} ?", listed(&best, "or")))
    }
}

fn lookalike(text: &str) -> Option<String> {
    LOOKALIKES.iter().find_map(|(letters, kind, plain)| {
        let letter = text.matches(*letters).next()?;
        Some(format!("{letter} is {kind}: write {plain}"))
    })
}

fn listed(items: &[&str], conjunction: &str) -> String {
    match items {
        [others @ .., last] if !others.is_empty() => {
            format!("{} {conjunction} {last}", others.join(", "))
        }
        _ => items.concat(),
    }
}
