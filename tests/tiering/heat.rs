//! Which words and loops get code, and when the interpreter enters it.

use crate::{is_in_registers, log_of, run_with, units_of};

#[test]
fn drafts_run_first_and_only_busy_ones_are_optimised() {
    let counts = |calls: u32| {
        let code = format!(
            ": w dup 7 mod + dup 5 mod xor dup 3 mod * dup 11 mod - ; {}",
            "1 w drop\n".repeat(1100)
        );
        let log = log_of(&format!("{code} : go 1 {calls} 0 ?do w loop drop ; go"), "");
        let units = log.lines().filter(|line| line.contains(" bytes at "));
        let (drafts, optimised): (Vec<_>, Vec<_>) = units.partition(|it| it.ends_with("a draft"));
        (drafts.len(), optimised.len())
    };
    assert!(matches!(counts(0), (1.., 0)), "{:?}", counts(0));
    assert!(matches!(counts(100_000), (1.., 1..)), "{:?}", counts(100_000));
}

#[test]
fn a_loop_that_only_leaves_is_interpreted_until_it_stays() {
    let loops_compiled = |code: &str| !run_with("", &[], code).stderr.contains(" 0 loops, ");
    let go = r#": go 0 ?do i 5000 < if s" " evaluate then loop ;"#;
    assert!(!loops_compiled(&format!("{go} 4000 go")));
    assert!(loops_compiled(&format!("{go} 100000000 go")));
}

#[test]
fn a_loop_that_native_code_cannot_take_round_is_interpreted() {
    let is_compiled = |keeping: &str| {
        let code = format!(": go 0 9000 0 do 1 2 3 {keeping} + + + loop . ; go");
        log_of(&code, "54000 ").contains(" in go: ")
    };
    assert!(is_compiled(">r 2>r 2r> r>") && is_compiled("3 n>r nr> drop"));
    assert!(!is_compiled("depth 1- n>r nr> drop"));
}

#[test]
fn a_loop_round_catch_is_compiled_but_not_one_round_an_interpreted_word() {
    let is_compiled = |call: &str| {
        let code = format!(
            ": plain 1+ ; : guarded try 1+ 0 restore endtry throw ; : go 0 50000 0 do {call} loop . ; go"
        );
        log_of(&code, "50000 ").contains(" in go: ")
    };
    assert!(is_compiled("['] plain catch throw"));
    assert!(!is_compiled("guarded"));
}

#[test]
fn a_recursion_that_turns_hot_before_it_first_returns_is_compiled() {
    let code =
        ": down dup 0= if exit then dup 1- recurse + ; : go 0 20 0 do 3000 down + loop . ; go";
    let log = log_of(code, "90030000 ");
    assert!(is_in_registers(&log, "down"), "{log}");
}

#[test]
fn a_loop_is_entered_where_an_earlier_word_had_taken_addresses_of_the_return_stack() {
    let code = "variable place  : dive dup if 1- recurse else drop then rp@ place ! ;  70 dive
        : sum 0 1000000 0 do i xor loop . ; sum";
    let log = log_of(code, "0 ");
    let exits = log.lines().find_map(|line| line.strip_prefix("exits to the interpreter: "));
    assert!(exits.is_some_and(|count| count != "0"), "{log}");
}

#[test]
fn loops_that_end_soon_after_turning_hot_stop_being_compiled() {
    let code = ": make >r :noname ]] 1000 0 do [[ r> postpone literal ]] + loop ; [[ ;
        : go 0 200 0 do i make execute loop . ; go
        : long 0 100000 0 do i xor loop . ; long";
    let log = log_of(code, "19900000 0 ");
    assert!(log.matches(" bytes at ").count() < 30 && log.contains(" in long: "), "{log}");
}

#[test]
fn words_that_fall_idle_soon_after_turning_hot_stop_being_compiled_unless_some_stay_busy() {
    let drafts_of_words = |eighth_calls: u32| {
        let code = format!(
            r#": make s" : w dup 7 mod + dup 5 mod xor dup 3 mod * dup 11 mod - ;" evaluate ;
            : use 0 ?do s" 1 w drop" evaluate loop ;
            : go 200 0 do make i 7 and if 400 else {eighth_calls} then use loop ;
            warnings off go  : late dup 3 mod * dup 11 mod - dup 7 mod + dup 5 mod xor ;
            : last 20000 0 do s" 1 late drop" evaluate loop ; last"#
        );
        let log = log_of(&code, "");
        assert!(!units_of(&log, "late").is_empty(), "{log}");
        units_of(&log, "w").iter().filter(|line| line.ends_with("a draft")).count()
    };
    assert!(matches!(drafts_of_words(2_000), 190..), "{}", drafts_of_words(2_000));
    assert!(matches!(drafts_of_words(1_100), 10..100), "{}", drafts_of_words(1_100));
}

#[test]
fn a_word_that_was_tiny_at_first_is_compiled_once_it_does_more() {
    let work = "dup 7 mod + dup 5 mod xor dup 3 mod * dup 11 mod - 255 and";
    let code = format!(
        r#"variable busy : w busy @ if {work} then ; : go 0 ?do s" w" evaluate loop ;
        0 2000 go busy on 100000 go ."#
    );
    assert!(!units_of(&log_of(&code, "0 "), "w").is_empty());
}

#[test]
fn a_short_loop_gets_code_of_its_own_if_that_of_its_word_does_not_reach_it() {
    let is_compiled = |first: &str, rounds: u32| {
        let code = format!(
            ": w {first} {rounds} 0 do i xor 3 * 7 and loop ; {}",
            "1 w drop\n".repeat(3000)
        );
        log_of(&code, "").contains(" in w: ")
    };
    assert!(is_compiled(r#"s" " evaluate"#, 40) && is_compiled("try 0 restore endtry throw", 40));
    assert!(!is_compiled("", 40) && !is_compiled("try 0 restore endtry throw", 3));
}

#[test]
fn an_unrolled_loop_gets_no_code_of_its_own_for_the_rounds_that_drafts_have_run() {
    let code = format!(
        ": clear 3 0 do dup i cells + off loop drop ;
         : busy 30 0 do pad clear loop ; {}",
        "busy pad clear pad clear pad clear\n".repeat(3000)
    );
    let log = run_with("no-thread,only-drafts,log", &[], &code).stderr;
    assert!(!units_of(&log, "busy").is_empty() && !log.contains(" in clear: "), "{log}");
}

#[test]
fn the_interpreter_stops_entering_a_word_of_few_tokens() {
    let is_given_up = |steps: usize| {
        let code = format!(
            ": w {} ; : go 0 20000 0 do s\" w\" evaluate loop drop ; go",
            "dup 3 * xor dup 5 rshift + ".repeat(steps)
        );
        run_with("no-thread,log", &[], &code).stderr.contains("no longer enters w")
    };
    assert_eq!([3, 12].map(is_given_up), [true, false]);
}

#[test]
fn the_interpreter_enters_such_a_word_again_once_it_does_more() {
    let code = format!(
        "variable late : w {} late @ if {} then ; : go 0 swap 0 do s\" w\" evaluate loop drop ;
         600 go 1 late ! 9000 go",
        "dup 3 * xor dup 5 rshift + ".repeat(2),
        "dup 3 * xor ".repeat(30)
    );
    let log = run_with("no-thread,threshold=8,log", &[], &code).stderr;
    let (_, later) = log.split_once("no longer enters w").expect(&log);
    assert!(later.contains("leaves: a path that had not run before at w"), "{log}");
}
