//! Which words pass their items in registers.

use crate::{is_in_registers, log_of, run_with, units_of};

#[test]
fn words_that_call_each_other_pass_their_items_in_registers() {
    for male in ["defer male", "variable slot : male slot @ execute ;"] {
        let code = format!(
            "{male} : female dup 0= if drop 1 exit then dup 1- recurse male - ;
            :noname dup 0= if exit then dup 1- recurse female - ;
            [defined] slot [if] slot ! [else] is male [then] 40 female ."
        );
        let log = log_of(&code, "25 ");
        assert!(is_in_registers(&log, "female"), "{log}");
    }
}

#[test]
fn a_deferred_word_whose_targets_reach_unequally_deep_passes_items_in_registers() {
    let code = "defer step : go 0 ?do i step drop loop ; : shallow 1+ ; : deep tuck + swap ;
        : all 0 300 0 do ['] shallow is step 9 go ['] deep is step 9 go loop . ;
        all all all all";
    let log = log_of(code, &"10800 ".repeat(4));
    assert!(is_in_registers(&log, "go"), "{log}");
}

#[test]
fn a_word_with_catch_passes_its_items_in_registers() {
    for (risky, sum) in [("1 and throw", "4500 "), ("1 or 1 and throw", "9000 ")] {
        let code = format!(
            ": risky {risky} ; : safe ['] risky catch dup if nip then ;
            : go 0 9000 0 do i safe + loop . ; go"
        );
        let log = log_of(&code, sum);
        assert!(is_in_registers(&log, "safe") && is_in_registers(&log, "risky"), "{log}");
    }
}

#[test]
fn a_catch_of_a_few_words_passes_their_items_in_registers() {
    let code = ": odd dup 1 and throw ; : double 2* ; : third dup 3 mod throw 3 / ;
        create words ' odd , ' double , ' third ,
        : safe dup 3 mod cells words + @ catch if drop 0 then ;
        : go 0 9000 0 do i safe + loop . ; go";
    let kept = |n: i32| [if n % 2 == 0 { n } else { 0 }, 2 * n, 0][n as usize % 3];
    let log = log_of(code, &format!("{} ", (0..9000).map(kept).sum::<i32>()));
    assert!(is_in_registers(&log, "safe"), "{log}");
}

#[test]
fn a_word_that_throws_a_text_passes_its_items_in_registers_after_that_has_struck() {
    for check in [r#"abort" negative""#, r#"if s" negative" -2 throw-text then"#] {
        let code = format!(
            ": checked dup 0< {check} dup 7 mod + dup 5 mod xor 255 and ;
            -1 ' checked catch . drop : go 0 9000 0 do ['] checked catch throw loop . ; go"
        );
        let log = log_of(&code, "-2 0 ");
        assert!(is_in_registers(&log, "checked"), "{log}");
    }
}

#[test]
fn a_check_of_the_depth_leaves_the_items_in_registers() {
    let stays_in_registers = |check: &str| {
        let code = format!(
            "2 constant two : w {check} abort\" too few\" 3 * + 7 mod dup 5 * xor 11 mod 1 and 1 or ;
             : go 0 9000 0 do i i w + loop . ; go"
        );
        is_in_registers(&log_of(&format!("{code} {}", "1 2 w drop ".repeat(300)), "9000 "), "w")
    };
    assert!(["depth 2 <", "depth two u<", "depth 0="].into_iter().all(stays_in_registers));
    assert!(!stays_in_registers("depth 9 >"));
}

#[test]
fn a_recursion_through_catch_passes_its_items_in_registers() {
    let code = "defer down : step dup if 1- ['] down catch throw 1+ then ; ' step is down
                : go 0 3000 0 do 5 down + loop . ; go";
    let log = log_of(code, "15000 ");
    assert!(is_in_registers(&log, "step"), "{log}");
}

#[test]
fn a_loop_that_has_never_run_and_is_entered_in_its_middle_costs_no_registers() {
    let code = ": w dup 0< if 2 ahead begin 2/ [ 1 cs-roll ] then 1- dup 0= until + then
                  dup 7 mod + dup 5 mod xor ;
                : go 3000 0 do 1 s\" w\" evaluate drop loop ; go";
    let log = log_of(code, "");
    assert!(is_in_registers(&log, "w"), "{log}");
}

#[test]
fn a_path_that_is_left_out_adds_nothing_to_the_effect() {
    let code = ": w dup 0< if + then dup 7 mod + dup 5 mod xor ;
                : go 3000 0 do 1 s\" w\" evaluate drop loop ; go";
    let log = log_of(code, "");
    assert!(units_of(&log, "w")[0].contains("[1, 0]--[1, 0]"), "{log}");
}

#[test]
fn a_lukewarm_word_with_catch_does_not_cost_its_caller_its_registers() {
    let code = ": guarded ['] 1+ catch throw 0 0 ?do loop ;
                : w dup 15 and 0= if guarded then dup 7 mod + ; : go 9000 0 do i w drop loop ; go";
    let log = run_with("no-thread,only-drafts,log", &[], code).stderr;
    assert!(is_in_registers(&log, "w") && is_in_registers(&log, "guarded"), "{log}");
}

#[test]
fn a_new_path_with_catch_does_not_cost_the_callers_their_registers() {
    let code = "variable late : inner 1+ late @ if ['] 1+ catch throw then 0 0 ?do loop ;
                : outer inner dup 5 mod + ;
                : go 9000 0 do i s\" outer\" evaluate drop loop ; go late on go";
    let log = run_with("no-thread,no-inlining,log", &[], code).stderr;
    assert!(log.contains("inner [1, 0]--[1, 0] leaves") && is_in_registers(&log, "outer"), "{log}");
}
