//! Finds the targets of `EXECUTE` and `DEFER` that have turned hot since their site was compiled.
//!
//! A draft adds a share of its tokens to the profile. Optimised code reports one in some hundreds of the calls
//! for which it has no test. A site is judged after some hundreds of those, when its calls have lost about what
//! building the function again will take.

use crate::interpreter::Targets;
use crate::jit::ir::CallSite;
use crate::machine::Vm;
use rustc_hash::FxHashMap;
use std::time::Instant;

/// A target with less of the samples is one of many, which tests would not serve.
const LEAST_SHARE: f64 = 0.25;
/// Roughly the seconds that a test saves for each call, and the share of the time from which that counts.
const SAVING: f64 = 4e-9;
const NOTICEABLE: f64 = 0.02;
/// The tallies of units that are gone are dropped with all others.
const MOST_TALLIES: usize = 1024;
/// For every so many notes of a site, its draft leaves one more token out between two, up to a limit.
const NOTES_PER_SKIP: u32 = 4;
const MOST_SKIPPED: u32 = 32;
/// The gaps vary by this much, so as not to keep meeting the same step of a program's cycle.
const UNEVENNESS: u32 = 7;

/// By unit and site: when its first sample came, and the targets since.
pub type Samples = FxHashMap<(u32, CallSite), (Instant, Targets)>;

impl Vm {
    /// A site in a draft reports its token to the profile. The more that has of the site, the more are left out.
    pub fn note_draft_target(&mut self, place @ (site, caller): CallSite) {
        let shared = &self.tiering.native.shared;
        self.profile.note_target(site, caller, shared.callee.get());
        let seen = self.profile.targets(site, caller).map_or(u32::MAX, |targets| targets.total);
        shared.skip_notes(place, (seen / NOTES_PER_SKIP).min(MOST_SKIPPED) + seen % UNEVENNESS);
    }

    /// A unit reports a call, whose token and site are in the machine's arguments.
    pub fn note_sample(&mut self, number: u32) {
        let [xt, ip, caller, ..] = self.memory.registers().arguments.map(|cell| cell as u32);
        let hot = self.tally(number, (ip, caller), xt);
        if !hot.is_empty() {
            self.report_targets(number, (ip, caller), &hot);
        }
        self.tend_queue();
    }

    /// Gives the targets that are worth a test, whenever a site has had enough samples.
    fn tally(&mut self, number: u32, site: CallSite, xt: u32) -> Vec<u32> {
        let tiering = &mut self.tiering;
        if tiering.samples.len() == MOST_TALLIES {
            tiering.samples.clear();
        }
        let (start, targets) = tiering
            .samples
            .entry((number, site))
            .or_insert_with(|| (Instant::now(), Targets::default()));
        targets.add(xt);
        // A period that varies does not keep meeting the same step of a program's cycle.
        let threshold = tiering.tuning.threshold;
        let period = threshold + targets.total % threshold;
        tiering.native.shared.until_sample.set(period as i32);
        if targets.total < threshold {
            return Vec::new();
        }
        let least_calls = match tiering.synchronous {
            true => 0.0,
            false => NOTICEABLE * start.elapsed().as_secs_f64() / SAVING,
        };
        let least =
            (LEAST_SHARE * f64::from(targets.total)).max(least_calls / f64::from(threshold));
        let hot = targets.seen.into_iter().filter(|&(_, count)| f64::from(count) >= least);
        let hot: Vec<u32> = hot.map(|(xt, _)| xt).collect();
        tiering.samples.remove(&(number, site));
        hot
    }

    fn report_targets(&mut self, number: u32, site: CallSite, hot: &[u32]) {
        let reported = self.tiering.knowledge.reported.entry(site).or_default();
        hot.iter().for_each(|&xt| reported.add(xt));
        match self.current_root(number) {
            Some(root) => {
                self.log(|vm| {
                    format!("{} often calls {}", vm.root_name(root), vm.name_around(hot[0]))
                });
                self.want_again(root);
            }
            // It has been replaced, but a long loop or a recursion has stayed in it.
            None => self.tiering.native.shared.ring(),
        }
    }
}
