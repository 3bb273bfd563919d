//! The vectored interrupt controller.

mod support;

use hotforth_peripherals::Event;
use std::time::Duration;
use support::Chip;

/// Channel 9 is in slot 0, channel 1 in slots 3 and 5, and channel 2 in none.
fn wired() -> Chip {
    let mut chip = Chip::booted();
    chip.sets(&[("VICVectCntl0", 0x29), ("VICVectCntl3", 0x21), ("VICVectCntl5", 0x21)]);
    chip.sets(&[("VICVectAddr0", 100), ("VICVectAddr3", 103), ("VICVectAddr5", 105)]);
    chip.sets(&[("VICDefVectAddr", 999), ("VICIntEnable", 0x206)]);
    chip
}

fn take(chip: &mut Chip) -> Option<u32> {
    chip.bus.take_event().map(|event| match event {
        Event::Interrupt { vector } => vector,
        other => panic!("unexpected {other:?}"),
    })
}

fn finish(chip: &mut Chip, channel: u32) {
    chip.sets(&[("VICSoftIntClear", 1 << channel), ("VICVectAddr", 0)]);
}

#[test]
fn status_registers_follow_enable_and_select() {
    let mut chip = Chip::booted();
    assert!(!chip.bus.is_armed());
    chip.sets(&[("VICSoftInt", 0x30), ("VICSoftInt", 0xC0), ("VICIntSelect", 0x60)]);
    chip.sets(&[("VICIntEnable", 0x10), ("VICIntEnable", 0xA0), ("VICIntEnClr", 0x80)]);
    assert!(chip.bus.is_armed());
    assert_eq!(chip.gets(["VICIntEnable", "VICIRQStatus", "VICFIQStatus"]), [0x30, 0x10, 0x20]);
    // Channel 12 is the locked PLL.
    assert_eq!(chip.get("VICRawIntr"), 0x10F0);
}

#[test]
fn slots_go_in_order_and_the_default_comes_last() {
    let mut chip = wired();
    chip.set("VICSoftInt", 0x206);
    for (channel, vector) in [(9, 100), (1, 103), (2, 999)] {
        assert_eq!([take(&mut chip), take(&mut chip)], [Some(vector), None]);
        finish(&mut chip, channel);
    }
    assert_eq!(take(&mut chip), None);
}

#[test]
fn a_higher_slot_nests_and_an_uncleared_request_returns() {
    let mut chip = wired();
    chip.set("VICSoftInt", 1 << 1);
    assert_eq!(chip.get("VICVectAddr"), 103);
    chip.set("VICSoftInt", 1 << 9);
    assert_eq!(take(&mut chip), Some(100));
    finish(&mut chip, 9);
    assert_eq!((take(&mut chip), chip.get("VICVectAddr")), (None, 103));
    chip.set("VICVectAddr", 0);
    assert_eq!(take(&mut chip), Some(103));
}

#[test]
fn a_disabled_slot_leaves_its_channel_unvectored() {
    let mut chip = wired();
    chip.sets(&[("VICVectCntl0", 9), ("VICSoftInt", 1 << 9)]);
    assert_eq!(take(&mut chip), Some(999));
}

#[test]
fn fiq_outranks_slot_zero() {
    let mut chip = wired();
    chip.sets(&[("VICIntSelect", 1 << 1), ("VICSoftInt", 1 << 9)]);
    assert_eq!(take(&mut chip), Some(100));
    chip.set("VICSoftInt", 1 << 1);
    assert_eq!(take(&mut chip), Some(103));
}

#[test]
fn an_event_ends_only_one_sleep_until_it_is_taken() {
    let mut chip = wired();
    chip.set("VICSoftInt", 1 << 9);
    let deadline = Duration::from_secs(1);
    assert!(!chip.bus.sleep_until(deadline));
    assert!(chip.bus.sleep_until(deadline));
    assert_eq!((chip.bus.now(), take(&mut chip)), (deadline, Some(100)));
}
