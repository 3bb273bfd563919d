//! The command as a script or a shell meets it: options, source files, errors and exit statuses.

mod support;

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;
use support::{JIT_MODES, Outcome, TIMEOUT};
use tempfile::TempDir;

fn folder_with(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

/// Runs in every JIT mode, which must all print and end alike.
fn run(files: &[(&str, &[u8])], args: &[&str], stdin: &str) -> Outcome {
    let folder = folder_with(files);
    let [first, others @ ..] = JIT_MODES
        .map(|mode| support::run(folder.path(), &[&["--jit", mode], args].concat(), stdin));
    for other in others {
        assert_eq!(format!("{first:?}"), format!("{other:?}"));
    }
    first
}

fn load(source: impl AsRef<[u8]>) -> Outcome {
    run(&[("a.fs", source.as_ref())], &["a.fs"], "")
}

fn standard(args: &[&str]) -> Outcome {
    run(&[], &[&["--dialect", "ans"], args].concat(), "")
}

#[track_caller]
fn assert_prints(outcome: Outcome, expected: &str) {
    assert_eq!((&*outcome.stdout, &*outcome.stderr, outcome.status), (expected, "", Some(0)));
}

#[track_caller]
fn assert_ends(outcome: &Outcome, status: i32, parts: &[&str]) {
    let has_all = parts.iter().all(|part| outcome.stderr.contains(part));
    assert!(outcome.status == Some(status) && has_all, "{outcome:?}");
}

#[test]
fn files_as_people_save_them_give_the_result_of_the_clean_file() {
    let clean = ": café ( -- )\n  .\" déjà €\" ; \\ note\n2 3 + . café\n";
    let wide =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let windows = b": caf\xE9 ( -- )\r\n  .\" d\xE9j\xE0 \x80\" ;\r\n2\xA03 + . caf\xE9\r\n";
    let texts = [
        clean.into(),
        format!("\u{FEFF}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.trim_end().into(),
        format!("{clean}\x1A"),
        format!("{clean}{}", "\x1A".repeat(100)),
        clean.replace("3 + ", "3\t+\x0C"),
        clean.replace("2 3", &format!("2{}3", " ".repeat(1 << 20))),
        format!("#!/usr/bin/env hotforth\n{clean}"),
        format!("\u{FEFF}#! /usr/bin/env hotforth\r{clean}"),
        clean.replace(". caf", ". CAF"),
        clean.replace("2 3", "2\u{A0}3").replace("\" d", "\"\u{A0}d").replace("\\ ", "\\\u{A0}"),
    ];
    let others: [Vec<u8>; 5] = [
        wide(&format!("\u{FEFF}{clean}"), u16::to_le_bytes),
        wide(&format!("\u{FEFF}{clean}"), u16::to_be_bytes),
        wide(clean, u16::to_le_bytes),
        windows.into(),
        [b"\\ \xA9 mixed\n", clean.as_bytes()].concat(),
    ];
    for source in texts.map(String::into_bytes).into_iter().chain(others) {
        assert_prints(load(source), "5 déjà €");
    }
    let odd = "mes données/été 1.fs";
    assert_prints(run(&[(odd, clean.as_bytes())], &[odd], ""), "5 déjà €");
    assert_prints(run(&[], &["--dialect", "ans"], "\u{FEFF}#!hotforth\r\n1 ."), "1 ");
    assert_prints(load(".\" a\u{A0}“b”\""), "a\u{A0}“b”");
}

#[test]
fn an_error_shows_its_line_its_includers_and_the_running_words() {
    let inner = b": low 0 / ;\n: high 1 low 1+ ;\n7 . high 8 .\n";
    let outcome = run(&[("a.fs", b"\ninclude b.fs"), ("b.fs", inner)], &["a.fs"], "");
    let expected = "\
b.fs:3: error -10: division by zero
  |
3 | 7 . high 8 .
  |     ^^^^
  |
  = backtrace: low (b.fs:1)
               high (b.fs:2)
a.fs:2: included from here
  |
2 | include b.fs
  |         ^^^^
";
    assert_eq!((&*outcome.stdout, &*outcome.stderr, outcome.status), ("7 ", expected, Some(1)));
    assert_ends(
        &load("\ns\" 1 zork\" evaluate"),
        1,
        &["a.fs:2: error -13", "| 1 zork", "evaluated from"],
    );
}

#[test]
fn an_unknown_word_gets_a_hint() {
    for (source, hint) in [
        ("1 2 sawp", "did you mean swap"),
        (": triple 3 * ; tripel", "did you mean triple"),
        (": gcd dup if tuck mod gcd then ;", "RECURSE"),
        ("wordlist set-current : hid ; definitions hid", "not in the search order"),
        ("// a comment", "try --dialect bv"),
        ("&FF", "a number in bv"),
        (".“ hello”", "“ is a curly quote"),
        ("s\" hello” type", "curly quote ”"),
        (": a .\" x” ; : b .\" y\" ;", "” is a curly quote"),
        ("–1", "typographic dash"),
        ("du\u{200B}p", "du\\u{200b}p"),
    ] {
        assert_ends(&load(source), 1, &[hint]);
    }
    assert_ends(&run(&[], &["-e", "hex FF"], ""), 1, &["a number in ans", "the dialect is bv"]);
}

#[test]
fn what_is_left_open_says_where_it_began() {
    assert_ends(
        &load("\n1 drop : half ( n\n -- n )\n2/\n"),
        1,
        &["a.fs:2: ", "of half", "2 | 1 drop : half"],
    );
    assert_ends(&load("\n:noname\n"), 1, &["a.fs:2: ", "of :noname"]);
    assert_ends(&load("\n0 [if]\n\n"), 1, &["a.fs:2"]);
    assert_ends(&load("\n( note\n\n"), 0, &["a.fs:2: warning: the comment"]);
    assert_ends(&load("\n.\" text\n\n"), 0, &["a.fs:2: warning: the string"]);
    assert_ends(&run(&[], &["--dialect", "ans"], "\n: a\n1\n"), 1, &["(input):2: ", "of a"]);
    assert_ends(&standard(&["-e", ": a"]), 1, &["of a"]);
    assert_prints(standard(&["-e", ": a 1", "-e", "2 ; a . ."]), "2 1 ");
    let files: [(_, &[u8]); 2] = [("a.fs", b": a [ include b.fs ] ; a ."), ("b.fs", b"] 5 [")];
    assert_prints(run(&files, &["a.fs"], ""), "5 ");
}

#[test]
fn error_output_is_short_and_safe_to_print() {
    let noise: Vec<u8> =
        (0..50_000_u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8).collect();
    let long_line = format!("{0} zork {0}", "1 drop ".repeat(100_000));
    for (source, part) in [
        (noise, "a.fs is a binary file"),
        (long_line.into(), "drop  zork 1"),
        ("x".repeat(1 << 20).into(), "xxx..."),
        (": r recurse 1+ ; r".into(), "r (a.fs:1), recursively"),
        ("defer b : a b 1+ ; :noname a 1+ ; is b a".into(), "return stack overflow"),
        ("include a.fs".into(), "more"),
        ("1 abort\" \x1B[2J\"".into(), "\\x1b[2J"),
        ("s\\\" \\e[2J\" included".into(), "\\x1b[2J"),
    ] {
        let outcome = support::run(folder_with(&[("a.fs", &source)]).path(), &["a.fs"], "");
        assert_ends(&outcome, 1, &[part]);
        assert!(outcome.stderr.len() < 1500 && !outcome.stderr.contains('\x1B'), "{outcome:?}");
    }
}

#[test]
fn the_first_file_picks_the_dialect() {
    let dialect = |name: &str, text: &str, options: &[&str]| {
        let outcome =
            run(&[(name, text.as_bytes())], &[options, &[name, "-e", "hex #255 ."]].concat(), "");
        assert_eq!(outcome.status, Some(0), "{outcome:?}");
        if outcome.stdout.contains("&FF") { "bv" } else { "standard" }
    };
    for name in ["a.fs", "a.4th", "A.F", "a.fr", "a.frt", "a.forth"] {
        assert_eq!(dialect(name, "", &[]), "standard");
    }
    assert_eq!(dialect("a.txt", "\\ note", &[]), "bv");
    assert_eq!(dialect("a.fth", "", &[]), "bv");
    assert_eq!(dialect("a.fth", "\u{FEFF}\\ not // nor &10\n( // ) s\" &10 \"", &[]), "standard");
    assert_eq!(dialect("a.fth", "\\ note\n// note", &[]), "bv");
    assert_eq!(dialect("a.fth", "\\ note\n&1F drop", &[]), "bv");
    assert_eq!(dialect("a.fs", "", &["--board"]), "bv");
    assert_eq!(dialect("a.fs", "", &["--dialect", "bv"]), "bv");
    let asks = b"s\" gforth\" environment? dup . [if] 2drop [then]";
    assert_prints(run(&[("a.fs", asks)], &["a.fs"], ""), "-1 ");
    assert_prints(run(&[("a.f", asks)], &["a.f"], ""), "0 ");
    let folder = folder_with(&[("a.f", asks)]);
    let mut command = support::command(folder.path());
    command.env("HOTFORTH_DIALECT", "gforth").arg("a.f");
    assert_prints(support::run_command(&mut command, "", TIMEOUT), "-1 ");
}

#[test]
fn files_texts_and_input_run_in_order_unless_the_program_takes_them() {
    let files: [(_, &[u8]); 3] =
        [("a.fs", b"1 ."), ("b.fs", b"3 ."), ("take.fs", b"next-arg type space")];
    assert_prints(run(&files, &["a.fs", "-e", "2 .", "b.fs"], "4 ."), "1 2 3 4 ");
    assert_prints(run(&files, &["take.fs", "a.fs", "b.fs"], ""), "a.fs 3 ");
    assert_prints(run(&files, &["take.fs", "--", "-x", "a.fs"], ""), "-x ");
    assert_ends(&run(&files, &["a.fs", "missing.fs"], ""), 1, &["no such file: missing.fs"]);
}

#[test]
fn exit_statuses() {
    assert_ends(&standard(&["-e", "7 (bye)"]), 7, &[]);
    assert_ends(&standard(&["-e", "abort"]), 1, &["aborted"]);
    assert_prints(standard(&["-e", "bye", "-e", "abort"]), "");
    for wrong in
        ["--zork", "-i x", "--dialect x", "-m 1x", "-d 0", "--board -m 1M", "--ram 64k -d 1M"]
    {
        assert_ends(&standard(&wrong.split(' ').collect::<Vec<_>>()), 2, &["error"]);
    }
}

#[test]
fn the_size_options_have_gforths_meaning() {
    assert_prints(standard(&["-m", "1M", "-e", "unused 1000000 1200000 within ."]), "-1 ");
    assert_prints(standard(&["-m", "262144", "-e", "unused 1000000 1200000 within ."]), "-1 ");
    for (option, size, word, code) in [
        ("-d", "100", ": w 0 do i loop ;", "-3"),
        ("-r", "400b", ": w dup if 1- recurse 1+ then ;", "-5"),
        ("-f", "100e", ": w 0 do 1e loop ;", "-44"),
        ("-l", "1k", ": w {: n :} n if n 1- recurse then ;", "error"),
    ] {
        assert_prints(standard(&[option, size, "-e", word, "-e", "50 w"]), "");
        assert_ends(&standard(&[option, size, "-e", word, "-e", "5000 w"]), 1, &[code]);
    }
    let huge = ["-m", "2G", "-d", "1G", "-r", "1G", "-f", "1G", "-l", "1G", "-e", "1 ."];
    assert_ends(&standard(&huge), 0, &["-m is cut"]);
}

#[test]
fn the_search_path_serves_the_command_line_and_include() {
    let files: [(_, &[u8]); 2] = [("one/a.fs", b"1 . include b.fs"), ("two/b.fs", b"2 .")];
    assert_prints(run(&files, &["-p", "one:two", "a.fs"], ""), "1 2 ");
}

#[test]
fn the_sandbox_reads_only_the_named_sources() {
    let files: [(_, &[u8]); 2] = [("a.fs", b": w 1 . ; w locate w include b.fs"), ("b.fs", b"2 .")];
    let outcome = run(&files, &["--sandbox", "a.fs"], "");
    assert_ends(&outcome, 1, &["sandbox"]);
    assert_eq!(outcome.stdout, "1 \na.fs:1\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = folder_with(&[("a.fs", b": yes begin .\" y\" cr again ; yes")]);
    for mode in JIT_MODES {
        let mut command = support::command(folder.path());
        command.args(["--jit", mode, "a.fs"]).stdin(Stdio::null());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
        assert!(support::wait_or_kill(&mut child, TIMEOUT).is_some_and(|status| status.success()));
        assert_eq!(child.wait_with_output().unwrap().stderr, b"");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_an_error() {
    let folder = folder_with(&[("a.fs", b"1 . bye")]);
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = support::command(folder.path()).arg("a.fs").stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("No space"));
}

#[test]
fn output_comes_before_input_is_awaited_and_before_an_error() {
    let folder = folder_with(&[("a.fs", b".\" Name?\" pad 9 accept . zork")]);
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut child = support::command(folder.path())
        .arg("a.fs")
        .stdin(Stdio::piped())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    reader.read_exact(&mut [0; "Name?".len()]).unwrap();
    child.stdin.take().unwrap().write_all(b"Ada\n").unwrap();
    let mut rest = String::new();
    reader.read_to_string(&mut rest).unwrap();
    assert!(rest.starts_with("3 a.fs:1: error"), "{rest}");
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn an_interactive_pipe_goes_on_after_errors_and_keeps_all_else() {
    let lines = "variable v 5 v ! here 1 2\n: half if\nzork\n+ . here - . v ? [defined] half .\n-57 throw\n9 abort\ndepth .\n";
    let outcome = run(&[], &["--dialect", "ans", "--interactive"], lines);
    assert_ends(&outcome, 0, &["(input):3: error -13", "(input):6: error -1"]);
    let (banner, rest) = outcome.stdout.split_once('\n').unwrap();
    assert!(banner.starts_with("hotforth "));
    assert_eq!(rest, " ok\n compiled\n3 0 5 0  ok\n0  ok\n");
}

#[test]
fn a_loop_that_polls_a_silent_pipe_sees_the_byte_that_comes_later() {
    let folder = folder_with(&[]);
    let code = ": w 9999 0 do key? throw loop .\" idle\" cr begin key? until key . cr ; w bye";
    for mode in JIT_MODES {
        let mut command = support::command(folder.path());
        command.args(["--dialect", "ans", "--jit", mode, "-e", code]).stdin(Stdio::piped());
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap().unwrap(), "idle");
        child.stdin.as_mut().unwrap().write_all(b"A").unwrap();
        assert!(support::wait_or_kill(&mut child, TIMEOUT).is_some_and(|status| status.success()));
        assert_eq!(lines.next().unwrap().unwrap(), "65 ");
    }
}

#[test]
fn sigint_stops_a_word_that_waits_on_an_interactive_pipe() {
    use rustix::process::{Pid, Signal, kill_process};
    let folder = folder_with(&[]);
    let mut command = support::command(folder.path());
    command.args(["--dialect", "ans", "--interactive"]).stdin(Stdio::piped());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"100 11 + . cr key\n").unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap() == "111 "));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap()).lines();
    let (report, reported) = std::sync::mpsc::channel();
    std::thread::spawn(move || report.send(errors.next()).is_ok());
    let first_line = reported.recv_timeout(TIMEOUT);
    assert!(child.wait().unwrap().success());
    assert!(first_line.unwrap().unwrap().unwrap().contains("user interrupt"));
}

#[test]
fn help_completions_and_the_man_page_cover_the_options() {
    for (args, part) in [
        (&["--help"][..], "Examples:"),
        (&["--man"], ".TH hotforth"),
        (&["--completions", "bash"], "complete -F"),
        (&["--completions", "zsh"], "#compdef hotforth"),
        (&["--completions", "fish"], "complete -c hotforth"),
    ] {
        let outcome = run(&[], args, "");
        assert!(outcome.stdout.contains(part) && outcome.stdout.contains("sandbox"), "{outcome:?}");
    }
}

#[test]
fn every_built_in_word_has_help() {
    for dialect in hotforth_runtime::dialect_names() {
        let mut config = hotforth_runtime::Config::default();
        config.dialect = dialect.into();
        let mut forth = hotforth_runtime::Forth::new(&config).unwrap();
        forth.capture_output();
        let mut output_of =
            |code: &str| forth.evaluate(code).and_then(|()| forth.take_output()).unwrap();
        let names = output_of("words");
        assert!(names.split_whitespace().count() > 500, "{dialect}: {names}");
        for name in names.split_whitespace() {
            let help = output_of(&format!("help {name}"));
            let is_whole = help.contains("--") && help.trim_end().lines().count() > 2;
            assert!(is_whole, "{dialect}: {help}");
        }
    }
}

#[test]
fn a_rust_program_embeds_the_runtime() -> Result<(), hotforth_runtime::Error> {
    use hotforth_runtime::{Config, Error, Forth, JitMode};
    for jit in [JitMode::Off, JitMode::Always, JitMode::Auto] {
        let mut config = Config::default();
        config.jit = jit;
        let mut forth = Forth::new(&config)?;
        forth.capture_output();
        let mut count = 0;
        forth.define("next", move |stacks| {
            count += 1;
            stacks.push(count)
        })?;
        forth.define("shout", |stacks| {
            let text = stacks.pop_string()?;
            stacks.push_string(text.to_uppercase())
        })?;
        forth.define("refuse", |_| Err(Error::throw(42, "not today")))?;
        forth.evaluate(": sum 0 swap 0 do next + loop ;")?;
        forth.push(10_000)?;
        forth.stacks().push_float(1.5)?;
        forth.evaluate("sum  fdup f*  s\" été\" shout type  ' refuse catch .")?;
        assert_eq!((forth.stacks().depth(), forth.pop()?), (1, 50_005_000));
        assert_eq!(forth.stacks().pop_float()?, 2.25);
        assert_eq!((&*forth.take_output()?, &*forth.take_output()?), ("ÉTÉ42 ", ""));
        assert_eq!(forth.pop().unwrap_err().to_string(), "stack underflow");
        assert_eq!(forth.evaluate("shout").unwrap_err().to_string(), "stack underflow");
        assert_eq!(forth.evaluate("refuse").unwrap_err().to_string(), "not today");
        assert!(matches!(forth.evaluate("3 (bye)"), Err(Error::Bye(3))));
    }
    Ok(())
}

#[test]
fn key_does_not_get_the_line_feed_of_the_line_before() {
    assert_eq!(run(&[], &["--dialect", "ans"], "key . bye\r\nA").stdout, "65 ");
}

#[test]
fn standard_input_is_read_whole_by_lines_by_pieces_and_by_keys() {
    // Its lines lie across the ends of many reads from the host.
    let endings = ["\n", "\r\n", "\r"];
    let lines: Vec<String> = (0..3000).map(|n| format!("{n}{}", "x".repeat(n % 71))).collect();
    let ended = lines.iter().zip(endings.iter().cycle());
    let input: String = ended.map(|(line, ending)| format!("{line}{ending}")).collect();
    let read = |source: &str| run(&[], &["--dialect", "gforth", "-e", source], &input);
    let by_lines = ": echo begin pad 80 stdin read-line throw while pad swap type cr repeat drop ;";
    assert_prints(read(&format!("{by_lines} echo bye")), &(lines.join("\n") + "\n"));
    // Lines fill this room exactly, or by one byte less or more.
    let in_parts = ": echo begin pad 40 stdin read-line throw while pad swap type cr repeat drop ;";
    let parts = lines.iter().flat_map(|line| match line.split_at_checked(40) {
        Some((first, rest)) => vec![first, "\n", rest, "\n"],
        None => vec![line, "\n"],
    });
    assert_prints(read(&format!("{in_parts} echo bye")), &parts.collect::<String>());
    let by_pieces = ": echo begin pad 97 stdin read-file throw ?dup while pad swap type repeat ;";
    assert_prints(read(&format!("{by_pieces} echo bye")), &input);
    let by_keys = ": echo begin stdin key-file dup 0>= while emit repeat drop ;";
    assert_prints(read(&format!("{by_keys} echo bye")), &input);
    let in_turn = "pad 9 accept . pad 3 stdin read-file . . key . pad 9 accept . key . bye";
    assert_prints(read(in_turn), "1 0 3 10 3 51 ");
}
