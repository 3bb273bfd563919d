//! Timer0, Timer1 and the PWM, which share a counter.

mod support;

use support::{Chip, interrupt_after};

/// 9216 PCLKs are exactly 625 microseconds.
const PR: u32 = 9215;
const COUNT_US: u64 = 625;

/// Waits for `counts` counts and a little more, so that their matches have acted.
fn count(chip: &mut Chip, counts: u64) {
    chip.wait_us(counts * COUNT_US + 1);
}

#[test]
fn timer1_counts_milliseconds_after_boot() {
    let mut chip = Chip::booted();
    chip.wait_us(2_500_000);
    assert_eq!(chip.gets(["T1TC", "T0TC"]), [2500, 0]);
}

#[test]
fn tcr_runs_stops_and_holds() {
    let mut chip = Chip::booted();
    chip.sets(&[("T0PR", PR), ("T0TCR", 1)]);
    count(&mut chip, 7);
    chip.set("T0TCR", 0);
    count(&mut chip, 7);
    assert_eq!(chip.get("T0TC"), 7);
    chip.set("T0TCR", 3);
    count(&mut chip, 7);
    assert_eq!(chip.gets(["T0TC", "T0PC"]), [0, 0]);
}

#[test]
fn the_count_wraps_without_an_interrupt() {
    let mut chip = Chip::booted();
    chip.sets(&[("T0PR", PR), ("T0TC", u32::MAX - 1), ("T0TCR", 1)]);
    count(&mut chip, 5);
    assert_eq!(chip.gets(["T0TC", "T0IR"]), [3, 0]);
}

#[test]
fn a_resetting_match_interrupts_every_mr_plus_one_counts() {
    let mut chip = Chip::booted();
    chip.sets(&[("VICIntEnable", 1 << 4), ("T0PR", PR), ("T0MR1", 9), ("T0MCR", 3 << 3)]);
    chip.set("T0TCR", 1);
    assert_eq!(chip.next_event(), interrupt_after(9 * 625));
    assert_eq!(chip.gets(["T0IR", "T0TC"]), [2, 9]);
    chip.sets(&[("T0IR", 2), ("VICVectAddr", 0)]);
    // The four accesses have used a part of the first microsecond.
    assert_eq!(chip.next_event(), interrupt_after(10 * 625 - 1));
}

#[test]
fn a_stopping_match_keeps_the_count_and_can_be_resumed() {
    let mut chip = Chip::booted();
    chip.sets(&[("T0PR", PR), ("T0MR0", 4), ("T0MCR", 5), ("T0TCR", 1)]);
    count(&mut chip, 100);
    assert_eq!(chip.gets(["T0TCR", "T0TC", "T0PC", "T0IR"]), [0, 4, 0, 1]);
    chip.set("T0TCR", 1);
    count(&mut chip, 2);
    assert_eq!(chip.get("T0TC"), 6);
}

#[test]
fn emr_acts_without_mcr() {
    let mut chip = Chip::booted();
    let (actions, before, after) = (0b11_10_01_00 << 4, 0b0011, 0b1101);
    chip.sets(&[("T0MR0", 1), ("T0MR1", 1), ("T0MR2", 1), ("T0MR3", 1)]);
    chip.sets(&[("T0PR", PR), ("T0EMR", actions | before), ("T0TCR", 1)]);
    count(&mut chip, 2);
    assert_eq!(chip.gets(["T0EMR", "T0IR"]), [actions | after, 0]);
}

/// The manual's rules for one PCLK, for comparison with the model, which jumps.
#[derive(Default)]
struct Ticked {
    tc: u32,
    pc: u32,
    ir: u32,
    toggles: u32,
    stopped: bool,
}

impl Ticked {
    fn tick(&mut self, pr: u32, matches: [u32; 2], mcr: u32) {
        let mut reset = false;
        for (n, value) in matches.into_iter().enumerate() {
            if value == self.tc && !self.stopped {
                let actions = mcr >> (3 * n);
                if self.pc == 0 {
                    self.ir |= (actions & 1) << n;
                    self.toggles ^= 1 << n;
                }
                reset |= actions & 2 != 0;
                self.stopped = actions & 4 != 0;
            }
        }
        if self.stopped {
            self.tc = if reset { 0 } else { self.tc };
        } else if self.pc == pr {
            (self.tc, self.pc) = (if reset { 0 } else { self.tc + 1 }, 0);
        } else {
            self.pc += 1;
        }
    }
}

#[test]
fn jumping_agrees_with_ticking_for_every_match_action() {
    for (pr, matches) in [(0, [3, 7]), (2, [5, 0]), (6, [9, 4])] {
        for (mcr, pclks) in (0..64).flat_map(|mcr| (2..700).step_by(23).map(move |n| (mcr, n))) {
            let mut chip = Chip::booted();
            chip.sets(&[("T0PR", pr), ("T0MR0", matches[0]), ("T0MR1", matches[1])]);
            chip.sets(&[("T0MCR", mcr), ("T0EMR", 0xF0)]);
            // Two more CPU cycles keep the accesses clear of the edges of PCLK.
            chip.bus.advance(2);
            chip.set("T0TCR", 1);
            chip.bus.advance(4 * (pclks - 2));
            chip.set("T0TCR", 0);
            let mut ticked = Ticked::default();
            (0..pclks).for_each(|_| ticked.tick(pr, matches, mcr));
            assert_eq!(
                chip.gets(["T0TC", "T0PC", "T0IR", "T0EMR"]),
                [ticked.tc, ticked.pc, ticked.ir, 0xF0 | ticked.toggles],
                "PR {pr}, matches {matches:?}, MCR {mcr:#o}, after {pclks} PCLKs"
            );
        }
    }
}

#[test]
fn a_day_of_short_periods_passes_in_one_step() {
    let mut chip = Chip::booted();
    chip.sets(&[("T0PR", PR), ("T0MR0", 9), ("T0MCR", 2), ("T0EMR", 0x30), ("T0TCR", 1)]);
    count(&mut chip, 86_400 * 1600 + 13);
    assert_eq!(chip.gets(["T0TC", "T0EMR"]), [3, 0x31]);
}

#[test]
fn a_selected_edge_captures_the_count() {
    let mut chip = Chip::booted();
    chip.sets(&[("PINSEL0", 2 << 22), ("T1CCR", 6 << 3)]);
    chip.wait_us(3000);
    chip.drive("P0.11", true);
    assert_eq!(chip.gets(["T1CR1", "T1IR"]), [0, 0]);
    chip.wait_us(2000);
    chip.drive("P0.11", false);
    assert_eq!(chip.gets(["T1CR1", "T1IR"]), [5, 0x20]);
    assert!(chip.is_requesting(5));
    chip.set("T1IR", 0x20);
    assert!(!chip.is_requesting(5));
}

#[test]
fn counter_mode_counts_edges_and_not_time() {
    for (edges, total) in [(1, 3), (2, 2), (3, 5)] {
        let mut chip = Chip::booted();
        chip.sets(&[("PINSEL0", 2 << 8), ("T0CTCR", 1 << 2 | edges), ("T0TCR", 1)]);
        (0..5).for_each(|n| chip.drive("P0.4", n % 2 == 0));
        chip.wait_us(1000);
        assert_eq!(chip.get("T0TC"), total);
    }
}

#[test]
fn pwm_matches_four_to_six_flag_bits_eight_to_ten() {
    let mut chip = Chip::booted();
    chip.sets(&[("VICIntEnable", 1 << 8), ("PWMPR", PR), ("PWMMR4", 2), ("PWMMR6", 3)]);
    chip.sets(&[("PWMMCR", 1 << 12 | 1 << 18), ("PWMTCR", 1)]);
    assert_eq!(chip.next_event(), interrupt_after(2 * 625));
    count(&mut chip, 1);
    assert_eq!(chip.get("PWMIR"), 0x500);
    chip.set("PWMIR", 0x100);
    assert_eq!(chip.get("PWMIR"), 0x400);
}

#[test]
fn a_pwm_period_changes_only_when_latched_and_only_at_match_zero() {
    let mut chip = Chip::booted();
    chip.sets(&[("PWMPR", PR), ("PWMMR0", 9), ("PWMMCR", 2), ("PWMTCR", 9), ("PWMMR0", 2)]);
    count(&mut chip, 15);
    chip.set("PWMLER", 1);
    count(&mut chip, 3);
    assert_eq!(chip.gets(["PWMTC", "PWMLER", "PWMTCR"]), [8, 1, 9]);
    count(&mut chip, 2 + 7);
    assert_eq!(chip.gets(["PWMTC", "PWMLER"]), [1, 0]);
}
