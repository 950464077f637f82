//! Groups of points too close together for a block's products to tell apart.

use zerocopy::IntoBytes;

use super::{Block, Near, Points};
use crate::kernel::Element;

impl Block {
    /// One or a few points of each tight group, if enough are in such groups. The `k` nearest of a
    /// point in one are all its own group's, so only a block without the others links the groups.
    pub fn representatives(&self, k: usize, nearest: &[Near]) -> Option<Vec<usize>> {
        /// A share of the squared distance to the block's centre. Neighbours in ordinary data of
        /// many dimensions are several times as far apart.
        const TIGHT: f32 = 0.15;
        let is_first = |&at: &usize| {
            let stands_in =
                |near: &Near| near.index() < at && near.distance() < TIGHT * self.squares()[at];
            !nearest[at * k..][..k].iter().any(stands_in)
        };
        let kept: Vec<usize> = (0..self.len()).filter(is_first).collect();
        (kept.len() > 1 && 4 * kept.len() <= 3 * self.len()).then_some(kept)
    }

    /// Finds groups of points so close together, for their distance from the origin, that what
    /// [`nearest_within`](Self::nearest_within) gave for them is noise, and strikes that out.
    /// Each such group needs a block of its own. `rows` are the ones that this block was loaded from.
    pub fn take_near_duplicates(
        &self,
        (points, rows): (&Points, &[u32]),
        k: usize,
        nearest: &mut [Near],
    ) -> Vec<Vec<usize>> {
        /// Below this share of a squared length, a squared distance has fewer than two good digits.
        const BLURRED: f32 = 1e-4;
        /// A group reaches this far, so that its own origin is ten times closer.
        const REACH: f32 = 1e-2;
        let mut values = Vec::new();
        let (mut groups, mut taken) = (Vec::new(), [false; Self::MAX_POINTS]);
        for (seed, &square) in self.squares().iter().enumerate() {
            let last = nearest[(seed + 1) * k - 1];
            if !(last.exists() && last.distance() < BLURRED * square) {
                continue;
            }
            if values.is_empty() {
                points.gather(rows, &mut values);
            }
            let point = |at: usize| &values[at * self.dimensions..][..self.dimensions];
            let distance =
                |at| self.simd.squared_l2(point(seed), Element::F32, point(at).as_bytes());
            let group: Vec<usize> = (0..self.len())
                .filter(|&at| !taken[at] && distance(at) <= REACH * square)
                .collect();
            if group.len() == self.len() {
                break;
            }
            if group.len() > k {
                for &at in &group {
                    taken[at] = true;
                    nearest[at * k..][..k].fill(Near::NONE);
                }
                groups.push(group);
            }
        }
        groups
    }
}
