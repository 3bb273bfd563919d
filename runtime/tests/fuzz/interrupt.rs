//! The watchdog relies on this: a word that catches its interruptions can still be stopped.

use hotforth_runtime::{Config, Error, Forth, JitMode};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

#[test]
fn a_loop_round_catch_is_stopped_in_the_end() {
    for (jit, calls) in [JitMode::Off, JitMode::Auto, JitMode::Always]
        .into_iter()
        .flat_map(|jit| (0..4).map(move |calls| (jit, calls)))
    {
        let mut config = Config::default();
        config.jit = jit;
        let mut forth = Forth::new(&config).unwrap();
        let program = format!(
            ": inner ;  : outer {};
             : go 0 begin ['] outer catch 0<> - dup 1000 = until ;",
            "inner ".repeat(calls)
        );
        forth.evaluate(program).unwrap();
        let ((running, ended), interrupter) = (channel::<()>(), forth.interrupter());
        thread::spawn(move || {
            while ended.recv_timeout(Duration::from_millis(1)) == Err(RecvTimeoutError::Timeout) {
                interrupter.interrupt();
            }
        });
        let result = forth.evaluate("go");
        drop(running);
        let is_stopped = matches!(&result, Err(Error::Exception(it)) if it.code == -28);
        assert!(is_stopped, "{jit:?} with {calls} calls: all 1000 were caught");
    }
}
