//! The `bench` and `profile` commands. Nothing here depends on how fast the host is.

mod support;

use serde_json::{Value, json};
use std::fs;
use support::{JIT_MODES, Outcome};
use tempfile::TempDir;

const WORDS: &str = "\
: square dup * ;
: sum 0 swap 0 ?do i + loop ;
: constant-like create , does> @ ;  5 constant-like five
: <a&b> 1+ ;
";

/// `spin` takes nearly all the time, inlined or not, and goes on for a third of a second.
const BUSY: &str = "\
: spin 1000 0 do dup 7 mod + loop ;
: <a&b;c> spin 1+ ;
: busy utime 300000. d+ begin 1 20 0 do <a&b;c> loop drop 2dup utime d< until 2drop ;
";

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("words.fs"), WORDS).unwrap();
        fs::write(folder.path().join("busy.fs"), BUSY).unwrap();
        Self(folder)
    }

    fn run(&self, line: &str) -> Outcome {
        let words = shlex::split(line).unwrap();
        support::run(self.0.path(), &words.iter().map(String::as_str).collect::<Vec<_>>(), "")
    }

    fn bench(&self, options: &str) -> Outcome {
        self.run(&format!("bench words.fs --time 0.002 {options}"))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

fn objects(outcome: &Outcome) -> Vec<Value> {
    assert_eq!(outcome.status, Some(0), "{outcome:?}");
    serde_json::from_str(&outcome.stdout).unwrap()
}

fn number(object: &Value, key: &str) -> f64 {
    object[key].as_f64().unwrap()
}

#[test]
fn bench_gives_each_tier_with_exact_steps() {
    for mode in JIT_MODES {
        let words = "--word square --word 'dup +' --word five --word '10 sum'";
        let rows = objects(&Folder::new().bench(&format!("--jit {mode} --setup 3 {words} --json")));
        let tiers = if mode == "off" { &["interpreted"][..] } else { &["interpreted", "native"] };
        let steps = [("square", 4), ("dup +", 2), ("five", 3), ("10 sum", 38)];
        let expected = steps
            .iter()
            .flat_map(|(code, steps)| tiers.iter().map(move |tier| json!([code, tier, steps])));
        let found = rows.iter().map(|row| json!([row["code"], row["tier"], row["steps"]]));
        assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
        for row in &rows {
            assert!(["low_ns", "median_ns", "high_ns"].map(|key| number(row, key)).is_sorted());
        }
    }
}

#[test]
fn every_call_gets_the_same_inputs_and_constants() {
    let phrase = r#"depth 2 <> abort" depth" - 4 <> abort" cells" f>s 2.5e f>s + 3 <> abort" floats" 9 9 9e"#;
    objects(&Folder::new().bench(&format!("--setup '7 3 1e' --word '{phrase}' --json")));
}

#[test]
fn a_sweep_is_tabled_and_plotted() {
    let folder = Folder::new();
    let rows = objects(&folder.bench("--word sum --sweep 10,100 --json"));
    let found: Vec<_> =
        rows.iter().step_by(2).map(|row| json!([row["input"], row["steps"]])).collect();
    assert_eq!(found, [json!([10, 37]), json!([100, 307])]);
    let table = folder.bench("--word sum --word '<a&b>' --sweep 10,100 --plot p.svg").stdout;
    assert!(table.contains("growth") && table.contains("Ranking, native"), "{table}");
    assert!(folder.read("p.svg").contains("n &lt;a&amp;b&gt;, native"));
}

#[test]
fn a_phrase_prints_once_and_not_into_json() {
    let outcome = Folder::new().bench("--word '42 .' --json");
    objects(&outcome);
    assert_eq!(outcome.stderr, "42 ");
}

#[test]
fn a_bad_phrase_is_named_with_its_cause() {
    for (phrase, cause) in [
        ("square", "given 0 of the items"),
        ("1 0 /", "division by zero"),
        ("sqare", "sqare"),
        ("1 if", "still open"),
        ("1 ; 2", "has no ;"),
        ("bye", "BYE"),
    ] {
        let Outcome { status, stderr, .. } = Folder::new().bench(&format!("--word '{phrase}'"));
        assert_eq!(status, Some(1));
        assert!(
            stderr.contains(&format!("cannot time `{phrase}`")) && stderr.contains(cause),
            "{stderr}"
        );
    }
}

#[test]
fn a_baseline_catches_only_regressions() {
    let folder = Folder::new();
    let phrase = "--jit off --word '1000 sum'";
    folder.bench(&format!("{phrase} --save-baseline kept.json"));
    let mut kept: Value = serde_json::from_str(&folder.read("kept.json")).unwrap();
    for (time, status) in [(1.0, 1), (1e12, 0)] {
        ["low_ns", "median_ns", "high_ns"].into_iter().for_each(|key| kept[0][key] = json!(time));
        fs::write(folder.0.path().join("kept.json"), kept.to_string()).unwrap();
        let outcome = folder.bench(&format!("{phrase} --baseline kept.json --fail-above 10"));
        assert_eq!(outcome.status, Some(status), "{outcome:?}");
    }
    let unrelated = folder.bench("--word five --baseline kept.json --fail-above 10");
    assert!(unrelated.status == Some(1) && unrelated.stderr.contains("none of these"));
    assert_eq!(folder.bench("--word five --baseline words.fs").status, Some(1));
    assert_eq!(folder.bench("--word five --fail-above 10").status, Some(2));
}

#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn a_profile_names_the_hot_word_and_its_callers() {
    for mode in JIT_MODES {
        let folder = Folder::new();
        let outcome = folder.run(&format!(
            "profile busy.fs -e 'busy 1 . bye' --jit {mode} --json --flamegraph f.svg"
        ));
        let words = objects(&outcome);
        assert_eq!(outcome.stderr, "1 ");
        let word = |name| words.iter().find(|word| word["word"] == name).unwrap();
        assert_eq!(word("spin")["place"], "busy.fs:1");
        assert_eq!(word("<a&b;c>")["place"], "busy.fs:2");
        assert!(words.is_sorted_by(|a, b| number(a, "self_share") >= number(b, "self_share")));
        assert!(
            (words.iter().map(|word| number(word, "self_share")).sum::<f64>() - 1.0).abs() < 1e-9
        );
        let totals = ["spin", "<a&b;c>", "busy"].map(|name| number(word(name), "total_share"));
        assert!(words.iter().all(|word| word["word"] != "over"), "a loop counter is no caller");
        assert!(totals.is_sorted() && totals[2] <= 1.0, "{mode}: {words:?}");
        assert!(number(word("spin"), "self_share") > number(word("<a&b;c>"), "self_share"));
        assert!(folder.read("f.svg").contains("&lt;a&amp;b\u{FF1B}c&gt;"));
    }
}

#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn a_perf_map_names_the_code() {
    let folder = Folder::new();
    let arguments = ["profile", "--jit", "always", "--perf-map", "words.fs", "-e", "9 sum"];
    let mut child = support::command(folder.0.path())
        .args(arguments)
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    assert!(child.wait().unwrap().success());
    let path = format!("/tmp/perf-{}.map", child.id());
    let map = fs::read_to_string(&path).unwrap();
    fs::remove_file(path).unwrap();
    assert!(
        regex::Regex::new("(?m)^[0-9a-f]+ [0-9a-f]+ forth:sum$").unwrap().is_match(&map),
        "{map}"
    );
}

#[test]
fn right_and_open_stack_comments_get_no_warning() {
    let right = "\
        : a ( x y -- x y z ) dup ; : b ( d1 d2 -- d3 ) d+ ; : c ( r -- ) ( F: -- ) ; \
        : e ( F: a b -- c ) f+ ; : f ( n -- n true | false ) dup if true then ; \
        : g ( a comment ) 1 ; : h ( \"name\" -- addr u ) parse-name ; \
        : k ( x -- ) postpone drop ; immediate";
    let wrong =
        ": m ( F: a -- a ) f+ ; : n ( flag -- x ) if 1 2 else 3 then ; : o ( a -- a ) swap ;";
    let arguments = ["--dialect", "ans", "--check-effects", "-e", right, "-e", wrong];
    let stderr = support::run(Folder::new().0.path(), &arguments, "").stderr;
    let warned: Vec<_> = stderr.lines().filter_map(|line| line.split(' ').nth(2)).collect();
    assert_eq!(warned, ["m", "n", "o"], "{stderr}");
    assert!(stderr.contains("o says ( a -- a ), but its effect is ( 2 -- 2 )"), "{stderr}");
}

#[test]
fn see_shows_every_built_in_word_of_every_dialect() {
    for dialect in hotforth_runtime::dialect_names() {
        let mut config = hotforth_runtime::Config::default();
        config.dialect = dialect.into();
        let mut forth = hotforth_runtime::Forth::new(&config).unwrap();
        forth.capture_output();
        forth.evaluate("words").unwrap();
        for name in forth.take_output().unwrap().split_whitespace() {
            forth.evaluate(format!("see {name}")).unwrap();
            let shown = forth.take_output().unwrap();
            assert!(
                !shown.trim().is_empty() && !shown.contains("is not shown"),
                "{dialect}: {shown}"
            );
        }
    }
}

#[test]
fn the_man_page_and_completions_cover_the_commands() {
    let folder = Folder::new();
    let page = folder.run("--man").stdout;
    assert!(page.contains("THE BENCH COMMAND") && page.contains("flamegraph"));
    assert!(folder.run("--completions bash").stdout.contains("--save-baseline"));
}

#[test]
fn a_profiled_script_may_not_end_in_a_definition() {
    let outcome = Folder::new().run("profile -e ': open 1'");
    assert!(outcome.status == Some(1) && outcome.stderr.contains("-39"), "{outcome:?}");
}

#[test]
fn a_quoted_item_may_hold_spaces() {
    let code = r#"--dialect ans --check-effects -e ': w ( "a b c" -- ) parse-name 2drop ;'"#;
    assert_eq!(Folder::new().run(code).stderr, "");
}
