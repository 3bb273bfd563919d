//! Patterns that stay in native code, or need no call or load there.

use crate::{log_of, run_with, units_of};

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
fn a_recursion_of_100_000_levels_stays_in_native_code() {
    let code = ": down dup if dup 1- recurse xor 1+ then ; 100000 down .";
    for options in [&["--jit", "always"][..], &["--jit", "always", "-d", "1M", "-r", "1M"]] {
        let stats = run_with("", options, code).stderr;
        assert!(stats.contains("exits to the interpreter") && !stats.contains("deep"), "{stats}");
    }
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
fn a_float_that_passes_through_the_return_stack_is_not_loaded_again() {
    let code = ": go 0e 90000 0 do f>r 1e fr> f+ loop f>s . ; go";
    let outcome = run_with("no-thread,log,dump", &[], code);
    assert_eq!(outcome.stdout, "90000 ");
    let log = outcome.stderr;
    assert!(log.contains("StoreFloat") && !log.contains("LoadFloat $"), "{log}");
}

#[test]
fn a_short_loop_round_another_stays_in_native_code() {
    let code = "variable n 9 n ! : w 50 0 do 3 0 do n @ 0 do 1+ loop loop loop ;
                : go 0 500 0 do w loop . ; go";
    let log = log_of(code, "675000 ");
    assert!(!units_of(&log, "w").is_empty() && !log.contains("too large"), "{log}");
}

#[test]
fn a_float_function_of_a_value_that_a_loop_keeps_is_called_before_it() {
    let code = ": w 0e 999 0 do fover fsin f+ i s>f fcos f+ loop fnip ; : go 99 0 do i s>f s\" w\" evaluate fdrop loop ; go";
    let dump = run_with("no-thread,no-drafts,log,dump", &[], code).stderr;
    let blocks: Vec<_> = dump.split("\nblock").filter(|it| it.contains("Math(Cos)")).collect();
    assert!(blocks.last().is_some_and(|round| !round.contains("Math(Sin)")), "{dump}");
}
