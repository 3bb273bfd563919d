use crate::support::{self, JIT_MODES, TIMEOUT};
use crate::{Running, output};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::{Command, Stdio};
use tempfile::tempdir;

const PROMPT: &str = "\r\nok [] ";

struct Board {
    process: Running,
    /// The terminal or the address that it has announced.
    place: String,
}

impl Board {
    fn start(folder: &Path, args: &[&str]) -> Self {
        let mut command = support::command(folder);
        command.args(args).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut process = Running(command.spawn().unwrap());
        let mut announcement = String::new();
        BufReader::new(process.0.stderr.as_mut().unwrap()).read_line(&mut announcement).unwrap();
        let (_, place) = announcement.trim().split_once(" is on ").expect(&announcement);
        Self { place: place.into(), process }
    }

    fn connect(&self) -> Client {
        let line: OwnedFd = if self.place.starts_with('/') {
            let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
            rustix::fs::open(&self.place, flags, Mode::empty()).unwrap()
        } else {
            TcpStream::connect(&self.place).unwrap().into()
        };
        Client { input: line.try_clone().unwrap().into(), output: line.into() }
    }

    /// Connects, and waits for the first prompt.
    fn sign_on(&self) -> Client {
        let mut client = self.connect();
        client.read_to("[] ");
        client
    }

    fn status(mut self) -> Option<i32> {
        support::wait_or_kill(&mut self.process.0, TIMEOUT)?.code()
    }
}

struct Client {
    input: File,
    output: File,
}

impl Client {
    fn send(&mut self, text: &str) {
        self.output.write_all(text.as_bytes()).unwrap();
    }

    #[track_caller]
    fn read_to(&mut self, end: &str) -> String {
        let (mut text, mut byte) = (String::new(), [0]);
        while !text.ends_with(end) {
            let limit = Timespec::try_from(TIMEOUT).unwrap();
            let ready = poll(&mut [PollFd::new(&self.input, PollFlags::IN)], Some(&limit)) == Ok(1);
            assert!(ready && self.input.read_exact(&mut byte).is_ok(), "no {end:?} in {text:?}");
            text.push(byte[0].into());
        }
        text
    }

    #[track_caller]
    fn exchange(&mut self, sent: &str, answer: &str) {
        self.send(sent);
        assert_eq!(self.read_to(answer), answer);
    }

    /// Sends lines as a terminal does, each after the answer to the last, and gives the report.
    fn load(&mut self, lines: &[impl AsRef<str>]) -> String {
        for (number, line) in
            ["LOADF"].into_iter().chain(lines.iter().map(AsRef::as_ref)).enumerate()
        {
            self.send(&format!("{line}\r"));
            self.read_to("\x06");
            assert_eq!(self.read_to("] "), format!("[&{number:X} ] "));
        }
        self.send(";S\r");
        self.read_to(PROMPT)
    }
}

/// The first of `programs` that succeeds with `args`, for a test that talks to the peer `name`.
fn find_peer<'a>(name: &str, programs: &[&'a str], args: &[&str]) -> Option<&'a str> {
    let works =
        |it: &&str| Command::new(it).args(args).output().is_ok_and(|it| it.status.success());
    let found = programs.iter().copied().find(works);
    if found.is_none() {
        assert!(std::env::var_os("HOTFORTH_REQUIRE_PEERS").is_none(), "{name} is not installed");
        // The test harness would hide what `eprintln!` prints.
        let _ = writeln!(std::io::stderr(), "SKIPPED: {name} is not installed");
    }
    found
}

#[test]
fn the_console_echoes_edits_and_prompts_as_the_board_does() {
    let table = regex::Regex::new(
        "Ltst Wrd Vble off LatestID FFS\r\n0000[0-9A-F]{4} 00000000 00000001 00007000\r\n",
    )
    .unwrap();
    for port in ["pty", "tcp:0"] {
        let folder = tempdir().unwrap();
        let board = Board::start(folder.path(), &["--board", "--uart0", port]);
        let mut client = board.connect();
        let sign_on = client.read_to(PROMPT);
        assert!(table.is_match(&sign_on), "{sign_on}");
        client.exchange("1", "1");
        client.exchange(" 2\r\n", " 2\r\r\nok [1 2] ");
        client.exchange("+ x\x08. cr 10 emit\r", "+ x\x08 \x08. cr 10 emit\r3 \r\n\n\r\nok [] ");
        client.exchange(": dup\r", ": dup\r\r\nDuplicate word dup\r\n");
        client.exchange("7\r;\r", "7\r;\r\r\nok [] ");
        client.exchange("drop\r", "drop\r\r\nError: stack underflow\r\nok [Underflow] ");
        client.exchange("nope\r", "nope\r\r\nError: undefined word: nope\r\nok [] ");
        client.exchange("pad 9 accept\rab\r", "pad 9 accept\rab\r\r\nok [2] ");
        client.send("save\r");
        assert!(client.read_to(PROMPT).contains(" 00000002 00007200\r\n"));
        client.exchange("5 . bye\r", "5 . bye\r5 ");
        assert_eq!(board.status(), Some(0));
    }
}

#[test]
fn field_firmware_has_its_own_prompt() {
    let folder = tempdir().unwrap();
    let board = Board::start(folder.path(), &["--firmware", "field", "--uart0", "pty"]);
    board.sign_on().exchange("1 2\r", "1 2\r\r\nok <0>[1 2 ] ");
}

#[test]
fn a_board_refuses_a_line_of_more_than_80_characters() {
    let folder = tempdir().unwrap();
    let board = Board::start(folder.path(), &["--board", "--uart0", "pty"]);
    let mut client = board.sign_on();
    client.send(&format!("{:>81}\r", 12));
    assert!(client.read_to(PROMPT).contains("80 characters"));
    client.send(&format!("{:>80}\r3 // {:>90}\r", 12, "comment"));
    assert!(!client.read_to("ok [12 3] ").contains("Error"));
}

#[test]
fn loadf_reports_the_first_error_and_the_first_duplicate() {
    let folder = tempdir().unwrap();
    let board = Board::start(folder.path(), &["--board", "--uart0", "pty"]);
    let mut client = board.sign_on();
    let report = client.load(&[": a { x", "y } ;", "oops", ": a ;", "again-oops", ": a ;"]);
    let expected = ";S\r\r\n**** There was an error loading this file at line 3\r\n\
        At least one duplicate word found at line 4\r\nFree ram space ";
    assert!(report.starts_with(expected), "{report:?}");
    assert!(client.load(&[": open"]).contains("still open"));
    client.exchange("65 ack ! loadf\r", "65 ack ! loadf\r\r\nok [] A[&0 ] ");
}

#[test]
fn a_program_sent_with_loadf_and_saved_runs_after_a_restart() {
    let mut lines = vec!["integer total".to_string(), ": step0 ;".into()];
    for n in 1..=99 {
        lines.extend([
            format!(": step{n} // adds {n}"),
            format!("  {n} +> total"),
            format!("  step{} ;", n - 1),
        ]);
    }
    lines.push(": main step99 total . ;".into());
    assert_eq!(lines.len(), 300);
    for mode in JIT_MODES {
        let folder = tempdir().unwrap();
        let options = ["--board", "--flash", "chip.flash", "--jit", mode];
        let board = Board::start(folder.path(), &[&options[..], &["--uart0", "pty"]].concat());
        let mut client = board.sign_on();
        assert!(client.load(&lines).starts_with(";S\r\r\nFree ram space "));
        client.send("SAVE main\r");
        assert!(client.read_to(PROMPT).contains("4950 "));
        drop(board);
        assert_eq!(output(folder.path(), &options), "4950 ");
    }
}

#[test]
fn a_client_may_leave_and_come_back() {
    for port in ["pty", "tcp:0"] {
        let folder = tempdir().unwrap();
        let board = Board::start(folder.path(), &["--uart0", port]);
        // The board prints more than the line holds, with nobody there.
        board.sign_on().exchange("41 100000 spaces\r", "41 100000 spaces\r");
        let mut client = board.connect();
        client.send("1+\r");
        client.read_to("ok [42] ");
    }
}

#[test]
fn a_client_that_has_finished_sending_gets_its_answers() {
    let folder = tempdir().unwrap();
    let board = Board::start(folder.path(), &["--uart0", "tcp:0"]);
    assert!(board.place.starts_with("127.0.0.1:"));
    let mut stream = TcpStream::connect(&board.place).unwrap();
    stream.set_read_timeout(Some(TIMEOUT)).unwrap();
    stream.write_all(b"6 7 *\n").unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    assert!(std::io::read_to_string(stream).unwrap().ends_with("ok [42] "));
}

#[test]
fn an_error_in_the_start_word_leads_to_the_prompt() {
    let folder = tempdir().unwrap();
    let code = ": go 1 0 / ; save go";
    output(folder.path(), &["--flash", "chip.flash", "--no-autorun", "-e", code]);
    let board = Board::start(folder.path(), &["--flash", "chip.flash", "--uart0", "pty"]);
    assert!(board.connect().read_to(PROMPT).contains("Error: division by zero"));
}

#[test]
fn uart1_can_be_a_terminal() {
    let folder = tempdir().unwrap();
    let board =
        Board::start(folder.path(), &["--uart1", "pty", "-e", "key1 1+ emit1 1 uart cr bye"]);
    board.connect().exchange("H", "I\r\n");
    assert_eq!(board.status(), Some(0));
}

#[test]
fn a_link_never_replaces_a_file_and_goes_with_the_board() {
    let folder = tempdir().unwrap();
    let link = folder.path().join("tty");
    fs::write(&link, "precious").unwrap();
    assert_eq!(support::run(folder.path(), &["--uart0", "pty:tty"], "").status, Some(1));
    assert_eq!(fs::read_to_string(&link).unwrap(), "precious");
    fs::remove_file(&link).unwrap();
    // A board that is killed leaves its link, which the next one takes over.
    drop(Board::start(folder.path(), &["--uart0", "pty:tty"]));
    let board = Board::start(folder.path(), &["--uart0", "pty:tty"]);
    assert_eq!(fs::read_link(&link).unwrap(), Path::new(&board.place));
    board.sign_on().exchange("bye\r", "bye\r");
    assert_eq!(board.status(), Some(0));
    assert!(!link.is_symlink());
}

#[test]
fn ctrl_c_on_the_host_ends_an_idle_board() {
    let folder = tempdir().unwrap();
    let board = Board::start(folder.path(), &["--uart0", "tcp:0"]);
    let _client = board.sign_on();
    let process = rustix::process::Pid::from_child(&board.process.0);
    rustix::process::kill_process(process, rustix::process::Signal::INT).unwrap();
    assert_eq!(board.status(), Some(130));
}

#[test]
fn flashforth_stores_its_words_while_it_waits_on_the_wire() {
    let folder = tempdir().unwrap();
    let chip = ["--dialect", "flashforth", "--flash", "chip"];
    let board = Board::start(folder.path(), &[&chip[..], &["--uart0", "tcp:0"]].concat());
    let mut client = board.connect();
    client.send(": answer 42 . ; answer\r");
    client.read_to("answer\r42 ");
    let is_stored = || {
        fs::read(folder.path().join("chip"))
            .is_ok_and(|it| it.windows(6).any(|name| name == b"answer"))
    };
    assert!(support::eventually(is_stored));
    drop(board);
    assert_eq!(output(folder.path(), &[&chip[..], &["-e", "answer"]].concat()), "42 ");
}

#[test]
fn the_profiler_s_signal_loses_no_output_for_a_slow_client() {
    let folder = tempdir().unwrap();
    let board = Board::start(folder.path(), &["--uart0", "pty"]);
    let mut client = board.sign_on();
    client.send(": w 50000 0 do 42 emit loop 33 emit ;\rprofile w\r");
    client.read_to("profile w\r");
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert_eq!(client.read_to("!").matches('*').count(), 50_000);
}

#[test]
fn picocom_talks_to_the_board() {
    let Some(picocom) = find_peer("picocom", &["picocom"], &["--help"]) else { return };
    let folder = tempdir().unwrap();
    let _board = Board::start(folder.path(), &["--board", "--uart0", "pty:tty"]);
    for (typed, answer) in [(": sq dup * ; 12 sq\r", "ok [144] "), ("sq .\r", "20736 \r\nok [] ")] {
        let mut command = Command::new(picocom);
        command.args(["--baud", "115200", "tty"]).current_dir(folder.path());
        let mut terminal =
            Running(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        let input = OwnedFd::from(terminal.0.stdout.take().unwrap()).into();
        let output = OwnedFd::from(terminal.0.stdin.take().unwrap()).into();
        let mut client = Client { input, output };
        client.read_to("Terminal ready");
        client.send(typed);
        client.read_to(answer);
    }
}

#[test]
fn pyserial_loads_a_program() {
    const SCRIPT: &str = r#"
import serial
with serial.Serial("tty", 115200, timeout=30) as line:
    for text in [b"LOADF", b": cube", b"dup dup * * ;"]:
        line.write(text + b"\r")
        assert line.read_until(b"\x06").endswith(b"\x06")
    line.write(b";S\r3 cube\r")
    print(line.read_until(b"[27 ] ").decode())
"#;
    // A distribution's package serves its own Python, which may not be the first on the path.
    let pythons = ["python3", "/usr/bin/python3"];
    let Some(python) = find_peer("pyserial", &pythons, &["-c", "import serial"]) else { return };
    let folder = tempdir().unwrap();
    let _board = Board::start(folder.path(), &["--firmware", "field", "--uart0", "pty:tty"]);
    let mut python = Command::new(python);
    let outcome =
        support::run_command(python.args(["-c", SCRIPT]).current_dir(folder.path()), "", TIMEOUT);
    let printed = &outcome.stdout;
    assert!(printed.contains("Free ram space") && printed.contains("ok <0>[27 ] "), "{outcome:?}");
}
