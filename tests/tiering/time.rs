//! Rests of native code, and the shares of time.

use crate::run_with;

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
