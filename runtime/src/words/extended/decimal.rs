//! Rounds a float to so many decimal digits, exactly, with ties to even.

use crate::machine::Text;

/// No double has more significant decimal digits.
pub const MOST_DIGITS: usize = 767;
/// So many digits and one more fit 64 bits.
const MOST_QUICK_DIGITS: usize = 18;
/// Five to this power, times a significand, fits 128 bits.
const MOST_SCALE: u32 = 32;
/// With this many bits after its point, the logarithm gives the right floor for any float's power of two.
const LOG_BITS: u32 = 20;
const LOG10_2: i32 = (std::f64::consts::LOG10_2 * (1 << LOG_BITS) as f64).round() as i32;

/// A finite float: `0.digits` times ten to the `exponent`.
pub struct Decimal {
    pub is_negative: bool,
    pub digits: Text,
    pub exponent: i32,
}

impl Decimal {
    #[inline(always)]
    pub fn new(float: f64, digits: usize) -> Self {
        let (size, count) = (float.abs(), digits.clamp(1, MOST_DIGITS));
        let (digits, exponent) = by_integers(size, count).unwrap_or_else(|| by_format(size, count));
        Self { is_negative: float.is_sign_negative(), digits, exponent }
    }

    /// The sign and the digits, with `whole` of them before a point.
    #[inline(always)]
    pub fn with_point(&self, whole: usize) -> Text {
        let (before, after) = self.digits.split_at(whole.min(self.digits.len()));
        let mut text = Text::new();
        if self.is_negative {
            text.push(b'-');
        }
        text.extend_from_slice(before);
        (before.len()..whole).for_each(|_| text.push(b'0'));
        text.push(b'.');
        text.extend_from_slice(after);
        text
    }
}

fn by_format(size: f64, count: usize) -> (Text, i32) {
    let text = format!("{:.*e}", count - 1, size);
    let (digits, power) = text.split_once('e').unwrap_or_default();
    (digits.bytes().filter(u8::is_ascii_digit).collect(), power.parse().unwrap_or(0) + 1)
}

/// The same in a fraction of the time, for a float of everyday size.
#[inline(always)]
fn by_integers(size: f64, count: usize) -> Option<(Text, i32)> {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    if !size.is_normal() || count > MOST_QUICK_DIGITS {
        return None;
    }
    let significand = size.to_bits() % (1 << FRACTION_BITS) + (1 << FRACTION_BITS);
    let magnitude = (size.to_bits() >> FRACTION_BITS) as i32 - (f64::MAX_EXP - 1);
    // This is the exponent, or one less.
    let least = ((magnitude * LOG10_2) >> LOG_BITS) + 1;
    let scaled = |exponent: i32| {
        let scale = u32::try_from(count as i32 - exponent).ok().filter(|&it| it <= MOST_SCALE)?;
        let shift = u32::try_from(FRACTION_BITS as i32 - magnitude - scale as i32).ok()?;
        let product = u128::from(significand) * 5u128.pow(scale);
        let (whole, rest) = (product.checked_shr(shift)? as u64, product % (1 << shift));
        let is_up = (2 * rest + u128::from(whole % 2)) > 1 << shift;
        Some((whole + u64::from(is_up), exponent))
    };
    let fits = |&(digits, _): &(u64, i32)| digits < 10u64.pow(count as u32);
    let (digits, exponent) = Some(scaled(least)?).filter(fits).or_else(|| scaled(least + 1))?;
    Some((Text::from_slice(itoa::Buffer::new().format(digits).as_bytes()), exponent))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// How many counts of digits the quick way has served.
    fn check(size: f64) -> usize {
        let quick = (1..=20).filter_map(|count| Some((count, by_integers(size, count)?)));
        quick.map(|(count, it)| assert_eq!(it, by_format(size, count), "{size:e} {count}")).count()
    }

    #[test]
    fn ties_and_the_neighbours_of_powers_round_as_the_formatter_rounds_them() {
        let tens = (-40..25).map(|power| format!("1e{power}").parse().unwrap());
        let twos = (-130..80).map(|power| 2f64.powi(power));
        let ties = (1..2000).map(|eighths| f64::from(eighths) / 8.0);
        for size in tens.chain(twos).chain(ties).chain([f64::MIN_POSITIVE, f64::MAX.next_down()]) {
            [size.next_down(), size, size.next_up()].into_iter().for_each(|size| _ = check(size));
        }
        assert_eq!(check(0.1), MOST_QUICK_DIGITS);
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(20_000))]
        #[test]
        fn any_float_rounds_as_the_formatter_rounds_it(fraction in 1.0..2.0, power in -130..70) {
            check(fraction * 2f64.powi(power));
        }
    }
}
