//! `--check-effects`: compares a definition's stack comment with what the compiler infers.

use super::explain::effect_text;
use crate::dictionary::Word;
use crate::failure::quoted;
use crate::jit::build::{Effect, Obstacle};
use crate::jit::ir::Signature;
use crate::machine::Vm;
use crate::memory::CELL;
use crate::ops::decode::instructions;
use crate::outer::DefinitionHooks;

/// The comments after the name of the open definition.
#[derive(Default)]
struct Comment(String);

/// The fewest and the most items that a list of names can stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Count {
    least: i32,
    most: i32,
}

/// What a comment says is taken and given, on the data stack and perhaps the float stack.
#[derive(Debug, PartialEq)]
struct Claim([Option<[Count; 2]>; 2]);

/// The cells that one name stands for. Custom leaves some of them open.
fn cells_of(name: &str) -> Count {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '\'');
    let (least, most) = match stem {
        _ if name.starts_with(['"', '<']) => (0, 2),
        "name" | "r" => (0, 1),
        "d" | "ud" | "xd" | "+d" | "s" | "str" | "string" => (1, 2),
        _ if name.contains('$') => (1, 2),
        _ => (1, 1),
    };
    Count { least, most }
}

impl Claim {
    /// `None` unless the comments give one fixed effect.
    fn parse(comments: &str) -> Option<Self> {
        let mut claim = Claim([None; 2]);
        for comment in comments.to_lowercase().split_terminator(')') {
            let mut names = comment.split_whitespace().skip(1).peekable();
            let stack = match names.next_if(|name| name.ends_with(':')) {
                None | Some("s:") => 0,
                Some("f:") => 1,
                Some("r:") => continue,
                Some(_) => return None,
            };
            let (mut sides, mut side) = ([Count::default(); 2], 0);
            for name in names {
                if name.len() > 1 && name.bytes().all(|byte| byte == b'-') {
                    side += 1;
                    continue;
                }
                let is_open =
                    name.contains(['|', '[', '?', ':', ';', ',', '/']) && !name.ends_with('?');
                if is_open
                    || name.contains("..")
                    || name.contains("*x")
                    || name.starts_with('"') != name.ends_with('"')
                    || ["or", "?", "??"].contains(&name)
                {
                    return None;
                }
                let count = if stack == 0 { cells_of(name) } else { Count { least: 1, most: 1 } };
                let sum = sides.get_mut(side)?;
                *sum = Count { least: sum.least + count.least, most: sum.most + count.most };
            }
            if side == 1 && claim.0[stack].is_none() {
                claim.0[stack] = Some(sides);
            }
        }
        (claim.0 != [None; 2]).then_some(claim)
    }

    /// A comment may name items that the word leaves untouched.
    fn allows(&self, Signature { takes, gives }: Signature) -> bool {
        self.0.iter().zip(takes.into_iter().zip(gives)).all(|(sides, (takes, gives))| {
            sides.is_none_or(|[before, after]| {
                let changes = after.least - before.most..=after.most - before.least;
                i32::from(takes) <= before.most
                    && changes.contains(&(i32::from(gives) - i32::from(takes)))
            })
        })
    }
}

fn note_comment(vm: &mut Vm) {
    let rest = vm
        .parse_area()
        .map(|(_, rest)| quoted(&rest.iter().map(|&byte| byte.max(b' ')).collect::<Vec<_>>()));
    let rest = rest.unwrap_or_default();
    let mut end = 0;
    while rest[end..].trim_start().starts_with("( ")
        && let Some(close) = rest[end..].find(')')
    {
        end += close + 1;
    }
    vm.state::<Comment>().0 = rest[..end].trim_start().into();
}

fn check(vm: &mut Vm, word: Word) {
    let Comment(comment) = std::mem::take(vm.state());
    let Some(claim) = Claim::parse(&comment) else { return };
    // The comment of a compiling word is that of the code that it compiles.
    let compiles =
        instructions(&vm.memory, word.xt + CELL).any(|(_, it)| vm.holder_name(it.xt) == "compile,");
    if compiles {
        return;
    }
    let summary = vm.full_summary(word.xt);
    let is_own = |ip: u32| ip > word.xt;
    let finding = match (summary.effect, summary.obstacle) {
        (Effect::Fixed(signature), _) if !claim.allows(signature) => {
            format!("its effect is {}", effect_text(signature))
        }
        (_, Some((Obstacle::UnevenBranches, ip))) if is_own(ip) => {
            format!("the branches that end{} leave different depths", vm.whereabouts(ip, word.xt))
        }
        _ => return,
    };
    let origin = vm.dictionary.entry_at(word.head).map_or(vm.input.origin(), |entry| entry.origin);
    vm.warn_at(origin, &format!("{} says {comment}, but {finding}", vm.holder_name(word.xt)));
}

impl Vm {
    /// From now on warns of each definition whose stack comment is wrong.
    pub fn check_effects(&mut self) {
        self.compiler.hooks = Some(DefinitionHooks { begun: note_comment, ended: check });
    }
}
