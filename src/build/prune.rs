//! Picks a row's links from its candidates.
//!
//! A candidate is shadowed by a nearer link that is closer to it than the row is: the walk can get
//! there by way of that link (the robust prune of Vamana).

use crate::cluster::{Block, Points};
use crate::kernel::{PANEL, PanelRow};

/// First the candidates in no shadow, then those in a faint one, by squared distance. The second
/// pass saves a search hops without adding to its distance computations.
const SLACKS: [f32; 2] = [1.0, 1.2];

/// So few links mean that one of them shadows nearly all. A row amid the data does that for every
/// other, being closer to each than they are to one another, and cannot lead on to them all.
const TOO_FEW: usize = 4;

pub(super) struct Pruner<'a> {
    points: &'a Points<'a>,
    block: Block,
    pairs: Vec<PanelRow>,
    /// For each candidate, its squared distance to the closest link that is nearer the row.
    shadows: Vec<f32>,
}

impl<'a> Pruner<'a> {
    pub fn new(points: &'a Points<'a>) -> Self {
        Self { points, block: Block::new(points), pairs: Vec::new(), shadows: Vec::new() }
    }

    /// Fills `links` from the front, out of candidates that are `sorted` nearest first, and returns how many.
    pub fn prune(&mut self, row: u32, sorted: &[u32], links: &mut [u32]) -> usize {
        let Self { points, block, pairs, shadows } = self;
        points.point(row, &mut block.origin);
        block.load(points, sorted);
        block.pair_distances(pairs);
        let (count, distances) = (sorted.len(), block.squares());
        shadows.clear();
        shadows.resize(count, f32::INFINITY);
        let mut filled = 0;
        for (pass, slack) in SLACKS.into_iter().chain([SLACKS[0]]).enumerate() {
            if pass == SLACKS.len() {
                if filled > TOO_FEW {
                    break;
                }
                let unchosen = shadows.iter_mut().filter(|shadow| **shadow != f32::NEG_INFINITY);
                unchosen.for_each(|shadow| *shadow = f32::INFINITY);
            }
            for chosen in 0..count {
                if filled == links.len() {
                    return filled;
                }
                if shadows[chosen] * slack > distances[chosen] {
                    links[filled] = sorted[chosen];
                    filled += 1;
                    shadows[chosen] = f32::NEG_INFINITY;
                    let column = &pairs[chosen / PANEL * count..][chosen + 1..count];
                    for (shadow, pair) in shadows[chosen + 1..].iter_mut().zip(column) {
                        let distance = pair[chosen % PANEL];
                        *shadow = if distance < *shadow { distance } else { *shadow };
                    }
                }
            }
        }
        filled
    }
}
