//! One input, and running it under a watchdog.

use crate::random::Random;
use hotforth_runtime::{ClockKind, Config, Forth, Interrupter, JitMode, Port, Received, UartId};
use rustix::time::{ClockId, clock_gettime};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};
use std::{fmt, fs, io, thread};

pub const FLASH_FILE: &str = "chip.flash";
/// What a line may use before it is interrupted.
const PROCESSOR_ALLOWANCE: Duration = Duration::from_millis(15);
const WAIT_ALLOWANCE: Duration = Duration::from_millis(100);
const LOOK_INTERVAL: Duration = Duration::from_millis(5);
const TYPED: &[u8] = b"1 2 + .\n: typed dup ;\r\n\x1b[A\x00\xff\n";

pub struct Input {
    pub config: Config,
    pub flash: Option<Vec<u8>>,
    /// Each is evaluated by itself, whatever became of the one before.
    pub lines: Vec<Vec<u8>>,
}

impl Input {
    /// No lines yet, on a system with random settings.
    pub fn new(random: &mut Random, dialect: &str) -> Self {
        let mut config = Config::default();
        config.dialect = dialect.into();
        config.sandbox = true;
        config.jit = *random.pick(&[JitMode::Off, JitMode::Auto, JitMode::Always]);
        config.clock = if random.one_in(3) { ClockKind::Virtual } else { ClockKind::Real };
        config.sizes.board = random.one_in(5);
        config.sizes.ram = Some(*random.pick(&[128 << 10, 2 << 20, 2 << 20, 4 << 20]));
        let more =
            random.phrase("no-thread , no-drafts,no-thread , no-guard,no-thread , only-drafts , stress=7 , stress=0");
        config.tuning = Some(format!("verify,threshold={},{more}", 2 << random.below(3)));
        Self { config, flash: None, lines: Vec::new() }
    }

    pub fn add(&mut self, line: impl Into<Vec<u8>>) {
        self.lines.push(line.into());
    }

    /// Runs in the working directory, and panics at a fault.
    pub fn run(&self) {
        let mut config = self.config.clone();
        if let Some(bytes) = &self.flash {
            fs::write(FLASH_FILE, bytes).unwrap();
            config.board.flash_file = Some(FLASH_FILE.into());
        }
        match Forth::new(&config) {
            Ok(forth) => self.run_on(forth),
            Err(error) => {
                assert!(error.to_string().contains(FLASH_FILE), "{error}");
                assert!(fs::read(FLASH_FILE).ok() == self.flash, "a refused file has changed");
            }
        }
        fs::remove_file(FLASH_FILE).ok();
        assert_eq!(fs::read_dir(".").unwrap().count(), 0, "the sandbox let a file through");
    }

    fn run_on(&self, mut forth: Forth) {
        forth.bus().attach(UartId::Uart0, Box::new(Console(TYPED.iter())));
        forth.on_warning(assert_plain);
        let watchdog = watchdog(forth.interrupter());
        forth.autorun().ok();
        for line in &self.lines {
            watchdog.send(()).unwrap();
            if let Err(hotforth_runtime::Error::Exception(exception)) = forth.evaluate(line) {
                assert_plain(&exception.message);
                exception.hints.iter().for_each(|hint| assert_plain(hint));
                exception.backtrace.iter().for_each(|frame| assert_plain(&frame.to_string()));
                for place in &exception.places {
                    assert_plain(&place.text.replace('\t', " "));
                    assert!(place.text.get(place.span.clone()).is_some(), "{place:?}");
                }
            }
        }
        forth.power_off().ok();
        let statistics = forth.statistics();
        assert!(statistics.contains(" 0 refused"), "{statistics}");
    }
}

fn assert_plain(text: &str) {
    assert!(!text.contains(|letter: char| letter.is_control() && letter != '\n'), "{text:?}");
}

pub fn processor_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap()
}

/// Interrupts each line that takes too long. It is told when a line begins, and ends with the sender.
fn watchdog(interrupter: Interrupter) -> Sender<()> {
    let (sender, lines) = channel();
    thread::spawn(move || {
        let mut start = (Instant::now(), processor_time());
        loop {
            match lines.recv_timeout(LOOK_INTERVAL) {
                Ok(()) => start = (Instant::now(), processor_time()),
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    let (waited, used) = (start.0.elapsed(), processor_time() - start.1);
                    if used > PROCESSOR_ALLOWANCE || waited > WAIT_ALLOWANCE {
                        interrupter.interrupt();
                    }
                }
            }
        }
    });
    sender
}

/// Types a few lines, and drops what is printed.
struct Console(std::slice::Iter<'static, u8>);

impl Port for Console {
    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read(&mut self, _: Option<Duration>) -> io::Result<Received> {
        Ok(self.0.next().map_or(Received::Closed, |&byte| Received::Byte(byte)))
    }
}

/// The command that gives the same system, and then the lines.
impl fmt::Display for Input {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Config { dialect, jit, clock, sizes, tuning, .. } = &self.config;
        let size = match sizes.ram {
            Some(ram) if !sizes.board => format!("--ram {}K", ram >> 10),
            _ => "--board".into(),
        };
        let options = format!("--dialect {dialect} --jit {jit:?} --clock {clock:?}").to_lowercase();
        let tuning = tuning.as_deref().unwrap_or_default();
        writeln!(out, "HOTFORTH_JIT={tuning} hotforth --sandbox --interactive {options} {size}")?;
        self.flash.iter().try_for_each(|bytes| writeln!(out, "flash: {}", bytes.escape_ascii()))?;
        self.lines.iter().try_for_each(|line| writeln!(out, "{}", String::from_utf8_lossy(line)))
    }
}
