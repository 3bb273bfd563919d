use crate::support::JIT_MODES;
use crate::{output, project_file};
use std::fs;
use std::path::Path;
use tempfile::tempdir;

fn on_board(folder: &Path, mode: &str, args: &[&str]) -> String {
    output(folder, &[&["--board", "--clock", "virtual", "--jit", mode], args].concat())
}

/// The levels of a wire in a value change dump, each with its time in milliseconds.
fn levels(dump: &str, wire: &str) -> Vec<(u64, bool)> {
    let declaration = dump.lines().find(|line| line.split(' ').any(|word| word == wire)).unwrap();
    let code = declaration.split(' ').nth(3).unwrap();
    let mut nanoseconds: u64 = 0;
    let change = |line: &str| match line.split_at_checked(1)? {
        ("#", time) => {
            nanoseconds = time.parse().unwrap();
            None
        }
        (level, name) => {
            (name == code).then(|| ((nanoseconds + 500_000) / 1_000_000, level == "1"))
        }
    };
    dump.lines().filter_map(change).collect()
}

#[test]
fn the_led_blinks_five_times() {
    for mode in JIT_MODES {
        let folder = tempdir().unwrap();
        let args = ["--vcd", "pins.vcd", &project_file("examples/blink.fth")];
        assert_eq!(on_board(folder.path(), mode, &args), "on off ".repeat(5) + "\n");
        let levels = levels(&fs::read_to_string(folder.path().join("pins.vcd")).unwrap(), "P0_7");
        assert_eq!(levels.len(), 11, "{levels:?}");
        for pair in levels[1..].windows(2) {
            let lasted = pair[1].0 - pair[0].0;
            assert!(pair[0].1 != pair[1].1 && (199..=203).contains(&lasted), "{levels:?}");
        }
    }
}

#[test]
fn the_timer_interrupts_a_hundred_times_a_second() {
    for mode in JIT_MODES {
        let folder = tempdir().unwrap();
        let printed =
            on_board(folder.path(), mode, &[&project_file("examples/timer-interrupt.fth")]);
        assert_eq!(printed, "50 ticks\n100 ticks\n150 ticks\n");
    }
}

#[test]
fn the_turnkey_program_starts_by_itself() {
    for mode in JIT_MODES {
        let folder = tempdir().unwrap();
        let run =
            |args: &[&str]| on_board(folder.path(), mode, &[&["--flash", "m"], args].concat());
        assert_eq!(run(&[&project_file("examples/turnkey.fth")]), "Channel 3: 0.000 V\n");
        assert_eq!(run(&["--adc", "3=512"]), "Channel 3: 1.651 V\n");
        assert_eq!(run(&["--no-autorun"]), "");
    }
}
