//! The optimiser. Every pass keeps these rules:
//!
//! - A load or store whose address is not a variable's stays, in its order: it may fault, reach
//!   a device, or alias anything. Only `walks` proves otherwise of some loads.
//! - No store is delayed or removed, so memory is exact at every exit and fault.
//! - A pass starts and ends with no alias in use, and with jumps as the only way into a block
//!   that has parameters or several predecessors.

mod branches;
mod catches;
mod dead;
mod division;
mod doubles;
mod extremes;
mod fold;
mod hoist;
mod numbering;
mod params;
mod remainders;
mod selects;
mod short;
mod switches;
#[cfg(test)]
mod tests;
mod unroll;
mod updates;
mod variables;
mod walks;

use super::ir::{Function, Value};

pub struct Pass {
    pub name: &'static str,
    /// True if it changed something.
    pub run: fn(&mut Function) -> bool,
}

macro_rules! passes {
    ($($name:ident)*) => {
        pub const ALL: &[Pass] = &[$(Pass { name: stringify!($name), run: $name::run }),*];

        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy)]
        enum Id { $($name),* }
    };
}

passes!(params fold branches updates variables short numbering remainders division doubles walks selects switches hoist unroll extremes dead catches);

/// The value that a place in memory is known to hold.
fn look_up<P: PartialEq>(known: &[(P, Value)], place: P) -> Option<Value> {
    known.iter().find(|(other, _)| *other == place).map(|&(_, value)| value)
}

/// Runs the passes, except those whose bit, by their place in `ALL`, is set in `skipped`.
pub fn optimise(function: &mut Function, skipped: u32) {
    let mut run = |pass: Id| {
        let changed = skipped >> pass as u32 & 1 == 0 && (ALL[pass as usize].run)(function);
        if changed {
            function.resolve_all();
        }
        changed
    };
    let tidy = |run: &mut dyn FnMut(Id) -> bool| {
        for _ in 0..3 {
            run(Id::params);
            run(Id::fold);
            if !run(Id::branches) {
                break;
            }
        }
    };
    tidy(&mut run);
    if run(Id::updates) {
        tidy(&mut run);
    }
    if run(Id::variables) {
        tidy(&mut run);
    }
    let has_shortened = run(Id::short) | run(Id::remainders);
    if has_shortened | run(Id::division) | run(Id::numbering) | run(Id::doubles) {
        tidy(&mut run);
    }
    if run(Id::walks) {
        tidy(&mut run);
        run(Id::numbering);
    }
    run(Id::dead);
    for _ in 0..2 {
        if !run(Id::selects) {
            break;
        }
        tidy(&mut run);
    }
    run(Id::switches);
    run(Id::hoist);
    run(Id::dead);
    if run(Id::unroll) {
        run(Id::numbering);
        run(Id::branches);
        run(Id::extremes);
        run(Id::dead);
    }
    run(Id::catches);
}
