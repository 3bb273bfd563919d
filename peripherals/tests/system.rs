//! The PLL, the VPB divider, power control and the watchdog.

mod support;

use hotforth_peripherals::{CRYSTAL_HZ, Event};
use support::{Chip, interrupt_after};

const PLL_FEED: [(&str, u32); 2] = [("PLLFEED", 0xAA), ("PLLFEED", 0x55)];
const WATCHDOG_FEED: [(&str, u32); 2] = [("WDFEED", 0xAA), ("WDFEED", 0x55)];

#[test]
fn values_after_reset_and_after_boot() {
    let mut chip = Chip::powered_on();
    let names = ["MAMTIM", "MEMMAP", "PLLSTAT", "PCONP", "VPBDIV", "RSID"];
    assert_eq!(chip.gets(names), [7, 0, 0, 0x8_17BE, 0, 1]);
    assert_eq!(chip.bus.cclk_hz(), 14_745_600);
    chip.bus.boot();
    assert_eq!(chip.gets(names), [3, 1, 0x723, 0x8_17BE, 0, 1]);
    assert_eq!(chip.bus.cclk_hz(), 58_982_400);
}

#[test]
fn the_pll_takes_its_settings_at_a_feed_and_locks_later() {
    let mut chip = Chip::powered_on();
    chip.sets(&[("VICIntEnable", 1 << 12), ("PLLCFG", 0x22), ("PLLCON", 1)]);
    assert_eq!(chip.get("PLLSTAT"), 0);
    chip.sets(&PLL_FEED);
    assert_eq!(chip.get("PLLSTAT"), 0x122);
    assert_eq!(chip.next_event(), interrupt_after(99));
    assert_eq!((chip.get("PLLSTAT"), chip.bus.cclk_hz()), (0x522, CRYSTAL_HZ));
    chip.set("PLLCON", 3);
    chip.sets(&PLL_FEED);
    assert_eq!((chip.get("PLLSTAT"), chip.bus.cclk_hz()), (0x722, 3 * CRYSTAL_HZ));
    chip.set("PLLCON", 2);
    chip.sets(&PLL_FEED);
    assert_eq!(chip.bus.cclk_hz(), CRYSTAL_HZ);
}

#[test]
fn only_an_apb_access_spoils_a_pll_feed() {
    for (between, status) in [("T0TC", 0x723), ("VICRawIntr", 0x23)] {
        let mut chip = Chip::booted();
        chip.sets(&[("PLLCON", 0), ("PLLFEED", 0xAA)]);
        chip.get(between);
        chip.set("PLLFEED", 0x55);
        assert_eq!(chip.get("PLLSTAT"), status);
    }
}

#[test]
fn vpbdiv_sets_the_pace_of_the_timers() {
    for (divider, counts) in [(0, 100), (1, 400), (2, 200)] {
        let mut chip = Chip::booted();
        chip.sets(&[("VPBDIV", divider), ("VPBDIV", 3)]);
        chip.wait_us(100_000);
        assert_eq!(chip.gets(["VPBDIV", "T1TC"]), [divider, counts]);
    }
}

#[test]
fn an_unpowered_device_stands_still() {
    let mut chip = Chip::booted();
    chip.wait_us(5000);
    chip.sets(&[("PCONP", 0), ("T1TC", 77)]);
    chip.wait_us(5000);
    assert_eq!(chip.get("T1TC"), 0);
    chip.set("PCONP", 1 << 2);
    assert_eq!(chip.get("T1TC"), 5);
}

#[test]
fn idle_mode_lasts_until_an_interrupt_or_fifty_milliseconds() {
    let mut chip = Chip::booted();
    chip.set("PCON", 1);
    assert_eq!(chip.get("T1TC"), 50);
    chip.sets(&[("T1MR0", 57), ("T1MCR", 1), ("VICIntEnable", 1 << 5), ("PCON", 1)]);
    assert_eq!(chip.gets(["T1TC", "PCON"]), [57, 0]);
}

#[test]
fn power_down_turns_the_pll_off() {
    let mut chip = Chip::booted();
    chip.set("PCON", 2);
    assert_eq!((chip.get("PLLSTAT"), chip.bus.cclk_hz()), (0x23, CRYSTAL_HZ));
}

/// A watchdog that has just been fed and times out in 10 milliseconds.
fn watched(mode: u32) -> Chip {
    let mut chip = Chip::booted();
    chip.sets(&[("WDTC", 36_863), ("WDMOD", mode)]);
    chip.sets(&WATCHDOG_FEED);
    chip
}

#[test]
fn the_watchdog_waits_for_its_first_feed() {
    let mut chip = Chip::booted();
    chip.sets(&[("WDTC", 5), ("WDMOD", 3), ("WDMOD", 0)]);
    assert_eq!(chip.next_event(), None);
    assert_eq!(chip.gets(["WDMOD", "WDTC", "WDTV"]), [3, 0xFF, 0xFF]);
}

#[test]
fn a_feed_puts_off_the_reset() {
    let mut chip = watched(3);
    chip.wait_us(5000);
    assert_eq!(chip.get("WDTV"), 18_431);
    chip.sets(&WATCHDOG_FEED);
    assert_eq!(chip.next_event(), Some((Event::WatchdogReset, 10_000)));
}

#[test]
fn the_cause_of_a_reset_shows_afterwards() {
    let mut chip = watched(3);
    chip.set("RSID", 1);
    chip.next_event();
    chip.bus.reset();
    assert_eq!(chip.gets(["WDMOD", "RSID"]), [4, 4]);
    chip.set("RSID", 4);
    chip.bus.reset();
    assert_eq!(chip.gets(["WDMOD", "RSID"]), [0, 2]);
}

#[test]
fn without_wdreset_a_time_out_interrupts_for_good() {
    let mut chip = watched(1);
    chip.set("VICIntEnable", 1);
    assert_eq!(chip.next_event(), interrupt_after(9999));
    assert_eq!(chip.get("WDMOD"), 0xC);
    chip.set("WDMOD", 0);
    assert_eq!(chip.get("WDMOD"), 8);
}

#[test]
fn a_broken_feed_is_a_time_out() {
    let mut chip = watched(3);
    chip.set("WDFEED", 0xAA);
    chip.get("WDTV");
    assert_eq!(chip.bus.take_event(), Some(Event::WatchdogReset));
}
