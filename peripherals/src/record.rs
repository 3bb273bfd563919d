//! The recorders: a value change dump of the pins (IEEE 1364) and a trace of register accesses.

use crate::clock::NANOS_PER_SECOND;
use crate::devices::Pin;
use crate::registers::{Direction, name_of};
use std::fmt;
use std::io::{self, BufWriter, ErrorKind, Write};

/// A buffered writer that gives up at its first error and keeps it for later.
struct Sink {
    name: &'static str,
    out: Option<BufWriter<Box<dyn Write + Send>>>,
    error: Option<io::Error>,
}

impl Sink {
    fn new(name: &'static str, out: Box<dyn Write + Send>) -> Self {
        Self { name, out: Some(BufWriter::new(out)), error: None }
    }

    fn attempt(&mut self, action: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if let Some(Err(error)) = self.out.as_mut().map(|out| action(out)) {
            // A broken pipe here must not pass for the console's, which ends a run quietly.
            let kind = Some(error.kind()).filter(|&kind| kind != ErrorKind::BrokenPipe);
            let cause = format!("cannot write the {}: {error}", self.name);
            let error = io::Error::new(kind.unwrap_or(ErrorKind::Other), cause);
            (self.out, self.error) = (None, Some(error));
        }
    }

    /// Lets `writeln!` take a sink.
    fn write_fmt(&mut self, text: fmt::Arguments<'_>) {
        self.attempt(|out| out.write_fmt(text));
    }
}

pub(crate) struct Vcd {
    sink: Sink,
    time: u64,
    levels: u64,
}

/// The one printable character that stands for a pin in the dump.
fn code(pin: Pin) -> char {
    char::from(b'0' + pin.number())
}

impl Vcd {
    pub fn new(out: Box<dyn Write + Send>, time: u64, levels: u64) -> Self {
        let mut sink = Sink::new("VCD file", out);
        writeln!(sink, "$timescale 1 ns $end\n$scope module lpc2132 $end");
        for pin in Pin::all() {
            // Viewers take a dot for a step down the hierarchy.
            let name = pin.to_string().replace('.', "_");
            writeln!(sink, "$var wire 1 {} {name} $end", code(pin));
        }
        writeln!(sink, "$upscope $end\n$enddefinitions $end\n#{time}\n$dumpvars");
        let mut vcd = Self { sink, time, levels: !levels };
        vcd.record(time, levels);
        writeln!(vcd.sink, "$end");
        vcd
    }

    pub fn record(&mut self, time: u64, levels: u64) {
        let changed = levels ^ std::mem::replace(&mut self.levels, levels);
        for pin in Pin::all().filter(|pin| pin.is_in(changed)) {
            self.mark_time(time);
            writeln!(self.sink, "{}{}", u8::from(pin.is_in(levels)), code(pin));
        }
    }

    pub fn mark_time(&mut self, time: u64) {
        if time > self.time {
            self.time = time;
            writeln!(self.sink, "#{time}");
        }
    }

    pub fn flush(&mut self) {
        self.sink.attempt(|out| out.flush());
    }

    pub fn take_error(&mut self) -> Option<io::Error> {
        self.sink.error.take()
    }
}

pub(crate) struct Trace {
    sink: Sink,
}

impl Trace {
    pub fn new(out: Box<dyn Write + Send>) -> Self {
        Self { sink: Sink::new("trace", out) }
    }

    /// `value` is `None` for an access that aborted.
    pub fn record(
        &mut self,
        time: u64,
        address: u32,
        direction: Direction,
        divisor_latched: bool,
        value: Option<u32>,
    ) {
        let (seconds, nanos) = (time / NANOS_PER_SECOND, time % NANOS_PER_SECOND);
        let verb = match direction {
            Direction::Read => "read ",
            Direction::Write => "write",
        };
        write!(self.sink, "{seconds}.{nanos:09} {verb} ");
        match name_of(address & !3, direction, divisor_latched) {
            Some(name) => write!(self.sink, "{name:<15}"),
            None => write!(self.sink, "0x{address:<13X}"),
        }
        match value {
            Some(value) => writeln!(self.sink, " 0x{value:08X}"),
            None => writeln!(self.sink, " abort"),
        }
    }

    pub fn flush(&mut self) {
        self.sink.attempt(|out| out.flush());
    }

    pub fn take_error(&mut self) -> Option<io::Error> {
        self.sink.error.take()
    }
}
