//! SplitMix64. It is our own so that a seed keeps its meaning when a dependency changes.

pub struct Random(pub u64);

impl Random {
    pub fn cell(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (mixed >> 32) as u32
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.cell() as usize % limit.max(1)
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    /// One of the parts of a text, which commas with a space on each side separate.
    pub fn phrase(&mut self, phrases: &str) -> String {
        self.pick(&phrases.split(" , ").collect::<Vec<_>>()).to_string()
    }

    /// A cell that is likely to lie at the edge of something.
    pub fn wild(&mut self) -> i32 {
        #[rustfmt::skip]
        const EDGES: &[u32] = &[
            0, 0x40, 0x100, 0x7000, 0x1_0000, 0x100_0000, 0x4000_0000, 0x4000_0088, 0x4000_4000,
            0x4020_0000, 0x6000_0000, 0x7FFF_0000, 0x8000_0000, 0xE000_0000,
            0xE000_4000, 0xE000_C000, 0xE002_8000, 0xE01F_C080, 0xFFFF_F000, 0xFFFF_F100,
        ];
        (match self.below(8) {
            0 => self.cell(),
            1 => 1 << self.below(32),
            2 => self.below(300) as u32,
            3 => (self.below(9) as u32).wrapping_sub(4),
            4 | 5 => self.pick(EDGES).wrapping_add(self.below(17) as u32).wrapping_sub(8),
            _ => self.pick(EDGES).wrapping_add(4 * self.below(12) as u32).wrapping_sub(16),
        }) as i32
    }
}
