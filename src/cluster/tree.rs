//! Hierarchical k-means.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::Points;
use super::kmeans::{KMeans, add_to_mean, assign};
use crate::Result;
use crate::kernel::Element;
use crate::random::{Random, mix};

/// Lloyd's rounds, and training rows for each centre. A router needs only rough centroids.
const ROUNDS: usize = 5;
const SAMPLE: usize = 48;
/// Below this, clusters that keep splitting unevenly are cut into equal runs instead.
const MAX_CLUSTERED_DEPTH: usize = 12;

pub(crate) struct Branch {
    /// The mean of the branch's points.
    pub centroid: Vec<f32>,
    /// A row near the centroid.
    pub medoid: u32,
    pub rows: usize,
    pub children: Vec<Branch>,
}

pub(crate) struct TreeShape<'a> {
    pub max_children: usize,
    /// The mean size of a leaf.
    pub leaf_rows: usize,
    /// Told of each leaf's rows; an error stops the work.
    pub advance: &'a (dyn Fn(usize) -> Result<()> + Sync),
}

impl TreeShape<'_> {
    /// Builds the tree over `rows`, and leaves them in the order of its leaves. The root has
    /// children unless there is no row.
    pub fn grow(&self, points: &Points, rows: &mut [u32], seed: u64) -> Result<Branch> {
        self.branch(points, rows, seed, 0)
    }

    /// As many children on each level as on the next, for the fewest levels that will do.
    fn children_for(&self, rows: usize) -> usize {
        let leaves = rows.div_ceil(self.leaf_rows);
        let levels =
            (1..).find(|&levels| self.max_children.saturating_pow(levels) >= leaves).unwrap_or(1);
        (1..self.max_children)
            .find(|children| children.saturating_pow(levels) >= leaves)
            .unwrap_or(self.max_children)
    }

    fn branch(&self, points: &Points, rows: &mut [u32], seed: u64, depth: usize) -> Result<Branch> {
        if rows.is_empty() || depth > 0 && rows.len() * 2 <= self.leaf_rows * 3 {
            (self.advance)(rows.len())?;
            return Ok(leaf(points, rows));
        }
        let count = self.children_for(rows.len());
        let clustered = (count < rows.len() && depth < MAX_CLUSTERED_DEPTH)
            .then(|| cluster(points, rows, count, seed));
        let sizes = clustered.filter(|sizes| sizes.len() > 1);
        let sizes = sizes
            .unwrap_or_else(|| rows.chunks(rows.len().div_ceil(count)).map(<[_]>::len).collect());

        let (total, mut rest) = (rows.len(), rows);
        let groups: Vec<_> = sizes.iter().filter_map(|&size| rest.split_off_mut(..size)).collect();
        let grow = |(number, rows)| self.branch(points, rows, mix(seed, number as u64), depth + 1);
        let children: Vec<_> =
            groups.into_par_iter().enumerate().map(grow).collect::<Result<_>>()?;

        let mut centroid = vec![0.0; points.dimensions];
        for child in &children {
            let weight = child.rows as f32 / total as f32;
            centroid
                .iter_mut()
                .zip(&child.centroid)
                .for_each(|(mean, value)| *mean += value * weight);
        }
        let closest =
            closest_to(points, &centroid, children.iter().map(|child| &child.centroid[..]));
        Ok(Branch { medoid: children[closest].medoid, centroid, rows: total, children })
    }
}

/// Sorts `rows` by cluster, and returns the sizes of the clusters that have any.
fn cluster(points: &Points, rows: &mut [u32], centres: usize, seed: u64) -> Vec<usize> {
    let kmeans = KMeans { centres, rounds: ROUNDS, sample: SAMPLE };
    let trained = kmeans.train(points, rows, &mut Random::new(seed));
    let mut clusters = vec![Vec::new(); centres];
    for (near, &row) in assign(points, rows, &trained, 1).iter().zip(rows.iter()) {
        clusters[near.index()].push(row);
    }
    rows.copy_from_slice(&clusters.concat());
    clusters.iter().map(Vec::len).filter(|&size| size > 0).collect()
}

fn closest_to<'a>(
    points: &Points,
    centroid: &[f32],
    others: impl Iterator<Item = &'a [f32]>,
) -> usize {
    let distance = |other: &[f32]| points.simd.squared_l2(centroid, Element::F32, other.as_bytes());
    others
        .map(distance)
        .enumerate()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0, |closest| closest.0)
}

fn leaf(points: &Points, rows: &[u32]) -> Branch {
    let (mut values, mut centroid) = (Vec::new(), vec![0.0; points.dimensions]);
    points.gather(rows, &mut values);
    let mut count = 0;
    values
        .chunks_exact(points.dimensions)
        .for_each(|point| add_to_mean(&mut centroid, &mut count, point));
    let closest = closest_to(points, &centroid, values.chunks_exact(points.dimensions));
    let medoid = rows.get(closest).copied().unwrap_or(u32::MAX);
    Branch { centroid, medoid, rows: rows.len(), children: Vec::new() }
}
