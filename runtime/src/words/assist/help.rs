//! `WORDS`, `HELP`, `APROPOS` and `LOCATE`.

use super::Meaning;
use crate::failure::quoted;
use crate::interpreter::{HostWord, words};
use crate::library::Body;
use crate::machine::Vm;
use crate::throw::{self, Res};

const WIDTH: usize = 79;

const OVERVIEW: &str = "\
help NAME      what a word does
apropos TEXT   the words whose name or help holds TEXT
locate NAME    the source of a word
see NAME       the code that was compiled for it
explain NAME   what the compiler knows of it
bench NAME     how long it takes
profile NAME   the words in which its time goes
words          every name, newest first
include FILE   loads a file
bye            leaves, as does Ctrl-D
Tab completes a name, Ctrl-R searches earlier lines, and Ctrl-C stops a word.";

/// Fills lines with words.
fn wrap<'a>(words: impl Iterator<Item = &'a str>, indent: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(format!("{indent}{word}")),
        }
    }
    lines
}

/// Prints lines with the dialect's own line ending.
pub fn print(vm: &mut Vm, lines: Vec<String>) -> Res {
    let new_line = vm.built_in("cr")?;
    vm.call(new_line)?;
    lines.iter().try_for_each(|line| vm.print(line.as_bytes()).and_then(|()| vm.call(new_line)))
}

/// Prints what `lines` has to say of the word that is named next in the input.
fn print_about(vm: &mut Vm, name: &[u8], lines: fn(&Vm, Meaning) -> Vec<String>) -> Res {
    match vm.meaning(name).map(|meaning| lines(vm, meaning)) {
        Some(lines) => print(vm, lines),
        None => Err(vm.fail(throw::UNDEFINED, quoted(name))),
    }
}

fn list_words(vm: &mut Vm) -> Res {
    let first = vm.dictionary.order.last().copied();
    let names: Vec<_> = vm.names_in(first.as_slice()).into_iter().map(quoted).collect();
    print(vm, wrap(names.iter().map(String::as_str), ""))
}

/// A word's name and stack comment.
fn heading(vm: &Vm, meaning: Meaning) -> String {
    let name = match meaning {
        Meaning::BuiltIn(item) => item.name.into(),
        Meaning::Own(number) => quoted(vm.dictionary.name(&vm.dictionary.entries()[number])),
    };
    match vm.stack_comment(meaning) {
        Some(comment) => format!("{name} {comment}"),
        None => name,
    }
}

fn place(vm: &Vm, number: usize) -> String {
    vm.input.place_name(vm.dictionary.entries()[number].origin)
}

fn description(vm: &Vm, meaning: Meaning) -> Vec<String> {
    let (kind, text) = match meaning {
        Meaning::BuiltIn(item) => (format!("  [{}]", item.word_set), item.help()),
        Meaning::Own(number) => (String::new(), format!("Defined at {}.", place(vm, number))),
    };
    let mut lines = vec![heading(vm, meaning) + &kind];
    lines.extend(wrap(text.split_whitespace(), "  "));
    lines
}

fn help(vm: &mut Vm) -> Res {
    match &*vm.parse_name().and_then(|name| vm.text(name))? {
        [] => print(vm, OVERVIEW.lines().map(String::from).collect()),
        name => print_about(vm, name, description),
    }
}

fn source(vm: &Vm, meaning: Meaning) -> Vec<String> {
    let number = match meaning {
        Meaning::Own(number) => number,
        Meaning::BuiltIn(item) => {
            let mut lines = vec![format!("{} is built in.", item.name)];
            if let Body::Source { code, .. } = item.body {
                lines.extend(code.lines().map(String::from));
            }
            return lines;
        }
    };
    let first = u64::from(vm.dictionary.entries()[number].origin.line);
    let numbered =
        vm.source_lines(number).into_iter().flatten().zip(first..).map(|(text, line)| {
            let parts: Vec<_> = text.split(|&byte| byte == b'\t').map(quoted).collect();
            format!("{line:>5}  {}", parts.join("    "))
        });
    std::iter::once(place(vm, number)).chain(numbered).collect()
}

fn apropos(vm: &mut Vm) -> Res {
    let wanted = String::from_utf8_lossy(&vm.parse_required_name()?).to_lowercase();
    let holds = |text: &str| text.to_lowercase().contains(&wanted);
    let (mut by_name, mut by_help) = (Vec::new(), Vec::new());
    for name in vm.visible_names() {
        let (title, text) = match vm.meaning(name) {
            Some(meaning @ Meaning::BuiltIn(item)) => (heading(vm, meaning), item.help()),
            Some(Meaning::Own(number)) if holds(&quoted(name)) => (quoted(name), place(vm, number)),
            _ => continue,
        };
        let first_sentence = text.split_inclusive(". ").next().unwrap_or_default().trim_end();
        let line = format!("{title}  {first_sentence}");
        if holds(&quoted(name)) {
            by_name.push(line);
        } else if holds(&text) {
            by_help.push(line);
        }
    }
    by_name.sort();
    by_help.sort();
    by_name.append(&mut by_help);
    if by_name.is_empty() {
        by_name.push(format!("No name or help holds {}.", quoted(wanted.as_bytes())));
    }
    print(vm, by_name)
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Lists the names in the first word list of the search order, newest first.
    "words" reenters "( -- )" { list_words(vm) }
    /// Shows what a word takes, gives and does. With no name, shows how to find your way.
    "help" reenters "( \"name\" -- )" { help(vm) }
    /// Lists the words whose name holds a text, then those whose help does.
    "apropos" reenters "( \"name\" -- )" { apropos(vm) }
    /// Shows where a word was defined, and its source.
    "locate" reenters "( \"name\" -- )" {
        vm.parse_required_name().and_then(|name| print_about(vm, &name, source))
    }
};
