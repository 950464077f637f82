//! Sorts rows by place, in one pass over them.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::kmeans::assign;
use super::{Block, Branch, Points, RowBytes, TreeShape};
use crate::Result;
use crate::kernel::Element;
use crate::random::Random;

/// A cell is about 256 rows, until the sample reaches its limit.
const ROWS_PER_SAMPLE: usize = 16;
const SAMPLES_PER_CELL: usize = 16;
const MAX_SAMPLE: usize = 1 << 17;
const MAX_CHILDREN: usize = 32;
const TASK_ROWS: usize = 1 << 14;

/// All rows, in the leaf order of a k-means tree trained on a sample. `check` may stop the work.
pub(crate) fn by_place(
    points: &Points,
    seed: u64,
    check: &(dyn Fn() -> Result<()> + Sync),
) -> Result<Vec<u32>> {
    let size = (points.len() / ROWS_PER_SAMPLE).min(MAX_SAMPLE);
    let sample = Random::new(seed).sample(points.len(), size);
    let mut sample: Vec<u32> = sample.into_iter().map(|row| row as u32).collect();
    let shape = TreeShape {
        max_children: MAX_CHILDREN,
        leaf_rows: SAMPLES_PER_CELL,
        advance: &|_| check(),
    };
    let root = shape.grow(points, &mut sample, seed)?;

    let mut places = vec![(0, 0); points.len()];
    places.par_chunks_mut(TASK_ROWS).enumerate().try_for_each(|(task, places)| {
        let first = (task * TASK_ROWS) as u32;
        let rows: Vec<u32> = (first..first + places.len() as u32).collect();
        descend(points, (&root, 0), &rows, &mut |row, cell| {
            places[(row - first) as usize] = (cell, row);
        });
        check()
    })?;
    places.par_sort_unstable();
    Ok(places.iter().map(|place| place.1).collect())
}

/// A cell is named by the number of samples that come before it.
fn descend(
    points: &Points,
    (branch, mut cell): (&Branch, u32),
    rows: &[u32],
    arrive: &mut dyn FnMut(u32, u32),
) {
    if branch.children.is_empty() || rows.is_empty() {
        return rows.iter().for_each(|&row| arrive(row, cell));
    }
    let centroids: Vec<f32> =
        branch.children.iter().flat_map(|child| &child.centroid).copied().collect();
    let centroids = RowBytes::Borrowed(centroids.as_bytes());
    let centroids = Points::new(points.simd, points.dimensions, Element::F32, centroids);
    let mut centres = Block::new(points);
    centres.load_centred(&centroids, &(0..centroids.len() as u32).collect::<Vec<_>>());

    let mut groups = vec![Vec::new(); centres.len()];
    for (near, &row) in assign(points, rows, &centres, 1).iter().zip(rows) {
        groups[near.index()].push(row);
    }
    for (child, rows) in branch.children.iter().zip(groups) {
        descend(points, (child, cell), &rows, arrive);
        cell += child.rows as u32;
    }
}
