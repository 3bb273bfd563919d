//! `EXPLAIN`: what the compiler knows of a word, and what keeps it slow.

use crate::jit::build::{Effect, Expectation, Obstacle, Root, Summary};
use crate::jit::ir::{Reason, Signature};
use crate::jit::lower::Outlet;
use crate::jit::native::Unit;
use crate::machine::Vm;
use crate::ops::Code;
use crate::ops::decode::instructions;
use crate::tiering::JitMode;

/// How many callees an obstacle is followed through.
const LONGEST_CHAIN: usize = 6;
const MOST_NAMES: usize = 12;
/// An exit that has been taken less often is part of warming up.
const FREQUENT_EXIT: u32 = 100;

/// A stack effect in counts, as in `( 2 -- 1 )`.
pub(super) fn effect_text(Signature { takes, gives }: Signature) -> String {
    let cells = format!("( {} -- {} )", takes[0], gives[0]);
    match (takes[1], gives[1]) {
        (0, 0) => cells,
        (takes, gives) => format!("{cells} ( F: {takes} -- {gives} )"),
    }
}

impl Vm {
    pub fn explain(&mut self, xt: u32) -> Vec<String> {
        let name = self.holder_name(xt);
        let thread = match self.thread_of(xt) {
            Ok(thread) => thread,
            Err(why) => return vec![format!("{name} {why}")],
        };
        let comment = self.word_of_token(xt).and_then(|(word, _)| self.comment_of(word));
        let place = self.holder_place(xt).map(|place| format!("at {place}"));
        let heading: Vec<_> = [Some(name), comment, place].into_iter().flatten().collect();
        let summary = self.full_summary(xt);
        let mut facts = vec![("effect", self.describe_effect(thread, &summary))];
        facts.push(("tier", self.describe_tier(thread)));
        let (inlined, called) = match self.unit_of_word(thread) {
            Some(unit) => {
                let slots = &self.tiering.knowledge.slots;
                let called = unit.callees.iter().filter_map(|&slot| slots.get(slot as usize));
                (unit.inlined.clone(), called.copied().collect())
            }
            None => self
                .trial_unit(thread)
                .map(|(unit, called)| (unit.inlined, called))
                .unwrap_or_default(),
        };
        let threads = inlined.iter().chain([&thread]);
        let tokens = threads.flat_map(|&xt| instructions(&self.memory, xt + crate::memory::CELL));
        let host = tokens.filter(|(_, it)| matches!(it.code, Code::Host(_))).map(|(_, it)| it.xt);
        let called = called.into_iter().map(|(xt, _): Expectation| xt).chain(host);
        facts.extend(self.name_list(inlined.iter().copied()).map(|names| ("inlines", names)));
        facts.extend(self.name_list(called).map(|names| ("calls", names)));
        let mut slow = self.describe_obstacles(thread, summary);
        slow.extend(
            self.unit_of_word(thread).into_iter().flat_map(|unit| self.describe_exits(unit)),
        );
        if slow.is_empty() {
            slow.push("nothing that the compiler knows of".into());
        }
        facts.extend(
            slow.into_iter().enumerate().map(|(n, why)| (if n == 0 { "slow" } else { "" }, why)),
        );
        let facts = facts.into_iter().map(|(label, text)| format!("  {label:<9}{text}"));
        [heading.join(" ")].into_iter().chain(facts).collect()
    }

    fn describe_effect(&self, thread: u32, summary: &Summary) -> String {
        let so_far =
            self.tiering.knowledge.summaries.get(&thread).and_then(|it| it.effect.signature());
        match (summary.effect, so_far) {
            (Effect::Fixed(signature), _) => format!("{}, in registers", effect_text(signature)),
            (Effect::Varies, Some(signature)) => {
                format!("varies, but is {} on the paths that have run", effect_text(signature))
            }
            (Effect::Varies, None) => "varies, so its items travel in memory".into(),
            (Effect::NeverReturns, _) => "never returns".into(),
        }
    }

    fn describe_tier(&self, xt: u32) -> String {
        let units = self.current_units();
        let has_native_loop = units.iter().any(
            |(_, unit)| matches!(unit.root, Root::Loop { ip, .. } if self.holder(ip) == self.holder(xt)),
        );
        let mut text = match self.unit_of_word(xt) {
            Some(unit) => format!("native, {} bytes", unit.compiled.code.size),
            None if self.tiering.mode == JitMode::Off => {
                "interpreted, since the compiler is off".into()
            }
            None if has_native_loop => "interpreted, with a native loop".into(),
            None => "interpreted".into(),
        };
        let callers = units.iter().filter(|(_, unit)| unit.inlined.contains(&xt));
        let callers = callers.map(|(_, unit)| match unit.root {
            Root::Word((address, _)) | Root::Loop { ip: address, .. } => address,
        });
        text.extend(self.name_list(callers).map(|names| format!("; inlined in {names}")));
        text
    }

    /// The words that hold some addresses, each once.
    fn name_list(&self, addresses: impl Iterator<Item = u32>) -> Option<String> {
        let mut addresses: Vec<u32> = addresses.collect();
        addresses.sort_unstable();
        addresses.dedup();
        let mut names: Vec<_> = addresses.into_iter().map(|it| self.holder_name(it)).collect();
        names.dedup();
        if names.len() > MOST_NAMES {
            let more = names.drain(MOST_NAMES..).count();
            names.push(format!("and {more} more"));
        }
        (!names.is_empty()).then(|| names.join(" "))
    }

    /// " at line 12", with the word's name if that is not the one at `subject`.
    pub(super) fn whereabouts(&self, ip: u32, subject: u32) -> String {
        let address = ip.wrapping_sub(1);
        let line = self.line_of(address).map(|line| format!(" at line {line}")).unwrap_or_default();
        match self.holder(address) {
            None => String::new(),
            same if same == self.holder(subject) => line,
            _ => format!(" in {}{line}", self.holder_name(address)),
        }
    }

    /// The first obstacle, then that of the program's word that it blames, and so on.
    fn describe_obstacles(&mut self, subject: u32, mut summary: Summary) -> Vec<String> {
        let mut lines = Vec::new();
        let mut seen = vec![subject];
        while let Some((obstacle, ip)) = summary.obstacle.filter(|_| lines.len() < LONGEST_CHAIN) {
            let at = self.whereabouts(ip, subject);
            lines.push(match obstacle {
                Obstacle::UnevenBranches => {
                    format!("the branches that end{at} leave different depths")
                }
                Obstacle::UnevenLoop => {
                    format!("the loop that ends{at} changes the depth each round")
                }
                Obstacle::Callee(xt) => {
                    format!("the effect of {}{at} varies", self.holder_name(xt))
                }
                Obstacle::UnknownTarget => {
                    format!("the token that is executed{at} could be any word's")
                }
                Obstacle::WholeStack => format!(
                    "the code{at} needs the whole stack, as DEPTH, SP@ and a computed PICK do"
                ),
                Obstacle::ReturnStack => {
                    format!("the code{at} uses the return stack beyond its own word")
                }
                Obstacle::Interpreted(0) => format!("the program changes the code{at}"),
                Obstacle::Interpreted(xt) => {
                    format!("only the interpreter runs {}{at}", self.holder_name(xt))
                }
                Obstacle::ManyItems => {
                    "it takes or gives more items than there are registers for".into()
                }
                Obstacle::TooLarge => format!("it is too large to follow{at}"),
            });
            match obstacle {
                Obstacle::Callee(xt) if self.holder_place(xt).is_some() && !seen.contains(&xt) => {
                    seen.push(xt);
                    summary = self.full_summary(xt);
                }
                _ => break,
            }
        }
        lines
    }

    fn describe_exits(&self, unit: &Unit) -> Vec<String> {
        let Root::Word((subject, _)) = unit.root else { return Vec::new() };
        let exits = unit.compiled.outlets.iter().zip(&unit.exits);
        let describe = |(outlet, &times): (&Outlet, &u32)| match outlet {
            Outlet::Site(site, _) if times >= FREQUENT_EXIT && site.reason != Reason::Callee => {
                let at = self.whereabouts(site.resume.ip, subject);
                Some(format!("it has left native code {times} times{at}: {}", site.reason.text()))
            }
            _ => None,
        };
        exits.filter_map(describe).collect()
    }
}
