//! The programs that the benchmarks time. Each defines `main ( -- n )`.

use hotforth_runtime::{Config, Forth, JitMode};
use std::path::Path;

pub struct Program {
    pub file: &'static str,
    dialect: &'static str,
    /// What `main` leaves. gforth gives the same, where it runs the program and its wider cells make no difference.
    pub result: i32,
}

const fn program(file: &'static str, dialect: &'static str, result: i32) -> Program {
    Program { file, dialect, result }
}

pub const ALL: &[Program] = &[
    program("arithmetic.fs", "gforth", -742389323),
    program("attempts.fs", "gforth", 81459),
    program("backtracking.fs", "gforth", 18752),
    program("bits.fs", "gforth", 1140),
    program("buffers.fs", "gforth", 219856),
    program("case.fs", "gforth", -642256),
    program("choices.fs", "gforth", 627335),
    program("closures.fs", "gforth", 55851),
    program("coroutines.fs", "gforth", 50000),
    program("deep.fs", "gforth", 200000),
    program("depths.fs", "gforth", 6189),
    program("dispatch.fs", "gforth", 15828),
    program("divisors.fs", "gforth", 529659),
    program("doubles.fs", "gforth", 304002),
    program("exceptions.fs", "gforth", 3125),
    program("extremes.fs", "gforth", 3997300),
    program("fields.fs", "gforth", 6303125),
    program("floats.fs", "gforth", 3141593),
    program("grep.fs", "gforth", 460),
    program("handlers.fs", "gforth", -1710374538),
    program("heap.fs", "gforth", 1249975000),
    program("inlining.fs", "gforth", 368),
    program("joins.fs", "gforth", 420000),
    program("lines.fs", "gforth", 25000),
    program("locals.fs", "gforth", -1769236096),
    program("names.fs", "gforth", 65000),
    program("nests.fs", "gforth", 90),
    program("objects.fs", "gforth", 1400000),
    program("parser.fs", "gforth", 14600000),
    program("phases.fs", "gforth", 62609000),
    program("preludes.fs", "gforth", 340),
    program("records.fs", "gforth", 10000000),
    program("return-stack.fs", "gforth", 500130000),
    program("returns.fs", "gforth", 600000),
    program("scaling.fs", "gforth", 36800000),
    program("seldom.fs", "gforth", 1431096),
    program("stack-address.fs", "gforth", 293),
    program("recursion.fs", "gforth", 9),
    program("stencil.fs", "gforth", 98600),
    program("strings.fs", "gforth", 14000),
    program("table.fs", "gforth", 12751120),
    program("throws.fs", "gforth", 225000),
    program("traversal.fs", "gforth", 194500),
    program("try.fs", "gforth", 50000),
    program("uneven.fs", "gforth", 1000196),
    program("variables.fs", "gforth", -444),
    program("vectors.fs", "gforth", 40000),
    program("walks.fs", "gforth", 77553),
    program("wide.fs", "gforth", 4192),
    program("bv-locals.fth", "bv", -1769236096),
    program("tasks.fth", "flashforth", 500000),
];

impl Program {
    pub fn load(&self, jit: JitMode) -> Forth {
        let mut config = Config::default();
        (config.dialect, config.jit) = (self.dialect.into(), jit);
        let mut forth = Forth::new(&config).unwrap();
        forth
            .include(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/programs").join(self.file))
            .unwrap();
        forth
    }
}

pub fn run_main(forth: &mut Forth) -> i32 {
    forth.evaluate("main").unwrap();
    forth.pop().unwrap()
}
