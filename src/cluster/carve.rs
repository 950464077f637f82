//! Dense ball carving: splits rows into small overlapping leaves, so that near rows share some.
//!
//! From Gottesbüren, Dhulipala, Jayaram and Łącki, with the fan-out on several levels of PiPNN.

use rayon::prelude::*;

use super::kmeans::{assign, sample};
use super::{Block, Points};
use crate::Result;
use crate::random::{Random, mix};

/// A cluster that is still too large this deep is cut into runs.
const MAX_DEPTH: usize = 16;
/// A cluster of the first level is this many leaves large, so that the second has room to fan out.
const FIRST_LEVEL_LEAVES: usize = 10;

/// How finely and how many times over the rows are carved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Carving {
    /// The nearest leaders that a row joins on the first two levels. Below them it joins one.
    pub fanout: [usize; 2],
    /// The mean size of a leaf.
    pub mean_leaf: usize,
}

/// Some nearby rows, ascending.
pub(crate) struct Leaf<'a> {
    pub rows: &'a [u32],
    /// How many leaves this one stands for, by being too small to fan out.
    pub weight: usize,
}

impl Carving {
    /// The leaves that each row is in, counting weights.
    pub fn coverage(&self) -> usize {
        self.fanout.iter().product()
    }

    fn max_leaf(&self) -> usize {
        (4 * self.mean_leaf).min(Block::MAX_POINTS)
    }

    /// Gives each leaf of `rows`, which ascend, to `visit`, in no fixed order. `workspace` makes
    /// memory for it to reuse.
    pub fn carve<W>(
        &self,
        (points, rows): (&Points, &[u32]),
        seed: u64,
        workspace: &(impl Fn() -> W + Sync),
        visit: &(impl Fn(&mut W, Leaf) -> Result<()> + Sync),
    ) -> Result<()> {
        self.descend((points, rows), (seed, 0), &mut workspace(), workspace, visit)
    }

    fn descend<W>(
        &self,
        (points, rows): (&Points, &[u32]),
        (seed, depth): (u64, usize),
        own: &mut W,
        workspace: &(impl Fn() -> W + Sync),
        visit: &(impl Fn(&mut W, Leaf) -> Result<()> + Sync),
    ) -> Result<()> {
        if rows.len() <= self.max_leaf() || depth == MAX_DEPTH {
            let weight = self.fanout.iter().skip(depth).product();
            return rows
                .chunks(self.max_leaf())
                .try_for_each(|rows| visit(own, Leaf { rows, weight }));
        }
        let clusters = self.split(points, rows, seed, depth);
        clusters.into_par_iter().enumerate().try_for_each_init(
            workspace,
            |own, (number, cluster)| {
                // Rows that the products cannot tell apart would never split.
                let stuck = cluster.len() == rows.len() && depth >= self.fanout.len();
                let place = (mix(seed, number as u64), if stuck { MAX_DEPTH } else { depth + 1 });
                self.descend((points, &cluster), place, own, workspace, visit)
            },
        )
    }

    fn split(&self, points: &Points, rows: &[u32], seed: u64, depth: usize) -> Vec<Vec<u32>> {
        let fanout = self.fanout.get(depth).copied().unwrap_or(1);
        let mean_cluster =
            if depth == 0 { FIRST_LEVEL_LEAVES * self.mean_leaf } else { self.mean_leaf };
        let count =
            (rows.len() * fanout).div_ceil(mean_cluster).clamp(2 * fanout, Block::MAX_POINTS);
        let mut leaders = Block::new(points);
        leaders.load_centred(points, &sample(rows, count, &mut Random::new(seed)));

        let nearest = assign(points, rows, &leaders, fanout);
        let mut sizes = vec![0; leaders.len()];
        nearest.iter().filter(|near| near.exists()).for_each(|near| sizes[near.index()] += 1);
        let mut clusters: Vec<Vec<u32>> = sizes.into_iter().map(Vec::with_capacity).collect();
        for (&row, nearest) in rows.iter().zip(nearest.chunks_exact(fanout)) {
            nearest
                .iter()
                .filter(|near| near.exists())
                .for_each(|near| clusters[near.index()].push(row));
        }
        self.pack_small(clusters)
    }

    /// A tiny leaf offers its rows poor neighbours, so tiny ones are put together.
    fn pack_small(&self, clusters: Vec<Vec<u32>>) -> Vec<Vec<u32>> {
        let smallest = self.mean_leaf / 4;
        let (mut packed, small): (Vec<_>, Vec<_>) =
            clusters.into_iter().partition(|cluster| cluster.len() >= smallest);
        let (mut pack, last) = (Vec::new(), small.len());
        for (number, cluster) in small.into_iter().enumerate() {
            pack.extend(cluster);
            if pack.len() >= 2 * smallest || number + 1 == last {
                pack.sort_unstable();
                pack.dedup();
                packed.push(std::mem::take(&mut pack));
            }
        }
        packed
    }
}
