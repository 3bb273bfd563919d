//! GPIO, pin connect and the external interrupts.

mod support;

use hotforth_peripherals::{InputError, Pin};
use support::Chip;

#[test]
fn only_fitted_pins_have_names() {
    assert_eq!("p1.16".parse::<Pin>().unwrap().to_string(), "P1.16");
    for name in ["P0.24", "P1.15", "P0.32", "P2.0", ""] {
        assert_eq!(name.parse::<Pin>(), Err(InputError::Pin(name.into())));
    }
}

#[test]
fn pull_ups_and_fitted_bits() {
    let mut chip = Chip::powered_on();
    assert_eq!(chip.gets(["IO0PIN", "IO1PIN"]), [0x8000_0000, 0xFFFF_0000]);
    chip.sets(&[("IO0DIR", u32::MAX), ("IO1DIR", u32::MAX)]);
    assert_eq!(chip.gets(["IO0DIR", "IO1DIR"]), [0xFEFF_FFFF, 0xFFFF_0000]);
    assert_eq!(chip.gets(["IO0PIN", "IO1PIN"]), [0, 0]);
}

#[test]
fn the_latch_shows_only_on_outputs() {
    let mut chip = Chip::powered_on();
    chip.sets(&[("IO1SET", 1 << 16), ("IO0DIR", 0x8000_00F0), ("IO0SET", 0x333)]);
    chip.set("IO0CLR", 0x11);
    assert_eq!(chip.gets(["IO0SET", "IO0PIN"]), [0x322, 0x20]);
    chip.set("IO0PIN", 0xC0);
    assert_eq!(chip.gets(["IO0SET", "IO0PIN", "IO1SET"]), [0xC0, 0xC0, 1 << 16]);
}

#[test]
fn an_output_wins_over_an_input_which_outlasts_a_reset() {
    let mut chip = Chip::powered_on();
    chip.drive("P0.5", true);
    chip.set("IO0DIR", 1 << 5);
    assert!(!chip.is_high("P0.5"));
    chip.bus.reset();
    assert_eq!(chip.get("IO0PIN"), 0x8000_0020);
}

#[test]
fn an_open_drain_output_can_be_pulled_low() {
    let mut chip = Chip::powered_on();
    let pins = ["P0.2", "P0.3", "P0.11", "P0.14", "P0.4"];
    chip.sets(&[("IO0DIR", 0x481C), ("IO0SET", 0x481C)]);
    assert_eq!(chip.get("IO0PIN"), 0x8000_481C);
    pins.iter().for_each(|pin| chip.drive(pin, false));
    assert_eq!(chip.get("IO0PIN"), 0x8000_0010);
    pins.iter().for_each(|pin| chip.drive(pin, true));
    assert_eq!(chip.get("IO0PIN"), 0x8000_481C);
}

#[test]
fn p0_31_is_no_input() {
    let mut chip = Chip::powered_on();
    chip.drive("P0.31", false);
    assert_eq!(chip.get("IO0PIN"), 0x8000_0000);
}

#[test]
fn pin_connect_takes_pins_from_gpio() {
    let mut chip = Chip::booted();
    chip.sets(&[("IO0DIR", 0x1_0333), ("IO0SET", 0x1_0333), ("IO1DIR", u32::MAX)]);
    assert_eq!(chip.gets(["PINSEL0", "IO0PIN"]), [0x5_0005, 0x8001_0030]);
    chip.sets(&[("PINSEL0", 0), ("PINSEL1", 2), ("PINSEL2", 4)]);
    assert_eq!(chip.gets(["IO0PIN", "IO1PIN"]), [0x8000_0333, 0xFC00_0000]);
    chip.set("PINSEL2", 8);
    assert_eq!(chip.get("IO1PIN"), 0x03FF_0000);
}

#[test]
fn a_level_interrupt_stays_while_its_pin_is_active() {
    let mut chip = Chip::booted();
    chip.sets(&[("PINSEL0", 2 << 28), ("EXTINT", 2)]);
    assert_eq!(chip.get("EXTINT"), 2);
    chip.drive("P0.14", true);
    assert!(chip.is_requesting(15));
    chip.set("EXTINT", 2);
    assert!(!chip.is_requesting(15));
}

#[test]
fn an_edge_interrupt_follows_its_polarity() {
    for (polarity, flags) in [(0, [0, 1]), (1, [1, 0])] {
        let mut chip = Chip::booted();
        chip.sets(&[("EXTMODE", 1), ("EXTPOLAR", polarity), ("PINSEL1", 1)]);
        let seen = [true, false].map(|level| {
            chip.set("EXTINT", 1);
            chip.drive("P0.16", level);
            chip.get("EXTINT")
        });
        assert_eq!(seen, flags);
    }
}
