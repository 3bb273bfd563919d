//! The benchmarks' programs and the examples give their results in every tier.

#[path = "../benches/tiers/programs.rs"]
mod programs;
mod support;

use hotforth_runtime::JitMode;
use std::path::Path;

#[test]
fn each_benchmark_gives_its_result() {
    for program in programs::ALL {
        for jit in [JitMode::Off, JitMode::Auto, JitMode::Always] {
            assert_eq!(
                programs::run_main(&mut program.load(jit)),
                program.result,
                "{} under {jit:?}",
                program.file
            );
        }
    }
}

fn example(file: &str, mode: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    support::run(&folder, &["--jit", mode, file], "").stdout
}

#[test]
fn the_queens_are_counted() {
    for mode in support::JIT_MODES {
        assert_eq!(example("queens.fs", mode), "12 queens can be placed in 14200 ways\n");
    }
}

#[test]
fn the_mandelbrot_set_is_drawn() {
    for mode in support::JIT_MODES {
        let picture = example("mandelbrot.fs", mode);
        let rows: Vec<&str> = picture.lines().collect();
        assert_eq!((rows.len(), rows[0].len()), (25, 78));
        assert!(rows.iter().eq(rows.iter().rev()), "the set is symmetric about the real axis");
        // That axis is inside the set from -2 to 1/4.
        assert_eq!(&rows[12][6..65], "@".repeat(59));
        assert!(rows[12].starts_with("     "));
    }
}
