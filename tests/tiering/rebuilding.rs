//! Code is built again when its guesses fail, and that comes to an end.

use crate::{is_in_registers, log_of, run_with, units_of};

#[test]
fn a_word_divides_without_signs_until_it_meets_one_and_is_then_built_again_just_once() {
    let log_for = |sign: i32| {
        let code = format!(
            ": w 3 0 do 2dup / drop loop 2dup mod >r 2dup 1+ / >r 2 + / r> r> + + ;
             : go 1100 0 do 1000 {sign} * 7 s\" w\" evaluate drop loop ; go"
        );
        let log = run_with("no-thread,only-drafts,threshold=64,log", &[], &code).stderr;
        (units_of(&log, "w").len(), log.contains("a negative number"))
    };
    assert_eq!([1, -1].map(log_for), [(1, false), (2, true)]);
}

#[test]
fn a_word_gets_code_again_however_often_the_target_that_it_inlined_is_forgotten() {
    let code = r#"defer test  : tally 0 3000 0 do i test - loop ;
        : queries 0 200 0 do s" marker gone :noname 500 > ; is test tally gone" evaluate + loop . ;
        queries  : last 2000 < ;  ' last is test  : end 0 100 0 do tally + loop . ; end"#;
    let log = log_of(code, "499800 200000 ");
    let newest = units_of(&log, "tally").pop();
    assert!(newest.is_some_and(|unit| !unit.contains("a draft")), "{log}");
}

#[test]
fn a_long_call_leaves_its_old_code_when_a_callee_no_longer_fits_that() {
    for call in ["leaf", "['] leaf catch throw"] {
        let code = format!(
            "variable deep : mixes 20 0 do ]] dup 7 mod + 255 and [[ loop ; immediate
             : leaf deep @ if depth drop then 1000 > if mixes then mixes ;
             : go 0 swap 0 do i {call} loop ; : warm 3000 0 do 5 go drop loop ; warm
             deep on 0 0 leaf drop deep off 30000 go ."
        );
        let log = log_of(&code, "0 ");
        let (_, later) = log.split_once("leaf (WholeStack").expect(&log);
        let is_new_entry = |line: &str| line.contains("loop at") && line.contains(" in go: ");
        assert!(later.lines().any(is_new_entry), "{log}");
    }
}

#[test]
fn a_caller_is_built_again_soon_after_its_callee_has_changed_its_effect() {
    let code = "variable deep : mixes 12 0 do ]] dup 7 mod + 255 and [[ loop ; immediate
        : leaf deep @ if depth drop then mixes ; : middle leaf mixes ; : outer middle mixes ;
        : go 0 swap 0 do 1 or outer loop drop ; : warm 3000 0 do 5 go loop ;
        warm deep on warm";
    let log = log_of(code, "");
    let stale = log.matches("by an old effect").count();
    assert!((1..8).contains(&stale), "{log}");
    assert!(!is_in_registers(&log, "outer"), "{log}");
}

#[test]
fn a_word_whose_paths_turn_up_one_by_one_stops_being_compiled_again() {
    let code = "variable sum
        : arms 100 0 do ]] dup [[ i postpone literal ]] = if dup 1 and if 2 sum +! then then [[ loop ; immediate
        : step arms drop ; : go 100 0 do 2000 0 do j step loop loop sum ? ; go";
    let log = log_of(code, "200000 ");
    assert!((1..12).contains(&units_of(&log, "step").len()), "{log}");
    assert!(log.matches("step [1, 0]--[0, 0] leaves").count() < 40, "{log}");
}

#[test]
fn a_word_whose_targets_change_one_by_one_stops_leaving() {
    let code = "create all 60 cells allot
        : calls 60 0 do ['] 1+ all i cells + ! all i cells + postpone literal ]] @ execute [[ loop ; immediate
        : big calls ; : go 0 60 0 do 2000 0 do big loop ['] 1- all i cells + ! loop . ; go";
    let log = log_of(code, "120000 ");
    assert!(log.matches("had another target at big").count() < 40, "{log}");
}

#[test]
fn a_word_that_keeps_reading_bad_addresses_is_compiled_again() {
    let versions = |address: &str| {
        let code = format!(
            ": probe @ ; : go 0 9000 0 do i 8000 < if pad else {address} then ['] probe catch nip + loop . ; go"
        );
        units_of(&log_of(&code, if address == "pad" { "0 " } else { "-9000 " }), "probe").len()
    };
    assert_eq!(versions("$20000000"), versions("pad") + 1);
}

#[test]
fn a_negative_index_is_learnt_once_for_all_words_that_inline_it() {
    let code = "create table 8 cells allot : entry cells [ table 16 + ] literal + @ ;
        1 1 table 8 + 2!
        : make :noname ]] 0 99000 0 do i -2 or entry + loop ; [[ ;
        make execute . make execute . make execute .";
    let log = log_of(code, &"99000 ".repeat(3));
    // Each loop has a draft and optimised code, and only the first may need a third version.
    assert!((6..=7).contains(&log.matches(" bytes at ").count()), "{log}");
}

#[test]
fn building_ends_for_a_word_that_had_only_thrown_and_then_does_not_fit() {
    let code = "include tests/fixtures/thrower.fs";
    let expected = run_with("", &["--jit", "off"], code).stdout;
    assert!(expected.ends_with("\n126 "), "{expected}");
    assert_eq!(run_with("threshold=2,thorough,no-thread", &[], code).stdout, expected);
}

#[test]
fn an_exit_that_leaves_much_to_interpret_is_compiled_away_at_once() {
    let is_built_again = |rounds: u32| {
        let code = format!(
            ": step 1+ ; : w if {rounds} 0 do step loop then 9 0 do dup 7 mod + loop ;
             : go 0 3000 0 do i 2996 > s\" w\" evaluate loop drop ; go"
        );
        let log = run_with("no-thread,only-drafts,log", &[], &code).stderr;
        log.contains("w [2, 0]--[1, 0] leaves")
    };
    assert!(is_built_again(200) && !is_built_again(20));
}

#[test]
fn a_compiled_word_gets_code_for_a_new_effect_at_its_first_such_call() {
    let code = format!(
        "variable late : churn 0 swap 0 do {} loop late @ 0= if 1 throw then dup 5 = if 1+ then drop ;
         : step 300 0 do i drop loop 60 churn ;
         : go 99 0 do s\" 50 ' churn catch 2drop\" evaluate loop
           1 late ! 45 0 do s\" step\" evaluate loop ; go",
        "i xor 3 * i 7 mod + dup 13 mod - ".repeat(20)
    );
    let log = log_of(&code, "");
    assert!(
        !units_of(&log, "churn")[0].contains("]--[") && is_in_registers(&log, "churn"),
        "{log}"
    );
}

#[test]
fn a_word_with_a_loop_soon_stops_expecting_items_that_its_caller_lacks() {
    let code = ": w 200 0 do i xor loop dup 0< if + 0 swap then ;
                : go 1 60 0 do s\" w\" evaluate loop . ;  -1 -1 w 2drop go";
    let log = log_of(code, "1 ");
    assert!(units_of(&log, "w")[0].contains("[2, 0]--") && !is_in_registers(&log, "w"), "{log}");
}

#[test]
fn a_word_that_would_no_longer_pay_is_not_built_again_and_again() {
    let code = "variable late : w late @ if depth n>r nr> drop then depth + dup 7 mod + ;
                : go 0 do 1 s\" w\" evaluate drop loop ; 12 go 1 late ! 5000 go";
    let log = run_with("no-thread,only-drafts,threshold=8,log", &[], code).stderr;
    assert!(matches!(log.matches("in w) would not pay").count(), 1..4), "{log}");
}

#[test]
fn a_word_that_keeps_being_patched_stays_in_native_code() {
    let code = ": step 1+ 5 + ; : run 0 9000 0 do step loop ;
        : go 9 0 do i 1 and if ['] 1- else ['] 1+ then ['] step cell+ !
          i ['] step 3 cells + ! run . loop ; go";
    let log = log_of(code, "9000 0 27000 18000 45000 36000 63000 54000 81000 ");
    assert!(!log.contains("code that the program changes"), "{log}");
    assert!((2..20).contains(&log.matches(" bytes at ").count()), "{log}");
}

#[test]
fn a_byte_that_keeps_being_patched_soon_outdates_no_more_code() {
    let code = ": step 256 + ; : run 0 3000 0 do step loop ;
        : go 0 100 0 do i ['] step 2 cells + 1+ c! run + loop . ; go";
    let log = log_of(code, "-493367296 ");
    assert!((2..20).contains(&log.matches(" bytes at ").count()), "{log}");
}

#[test]
fn a_word_that_has_used_up_its_versions_gets_code_again_in_time() {
    let code = ": step 1 + 5 + ; ' step value action : run 0 swap 0 do action execute loop ;
        : rewrites 200 0 do ['] step cell+ dup 6 cells move 1 run drop loop ; rewrites
        : end 100000 run . ; end";
    let outcome = run_with("log", &["--jit", "always"], code);
    assert_eq!(outcome.stdout, "600000 ");
    let (before, later) = outcome.stderr.split_once(" end (").expect(&outcome.stderr);
    assert_eq!([before, later].map(|log| units_of(log, "step").len()), [64, 1], "{later}");
}
