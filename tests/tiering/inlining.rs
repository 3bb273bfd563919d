//! Which calls and which targets of tokens are inlined.

use crate::{log_of, run_with, units_of};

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
