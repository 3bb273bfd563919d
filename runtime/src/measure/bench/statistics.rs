//! The median with its confidence interval, and times fit to read.

use std::fmt;

/// The lower end, the median and the upper end. The ends are order statistics, which assume nothing
/// of the distribution; they hold the true median with at least 95% confidence, given six samples.
pub fn median_interval(samples: &mut [f64]) -> [f64; 3] {
    samples.sort_by(f64::total_cmp);
    let count = samples.len();
    // The number of samples below the true median is binomial. Logarithms keep 2^-count alive.
    let (mut outside, mut tail, mut log_chance) = (0, 0.0, -(count as f64) * 2f64.ln());
    for below in 0..count / 2 {
        tail += log_chance.exp();
        if tail > 0.025 {
            break;
        }
        outside = below;
        log_chance += ((count - below) as f64 / (below + 1) as f64).ln();
    }
    let median = samples[(count - 1) / 2].midpoint(samples[count / 2]);
    [samples[outside], median, samples[count - 1 - outside]]
}

/// A time, which displays to three figures in a unit that suits it.
#[derive(Clone, Copy, Debug)]
pub struct Nanoseconds(pub f64);

impl fmt::Display for Nanoseconds {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let units = [(1e9, "s"), (1e6, "ms"), (1e3, "us")];
        let (size, unit) =
            units.into_iter().find(|(size, _)| self.0 >= size * 0.9995).unwrap_or((1.0, "ns"));
        let value = self.0 / size;
        let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
        out.pad(&format!("{value:.decimals$} {unit}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_ranks(count: u32) -> [f64; 3] {
        median_interval(&mut (1..=count).rev().map(f64::from).collect::<Vec<_>>())
    }

    #[test]
    fn the_interval_has_the_ranks_of_the_binomial_distribution() {
        assert_eq!(of_ranks(6), [1.0, 3.5, 6.0]);
        assert_eq!(of_ranks(9), [2.0, 5.0, 8.0]);
        assert_eq!(of_ranks(100), [40.0, 50.5, 61.0]);
        assert_eq!(of_ranks(10_000), [4902.0, 5000.5, 5099.0]);
    }

    #[test]
    fn a_time_has_three_figures() {
        let shown =
            [0.0, 1.234, 99.96, 999.7, 45_600.0, 2.5e9].map(|time| Nanoseconds(time).to_string());
        assert_eq!(shown, ["0.00 ns", "1.23 ns", "100 ns", "1.00 us", "45.6 us", "2.50 s"]);
    }
}
