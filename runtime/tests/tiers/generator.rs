//! Makes a program from a seed. It runs nothing.
//!
//! A program defines words, runs them until they are hot, and then twice changes what they depend
//! on and runs them again. It may forget them all and start anew at the same addresses.

use crate::grammar::{GRAMMAR, Rule, hole};
use crate::program::{Node, Program, Setting};
use fastrand::Rng;

/// Each kind of code: its symbol, its flag, and whether it can be repeated.
const KINDS: [(&str, &str, bool); 11] = [
    ("x", "is-x", false),
    ("flag", "is-flag", false),
    ("d", "is-d", false),
    ("f", "is-f", false),
    ("b", "is-b", false),
    ("s", "is-s", true),
    ("u", "is-u", true),
    ("m", "is-m", true),
    ("t", "is-t", true),
    ("fu", "is-fu", true),
    ("v", "is-v", true),
];
/// A program has only some of these, since one that has all would seldom stay in native code.
const FEATURES: &str = "memory locals dynamic recursion doubles floats catch faults uneven depth \
                        tricks pointers evaluate text devices";
const PASSES: &str = "params fold branches updates variables short numbering remainders division doubles \
                      walks selects switches hoist unroll extremes catches saves";
const MOST_WORDS: usize = 12;
/// A loop is taken to have this many rounds, and none starts in code that runs more than `CHEAP`.
const ROUNDS: u32 = 5;
const CHEAP: u32 = 25;
/// The most steps that an old word may add to one round of the driver.
const DEAREST_CALL: u32 = 1500;

#[derive(Clone)]
struct Context {
    kind: &'static str,
    flags: Vec<&'static str>,
    /// How often the code runs for each round of the driver.
    rounds: u32,
    /// Roughly how many more rules may be used.
    size: u32,
    name: String,
}

impl Context {
    fn set(&mut self, flag: &'static str, on: bool) {
        self.flags.retain(|&other| other != flag);
        self.flags.extend(on.then_some(flag));
    }

    fn holds(&self, condition: &str) -> bool {
        let kind = KINDS.iter().find(|kind| kind.0 == self.kind);
        match condition {
            _ if let Some(opposite) = condition.strip_prefix('!') => !self.holds(opposite),
            "cheap" => self.rounds <= CHEAP,
            "even" => kind.is_some_and(|kind| kind.2),
            _ => kind.is_some_and(|kind| kind.1 == condition) || self.flags.contains(&condition),
        }
    }

    /// False if the hole is not a directive.
    fn obey(&mut self, directive: &'static str) -> bool {
        match directive {
            "rounds" => self.rounds *= ROUNDS,
            "do" => {
                self.rounds *= ROUNDS;
                self.set("j", self.holds("i"));
                self.set("i", true);
            }
            "hidden" => ["i", "j"].into_iter().for_each(|index| self.set(index, false)),
            _ if let Some(flag) = directive.strip_prefix('+') => self.set(flag, true),
            _ if let Some(flag) = directive.strip_prefix('-') => self.set(flag, false),
            _ => return false,
        }
        true
    }
}

struct Word {
    name: String,
    kind: &'static str,
    steps: u32,
}

struct Generator {
    random: Rng,
    features: Vec<&'static str>,
    words: Vec<Word>,
    names: usize,
    steps: u32,
    lines: Vec<Node>,
    /// Lines for when the words are hot.
    changes: Vec<Node>,
}

fn is_kind(symbol: &str) -> bool {
    KINDS.iter().any(|kind| kind.0 == symbol)
}

/// How many of a rule's holes can hold code of any size.
fn branches(rule: &Rule) -> u32 {
    let grows = |name: &&str| {
        is_kind(name) || ["_", "any", "body"].contains(name) || name.starts_with("word")
    };
    rule.tokens.iter().filter_map(|token| hole(token)).filter(grows).count() as u32
}

impl Generator {
    fn choose(&mut self, symbol: &str, context: &Context) -> &'static Rule {
        let rules = GRAMMAR.get(symbol).unwrap_or_else(|| panic!("no <{symbol}>")).rules.iter();
        let mut rules: Vec<_> =
            rules.filter(|rule| rule.conditions.iter().all(|it| context.holds(it))).collect();
        if context.size == 0 {
            let fewest = rules.iter().map(|rule| branches(rule)).min();
            rules.retain(|rule| Some(branches(rule)) == fewest);
        }
        // With room to fill, rules that end the tree would waste it.
        let weight = |rule: &Rule| match context.size > 4 && branches(rule) > 0 {
            true => 4 * rule.weight,
            false => rule.weight,
        };
        let mut point = self.random.u32(..rules.iter().map(|rule| weight(rule)).sum::<u32>());
        let reaches = |rule: &&Rule| point.checked_sub(weight(rule)).map(|it| point = it).is_none();
        rules.into_iter().find(reaches).expect("the point lies within the weights")
    }

    fn expand(&mut self, symbol: &'static str, outer: &Context) -> Node {
        let mut context = outer.clone();
        let symbol = if symbol == "_" { context.kind } else { symbol };
        if is_kind(symbol) {
            context.kind = symbol;
        }
        let role = if ["any", "body"].contains(&symbol) { context.kind } else { symbol };
        let rule = self.choose(symbol, &context);
        let share = context.size.saturating_sub(1) / branches(rule).max(1);
        self.steps += context.rounds * rule.tokens.len() as u32;
        let (mut parts, mut earlier) = (Vec::new(), None);
        for &token in &rule.tokens {
            context.size = self.random.u32(share / 2..=share + share / 2);
            let part = match hole(token) {
                None if token == "=>" && symbol == "definition" => {
                    earlier = Some(std::mem::take(&mut parts));
                    continue;
                }
                None => Node::plain(token.replace("NAME", &context.name).replace("\\n", "\n")),
                Some(directive) if context.obey(directive) => continue,
                Some("random") => {
                    Node::plain((self.random.i32(..) >> self.random.u32(..24) | 2).to_string())
                }
                Some("word") => self.word(context.kind, &context),
                Some(name) if let Some(kind) = name.strip_prefix("word:") => {
                    self.word(kind, &context)
                }
                Some(name) => self.expand(name, &context),
            };
            parts.push(part);
        }
        if let Some(definition) = earlier {
            let change = std::mem::replace(&mut parts, definition);
            self.changes.push(Node { parts: change, ..Node::default() });
        }
        let simplest = GRAMMAR[role].simplest.or(is_kind(role).then_some(""));
        Node { text: String::new(), parts, role, simplest, flags: outer.flags.clone() }
    }

    fn word(&mut self, kind: &'static str, caller: &Context) -> Node {
        let suits = |word: &&Word| word.kind == kind && word.steps * caller.rounds <= DEAREST_CALL;
        let old: Vec<_> = self.words.iter().filter(suits).collect();
        let is_full = self.names >= MOST_WORDS;
        if let Some(word) = self.random.choice(old).filter(|_| is_full || self.random.bool()) {
            self.steps += word.steps * caller.rounds;
            return Node::plain(&word.name);
        }
        self.names += 1;
        let (name, before) = (format!("{kind}-{}", self.names), self.steps);
        let size = if is_full { 0 } else { caller.size + self.random.u32(..8) };
        let (flags, rounds) = (self.features.clone(), caller.rounds);
        let context = Context { kind, flags, rounds, size, name: name.clone() };
        let line = match is_full {
            true => {
                let parts = [Node::plain(format!(": {name}")), self.expand(kind, &context)];
                Node { parts: [&parts[..], &[Node::plain(";")]].concat(), ..Node::default() }
            }
            false => self.expand("definition", &context),
        };
        self.lines.push(line);
        self.words.push(Word { name: name.clone(), kind, steps: (self.steps - before) / rounds });
        Node::plain(name)
    }

    fn start(&mut self, symbol: &'static str) -> Node {
        let most = if self.one_in(10) { 300 } else { 60 };
        let (flags, size) = (self.features.clone(), self.random.u32(4..most));
        self.expand(symbol, &Context { kind: "s", flags, rounds: 1, size, name: String::new() })
    }

    fn act(&mut self, rounds: u32) {
        (self.words, self.names) = (Vec::new(), 0);
        let driver = self.start("driver");
        self.lines.push(driver);
        for phase in 0..3 {
            self.lines.push(Node::plain(format!("{phase} phase ! 11 22 33 {rounds} run hash @")));
            let now = self.changes.extract_if(.., |_| phase == 1 || self.random.bool());
            self.lines.extend(now.filter(|_| phase < 2));
        }
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    fn tuning(&mut self, threshold: u32) -> Vec<String> {
        let mut tuning = vec![format!("threshold={threshold}")];
        for (setting, rarity) in
            [("no-guard", 4), ("no-inlining", 5), ("no-packing", 8), ("thorough", 4), ("verify", 8)]
        {
            tuning.extend(self.one_in(rarity).then(|| setting.into()));
        }
        tuning.push(if self.one_in(2) { "padding" } else { "no-padding" }.into());
        let drafts = ["no-drafts", "no-drafts", "only-drafts"].get(self.random.usize(..5));
        tuning.extend(drafts.map(|&setting| setting.into()));
        tuning.extend((!self.one_in(10)).then(|| "no-thread".into()));
        tuning.extend(self.one_in(4).then(|| format!("stress={}", self.random.u32(2..40))));
        tuning.extend(self.one_in(8).then(|| format!("term={}", self.random.u32(2..30))));
        let pass = self.random.choice(PASSES.split(' ').collect::<Vec<_>>());
        tuning.extend(pass.filter(|_| self.one_in(6)).map(|pass| format!("no-{pass}")));
        tuning
    }
}

pub fn generate(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    let dialect = match random.u32(..10) {
        0..6 => "gforth",
        6..9 => "bv",
        _ => "flashforth",
    };
    let board = dialect == "bv" && random.bool();
    let interrupts = dialect == "bv" && random.u32(..3) == 0;
    let richness = random.u32(1..6);
    let mut features: Vec<_> =
        FEATURES.split_whitespace().filter(|_| random.u32(..8) < richness).collect();
    features.push(dialect);
    features.extend((random.u32(..8) == 0).then_some("layers"));
    features.extend(board.then_some("board").into_iter().chain(interrupts.then_some("interrupts")));
    let (words, lines, changes) = Default::default();
    let mut it = Generator { random, features, words, names: 0, steps: 0, lines, changes };

    let threshold = if it.one_in(16) { 256 } else { 1 << it.random.u32(..6) };
    let virtual_clock = interrupts || it.one_in(8);
    let setting = Setting { dialect, board, virtual_clock, tuning: it.tuning(threshold) };
    let prelude = ["setup", "prelude"].map(|symbol| it.start(symbol).source()).join("\n");
    let rounds = threshold + 40;
    if it.one_in(8) && dialect != "flashforth" {
        it.lines.push(Node::plain("marker forget-all"));
        it.act(rounds);
        it.lines.push(Node::plain("forget-all 0 tick !"));
    }
    it.act(rounds);
    it.lines.push(Node::plain("va @ vb @ vc @ xa xb seed @ tick @"));
    Program { setting, prelude, lines: it.lines }
}
