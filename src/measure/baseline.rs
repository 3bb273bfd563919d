//! Results as JSON, which is also the form of a baseline, and the comparison with one.

use super::bench::Case;
use super::failure;
use hotforth_runtime::{Error, Tier, Timing};
use serde_json::{Value, json};
use std::path::Path;

/// Two runs of the same code differ by about this much, whatever their intervals say.
const DRIFT: f64 = 0.02;
/// So do the places of two pieces of code in memory, in nanoseconds a call.
const PLACEMENT_NS: f64 = 0.25;

/// Whether a difference between two confidence intervals is more than noise.
pub fn are_distinct([a_low, a_high]: [f64; 2], [b_low, b_high]: [f64; 2]) -> bool {
    let lies_above = |low: f64, high: f64| low > high * (1.0 + DRIFT) + PLACEMENT_NS;
    lies_above(a_low, b_high) || lies_above(b_low, a_high)
}

pub fn interval(timing: &Timing) -> [f64; 2] {
    [timing.low_ns, timing.high_ns]
}

/// How one timing differs from the baseline.
pub struct Change {
    /// Its place among the cases.
    pub case: usize,
    pub tier: Tier,
    /// `None` if the baseline does not have it.
    pub percent: Option<f64>,
    pub is_noise: bool,
}

impl Change {
    pub fn is_slower_by(&self, limit: f64) -> bool {
        !self.is_noise && self.percent.is_some_and(|percent| percent > limit)
    }
}

pub fn to_json(cases: &[Case], changes: &[Change]) -> Value {
    let mut objects = Vec::new();
    for (number, Case { input, benchmark }) in cases.iter().enumerate() {
        for timing in &benchmark.timings {
            let mut object = json!({
                "code": benchmark.code,
                "tier": timing.tier.name(),
                "median_ns": timing.median_ns,
                "low_ns": timing.low_ns,
                "high_ns": timing.high_ns,
                "steps": benchmark.steps,
                "rounds": timing.rounds,
                "calls": timing.calls,
            });
            if let Some(input) = input {
                object["input"] = json!(input);
            }
            if let Some(change) =
                changes.iter().find(|it| (it.case, it.tier) == (number, timing.tier))
            {
                object["change_percent"] = json!(change.percent);
            }
            objects.push(object);
        }
    }
    objects.into()
}

struct Kept {
    code: String,
    tier: String,
    input: Option<i64>,
    median_ns: f64,
    interval: [f64; 2],
}

pub struct Baseline(Vec<Kept>);

impl Baseline {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let complain =
            |why: &str| failure(&format!("cannot read the baseline {}: {why}", path.display()));
        let bytes = std::fs::read(path).map_err(|error| complain(&error.to_string()))?;
        let value: Value =
            serde_json::from_slice(&bytes).map_err(|error| complain(&error.to_string()))?;
        let kept = |object: &Value| {
            Some(Kept {
                code: object["code"].as_str()?.into(),
                tier: object["tier"].as_str()?.into(),
                input: object["input"].as_i64(),
                median_ns: object["median_ns"].as_f64()?,
                interval: [object["low_ns"].as_f64()?, object["high_ns"].as_f64()?],
            })
        };
        let all = value.as_array().and_then(|objects| objects.iter().map(kept).collect());
        all.map(Self).ok_or_else(|| complain("it is not what --save-baseline writes"))
    }

    pub fn compare(&self, cases: &[Case]) -> Vec<Change> {
        let mut changes = Vec::new();
        for (case, Case { input, benchmark }) in cases.iter().enumerate() {
            for timing in &benchmark.timings {
                let key = (&benchmark.code, timing.tier.name(), input.map(i64::from));
                let kept = self.0.iter().find(|kept| (&kept.code, &*kept.tier, kept.input) == key);
                let ratio = |kept: &Kept| {
                    timing.median_ns.max(PLACEMENT_NS) / kept.median_ns.max(PLACEMENT_NS)
                };
                changes.push(Change {
                    case,
                    tier: timing.tier,
                    percent: kept.map(|kept| 100.0 * (ratio(kept) - 1.0)),
                    is_noise: kept
                        .is_some_and(|kept| !are_distinct(kept.interval, interval(timing))),
                });
            }
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::are_distinct;

    #[test]
    fn intervals_that_overlap_or_nearly_touch_are_noise() {
        assert!(!are_distinct([100.0, 110.0], [105.0, 120.0]));
        assert!(!are_distinct([100.0, 110.0], [111.0, 120.0]));
        assert!(!are_distinct([0.0, 0.0], [0.2, 0.2]));
        assert!(are_distinct([100.0, 110.0], [115.0, 120.0]));
        assert!(are_distinct([115.0, 120.0], [100.0, 110.0]));
    }
}
