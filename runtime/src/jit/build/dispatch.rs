//! Tokens that are not constant. The usual targets are tested for and inlined; the others are
//! called through a cache, with their items in registers if all that were seen have one effect.
//! Optimised code samples those others, since the profile knows only a site's first calls.

use super::state::return_address;
use super::{Builder, Effect, Obstacle, Settings, Step};
use crate::interpreter::{DEFER_SITE, Targets};
use crate::jit::ir::{CallSite, Callee, Field, Guess, Reason, Value, Values};
use crate::memory::Stack;
use crate::ops::Binary::Compare;
use crate::ops::{Condition, Machine, Op};

/// A target that has less than this share of a site's calls is not tested for. Tests are well
/// worth their while, since an indirect call with many targets is seldom predicted.
const LEAST_SHARE: f32 = 0.03;
const MOST_SHARE: f32 = 0.98;
/// What a target that native code has reported is taken to have.
const REPORTED_SHARE: f32 = 0.6;

impl Builder<'_, '_> {
    /// `deferred` is what the word holds now, if the token is a deferred word's.
    pub(super) fn dispatch(&mut self, token: Value, deferred: Option<u32>) -> Step {
        let ip = self.state.ip + deferred.map_or(0, |_| DEFER_SITE);
        let place = (ip, self.direct_caller().unwrap_or(0));
        let Some((site, mut targets)) = self.seen_at(ip) else {
            return self.choose(token, place, &[], deferred.as_slice(), ip);
        };
        targets.seen.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let likely: Vec<u32> = targets.seen.iter().map(|&(xt, _)| xt).chain(deferred).collect();
        // A deferred word keeps each target for a while, so its call is well predicted without tests.
        if deferred.is_some() {
            return self.choose(token, place, &[], &likely, site);
        }
        if let Some(only) = targets.only()
            && !self.is_thorough()
            && self.program.knowledge.doubts(Guess::OneTarget.at(site)) == 0
        {
            let other = self.imm(Compare(Condition::Unequal), token, only as i32);
            self.give_item(Stack::Data, token);
            self.leave_if(other, Reason::Target, Some(Op::Execute.xt()), Guess::OneTarget.at(site));
            self.take_items(Stack::Data, 1);
            return self.invoke_target(only);
        }
        let mut rest = targets.total as f32;
        let usual = targets
            .seen
            .into_iter()
            .filter(|&(_, count)| count as f32 >= LEAST_SHARE * targets.total as f32)
            .map(|(xt, count)| {
                let share = (count as f32 / rest).min(MOST_SHARE);
                rest -= count as f32;
                (xt, share)
            });
        self.choose(token, place, &usual.collect::<Vec<_>>(), &likely, site)
    }

    /// The return address on top of the return stack, which is all that the interpreter notes.
    fn direct_caller(&self) -> Option<u32> {
        self.state.returns.last().and_then(|&top| return_address(&self.function, top))
    }

    /// What the interpreter has seen at a site, if that may be tested for: for this caller, or else for any.
    /// It comes with the caller or else the site.
    pub(super) fn seen_at(&self, site: u32) -> Option<(u32, Targets)> {
        let profile = Some(self.program.profile).filter(|_| self.can_test_targets())?;
        let for_caller = |caller| Some((caller, *profile.targets(site, caller)?));
        self.direct_caller().and_then(for_caller).or_else(|| Some((site, for_caller(0)?.1)))
    }

    /// Tests for what a deferred word holds now, and calls any other target in place of leaving.
    pub(super) fn expect_loosely(&mut self, token: Value, usual: u32) -> Step {
        let site = self.state.ip + DEFER_SITE;
        self.choose(token, (site, 0), &[(usual, MOST_SHARE)], &[usual], site)
    }

    /// Tests for the targets that native code has reported, then for the `usual` ones, each with its share of
    /// what the tests before it leave. Any other is called.
    fn choose(
        &mut self,
        token: Value,
        place: CallSite,
        usual: &[(u32, f32)],
        likely: &[u32],
        site: u32,
    ) -> Step {
        // The tests change no effect, and would make a word that only passes a token on look large.
        if self.is_analysing || !self.can_test_targets() {
            return self.call_token(token, likely, site);
        }
        self.note_target(token, place);
        let reported = self.program.knowledge.reported.get(&place).cloned().unwrap_or_default();
        let others = usual.iter().copied().filter(|(xt, _)| !reported.contains(xt));
        for (xt, share) in reported.iter().rev().map(|&xt| (xt, REPORTED_SHARE)).chain(others) {
            let is_it = self.imm(Compare(Condition::Equal), token, xt as i32);
            self.run_apart_if(is_it, share, |builder| builder.invoke_target(xt));
        }
        if let Some((code, cell)) =
            self.common_kind(likely.iter().copied().filter(|&xt| usual.iter().all(|it| it.0 != xt)))
        {
            self.run_if_of_kind(token, code, cell);
        }
        let Settings { is_draft, metered, .. } = self.program.settings;
        if reported.has_room() && !is_draft && !metered {
            let arguments = [token, self.cell(place.0), self.cell(place.1)];
            self.count_down(Field::UntilSample, Callee::Sample, &arguments, None);
        }
        self.call_token(token, likely, site)?;
        Err(self.set_current_aside())
    }

    fn can_test_targets(&self) -> bool {
        self.program.settings.profiled && self.state.detour.is_none() && self.dispatching < 2
    }

    pub(super) fn invoke_target(&mut self, xt: u32) -> Step {
        self.dispatching += 1;
        let result = self.invoke(xt);
        self.dispatching -= 1;
        result
    }

    /// An effect that serves all these targets. Zeros are passed over.
    fn common_effect(&mut self, targets: impl Iterator<Item = u32>) -> Effect {
        let mut common = None;
        for xt in targets.filter(|&xt| xt != 0) {
            common = Some(match (common, self.program.summary(xt).effect) {
                (None | Some(Effect::NeverReturns), only) | (Some(only), Effect::NeverReturns) => {
                    only
                }
                (Some(Effect::Fixed(a)), Effect::Fixed(b)) => {
                    a.join(b).map_or(Effect::Varies, Effect::Fixed)
                }
                _ => Effect::Varies,
            });
            if common == Some(Effect::Varies) {
                break;
            }
        }
        common.unwrap_or_default()
    }

    /// Calls whatever `token` stands for. `site` is where a wrong guess at its effect is filed.
    pub(super) fn call_token(&mut self, token: Value, likely: &[u32], site: u32) -> Step {
        let (knowledge, guess) = (&self.program.knowledge, Guess::OneEffect.at(site));
        let odd = knowledge.odd_targets.get(&guess).cloned().unwrap_or_default();
        let is_trusted =
            usize::from(knowledge.doubts(guess)) <= odd.len() && self.state.detour.is_none();
        let effect = is_trusted.then(|| self.common_effect(odd.iter().chain(likely).copied()));
        if effect == Some(Effect::NeverReturns) && self.program.is_at_base_case() {
            return Err(self.leave(Reason::NoReturn));
        }
        let signature = effect.and_then(Effect::signature);
        let typed = signature.and_then(|signature| {
            Some((signature, self.program.knowledge.token_table(signature)?))
        });
        self.running = Op::Execute.xt();
        self.give_item(Stack::Data, token);
        let Some((signature, table)) = typed else {
            self.need_memory(Obstacle::UnknownTarget, Some(self.running))?;
            self.take_items(Stack::Data, 1);
            self.call_in_memory(Callee::Token(0), Values::from_slice(&[token]));
            return Ok(());
        };
        let counts = [usize::from(signature.takes[0]) + 1, signature.takes[1].into()];
        self.reach(counts)?;
        self.expect_items(counts, Some(self.running), guess);
        self.take_items(Stack::Data, 1);
        let mut arguments = self.take_arguments(signature.takes);
        arguments.insert(0, token);
        let results = self.emit_call(Callee::Token(table), arguments, signature.gives);
        self.function.exits.last_mut().into_iter().for_each(|exit| exit.site.subject = guess);
        self.give_results(results);
        Ok(())
    }
}
