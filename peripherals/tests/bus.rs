//! Address decoding, access widths, register names and the two recorders.

mod support;

use hotforth_peripherals::Width::{Byte, Half, Word};
use hotforth_peripherals::{Abort, is_device, registers};
use std::collections::HashSet;
use std::io::{Cursor, ErrorKind};
use support::{Capture, Chip, address};

#[test]
fn only_the_fitted_slots_answer() {
    let mut chip = Chip::booted();
    let answers = |slot: &u32| chip.bus.read(0xE000_0000 + slot * 0x4000, Word).is_ok();
    let fitted: Vec<_> = (0..128).filter(answers).collect();
    assert_eq!(fitted, [0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 13, 23, 26, 27, 127]);
    for unused in [0xE001_8000, 0xE020_0000, 0xFFE0_0000, 0xFFFF_EFFC] {
        assert!(is_device(unused));
        assert_eq!(chip.bus.read(unused, Word), Err(Abort));
        assert_eq!(chip.bus.write(unused, Word, 0), Err(Abort));
    }
    assert!(!is_device(0xDFFF_FFFF));
}

#[test]
fn an_undefined_offset_reads_zero() {
    let mut chip = Chip::booted();
    for block in registers().map(|register| register.address & !0xFFF) {
        assert_eq!(chip.bus.write(block + 0xFFC, Word, u32::MAX), Ok(()));
        assert_eq!(chip.bus.read(block + 0xFFC, Word), Ok(0));
    }
}

#[test]
fn registers_move_as_whole_words() {
    let mut chip = Chip::booted();
    let at = address("T0MR0");
    chip.bus.write(at + 1, Word, 0x4433_2211).unwrap();
    chip.bus.write(at + 1, Byte, 0xFF).unwrap();
    let loads = [(0, Word), (1, Word), (2, Half), (3, Byte)];
    let values = loads.map(|(offset, width)| chip.bus.read(at + offset, width).unwrap());
    assert_eq!(values, [0x4433_2211, 0x1144_3322, 0x4433, 0x44]);
    chip.bus.write(at, Byte, 0x1FF).unwrap();
    assert_eq!(chip.get("T0MR0"), 0xFF);
}

#[test]
fn names_are_unique_and_lie_where_the_manual_says() {
    let mut seen = HashSet::new();
    for register in registers() {
        assert!(seen.insert(register.name.to_uppercase()), "{} repeats", register.name);
    }
    let addresses = ["U1LSR", "IO1CLR", "PWMMR4", "RTC_ALYEAR", "VICVectCntl15"].map(address);
    assert_eq!(addresses, [0xE001_0014, 0xE002_801C, 0xE001_4040, 0xE002_407C, 0xFFFF_F23C]);
}

#[test]
fn the_trace_names_each_access_by_direction_and_dlab() {
    let (mut chip, trace) = (Chip::booted(), Capture::default());
    chip.bus.trace_io(Box::new(trace.clone()));
    chip.set("U0THR", 0x41);
    chip.get("U0RBR");
    chip.set("U0LCR", 0x83);
    chip.wait_us(1_000_000);
    chip.get("U0DLL");
    assert_eq!(chip.bus.read(0xE001_8000, Word), Err(Abort));
    chip.bus.flush().unwrap();
    let expected = "\
        0.000000135 write U0THR           0x00000041\n\
        0.000000271 read  U0RBR           0x00000000\n\
        0.000000406 write U0LCR           0x00000083\n\
        1.000000542 read  U0DLL           0x00000008\n\
        1.000000678 read  0xE0018000      abort\n";
    assert_eq!(trace.text(), expected);
}

#[test]
fn the_dump_has_every_pin_and_then_only_changes() {
    let (mut chip, dump) = (Chip::booted(), Capture::default());
    chip.bus.record_vcd(Box::new(dump.clone()));
    chip.sets(&[("IO0DIR", 1 << 31), ("IO0CLR", 1 << 31)]);
    chip.wait_us(1000);
    chip.set("IO0SET", 1 << 31);
    chip.drive("P1.16", false);
    chip.wait_us(1000);
    drop(chip);
    let text = dump.text();
    let (header, body) = text.split_once("#0\n$dumpvars\n").unwrap();
    assert!(header.starts_with("$timescale 1 ns $end\n"));
    assert!(header.contains("$var wire 1 O P0_31 $end\n"));
    let (initial, changes) = body.split_once("$end\n").unwrap();
    assert_eq!((header.matches("$var").count(), initial.lines().count()), (47, 47));
    assert_eq!(initial.lines().filter(|line| line.starts_with('1')).count(), 17);
    assert_eq!(changes, "#135\n0O\n#1000406\n1O\n0`\n#2000406\n");
}

#[test]
fn flush_reports_a_full_recorder_once() {
    let mut chip = Chip::booted();
    chip.bus.record_vcd(Box::new(Cursor::new([0; 8])));
    assert_eq!(chip.bus.flush().unwrap_err().kind(), ErrorKind::WriteZero);
    assert!(chip.bus.flush().is_ok());
}
