//! Lloyd's algorithm on a sample, and assigning rows to their nearest centres.

use rayon::prelude::*;

use super::{Block, Near, Points};
use crate::random::Random;

/// Rows that one task assigns.
const TASK_ROWS: usize = 4096;
/// Rows in one block: few enough that wide ones stay in the second-level cache.
const BLOCK_ROWS: usize = 64;

/// For each of `rows`, its `k` nearest of `centres`.
pub(crate) fn assign(points: &Points, rows: &[u32], centres: &Block, k: usize) -> Vec<Near> {
    let mut all = vec![Near::NONE; rows.len() * k];
    all.par_chunks_mut(TASK_ROWS * k).zip(rows.par_chunks(TASK_ROWS)).for_each(|(out, rows)| {
        let mut block = Block::new(points);
        block.origin.clone_from(&centres.origin);
        let mut nearest = Vec::with_capacity(out.len());
        for rows in rows.chunks(BLOCK_ROWS) {
            block.load(points, rows);
            block.nearest_of(centres, k, &mut nearest);
        }
        out.copy_from_slice(&nearest);
    });
    all
}

/// `count` of `rows`, or all if there are fewer.
pub(crate) fn sample(rows: &[u32], count: usize, random: &mut Random) -> Vec<u32> {
    if count >= rows.len() {
        return rows.to_vec();
    }
    random.sample(rows.len(), count).into_iter().map(|at| rows[at]).collect()
}

/// Keeps a running mean of `count` points. The first replaces whatever was there.
#[inline(always)]
pub(super) fn add_to_mean(mean: &mut [f32], count: &mut u32, point: &[f32]) {
    *count += 1;
    let weight = 1.0 / *count as f32;
    mean.iter_mut().zip(point).for_each(|(mean, value)| *mean += (value - *mean) * weight);
}

pub(crate) struct KMeans {
    pub centres: usize,
    pub rounds: usize,
    /// Training rows for each centre.
    pub sample: usize,
}

impl KMeans {
    /// The centres, starting from random rows. One that loses all its rows stays where it is.
    pub fn train(&self, points: &Points, rows: &[u32], random: &mut Random) -> Block {
        let rows = sample(rows, self.centres * self.sample, random);
        let (mut training, mut centres) = (Block::with_values(points), Block::with_values(points));
        training.load_centred(points, &rows);
        centres.origin.clone_from(&training.origin);
        centres.load(points, &sample(&rows, self.centres, random));
        lloyd(&mut training, &mut centres, self.rounds);
        centres
    }
}

pub(super) fn lloyd(training: &mut Block, centres: &mut Block, rounds: usize) {
    let mut nearest = Vec::new();
    for _ in 0..rounds {
        nearest.clear();
        training.nearest_of(centres, 1, &mut nearest);
        centres.move_to_means(training, nearest.iter().map(|near| near.index()));
    }
}

impl Block {
    /// Moves each point to the mean of those of `members` that `homes` gives to it, if any.
    pub(super) fn move_to_means(&mut self, members: &Self, homes: impl Iterator<Item = usize>) {
        let (dimensions, mut counts) = (self.dimensions, vec![0u32; self.len()]);
        self.simd.vectorize(
            #[inline(always)]
            || {
                for (point, home) in members.values.chunks_exact(dimensions).zip(homes) {
                    let centre = &mut self.values[home * dimensions..][..dimensions];
                    add_to_mean(centre, &mut counts[home], point);
                }
            },
        );
        self.pack();
    }
}
