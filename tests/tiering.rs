//! What `--jit auto` chooses to compile, as `--stats` shows it.

mod support;

use std::path::Path;
use support::{Outcome, TIMEOUT};

/// Runs gforth code with settings of the compiler.
fn run_with(settings: &str, options: &[&str], code: &str) -> Outcome {
    let mut command = support::command(Path::new("."));
    command.env("HOTFORTH_JIT", settings).args(options);
    command.args(["--dialect", "gforth", "--stats", "-e", code]);
    let outcome = support::run_command(&mut command, "", TIMEOUT);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome
}

/// The log of a run that prints `expected`, and whose choices do not depend on the host's speed.
fn log_of(code: &str, expected: &str) -> String {
    let outcome = run_with("no-thread,log", &[], code);
    assert_eq!(outcome.stdout, expected, "{}", outcome.stderr);
    outcome.stderr
}

/// The lines of a log that tell of code for a word.
fn units_of<'a>(log: &'a str, word: &str) -> Vec<&'a str> {
    let is_its =
        |line: &&str| line.split([' ', ':']).filter(|it| !it.is_empty()).nth(2) == Some(word);
    log.lines().filter(|line| line.contains(" bytes at ")).filter(is_its).collect()
}

fn is_in_registers(log: &str, word: &str) -> bool {
    units_of(log, word).pop().is_some_and(|newest| newest.contains("]--["))
}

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
fn a_move_whose_size_is_mostly_one_number_is_made_in_line_for_that() {
    let is_in_line = |size: &str| {
        let code = format!("variable n 12 n ! : go 30000 0 do pad pad 40 + {size} move loop ; go");
        run_with("no-thread,log,dump", &[], &code).stderr.contains("StoreCell")
    };
    assert!(is_in_line("n @") && is_in_line("i 7 and 0= 4 and n @ +"));
    assert!(!is_in_line("i 3 and n @ +") && !is_in_line("n @ 200 +"));
}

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
fn a_word_gets_code_again_however_often_the_target_that_it_inlined_is_forgotten() {
    let code = r#"defer test  : tally 0 3000 0 do i test - loop ;
        : queries 0 200 0 do s" marker gone :noname 500 > ; is test tally gone" evaluate + loop . ;
        queries  : last 2000 < ;  ' last is test  : end 0 100 0 do tally + loop . ; end"#;
    let log = log_of(code, "499800 200000 ");
    let newest = units_of(&log, "tally").pop();
    assert!(newest.is_some_and(|unit| !unit.contains("a draft")), "{log}");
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
fn a_recursion_of_100_000_levels_stays_in_native_code() {
    let code = ": down dup if dup 1- recurse xor 1+ then ; 100000 down .";
    for options in [&["--jit", "always"][..], &["--jit", "always", "-d", "1M", "-r", "1M"]] {
        let stats = run_with("", options, code).stderr;
        assert!(stats.contains("exits to the interpreter") && !stats.contains("deep"), "{stats}");
    }
}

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
fn a_wait_is_no_part_of_the_shares_of_time() {
    let report = run_with("", &[], ": go 0 300000000 0 do i xor loop . ; go 1000 ms").stderr;
    let share = |name: &str| {
        let before = report.split(&format!("% {name}")).next().unwrap();
        before.rsplit(' ').next().unwrap().parse::<f64>().unwrap()
    };
    assert!(share("native code") > share("interpreter"), "{report}");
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
fn one_piece_of_code_serves_the_children_of_a_defining_word() {
    for definer in ["create , does> @", "constant", "value"] {
        let code = format!(
            "create all 500 cells allot : child noname {definer} ;
            : make 500 0 do i child latestxt all i cells + ! loop ; make
            : go 0 400 0 do 500 0 do all i cells + @ execute + loop loop . ; go"
        );
        let log = log_of(&code, "49900000 ");
        assert!(log.matches(" bytes at ").count() < 20, "{log}");
    }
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
fn a_target_that_turns_hot_late_gets_a_test_but_not_one_of_many() {
    let targets = ": make create , does> @ + ; 1 make a 2 make b 3 make c 4 make late";
    for site in ["' a value xt : use to xt ; : act xt execute ;", "defer act : use is act ;"] {
        let code = format!(
            "{targets} {site} : go swap use 0 ?do act loop ;
            0 ' a 9000 go ' b 9000 go ' c 9000 go ' late 300000 go ."
        );
        assert!(log_of(&code, "1254000 ").contains("often calls late"), "{site}");
    }
    let code = "create all 64 cells allot
        : make 64 0 do :noname postpone 1+ postpone ; all i cells + ! loop ; make
        : go 0 1000000 0 do i 63 and cells all + @ execute loop . ; go";
    assert!(!log_of(code, "1000000 ").contains("often calls"));
}

#[test]
fn building_ends_for_a_word_that_had_only_thrown_and_then_does_not_fit() {
    let code = "include tests/fixtures/thrower.fs";
    let expected = run_with("", &["--jit", "off"], code).stdout;
    assert!(expected.ends_with("\n126 "), "{expected}");
    assert_eq!(run_with("threshold=2,thorough,no-thread", &[], code).stdout, expected);
}

#[test]
fn a_call_that_turns_usual_only_in_the_draft_is_inlined() {
    let inlines = |later: &str| {
        let code = format!(
            r#": mixes 6 0 do ]] dup 5 * xor 255 and [[ loop ; immediate : helper mixes ;
            : w if helper then mixes ; : use 0 ?do dup s" 1 swap w drop" evaluate loop drop ;
            true 1 use false 63 use {later} 300 use"#
        );
        let log = run_with("no-thread,threshold=64,log", &[], &code).stderr;
        let newest = units_of(&log, "w").pop().expect(&log);
        assert!(!newest.ends_with("a draft"), "{log}");
        newest.ends_with(" 1 inlined")
    };
    assert_eq!(["true", "false"].map(inlines), [true, false]);
}

#[test]
fn a_late_caller_of_a_shared_execute_tests_for_its_own_target() {
    let code = r#": send dup 0= if 1 throw then dup 1 = if 2 throw then dup 2 = if 3 throw then execute ;
        : push 1 ; : pop drop ; : warm 3000 0 do s" ' push send ' pop send" evaluate loop ; warm
        ' 1+ value method : late method send ; : use 0 9000 0 do s" late" evaluate loop . ; use"#;
    let log = run_with("no-thread,dump", &[], code).stderr;
    let (_, newest) = log.rsplit_once(" ms  late").expect(&log);
    let function = newest.split("code:").next().unwrap();
    assert!(function.contains("block0") && !function.contains("call"), "{log}");
}

#[test]
fn a_small_word_is_not_inlined_once_its_targets_have_made_it_large() {
    let is_inlined = |targets: u32| {
        let code = format!(
            r#"create all 12 cells allot : mixes 3 0 do ]] dup 5 * xor 255 and [[ loop ;
            : make 12 0 do :noname mixes postpone ; all i cells + ! loop ; make
            variable turn : send turn @ 1+ {targets} mod dup turn ! cells all + @ execute ;
            : warm 0 9000 0 do i + s" send" evaluate loop drop ; warm
            : w send dup 7 mod + dup 5 mod xor 255 and ; : use 0 9000 0 do i + s" w" evaluate loop drop ; use"#
        );
        let log = log_of(&code, "");
        !units_of(&log, "w").pop().expect(&log).ends_with(" 0 inlined")
    };
    assert_eq!([2, 12].map(is_inlined), [true, false]);
}

#[test]
fn returns_whose_place_the_caller_knows_stay_in_native_code() {
    let texts = ": text r> count 2dup + aligned >r ; : w text [ $61626305 , 0 , ] nip + ;";
    let turns = ": turn 2r> swap 2>r ; : co 2 turn 3 ; : w co + turn + ;";
    let choices = ": enter >r ; : both 2 r@ enter 3 r@ enter rdrop ; : w both + ;";
    for words in [texts, turns, choices] {
        let log = log_of(&format!("{words} : go 0 20000 0 do w loop . ; go"), "100000 ");
        let is_native = log.contains(" in go: ") && !log.contains("would not pay");
        assert!(is_native && !log.contains("only the interpreter"), "{words}\n{log}");
    }
}

#[test]
fn an_address_in_the_return_stack_needs_no_interpreter_if_it_is_used_up_at_once() {
    let is_native = |code: &str| {
        let code = format!(": w >r 7 >r {code} 2rdrop ; : go 0 9000 0 do 2 w + loop . ; go");
        let log = log_of(&code, "18000 ");
        log.contains(" in go: ") && !log.contains("would not pay") && !log.contains("EVALUATE")
    };
    assert!(is_native("1 rpick"));
    assert!(is_native("2e rp@ float - rp! rp@ f! rp@ f@ f>s rp@ float+ rp!"));
    assert!(!is_native("rp@ pad ! pad @ cell+ @"));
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
fn a_float_that_passes_through_the_return_stack_is_not_loaded_again() {
    let code = ": go 0e 90000 0 do f>r 1e fr> f+ loop f>s . ; go";
    let outcome = run_with("no-thread,log,dump", &[], code);
    assert_eq!(outcome.stdout, "90000 ");
    let log = outcome.stderr;
    assert!(log.contains("StoreFloat") && !log.contains("LoadFloat $"), "{log}");
}

#[test]
fn a_recursion_through_catch_passes_its_items_in_registers() {
    let code = "defer down : step dup if 1- ['] down catch throw 1+ then ; ' step is down
                : go 0 3000 0 do 5 down + loop . ; go";
    let log = log_of(code, "15000 ");
    assert!(is_in_registers(&log, "step"), "{log}");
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
fn only_optimised_code_inlines_uneven_words_into_one_that_stays_uneven() {
    let code = format!(
        "variable n : odd dup 1 and if n +! 0 else 3 * 7 xor dup 5 rshift + 9 swap 1 then ;
         : w dup >r depth n +! {} rdrop ;
         : go 99999 0 do s\" 5 w 6 w clearstack\" evaluate loop ; go",
        "r@ odd ".repeat(20)
    );
    let log = log_of(&code, "");
    let inlined = |line: &str| -> u32 {
        let (before, _) = line.split_once(" inlined").unwrap();
        before.rsplit(' ').next().unwrap().parse().unwrap()
    };
    let units = units_of(&log, "w");
    assert!(inlined(units[0]) < 10 && inlined(units[units.len() - 1]) >= 20, "{log}");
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

#[test]
fn a_short_loop_round_another_stays_in_native_code() {
    let code = "variable n 9 n ! : w 50 0 do 3 0 do n @ 0 do 1+ loop loop loop ;
                : go 0 500 0 do w loop . ; go";
    let log = log_of(code, "675000 ");
    assert!(!units_of(&log, "w").is_empty() && !log.contains("too large"), "{log}");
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
fn a_float_function_of_a_value_that_a_loop_keeps_is_called_before_it() {
    let code = ": w 0e 999 0 do fover fsin f+ i s>f fcos f+ loop fnip ; : go 99 0 do i s>f s\" w\" evaluate fdrop loop ; go";
    let dump = run_with("no-thread,no-drafts,log,dump", &[], code).stderr;
    let blocks: Vec<_> = dump.split("\nblock").filter(|it| it.contains("Math(Cos)")).collect();
    assert!(blocks.last().is_some_and(|round| !round.contains("Math(Sin)")), "{dump}");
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
