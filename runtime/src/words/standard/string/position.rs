//! Finds a string within another.

/// Below this size, setting up a vector search costs more than it saves.
const SHORT_TEXT: usize = 256;
const PLACES: usize = size_of::<u64>();
const EACH: u64 = u64::MAX / 0xFF;

#[inline]
pub fn position(text: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [] => Some(0),
        [only] => memchr::memchr(only, text),
        [first, .., last] if text.len() < SHORT_TEXT => by_ends(text, part, [first, last]),
        _ => memchr::memmem::find(text, part),
    }
}

/// Tries eight places at once for the part's first and last bytes.
fn by_ends(text: &[u8], part: &[u8], [first, last]: [u8; 2]) -> Option<usize> {
    let ends = text.get(part.len() - 1..)?;
    let is_at = |&place: &usize| text[place..].iter().zip(part).all(|(a, b)| a == b);
    let Some(last_start) = ends.len().checked_sub(PLACES) else {
        return (0..ends.len()).find(is_at);
    };
    let unlike = |bytes: &[u8], byte: u8| {
        Some(u64::from_le_bytes(*bytes.first_chunk()?) ^ (EACH * u64::from(byte)))
    };
    for start in (0..ends.len()).step_by(PLACES).map(|start| start.min(last_start)) {
        let either = unlike(&text[start..], first)? | unlike(&ends[start..], last)?;
        // A bit for each byte that is zero, and for a few others.
        let mut likely = either.wrapping_sub(EACH) & !either & (EACH * 0x80);
        while likely != 0 {
            let place = start + (likely.trailing_zeros() / u8::BITS) as usize;
            if is_at(&place) {
                return Some(place);
            }
            likely &= likely - 1;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_match_is_found_in_texts_of_any_size() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            // Few letters give many near matches, and neighbouring ones the false bits.
            let letters = &[0x80, 0x81, 0, 1][..random.usize(2..=4)];
            let most = if random.bool() { 3 * PLACES } else { SHORT_TEXT + PLACES };
            let [text, part] = [random.usize(..most), random.usize(..12)].map(|size| {
                Vec::from_iter((0..size).map(|_| letters[random.usize(..letters.len())]))
            });
            let expected = (0..=text.len()).find(|&place| text[place..].starts_with(&part));
            assert_eq!(position(&text, &part), expected, "{part:?} in {text:?}");
        }
    }
}
