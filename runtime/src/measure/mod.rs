//! Timing words, sampling runs, and showing what the two compilers have made.

mod bench;
mod effects;
mod explain;
mod listing;
mod names;
mod profile;
mod see;

pub use bench::{Benchmark, Nanoseconds, Tier, Timing};
pub use profile::{Profile, WordProfile};
