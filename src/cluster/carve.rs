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
/// Every row is compared with every leader, so a cluster that would need more than this many on the
/// second level is first thinned: cut, without overlap, into parts that need a quarter as many.
/// That keeps the work for each row level as the rows grow.
const CROWDED_LEADERS: usize = 384;
const MAX_THINNING_LEADERS: usize = 64;

/// How finely and how many times over the rows are carved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Carving {
    /// The nearest leaders that a row joins on the first two levels. Below them it joins one.
    pub fanout: [usize; 2],
    /// The mean size of a leaf.
    pub mean_leaf: usize,
}

/// Rows, ascending, that are still to be carved.
pub(crate) struct Ball {
    pub rows: Vec<u32>,
    seed: u64,
    /// The splits so far.
    depth: usize,
    /// Those of them that were not a thinning.
    level: usize,
}

impl Ball {
    pub fn new(rows: Vec<u32>, seed: u64) -> Self {
        Self { rows, seed, depth: 0, level: 0 }
    }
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

    /// Gives each leaf of `balls` to `visit`, in no fixed order. `workspace` makes memory for it to reuse.
    pub fn carve<W>(
        &self,
        points: &Points,
        balls: Vec<Ball>,
        workspace: &(impl Fn() -> W + Sync),
        visit: &(impl Fn(&mut W, Leaf) -> Result<()> + Sync),
    ) -> Result<()> {
        balls.into_par_iter().try_for_each_init(workspace, |own, ball| {
            if self.splits(&ball) {
                return self.carve(points, self.split(points, ball), workspace, visit);
            }
            let weight = self.fanout.iter().skip(ball.level).product();
            ball.rows.chunks(self.max_leaf()).try_for_each(|rows| visit(own, Leaf { rows, weight }))
        })
    }

    /// Gives `take` balls of at most `most` rows, or of one leaf, that have the same leaves as `ball`.
    /// If rows are in order of place, so are the balls.
    pub fn divide(
        &self,
        points: &Points,
        ball: Ball,
        most: usize,
        take: &mut dyn FnMut(Ball) -> Result<()>,
    ) -> Result<()> {
        if ball.rows.len() <= most {
            take(ball)
        } else if self.splits(&ball) {
            let mut parts = self.split(points, ball).into_iter();
            parts.try_for_each(|part| self.divide(points, part, most, take))
        } else {
            let mut leaves = ball.rows.chunks(self.max_leaf());
            leaves.try_for_each(|rows| take(Ball { rows: rows.to_vec(), ..ball }))
        }
    }

    fn splits(&self, ball: &Ball) -> bool {
        ball.rows.len() > self.max_leaf() && ball.depth < MAX_DEPTH
    }

    fn split(&self, points: &Points, Ball { rows, seed, depth, level }: Ball) -> Vec<Ball> {
        let fanout = self.fanout.get(level).copied().unwrap_or(1);
        let mean_cluster = self.mean_leaf * if level == 0 { FIRST_LEVEL_LEAVES } else { 1 };
        let wanted = (rows.len() * fanout).div_ceil(mean_cluster);
        let thins = level == 1 && wanted > CROWDED_LEADERS && depth < MAX_DEPTH / 2;
        let (leaders, fanout) = match thins {
            true => (wanted.div_ceil(CROWDED_LEADERS / 4).min(MAX_THINNING_LEADERS), 1),
            false => (wanted.clamp(2 * fanout, Block::MAX_POINTS), fanout),
        };
        let part = |(number, part): (u64, Vec<u32>)| {
            // Rows that the products cannot tell apart would never split.
            let stuck = part.len() == rows.len() && level >= self.fanout.len();
            Ball {
                rows: part,
                seed: mix(seed, number),
                depth: if stuck { MAX_DEPTH } else { depth + 1 },
                level: level + usize::from(!thins),
            }
        };
        (0..).zip(self.clusters(points, &rows, seed, (leaders, fanout))).map(part).collect()
    }

    /// Each row joins the nearest `fanout` of `count` random leaders.
    fn clusters(
        &self,
        points: &Points,
        rows: &[u32],
        seed: u64,
        (count, fanout): (usize, usize),
    ) -> Vec<Vec<u32>> {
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

    /// A tiny leaf gives its rows poor neighbours, so tiny ones are put together.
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

#[cfg(test)]
mod tests {
    use zerocopy::IntoBytes;

    use super::*;
    use crate::cluster::RowBytes;
    use crate::kernel::{Element, Simd};

    #[test]
    fn a_crowded_cluster_is_cut_without_overlap_and_its_parts_still_fan_out() {
        let (rows, mut random) = (20_000, Random::new(1));
        let values: Vec<f32> = (0..4 * rows).map(|_| random.normal()).collect();
        let bytes = RowBytes::Borrowed(values.as_bytes());
        let points = Points::new(Simd::chosen().unwrap(), 4, Element::F32, bytes);
        let carving = Carving { fanout: [7, 2], mean_leaf: 64 };
        let all: Vec<u32> = (0..rows).collect();

        let parts = carving.split(&points, Ball { rows: all.clone(), seed: 0, depth: 1, level: 1 });
        let mut joined: Vec<u32> = parts.iter().flat_map(|part| &part.rows).copied().collect();
        joined.sort_unstable();
        assert!(parts.len() > 1 && joined == all);

        let leaves = parts.into_iter().flat_map(|part| carving.split(&points, part));
        let places: usize = leaves.map(|leaf| leaf.rows.len()).sum();
        assert!(places * 10 > all.len() * 19, "{places}");
    }
}
