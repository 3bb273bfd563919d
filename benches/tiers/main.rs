//! Each pattern that the compiler is meant to handle, in both tiers; compile time; and loading.

mod programs;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use hotforth_runtime::{Config, Forth, JitMode, dialect_names};
use programs::run_main;
use std::time::Duration;

fn tiers(criterion: &mut Criterion) {
    for program in programs::ALL {
        let mut group = criterion.benchmark_group(program.file);
        for (tier, jit) in [("interpreted", JitMode::Off), ("native", JitMode::Auto)] {
            let mut forth = program.load(jit);
            assert_eq!(run_main(&mut forth), program.result);
            group.bench_function(tier, |bencher| bencher.iter(|| run_main(&mut forth)));
        }
    }
}

/// The first run of a word under `--jit always` is nearly all compilation.
fn compile_time(criterion: &mut Criterion) {
    let mut config = Config::default();
    config.jit = JitMode::Always;
    let mut forth = Forth::new(&config).unwrap();
    forth.evaluate("variable v").unwrap();
    let mut group = criterion.benchmark_group("compile");
    for operations in [10, 100, 1000] {
        let body = "dup v @ + 3 xor v ! 1+ 2* ".repeat(operations / 10);
        let source = format!("marker gone : w {body} ; 1 w drop gone");
        group.bench_function(format!("{operations} operations"), |bencher| {
            bencher.iter(|| forth.evaluate(&source).unwrap())
        });
    }
}

fn loading(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("load");
    let source: String =
        (0..100_000).map(|number| format!(": w{number} {number} dup + drop ;\n")).collect();
    group.bench_function("100,000 definitions", |bencher| {
        let fresh = || Forth::new(&Config::default()).unwrap();
        bencher.iter_batched_ref(
            fresh,
            |forth| forth.evaluate(&source).unwrap(),
            BatchSize::PerIteration,
        );
    });
    for dialect in dialect_names() {
        let mut config = Config::default();
        config.dialect = dialect.into();
        group.bench_function(format!("start {dialect}"), |bencher| {
            bencher.iter(|| Forth::new(&config).unwrap())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = tiers, compile_time, loading
}
criterion_main!(benches);
