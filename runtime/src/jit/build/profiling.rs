//! What a draft adds to the profile. The interpreter sees only a word's first runs, and never sees a shared
//! `EXECUTE` from a caller that came after its word was compiled.

use super::Builder;
use crate::jit::ir::{BlockId, CallSite, Emitter, Inst, Value};
use crate::ops::Type;

impl Builder<'_, '_> {
    /// Counts one way of a branch, in the block that it leads to.
    pub(super) fn count_way(&mut self, block: BlockId, counter: u32) {
        self.observe(block, Inst::CountAt(counter));
    }

    /// A word's calls only serve to tell how long its loops are.
    pub(super) fn count_call(&mut self, xt: u32) {
        if self.program.knowledge.summaries.get(&xt).is_some_and(|it| it.loops || it.unrolls) {
            self.observe(self.state.block, Inst::CountAt(xt));
        }
    }

    pub(super) fn note_target(&mut self, token: Value, site: CallSite) {
        self.observe(self.state.block, Inst::NoteTarget(site, token));
    }

    fn observe(&mut self, block: BlockId, inst: Inst) {
        if self.program.settings.is_draft && !self.is_analysing {
            let position = self.position.unwrap_or(0);
            Emitter { function: &mut self.function, block, position }.push(inst, Type::Cell);
        }
    }
}
