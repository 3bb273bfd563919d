//! Finds a word's summary, by building its function and keeping only what was seen on the way.

use super::state::State;
use super::{Builder, Effect, Hints, Obstacle, Program, Root, Summary};
use crate::jit::ir::{End, Inst, Signature};

/// Analyses within analyses use the host's stack.
const MOST_NESTING: usize = 48;
/// Recursions within recursions would take exponential time. After this many analyses in vain, they are taken to vary.
const MOST_REDONE: usize = 64;
/// What it costs to go to the interpreter and back, and from there into native code, in tokens that it
/// could run meanwhile.
const CROSSING_COST: f32 = 30.0;
const ENTRY_COST: f32 = 15.0;

/// What a call adds to a word's cost.
pub(super) const CALL_COST: u32 = 6;

#[derive(Default)]
pub struct Findings {
    pub summary: Summary,
    /// The lowest depth of the data and float stacks, counted from the entry.
    pub lowest: [i32; 2],
    /// Their depths at a return.
    pub depths: Option<[i32; 2]>,
    pub calls_unreturning: bool,
    /// What the callees that only optimised code will inline add to the cost.
    pub put_off_cost: u32,
    /// The interpreter's work that one run of native code is expected to save, in tokens.
    pub saving: f32,
}

impl Findings {
    pub fn is_futile(&self) -> bool {
        self.saving < 0.0
    }

    /// A path has come to its end, or has joined another.
    pub(super) fn keep_detour(&mut self, path: &State) {
        if let Some(detour) = &path.detour {
            self.lowest = [0, 1].map(|stack| self.lowest[stack].min(detour.lowest[stack]));
        }
    }

    fn effect(&mut self) -> Effect {
        if self.summary.obstacle.is_some() {
            return Effect::Varies;
        }
        let depths = self.depths.unwrap_or_default();
        let (takes, gives) = (
            self.lowest.map(|lowest| -lowest),
            [0, 1].map(|stack| depths[stack] - self.lowest[stack]),
        );
        let fits = |counts: [i32; 2], most: [u8; 2]| {
            counts[0] <= most[0].into() && counts[1] <= most[1].into()
        };
        if fits(takes, Signature::LARGEST.takes) && fits(gives, Signature::LARGEST.gives) {
            let [takes, gives] = [takes, gives].map(|counts| counts.map(|count| count as u8));
            if self.depths.is_some() {
                return Effect::Fixed(Signature { takes, gives });
            }
            // What a callee that never returns takes is not known.
            self.summary.until_throw =
                (!self.calls_unreturning).then_some(Signature { takes, gives });
        }
        if self.depths.is_none() {
            return Effect::NeverReturns;
        }
        self.summary.obstacle = Some((Obstacle::ManyItems, 0));
        Effect::Varies
    }
}

/// The analyses that are in progress, and what rests on their assumptions.
#[derive(Default)]
pub struct Analyses {
    /// Outermost first.
    open: Vec<Open>,
    /// Finished summaries that hold only if an open one confirms itself, each with the index of that.
    leaning: Vec<(u32, usize)>,
    /// How many of those have been dropped, since no analysis was open.
    redone: usize,
}

struct Open {
    xt: u32,
    assumed: Effect,
    is_relied_on: bool,
    /// The outermost analysis whose assumption this one has used.
    leans_on: usize,
}

impl Analyses {
    fn note_use(&mut self, xt: u32) {
        let open = self.open.iter().position(|open| open.xt == xt);
        let leaning = || self.leaning.iter().find(|it| it.0 == xt).map(|it| it.1);
        let Some(index) = open.or_else(leaning) else { return };
        self.open[index].is_relied_on = true;
        self.open[index..].iter_mut().for_each(|open| open.leans_on = open.leans_on.min(index));
    }
}

fn unfinished(effect: Effect) -> Summary {
    Summary { effect, unfinished: true, calls: true, cost: u32::MAX / 2, ..Summary::default() }
}

impl Program<'_> {
    pub fn summary(&mut self, xt: u32) -> Summary {
        if let Some(&known) = self.knowledge.summaries.get(&xt) {
            if known.unfinished || !self.analyses.leaning.is_empty() {
                self.analyses.note_use(xt);
            }
            return known;
        }
        let index = self.analyses.open.len();
        if index >= MOST_NESTING {
            return unfinished(Effect::Varies);
        }
        if index == 0 {
            self.analyses.redone = 0;
        }
        let assumed =
            if self.analyses.redone <= MOST_REDONE { Effect::NeverReturns } else { Effect::Varies };
        self.analyses.open.push(Open { xt, assumed, is_relied_on: false, leans_on: index });
        let (summary, Analyses { open, leaning, .. }) =
            (self.analyse(xt, index), &mut self.analyses);
        let leans_on = open.pop().map_or(index, |open| open.leans_on);
        leaning.push((xt, index));
        leaning.retain_mut(|(_, on)| {
            *on = if *on >= index { leans_on } else { *on };
            *on < index
        });
        self.knowledge.add_summary(xt, summary);
        summary
    }

    /// Whether some recursive word is being taken never to return.
    pub(super) fn is_at_base_case(&self) -> bool {
        self.analyses
            .open
            .iter()
            .any(|open| open.is_relied_on && open.assumed == Effect::NeverReturns)
    }

    /// A recursive word is first taken never to return, which gives the effect of its base case, and then tried
    /// with each effect found until one confirms itself. So are the words by which it reaches itself.
    fn analyse(&mut self, xt: u32, index: usize) -> Summary {
        let first_own = self.analyses.leaning.len();
        for attempt in 0.. {
            let assumed = self.analyses.open[index].assumed;
            self.knowledge.summaries.insert(xt, unfinished(assumed));
            let mut hints = Hints::default();
            let mut builder = Builder::new(self, &mut hints, Root::Word((xt, None)));
            builder.is_analysing = true;
            builder.run();
            let effect = builder.findings.effect();
            let is_relied_on = builder.program.analyses.open[index].is_relied_on;
            if !is_relied_on || effect == assumed || assumed == Effect::Varies {
                let cost = builder.cost() + builder.findings.put_off_cost;
                let (saving, unrolls) = (builder.findings.saving, builder.unrolled > 0);
                return Summary { effect, cost, saving, unrolls, ..builder.findings.summary };
            }
            let Analyses { open, leaning, redone } = &mut self.analyses;
            *redone += leaning.len() - first_own;
            leaning.drain(first_own..).for_each(|(xt, _)| _ = self.knowledge.summaries.remove(&xt));
            open[index].assumed =
                if attempt < 3 && *redone <= MOST_REDONE { effect } else { Effect::Varies };
        }
        unreachable!("an effect that varies ends the search")
    }
}

impl Builder<'_, '_> {
    pub(super) fn cost(&self) -> u32 {
        let function = &self.function;
        let of_instruction = |&value| match function[value].inst {
            Inst::Call(_) => CALL_COST,
            Inst::Load(..) | Inst::Store(..) => 1,
            inst => u32::from(inst.is_pure()),
        };
        let of_end = |end: &End| match end {
            End::Branch(..) | End::Exit(_) => 2,
            _ => 0,
        };
        function
            .blocks
            .iter()
            .map(|block| block.insts.iter().map(of_instruction).sum::<u32>() + of_end(&block.end))
            .sum()
    }

    pub(super) fn note_obstacle(&mut self, obstacle: Obstacle) {
        self.findings.summary.obstacle.get_or_insert((obstacle, self.state.ip));
    }

    /// The current path goes to the interpreter, for a callee or for the rest of the function.
    pub(super) fn note_crossing(&mut self) {
        self.findings.saving -= CROSSING_COST * self.state.frequency;
    }

    pub(super) fn note_call(&mut self, crosses: bool) {
        match crosses {
            true => self.note_crossing(),
            false => self.findings.saving += ENTRY_COST * self.state.frequency,
        }
    }

    /// A summary serves all callers, and so is never thorough.
    pub(super) fn is_thorough(&self) -> bool {
        self.program.settings.is_thorough && !self.is_analysing
    }
}
