//! The real-time clock.

mod support;

use support::{Chip, interrupt_after};

const SECOND: u64 = 1_000_000;
const ON_CRYSTAL: u32 = 0x11;
const ON_PRESCALER: u32 = 0x01;

#[test]
fn it_starts_stopped_on_1_january_2000() {
    let mut chip = Chip::booted();
    chip.wait_us(5 * SECOND);
    let time = chip.gets(["RTC_CTIME0", "RTC_CTIME1", "RTC_CTIME2"]);
    assert_eq!(time, [6 << 24, 2000 << 16 | 0x101, 1]);
}

#[test]
fn both_clock_sources_keep_time() {
    for source in [ON_CRYSTAL, ON_PRESCALER] {
        let mut chip = Chip::booted();
        chip.sets(&[("RTC_PREINT", 448), ("RTC_PREFRAC", 32767), ("RTC_CCR", source)]);
        chip.wait_us(3723 * SECOND + 10);
        assert_eq!(chip.get("RTC_CTIME0"), 0x0601_0203);
    }
}

#[test]
fn ctc_counts_ticks_from_bit_one_unless_held() {
    let mut chip = Chip::booted();
    chip.set("RTC_CCR", ON_CRYSTAL);
    chip.wait_us(SECOND / 4);
    assert_eq!(chip.get("RTC_CTC"), 8192 << 1);
    chip.set("RTC_CCR", ON_CRYSTAL | 2);
    chip.wait_us(2 * SECOND);
    assert_eq!(chip.gets(["RTC_CTC", "RTC_SEC"]), [0, 0]);
}

#[test]
fn midnight_carries_into_the_date() {
    let fields = ["RTC_YEAR", "RTC_MONTH", "RTC_DOM", "RTC_DOY", "RTC_DOW"];
    for (before, after) in [
        ([2023, 2, 28, 59, 2], [2023, 3, 1, 60, 3]),
        ([2100, 2, 28, 59, 6], [2100, 2, 29, 60, 0]),
        ([2023, 4, 30, 120, 0], [2023, 5, 1, 121, 1]),
        ([2024, 12, 30, 365, 1], [2024, 12, 31, 366, 2]),
        ([2024, 12, 31, 366, 2], [2025, 1, 1, 1, 3]),
    ] {
        let mut chip = Chip::booted();
        fields.into_iter().zip(before).for_each(|(name, value)| chip.set(name, value));
        chip.sets(&[("RTC_HOUR", 23), ("RTC_MIN", 59), ("RTC_SEC", 59), ("RTC_CCR", ON_CRYSTAL)]);
        chip.wait_us(SECOND);
        assert_eq!(chip.gets(fields), after);
    }
}

#[test]
fn a_chosen_counter_interrupts_as_it_steps() {
    let mut chip = Chip::booted();
    chip.sets(&[("VICIntEnable", 1 << 13), ("RTC_SEC", 57), ("RTC_CIIR", 2)]);
    chip.set("RTC_CCR", ON_CRYSTAL);
    assert_eq!(chip.next_event(), interrupt_after(3_000_000));
    assert_eq!(chip.get("RTC_ILR"), 1);
}

#[test]
fn the_alarm_fires_once_as_its_fields_come_to_match() {
    let mut chip = Chip::booted();
    chip.sets(&[("VICIntEnable", 1 << 13), ("RTC_SEC", 50), ("RTC_ALMIN", 1), ("RTC_AMR", 0xFD)]);
    chip.set("RTC_CCR", ON_CRYSTAL);
    assert_eq!(chip.next_event(), interrupt_after(10_000_000));
    assert_eq!(chip.get("RTC_ILR"), 2);
    chip.set("RTC_ILR", 2);
    chip.wait_us(5 * SECOND);
    assert_eq!(chip.get("RTC_ILR"), 0);
}

#[test]
fn reset_clears_only_the_prescaler() {
    let mut chip = Chip::booted();
    chip.sets(&[("RTC_PREINT", 449), ("RTC_PREFRAC", 1), ("RTC_CCR", ON_CRYSTAL)]);
    chip.wait_us(3 * SECOND / 2);
    chip.bus.reset();
    chip.wait_us(SECOND / 2);
    assert_eq!(chip.gets(["RTC_PREINT", "RTC_PREFRAC", "RTC_SEC"]), [0, 0, 2]);
}

#[test]
fn pconp_stops_the_prescaler_but_not_the_crystal() {
    for (source, seconds) in [(ON_PRESCALER, 0), (ON_CRYSTAL, 3)] {
        let mut chip = Chip::booted();
        chip.sets(&[("RTC_PREINT", 449), ("RTC_CCR", source), ("PCONP", 0)]);
        chip.wait_us(3 * SECOND);
        chip.set("PCONP", 1 << 9);
        assert_eq!(chip.get("RTC_SEC"), seconds);
    }
}
