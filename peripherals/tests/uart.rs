//! UART0 and UART1.

mod support;

use hotforth_peripherals::UartId::{Uart0, Uart1};
use hotforth_peripherals::{Port, Received};
use std::io::{self, ErrorKind};
use std::time::Duration;
use support::{Chip, interrupt_after};

#[test]
fn reset_values() {
    let mut chip = Chip::powered_on();
    let values = chip.gets(["U0IER", "U0IIR", "U0LCR", "U0LSR", "U0SCR", "U0TER"]);
    assert_eq!(values, [0, 1, 0, 0x60, 0, 0x80]);
    chip.set("U0LCR", 0x80);
    assert_eq!(chip.gets(["U0DLL", "U0DLM"]), [1, 0]);
}

#[test]
fn boot_sets_115200_and_9600_baud() {
    let mut chip = Chip::booted();
    chip.sets(&[("U0LCR", 0x83), ("U1LCR", 0x83)]);
    assert_eq!(chip.gets(["U0DLL", "U1DLL", "U0IIR"]), [8, 96, 0xC1]);
}

#[test]
fn dlab_swaps_the_divisor_for_the_data_and_enable_registers() {
    let mut chip = Chip::booted();
    let sent = chip.connect(Uart0, b"x");
    chip.sets(&[("U0IER", 4), ("U0LCR", 0x83), ("U0DLL", 0x41), ("U0DLM", 0x12)]);
    assert_eq!(chip.gets(["U0DLL", "U0DLM"]), [0x41, 0x12]);
    chip.sets(&[("U0LCR", 3), ("U0THR", b'B'.into())]);
    assert_eq!(chip.gets(["U0IER", "U0RBR"]), [4, b'x'.into()]);
    chip.bus.flush().unwrap();
    assert_eq!(sent.text(), "B");
}

#[test]
fn each_uart_has_its_own_port_and_keeps_the_order() {
    let mut chip = Chip::booted();
    let sent = [chip.connect(Uart0, b""), chip.connect(Uart1, b"")];
    chip.set("U0THR", b'a'.into());
    chip.bus.transmit(Uart0, b"bc").unwrap();
    chip.set("U1THR", b'z'.into());
    drop(chip);
    assert_eq!(sent.map(|capture| capture.text()), ["abc", "z"]);
}

#[test]
fn polling_and_receive_share_the_input() {
    let mut chip = Chip::booted();
    chip.connect(Uart1, &[1, 2]);
    assert_eq!(chip.gets(["U1LSR", "U1RBR", "U1LSR"]), [0x61, 1, 0x61]);
    assert_eq!(chip.bus.receive(Uart1, None).unwrap(), Received::Byte(2));
    assert_eq!(chip.gets(["U1LSR", "U1RBR"]), [0x60, 0]);
    assert!(!chip.bus.byte_ready(Uart1));
    assert_eq!(chip.bus.receive(Uart1, None).unwrap(), Received::Closed);
}

#[test]
fn buffered_input_passes_neither_the_fifo_nor_an_interrupt() {
    let take_two = |chip: &mut Chip| {
        let mut taken = Vec::new();
        chip.bus.receive_buffered(Uart0, &mut |bytes| {
            taken.extend(&bytes[..2]);
            2
        });
        String::from_utf8(taken).unwrap()
    };
    let mut chip = Chip::booted();
    chip.connect(Uart0, b"abcdefg");
    assert_eq!(take_two(&mut chip), "ab");
    assert!(chip.bus.byte_ready(Uart0));
    assert_eq!(take_two(&mut chip), "");
    assert_eq!(chip.get("U0RBR"), b'c'.into());
    assert_eq!(take_two(&mut chip), "de");
    chip.set("VICIntEnable", 1 << 4);
    assert_eq!(take_two(&mut chip), "");
    assert_eq!(chip.bus.receive(Uart0, None).unwrap(), Received::Byte(b'f'));
}

#[test]
fn a_short_word_length_drops_the_high_bits() {
    let mut chip = Chip::booted();
    let sent = chip.connect(Uart1, &[0xFF, 0xFF]);
    chip.sets(&[("U1LCR", 2), ("U1THR", 0x80 | u32::from(b'A'))]);
    assert_eq!(chip.get("U1RBR"), 0x7F);
    chip.set("U1LCR", 0);
    assert_eq!(chip.get("U1RBR"), 0x1F);
    chip.bus.flush().unwrap();
    assert_eq!(sent.text(), "A");
}

#[test]
fn a_stopped_transmitter_holds_sixteen_bytes() {
    let mut chip = Chip::booted();
    let sent = chip.connect(Uart0, b"");
    chip.sets(&[("U0TER", 0), ("U0THR", b'!'.into()), ("U0FCR", 5)]);
    assert_eq!(chip.get("U0LSR"), 0x60);
    (b'a'..=b'z').for_each(|byte| chip.set("U0THR", byte.into()));
    chip.bus.flush().unwrap();
    assert_eq!((chip.get("U0LSR"), sent.text().as_str()), (0, ""));
    chip.set("U0TER", 0x80);
    chip.bus.flush().unwrap();
    assert_eq!((chip.get("U0LSR"), sent.text().as_str()), (0x60, "abcdefghijklmnop"));
}

#[test]
fn reading_iir_clears_the_thre_interrupt() {
    let mut chip = Chip::booted();
    chip.sets(&[("U0IER", 2), ("U0THR", 0)]);
    assert!(chip.is_requesting(6));
    assert_eq!(chip.gets(["U0IIR", "U0IIR"]), [0xC2, 0xC1]);
    assert!(!chip.is_requesting(6));
}

#[test]
fn received_data_outranks_thre() {
    let mut chip = Chip::booted();
    chip.connect(Uart0, &[9]);
    chip.sets(&[("U0IER", 3), ("U0THR", 0)]);
    chip.wait_us(100);
    assert_eq!(chip.gets(["U0IIR", "U0RBR", "U0IIR", "U0IIR"]), [0xC4, 9, 0xC2, 0xC1]);
}

#[test]
fn the_receive_interrupt_waits_for_the_trigger_level() {
    // A character is 1041.67 microseconds at 9600 baud.
    for (fcr, micros) in [(0x01, 1041), (0x41, 4166), (0x81, 8333), (0xC1, 14583)] {
        let mut chip = Chip::booted();
        chip.connect(Uart1, &[7; 20]);
        chip.sets(&[("VICIntEnable", 1 << 7), ("U1FCR", fcr), ("U1IER", 1)]);
        assert_eq!(chip.next_event(), interrupt_after(micros));
        assert_eq!(chip.gets(["U1IIR", "U1RBR", "U1IIR"]), [0xC4, 7, 0xC1]);
    }
}

#[test]
fn a_short_message_times_out_after_four_characters() {
    let mut chip = Chip::booted();
    chip.connect(Uart1, &[1, 2, 3]);
    chip.sets(&[("VICIntEnable", 1 << 7), ("U1FCR", 0x41), ("U1IER", 1)]);
    assert_eq!(chip.next_event(), interrupt_after(7291));
    assert_eq!(chip.gets(["U1IIR", "U1RBR", "U1IIR"]), [0xCC, 1, 0xC1]);
}

#[test]
fn the_time_out_runs_while_nothing_looks() {
    for (micros, iir) in [(6200, 0xC1), (6300, 0xCC)] {
        let mut chip = Chip::booted();
        chip.connect(Uart1, &[1, 2]);
        chip.sets(&[("U1FCR", 0x41), ("U1IER", 1)]);
        chip.wait_us(micros);
        assert_eq!(chip.get("U1IIR"), iir);
    }
}

#[test]
fn no_input_is_lost_to_a_full_fifo_a_clear_or_a_reset() {
    let mut chip = Chip::booted();
    let input: Vec<u8> = (1..=40).collect();
    chip.connect(Uart0, &input);
    chip.set("U0IER", 1);
    chip.wait_us(10_000);
    chip.set("U0FCR", 3);
    assert_eq!(chip.gets(["U0IIR", "U0LSR"]), [0xC1, 0x61]);
    chip.bus.reset();
    chip.bus.boot();
    let received: Vec<u8> = input.iter().map(|_| chip.get("U0RBR") as u8).collect();
    assert_eq!(received, input);
}

#[test]
fn a_port_error_reaches_the_caller() {
    struct Broken;
    impl Port for Broken {
        fn write(&mut self, _: &[u8]) -> io::Result<()> {
            Err(ErrorKind::BrokenPipe.into())
        }
        fn read(&mut self, _: Option<Duration>) -> io::Result<Received> {
            Err(ErrorKind::ConnectionReset.into())
        }
    }
    let mut chip = Chip::booted();
    chip.bus.attach(Uart0, Box::new(Broken));
    chip.set("U0THR", 0);
    assert_eq!(chip.bus.flush().unwrap_err().kind(), ErrorKind::BrokenPipe);
    assert_eq!(chip.bus.receive(Uart0, None).unwrap_err().kind(), ErrorKind::ConnectionReset);
}

#[test]
fn text_can_end_its_lines_with_crlf_while_exact_bytes_stay() {
    let mut chip = Chip::booted();
    let sent = chip.connect(Uart1, b"");
    chip.bus.end_lines_with_crlf(Uart1);
    chip.bus.transmit(Uart1, b"a\nb\r\nc").unwrap();
    chip.bus.transmit_exactly(Uart1, b"\n").unwrap();
    chip.bus.flush().unwrap();
    assert_eq!(sent.text(), "a\r\nb\r\nc\n");
}

#[test]
fn a_reset_moves_the_console_back_to_uart0() {
    let mut chip = Chip::booted();
    chip.bus.set_console(Uart1);
    assert_eq!(chip.bus.console(), Uart1);
    chip.bus.reset();
    assert_eq!(chip.bus.console(), Uart0);
}
