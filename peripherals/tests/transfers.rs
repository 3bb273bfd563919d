//! The ADC, DAC, SPI, SSP and I2C, whose transfers take no time.

mod support;

use hotforth_peripherals::InputError;
use support::Chip;

const ADC_POWERED: u32 = 1 << 21;
const ADC_START: u32 = 1 << 24;
const ADC_DONE: u32 = 1 << 31;

#[test]
fn the_adc_converts_only_when_powered() {
    let mut chip = Chip::booted();
    chip.bus.set_adc(3, 512).unwrap();
    assert_eq!(chip.get("AD0CR"), 1);
    chip.set("AD0CR", ADC_START | 1 << 3);
    assert_eq!(chip.get("AD0DR"), 0);
    chip.set("AD0CR", ADC_POWERED | ADC_START | 1 << 3);
    assert!(chip.is_requesting(18));
    let result = 3 << 24 | 512 << 6;
    assert_eq!(chip.gets(["AD0DR", "AD0DR"]), [ADC_DONE | result, result]);
    assert!(!chip.is_requesting(18));
}

#[test]
fn a_burst_goes_round_its_channels_at_its_resolution() {
    let mut chip = Chip::booted();
    chip.bus.set_adc(1, 1023).unwrap();
    chip.bus.set_adc(6, 7).unwrap();
    chip.set("AD0CR", ADC_POWERED | 2 << 17 | 1 << 16 | 0x42);
    let (one, six) = (ADC_DONE | 1 << 24 | 1020 << 6, ADC_DONE | 6 << 24 | 4 << 6);
    assert_eq!(chip.gets(["AD0DR"; 3]), [one, six, one]);
}

#[test]
fn adc_inputs_are_checked() {
    let mut chip = Chip::booted();
    assert_eq!(chip.bus.set_adc(8, 0), Err(InputError::AdcChannel(8)));
    assert_eq!(chip.bus.set_adc(7, 1024), Err(InputError::AdcReading(1024)));
}

#[test]
fn the_dac_holds_its_value_and_bias() {
    let mut chip = Chip::booted();
    chip.set("DACR", u32::MAX);
    assert_eq!(chip.get("DACR"), 0x1_FFC0);
}

#[test]
fn spif_clears_on_a_status_read_and_then_a_data_access() {
    let mut chip = Chip::booted();
    chip.set("S0SPDR", 1);
    assert_eq!(chip.get("S0SPSR"), 0, "a slave starts nothing");
    chip.sets(&[("S0SPCR", 0x20), ("S0SPDR", 1)]);
    assert_eq!(chip.gets(["S0SPDR", "S0SPSR", "S0SPDR", "S0SPSR"]), [0xFF, 0x80, 0xFF, 0]);
}

#[test]
fn spi_frames_have_a_length_and_can_interrupt() {
    for (control, received) in [(0xCA0, 0xFF), (0xCA4, 0xFFF), (0x0A4, 0xFFFF)] {
        let mut chip = Chip::booted();
        chip.sets(&[("S0SPCR", control), ("S0SPDR", 0)]);
        assert_eq!((chip.get("S0SPDR"), chip.is_requesting(10)), (received, true));
        chip.set("S0SPINT", 1);
        assert!(!chip.is_requesting(10));
    }
}

#[test]
fn the_ssp_queues_until_enabled_and_loops_back() {
    let mut chip = Chip::booted();
    assert_eq!(chip.gets(["SSPSR", "SSPRIS"]), [0x03, 0x08]);
    chip.set("SSPCR0", 7);
    (1..=9).for_each(|frame| chip.set("SSPDR", 0x100 + frame));
    assert_eq!(chip.gets(["SSPSR", "SSPRIS"]), [0x10, 0]);
    chip.set("SSPCR1", 3);
    assert_eq!(chip.get("SSPSR"), 0x0F);
    assert_eq!(chip.gets(["SSPDR"; 8]), [1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(chip.gets(["SSPSR", "SSPRIS"]), [0x03, 0x08]);
}

#[test]
fn a_ninth_unread_ssp_frame_overruns() {
    let mut chip = Chip::booted();
    chip.sets(&[("SSPCR0", 11), ("SSPCR1", 2), ("SSPIMSC", 5)]);
    chip.sets(&[("SSPDR", 0); 9]);
    assert_eq!(chip.gets(["SSPMIS", "SSPDR"]), [5, 0xFFF]);
    chip.set("SSPICR", 1);
    assert_eq!(chip.get("SSPMIS"), 4);
}

#[test]
fn a_lone_ssp_frame_raises_the_receive_time_out() {
    let mut chip = Chip::booted();
    chip.sets(&[("SSPCR0", 7), ("SSPCR1", 2), ("SSPIMSC", 6), ("SSPDR", 0)]);
    assert_eq!((chip.get("SSPMIS"), chip.is_requesting(11)), (2, true));
    chip.set("SSPICR", 2);
    assert_eq!((chip.get("SSPMIS"), chip.is_requesting(11)), (0, false));
}

#[test]
fn an_i2c_write_is_refused_and_then_stopped() {
    let mut chip = Chip::booted();
    assert_eq!(chip.gets(["I2C0STAT", "I2C0SCLH", "I2C0SCLL"]), [0xF8, 4, 4]);
    chip.set("I2C0CONSET", 0x60);
    assert_eq!((chip.get("I2C0STAT"), chip.is_requesting(9)), (0x08, true));
    for status in [0x20, 0x30] {
        chip.sets(&[("I2C0DAT", 0xA0), ("I2C0CONCLR", 0x28)]);
        assert_eq!(chip.gets(["I2C0STAT", "I2C0CONSET"]), [status, 0x48]);
    }
    chip.sets(&[("I2C0CONSET", 0x10), ("I2C0CONCLR", 0x08)]);
    assert_eq!(chip.gets(["I2C0STAT", "I2C0CONSET", "I2C1STAT"]), [0xF8, 0x40, 0xF8]);
}

#[test]
fn an_i2c_read_is_refused_and_can_restart() {
    let mut chip = Chip::booted();
    chip.sets(&[("I2C1CONSET", 0x60), ("I2C1DAT", 0xA1), ("I2C1CONCLR", 0x28)]);
    assert_eq!((chip.get("I2C1STAT"), chip.is_requesting(19)), (0x48, true));
    chip.set("I2C1CONCLR", 0x08);
    assert_eq!(chip.gets(["I2C1STAT", "I2C1DAT"]), [0x58, 0xFF]);
    chip.sets(&[("I2C1CONSET", 0x20), ("I2C1CONCLR", 0x08)]);
    assert_eq!(chip.get("I2C1STAT"), 0x10);
}
