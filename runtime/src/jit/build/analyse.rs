//! Finds a word's summary, by building its function and keeping only what was seen on the way.

use super::{Builder, Effect, Hints, Obstacle, Program, Purpose, Root, Summary};
use crate::jit::ir::{End, Inst, Signature};

/// Analyses within analyses use the host's stack.
const MOST_NESTING: u32 = 48;
/// What it costs to go to the interpreter and back, and from there into native code, in tokens that it
/// could run meanwhile.
const CROSSING_COST: f32 = 30.0;
const ENTRY_COST: f32 = 15.0;

#[derive(Default)]
pub struct Findings {
    pub summary: Summary,
    /// The lowest depth of the data and float stacks, counted from the entry.
    pub lowest: [i32; 2],
    /// Their depths at a return.
    pub depths: Option<[i32; 2]>,
    pub recurses: bool,
    /// The interpreter's work that one run of native code is expected to save, in tokens.
    pub saving: f32,
}

impl Findings {
    pub fn is_futile(&self) -> bool {
        self.saving < 0.0
    }

    fn effect(&mut self) -> Effect {
        if self.summary.obstacle.is_some() {
            return Effect::Varies;
        }
        let Some(depths) = self.depths else { return Effect::NeverReturns };
        let (takes, gives) = (
            self.lowest.map(|lowest| -lowest),
            [0, 1].map(|stack| depths[stack] - self.lowest[stack]),
        );
        let fits = |counts: [i32; 2], most: [u8; 2]| {
            counts[0] <= most[0].into() && counts[1] <= most[1].into()
        };
        if fits(takes, Signature::LARGEST.takes) && fits(gives, Signature::LARGEST.gives) {
            return Effect::Fixed(Signature {
                takes: takes.map(|count| count as u8),
                gives: gives.map(|count| count as u8),
            });
        }
        self.summary.obstacle = Some((Obstacle::ManyItems, 0));
        Effect::Varies
    }
}

impl Program<'_> {
    pub fn summary(&mut self, xt: u32) -> Summary {
        if let Some(&known) = self.knowledge.summaries.get(&xt) {
            return known;
        }
        let unfinished =
            Summary { unfinished: true, calls: true, cost: u32::MAX / 2, ..Summary::default() };
        if self.nesting >= MOST_NESTING {
            return unfinished;
        }
        self.knowledge.summaries.insert(xt, unfinished);
        self.nesting += 1;
        let summary = self.analyse(xt);
        self.nesting -= 1;
        self.knowledge.add_summary(xt, summary);
        summary
    }

    /// A recursive word is first taken never to return, which gives the effect of its base case,
    /// and then tried with each effect found until one confirms itself.
    fn analyse(&mut self, xt: u32) -> Summary {
        let mut assumed = Effect::NeverReturns;
        for attempt in 0.. {
            let mut hints = Hints::default();
            let mut builder =
                Builder::new(self, &mut hints, Root::Word((xt, None)), Purpose::Analyse(assumed));
            builder.run();
            let effect = builder.findings.effect();
            if !builder.findings.recurses || effect == assumed || assumed == Effect::Varies {
                let (cost, is_futile) = (builder.cost(), builder.findings.is_futile());
                return Summary { effect, cost, is_futile, ..builder.findings.summary };
            }
            assumed = if attempt < 3 { effect } else { Effect::Varies };
        }
        unreachable!("an effect that varies ends the search")
    }
}

impl Builder<'_, '_> {
    fn cost(&self) -> u32 {
        let function = &self.function;
        let of_instruction = |&value| match function[value].inst {
            Inst::Call(_) => 6,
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

    pub(super) fn is_analysing(&self) -> bool {
        self.purpose != Purpose::Compile
    }
}
