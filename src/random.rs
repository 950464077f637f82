//! Seeded randomness. The generator is our own so that no dependency update changes an index's bytes.

/// SplitMix64 (Steele, Lea and Flood, 2014).
#[derive(Clone, Debug)]
pub(crate) struct Random(u64);

const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// A new seed for branch `branch` of the work seeded by `seed`; also a good hash of the pair.
pub(crate) fn mix(seed: u64, branch: u64) -> u64 {
    scramble(scramble(seed).wrapping_add(branch.wrapping_add(1).wrapping_mul(GOLDEN_GAMMA)))
}

fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(scramble(seed))
    }

    pub fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_GAMMA);
        scramble(self.0)
    }

    /// Uniform in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next_u64()) * bound as u128) >> 64) as usize
    }

    /// Uniform in `[0, 1)`.
    pub fn unit(&mut self) -> f32 {
        (self.next_u64() >> 40) as f32 / (1 << 24) as f32
    }

    /// Close to standard normal. A sum of uniforms needs no logarithm, whose last bit differs by platform.
    pub fn normal(&mut self) -> f32 {
        (0..12).map(|_| self.unit()).sum::<f32>() - 6.0
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }

    /// `count` distinct numbers below `bound` (all of them if there are fewer), ascending.
    pub fn sample(&mut self, bound: usize, count: usize) -> Vec<usize> {
        // Floyd's algorithm: memory follows the sample, not the bound.
        let mut chosen = std::collections::BTreeSet::new();
        for top in bound - count.min(bound)..bound {
            if !chosen.insert(self.below(top + 1)) {
                chosen.insert(top);
            }
        }
        chosen.into_iter().collect()
    }
}
