//! Timing words, sampling runs, and showing what the two compilers have made.

mod names;
mod see;
