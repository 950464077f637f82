//! Any number of k-means centres, in groups. A tree's few centres take the faster way in `kmeans`.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::{Block, Points, RowBytes};
use crate::kernel::{Element, PANEL, Simd};
use crate::quantize::normalize;
use crate::{Error, Result};

const TASK_ROWS: usize = 16 * PANEL;

pub(crate) struct Centres {
    simd: Simd,
    dimensions: usize,
    values: Vec<f32>,
}

impl Centres {
    pub fn at(points: &Points, rows: &[u32]) -> Self {
        let mut values = Vec::new();
        points.gather(rows, &mut values);
        Self { simd: points.simd, dimensions: points.dimensions, values }
    }

    pub fn as_points(&self) -> Points<'_> {
        Points::new(
            self.simd,
            self.dimensions,
            Element::F32,
            RowBytes::Borrowed(self.values.as_bytes()),
        )
    }

    /// For each of `rows`, its `depth` closest groups and their squared distances. `groups` has each
    /// centre's group; a group is as close as its closest centre.
    pub fn closest(
        &self,
        points: &Points,
        rows: &[u32],
        (groups, depth): (&[u32], usize),
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<(u32, f32)>> {
        let group_count = groups.iter().max().map_or(0, |&last| last as usize + 1);
        let mut centres = Block::new(points);
        centres.load_centred(&self.as_points(), &(0..groups.len() as u32).collect::<Vec<_>>());
        let task = |rows: &[u32]| {
            if cancelled() {
                return Err(Error::Cancelled);
            }
            let mut block = Block::new(points);
            block.origin.clone_from(&centres.origin);
            block.load(points, rows);
            let (mut strip, mut closest) = (vec![[0.0; PANEL]; groups.len()], Vec::new());
            for (panel, rows) in rows.chunks(PANEL).enumerate() {
                block.distances(panel, (&centres, 0), &mut strip);
                let mut by_group = vec![[f32::INFINITY; PANEL]; group_count];
                for (distances, &group) in strip.iter().zip(groups) {
                    for (least, &distance) in by_group[group as usize].iter_mut().zip(distances) {
                        *least = if distance < *least { distance } else { *least };
                    }
                }
                for lane in 0..rows.len() {
                    keep_least(
                        (0..).zip(by_group.iter().map(|distances| distances[lane])),
                        depth,
                        &mut closest,
                    );
                }
            }
            Ok(closest)
        };
        Ok(rows.par_chunks(TASK_ROWS).map(task).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Moves each centre to the mean of its (row, centre) `members`, if it has any.
    pub fn move_to_means(
        &mut self,
        points: &Points,
        members: impl Iterator<Item = (u32, u32)>,
        spherical: bool,
    ) {
        let (mut counts, mut point) =
            (vec![0; self.values.len() / self.dimensions], vec![0.0; self.dimensions]);
        for (row, centre) in members {
            points.point(row, &mut point);
            let mean = &mut self.values[centre as usize * self.dimensions..][..self.dimensions];
            super::kmeans::add_to_mean(mean, &mut counts[centre as usize], &point);
        }
        for centre in self.values.chunks_mut(self.dimensions).filter(|_| spherical) {
            normalize(self.simd, centre);
        }
    }
}

/// Appends the `depth` least of `all`, in order.
fn keep_least(all: impl Iterator<Item = (u32, f32)>, depth: usize, out: &mut Vec<(u32, f32)>) {
    let start = out.len();
    for next in all {
        if out.get(start + depth - 1).is_none_or(|last| next.1 < last.1) {
            out.truncate(start + depth - 1);
            let place = start + out[start..].partition_point(|earlier| earlier.1 <= next.1);
            out.insert(place, next);
        }
    }
}
