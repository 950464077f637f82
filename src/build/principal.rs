//! The directions along which the data varies most.

use rayon::prelude::*;

use crate::kernel::{PANEL, Simd};
use crate::random::Random;

/// Only the variance captured matters, not the directions themselves, and that settles early.
const ITERATIONS: usize = 6;

/// The inner product of each row of `right` with each row of `left`, a row for each of `right`.
fn products(simd: Simd, left: &[f32], right: &[f32], length: usize) -> Vec<f32> {
    let columns = left.len() / length;
    let mut out = vec![0.0; right.len() / length * columns];
    out.par_chunks_mut(PANEL * columns).zip(right.par_chunks(PANEL * length)).for_each(
        |(out, right)| {
            let (mut panel, mut dots) = (vec![[0.0; PANEL]; length], vec![[0.0; PANEL]; columns]);
            simd.pack(right, &mut panel);
            simd.products(left, &panel, &mut dots);
            for (lane, row) in out.chunks_mut(columns).enumerate() {
                row.iter_mut().zip(&dots).for_each(|(value, dots)| *value = dots[lane]);
            }
        },
    );
    out
}

fn transpose(matrix: &[f32], columns: usize) -> Vec<f32> {
    let rows = matrix.len() / columns;
    let mut out = vec![0.0; matrix.len()];
    out.par_chunks_mut(PANEL * rows).enumerate().for_each(|(band, out)| {
        for (row, values) in matrix.chunks_exact(columns).enumerate() {
            for (column, value) in out.chunks_exact_mut(rows).zip(&values[band * PANEL..]) {
                column[row] = *value;
            }
        }
    });
    out
}

/// Gram-Schmidt. Each row's subspace with those before it is kept.
fn orthonormalize(simd: Simd, rows: &mut [f32], length: usize) {
    simd.vectorize(
        #[inline(always)]
        || {
            for start in (0..rows.len()).step_by(length) {
                let (done, rest) = rows.split_at_mut(start);
                let row = &mut rest[..length];
                for earlier in done.chunks_exact(length) {
                    let along = simd.dot(row, earlier);
                    row.iter_mut()
                        .zip(earlier)
                        .for_each(|(value, earlier)| *value -= along * earlier);
                }
                crate::quantize::normalize(simd, row);
            }
        },
    );
}

fn random_rows(random: &mut Random, count: usize, length: usize) -> Vec<f32> {
    (0..count * length).map(|_| random.unit() - 0.5).collect()
}

/// `count` orthonormal rows, of which any first few hold about the most variance that so many can.
/// The rows of `sample` are centred, and at most 1 long.
pub(super) fn directions(
    simd: Simd,
    sample: &[f32],
    dimensions: usize,
    count: usize,
    random: &mut Random,
) -> Vec<f32> {
    let columns = transpose(sample, dimensions);
    let mut covariance = products(simd, &columns, &columns, sample.len() / dimensions);
    // A little in every direction keeps the rows independent when the data spans fewer.
    let trace: f32 = covariance.iter().step_by(dimensions + 1).sum();
    covariance
        .iter_mut()
        .step_by(dimensions + 1)
        .for_each(|variance| *variance += trace * 1e-5 + 1e-12);

    let mut directions = random_rows(random, count, dimensions);
    for _ in 0..ITERATIONS {
        directions = products(simd, &covariance, &directions, dimensions);
        orthonormalize(simd, &mut directions, dimensions);
    }
    directions
}

/// Another basis of the same subspace, at random, so that each row holds a like share of the variance.
pub(super) fn mix_evenly(
    simd: Simd,
    directions: &[f32],
    dimensions: usize,
    random: &mut Random,
) -> Vec<f32> {
    let count = directions.len() / dimensions;
    let mut rotation = random_rows(random, count, count);
    orthonormalize(simd, &mut rotation, count);
    products(simd, &transpose(directions, dimensions), &rotation, count)
}
