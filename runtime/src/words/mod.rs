//! The words of the bottom layer, which every dialect has.

pub mod assist;
pub mod extended;
pub mod kernel;
pub mod measure;
#[cfg(test)]
mod reference;
pub mod standard;

use crate::library::Layer;

pub const STANDARD: Layer =
    &[kernel::SETS, standard::SETS, extended::SETS, assist::SETS, measure::SETS];
