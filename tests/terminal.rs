//! The REPL, through a real pseudo-terminal.

mod support;

use rexpect::process::Signal;
use rexpect::session::{PtySession, spawn_command};
use rustix::termios::{LocalModes, tcgetattr};
use std::fs;
use support::{JIT_MODES, TIMEOUT};
use tempfile::TempDir;

/// What the editor sends as it takes the terminal, and as it gives it back.
const EDITOR_ON: &str = "\x1b[?2004h";
const EDITOR_OFF: &str = "\x1b[?2004l";
const UP: &str = "\x1b[A";
const LEFT: &str = "\x1b[D";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const CTRL_R: &str = "\x12";
const CTRL_U: &str = "\x15";

struct Repl(PtySession);

impl Repl {
    fn spawn(home: &TempDir, args: &[&str], variables: &[(&str, &str)]) -> Self {
        let mut command = support::command(home.path());
        command.args(["--dialect", "ans"]).args(args).env("HOME", home.path()).env("TERM", "xterm");
        for name in ["NO_COLOR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"] {
            command.env_remove(name);
        }
        command.envs(variables.iter().copied());
        Self(spawn_command(command, Some(TIMEOUT.as_millis() as u64)).unwrap())
    }

    /// A session that is waiting for its first line.
    fn start(home: &TempDir, args: &[&str]) -> Self {
        let mut repl = Self::spawn(home, args, &[]);
        repl.see(EDITOR_ON);
        repl
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
        self
    }

    /// Waits for a text, and gives what came before it.
    #[track_caller]
    fn see(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    /// Ends a line, and gives all that is printed before the next is asked for.
    #[track_caller]
    fn enter(&mut self, keys: &str) -> String {
        self.press(keys).press("\r").see(EDITOR_OFF);
        self.see(EDITOR_ON).trim().replace('\r', "")
    }

    fn is_canonical(&self) -> bool {
        let terminal = self.0.process().get_file_handle().unwrap();
        tcgetattr(terminal).unwrap().local_modes.contains(LocalModes::ICANON | LocalModes::ISIG)
    }

    /// Waits for the end, checks that the terminal is restored, and tells how it ended.
    #[track_caller]
    fn end(&mut self) -> String {
        self.0.exp_eof().unwrap();
        assert!(self.is_canonical());
        format!("{:?}", self.0.process().wait().unwrap())
    }
}

fn home() -> TempDir {
    TempDir::new().unwrap()
}

#[test]
fn lines_are_edited_and_history_lasts() {
    let home = home();
    let mut repl = Repl::start(&home, &[]);
    assert_eq!(repl.enter(&format!("6 * .{LEFT}{LEFT}{LEFT}7 ")), "42  ok");
    assert_eq!(repl.enter("1 ."), "1  ok");
    assert_eq!(repl.enter(UP), "1  ok");
    assert!(repl.press(CTRL_D).end().ends_with(", 0)"));
    let mut repl = Repl::start(&home, &[]);
    assert_eq!(repl.enter(UP), "1  ok");
    assert_eq!(repl.enter(&format!("{CTRL_R}6 7")), "42  ok");
}

#[test]
fn tab_completes_words_and_files() {
    let home = home();
    fs::create_dir(home.path().join("library")).unwrap();
    fs::write(home.path().join("library/greek.fs"), ": xylophone 5 ;").unwrap();
    let mut repl = Repl::start(&home, &[]);
    assert_eq!(repl.enter("include lib\tgr\t"), "ok");
    assert_eq!(repl.enter("\txyl\tNEGA\t."), "-5  ok");
    repl.press("2swa\t").see("2swap");
}

#[test]
fn a_line_is_coloured_and_hinted() {
    let home = home();
    let mut repl = Repl::start(&home, &[]);
    repl.press("12 zork swap");
    repl.see("\x1b[33m12\x1b[0m \x1b[31mzork\x1b[0m \x1b[36mswap\x1b[0m");
    repl.see("( a b -- b a )");
    repl.enter(&format!("{CTRL_U}: mine ( this -- that ) ; 7 8"));
    repl.see("<2> 7 8");
    repl.press("mine").see("( this -- that )");
}

#[test]
fn no_color_and_dumb_terminals_are_honoured() {
    let home = home();
    let mut repl = Repl::spawn(&home, &[], &[("NO_COLOR", "1")]);
    repl.see(EDITOR_ON);
    let shown = repl.press("12 dup zork\r").see("^^^^");
    assert!(shown.contains("undefined word") && !shown.contains("\x1b[0m"), "{shown:?}");
    let mut repl = Repl::spawn(&home, &[], &[("TERM", "dumb")]);
    let mut shown = repl.press(": a\r").see("... ");
    shown += &repl.press(CTRL_C).see("definition is dropped");
    shown += &repl.press("zork\r6 7 * .\r").see("42  ok");
    assert!(shown.contains("undefined word") && !shown.contains('\x1b'), "{shown:?}");
    assert!(repl.press(CTRL_D).end().ends_with(", 0)"));
}

#[test]
fn a_pasted_block_runs_up_to_its_first_error() {
    let home = home();
    let mut repl = Repl::start(&home, &[]);
    assert_eq!(repl.enter("\x1b[200~: a\r\t1 2 + ;\ra .\r\x1b[201~"), "3  ok");
    let shown = repl.enter("\x1b[200~zork\r100 11 + .\x1b[201~");
    assert!(shown.contains("not interpreted") && !shown.contains("111"), "{shown}");
    repl.press(&format!("0\r{}.\r", "1+\r".repeat(500))).see("500  ok");
}

#[test]
fn an_open_definition_is_shown_and_can_be_given_up() {
    let home = home();
    let mut repl = Repl::start(&home, &[]);
    repl.enter("5");
    repl.enter(": half if");
    repl.see("... ");
    repl.press(CTRL_C).see("definition is dropped");
    repl.see(EDITOR_ON);
    assert_eq!(repl.enter(". [defined] half ."), "5 0  ok");
}

#[test]
fn the_prompt_of_bv_is_kept_before_the_line() {
    let home = home();
    let mut repl = Repl::start(&home, &["--dialect", "bv"]);
    repl.see("ok [] ");
    assert!(repl.enter("1 2").ends_with("ok [1 2]"));
    repl.see("ok [1 2] ");
    assert!(repl.enter("zork").ends_with("ok [1 2]"));
}

#[test]
fn interrupts_and_tasks_run_while_a_line_is_edited() {
    // One character, since the editor may redraw its row between any two.
    let count = "variable n : count-up 1 n +! n @ 50 = if 126 emit then ;";
    let timer = ": tick 1 $E0004000 ! count-up 0 $FFFFF030 ! ;
        ' tick $FFFFF100 ! $24 $FFFFF200 ! 16 $FFFFF010 ! 14745 $E0004018 ! 3 $E0004014 !
        : start 0 n ! 1 $E0004004 ! ;";
    let task = "0 64 64 0 task: counter  : counting begin count-up pause again ;
        : start 0 n ! ['] counting counter tinit counter run ;";
    for (dialect, section, setup) in [("bv", "", timer), ("flashforth", "decimal ram", task)] {
        let home = home();
        let mut repl =
            Repl::start(&home, &["--dialect", dialect, "-e", section, "-e", count, "-e", setup]);
        repl.press("start\r").see("~");
        repl.press("6 7 * .\r").see("42 ");
    }
}

#[test]
fn ctrl_c_stops_any_word_and_keeps_the_dictionary() {
    for mode in JIT_MODES {
        let home = home();
        let mut repl = Repl::start(&home, &["--jit", mode]);
        repl.enter(
            ": mark 100 11 + . ; : spin 9999999 0 do i 5000000 = if mark then loop begin again ;",
        );
        repl.enter("variable once : again? once @ 0= if mark once on then 0 >in ! ;");
        repl.enter(": circle mark [ here ] literal >r ;");
        repl.enter(": nest mark 4000000 0 do i 1 and if 4000000 0 do i once +! loop then loop ;");
        let waits = ["mark key", "mark 100000 ms", "mark pad 9 accept"];
        for line in ["spin", "circle", "again?", "nest"].into_iter().chain(waits) {
            repl.press(line).press("\r").see("111 ");
            if line.contains("accept") {
                repl.see(EDITOR_ON);
            }
            repl.press(CTRL_C).see("user interrupt");
            repl.see(EDITOR_ON);
        }
        assert_eq!(repl.enter("mark"), "111  ok");
    }
}

#[test]
fn key_reads_single_keys_and_accept_a_line() {
    let home = home();
    let mut repl = Repl::start(&home, &[]);
    repl.press("key? . 100 11 + . key . key .\r").see("0 111 ");
    repl.press("a").see("97 ");
    repl.press("\r").see("13  ok");
    repl.see(EDITOR_ON);
    repl.enter(".\" Name? \" pad dup 9 accept type");
    repl.see("Name? ");
    assert_eq!(repl.enter("Adx\x7fa"), "Ada ok");
    let history = fs::read_to_string(home.path().join(".local/state/hotforth/history")).unwrap();
    assert!(history.contains("accept") && !history.contains("Ada"), "{history}");
}

#[test]
fn the_terminal_is_restored_on_every_way_out() {
    let home = home();
    assert!(Repl::start(&home, &[]).press("key? 3 (bye)\r").end().ends_with(", 3)"));
    assert!(Repl::spawn(&home, &["-e", "key? zork bye"], &[]).end().ends_with(", 1)"));
    for signal in [Signal::SIGTERM, Signal::SIGHUP] {
        for line in ["", "key? drop 100 11 + . key\r"] {
            let mut repl = Repl::start(&home, &[]);
            if !line.is_empty() {
                repl.press(line).see("111 ");
            }
            assert!(!repl.is_canonical());
            repl.0.process_mut().signal(signal).unwrap();
            assert!(repl.end().contains(signal.as_str()));
        }
    }
}

#[test]
fn an_error_in_a_file_leads_to_the_prompt() {
    let home = home();
    fs::write(home.path().join("a.fs"), ": kept 5 ; zork").unwrap();
    assert_eq!(Repl::start(&home, &["a.fs"]).enter("kept ."), "5  ok");
}

#[test]
fn the_start_up_files_are_read_only_at_a_terminal() {
    let home = home();
    let folder = home.path().join(".config/hotforth");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("init.fth"), ": mine 40 ;").unwrap();
    fs::write(folder.join("init-ans.fth"), ": mine mine 2 + ;").unwrap();
    assert_eq!(Repl::start(&home, &[]).enter("mine ."), "42  ok");
    assert_eq!(Repl::start(&home, &["--sandbox"]).enter("[defined] mine ."), "0  ok");
    let mut command = support::command(home.path());
    command.env("XDG_CONFIG_HOME", home.path().join(".config")).arg("--interactive");
    assert!(support::run_command(&mut command, "mine", TIMEOUT).stderr.contains("undefined word"));
}
