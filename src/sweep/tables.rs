//! A query made ready to sift sketches.

use crate::format::CellRecord;
use crate::kernel::{Aligned, FACTOR_BYTES, MAX_TABLE_ENTRY, Sieve, Weights, round};

/// The entry that stands for zero.
const ZERO: i32 = MAX_TABLE_ENTRY as i32 / 2 + 1;
/// The variance of what signs make of an inner product, over the squares of the row's scale and of
/// the query's distance from the centroid: 1 - 2/π (RaBitQ, Gao and Long, 2024).
const SIGN_VARIANCE: f32 = 0.363;

/// For each of four dimensions, its sign under each value of their four bits.
const SIGNS: [[f32; 16]; 4] = {
    let (mut signs, mut at) = ([[-1.0; 16]; 4], 0);
    while at < 64 {
        if (at % 16) >> (at / 16) & 1 == 1 {
            signs[at / 16][at % 16] = 1.0;
        }
        at += 1;
    }
    signs
};

#[derive(Default)]
pub(super) struct Tables {
    pub entries: Aligned<u8>,
    /// What one step of an entry adds to the inner product.
    unit: f32,
    /// The query's squared length among the codes.
    square: f32,
    /// Of a sum, for each unit of squared distance from the centroid.
    variance: f32,
    /// The number of tables in use.
    count: i32,
    /// As large as leaves room for a sum, and for as much again of slack.
    spread: u8,
    /// Undoes the spread, and the kernel's shifts.
    scale_gain: f32,
}

impl Tables {
    #[inline(always)]
    pub fn prepare(&mut self, weights: &Weights) {
        let words = weights.values.as_chunks::<4>().0;
        let reach = |word: &[i8; 4]| word.iter().map(|&weight| i32::from(weight).abs()).sum();
        let gain = (ZERO - 1) as f32 / words.iter().map(reach).fold(1, i32::max) as f32;
        if self.entries.len() != 16 * words.len() {
            self.entries.reset(16 * words.len());
        }
        for (table, word) in self.entries.as_chunks_mut::<16>().0.iter_mut().zip(words) {
            let mut sums = [0.0; 16];
            for (&weight, signs) in word.iter().zip(&SIGNS) {
                sums.iter_mut().zip(signs).for_each(|(sum, sign)| *sum += f32::from(weight) * sign);
            }
            for (entry, sum) in table.iter_mut().zip(sums) {
                *entry = (round(sum * gain) + ZERO) as u8;
            }
        }
        let square: i32 = weights.values.iter().map(|&weight| i32::from(weight).pow(2)).sum();
        self.unit = weights.step / gain;
        self.square = weights.step * weights.step * square as f32;
        self.variance = SIGN_VARIANCE / (self.unit * self.unit).max(f32::MIN_POSITIVE);
        self.count = (words.len() - 2 * FACTOR_BYTES / 4) as i32;
        self.spread = (i32::from(i16::MAX) / (30 * self.count)) as u8;
        self.scale_gain = (1 << 24) as f32 / f32::from(self.spread);
    }

    /// Passes the rows of a cell with this `score` whose estimates could be below `threshold`,
    /// allowing for so many standard `deviations` of the sketches' error.
    #[inline(always)]
    pub fn sieve(&self, cell: &CellRecord, score: f32, threshold: f32, deviations: f32) -> Sieve {
        let away = (self.square + score + cell.centroid_offset).max(0.0);
        // Rounding to whole entries has a variance of a twelfth for each.
        let slack = deviations * (self.variance * away + self.count as f32 / 12.0).sqrt();
        // What the sums have no room for goes to the limit, as if every row had the largest scale.
        let (scale_step, added) =
            (cell.scale_step * self.unit, slack.min((15 * self.count) as f32));
        let limit = threshold - score - cell.bias_offset + (slack - added) * 255.0 * scale_step;

        let (bias_factor, scale_factor) = (256.0 * cell.bias_step, self.scale_gain * scale_step);
        let fineness = 16_384.0 / bias_factor.max(0.5 * scale_factor).max(1e-30);
        Sieve {
            spread: self.spread,
            start: ((round(added) - ZERO * self.count) * i32::from(self.spread)) as i16,
            bias_factor: round(bias_factor * fineness) as u16,
            scale_factor: round(scale_factor * fineness) as u16,
            limit: (limit * fineness + 1.0) as i16,
        }
    }
}
