//! Rests of native code, fresh starts, and the shares of time.

use crate::{is_in_registers, run_with, units_of};

#[test]
fn native_code_rests_only_in_mode_auto_and_not_by_the_virtual_clock() {
    let code = ": fail 1 throw ; : go 0 200000 0 do ['] fail catch + loop . ; go";
    let rests = |settings, options: &[&str]| {
        let outcome = run_with(settings, options, code);
        assert_eq!(outcome.stdout, "200000 ", "{}", outcome.stderr);
        outcome.stderr.contains("rests of native code")
    };
    // Under stress a rest does not depend on the host's speed.
    assert!(rests("stress=50,no-thread", &[]));
    assert!(!rests("stress=50", &["--jit", "always"]));
    assert!(!rests("", &["--clock", "virtual"]));
}

#[test]
fn a_wait_is_no_part_of_the_shares_of_time() {
    let report = run_with("", &[], ": go 0 300000000 0 do i xor loop . ; go 1000 ms").stderr;
    let share = |name: &str| {
        let before = report.split(&format!("% {name}")).next().unwrap();
        before.rsplit(' ').next().unwrap().parse::<f64>().unwrap()
    };
    assert!(share("native code") > share("interpreter"), "{report}");
}

/// One call leaves `fib` uneven, and a loop's guess at its target fails.
const SPOILT: &str = ": check dup 0< if drop exit then 1+ ;
    : fib dup 2 < if check exit then dup 1- recurse swap 2 - recurse + ; -1 fib
    defer act : acts is act 0 9000 0 do act loop drop ; ' 1+ acts ' 1- acts";

#[test]
fn a_long_run_outgrows_a_path_that_it_took_once() {
    let log_after = |seconds: u32| {
        let code = format!(
            "{SPOILT} : used cputime d+ drop 1000000 / ;
             : go begin 25 fib used {seconds} < while drop repeat . ; go"
        );
        let outcome = run_with("log", &[], &code);
        assert_eq!(outcome.stdout, "196418 ");
        outcome.stderr
    };
    // A busy host takes longer to compile, and so to start afresh.
    let log = [2, 6, 20].into_iter().map(log_after).find(|log| log.contains("fib [1, 0]--[1, 0]:"));
    let log = log.expect("fib never passes its items in registers");
    let (before, _) = log.split_once("all code goes").expect(&log);
    assert!(!units_of(before, "fib").is_empty() && !is_in_registers(before, "fib"), "{log}");
}

fn assert_keeps_its_code(work: &str) {
    let log = run_with("log", &[], &format!("{SPOILT} {work}")).stderr;
    assert!(units_of(&log, "fib").iter().any(|unit| !unit.contains("a draft")), "{log}");
    assert!(!log.contains("fresh starts"), "{log}");
}

#[test]
fn a_program_that_keeps_the_interpreter_busy_keeps_its_code() {
    assert_keeps_its_code(
        r#": go begin 500 0 do s" 8 fib drop" evaluate loop cputime d+ drop 2000000 > until ; 25 fib go"#,
    );
}

#[test]
fn a_program_that_mostly_waits_keeps_its_code() {
    assert_keeps_its_code(": go 20 0 do 22 fib drop 100 ms loop ; go");
}
