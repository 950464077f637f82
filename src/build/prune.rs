//! Picks a row's links from its candidates.
//!
//! A candidate is shadowed by a nearer link that is much closer to it than the row is: the walk can
//! get there by way of that link (the robust prune of Vamana).

use crate::cluster::{Block, Points};
use crate::kernel::{PANEL, PanelRow};

pub(super) struct Pruner<'a> {
    points: &'a Points<'a>,
    block: Block,
    pairs: Vec<PanelRow>,
    /// For each candidate, its squared distance to the closest link that is nearer the row.
    shadows: Vec<f32>,
    pub slacks: [f32; 2],
}

impl<'a> Pruner<'a> {
    pub fn new(points: &'a Points<'a>, slacks: [f32; 2]) -> Self {
        Self { points, block: Block::new(points), pairs: Vec::new(), shadows: Vec::new(), slacks }
    }

    /// Fills `links` from the front with some of `candidates`, which come nearest first, and returns how many.
    pub fn prune(&mut self, row: u32, candidates: &[u32], links: &mut [u32]) -> usize {
        let Self { points, block, pairs, shadows, slacks } = self;
        points.point(row, &mut block.origin);
        block.load(points, candidates);
        block.pair_distances(pairs);
        let (count, distances) = (candidates.len(), block.squares());
        shadows.clear();
        shadows.resize(count, f32::INFINITY);
        let mut filled = 0;
        for slack in *slacks {
            for chosen in 0..count {
                if filled == links.len() {
                    return filled;
                }
                if shadows[chosen] * slack > distances[chosen] {
                    links[filled] = candidates[chosen];
                    filled += 1;
                    shadows[chosen] = f32::NEG_INFINITY;
                    let column = &pairs[chosen / PANEL * count..][..count];
                    for (shadow, pair) in shadows.iter_mut().zip(column).skip(chosen + 1) {
                        *shadow = if pair[chosen % PANEL] < *shadow {
                            pair[chosen % PANEL]
                        } else {
                            *shadow
                        };
                    }
                }
            }
        }
        filled
    }
}
