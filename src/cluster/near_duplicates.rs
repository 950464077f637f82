//! Groups of points too close together for a block's products to tell apart.

use zerocopy::IntoBytes;

use super::{Block, Near};
use crate::kernel::Element;

impl Block {
    /// Finds groups of points so close together, for their distance from the origin, that what
    /// [`nearest_within`](Self::nearest_within) gave for them is noise, and strikes that out.
    /// Each such group needs a block of its own.
    pub fn take_near_duplicates(&self, k: usize, nearest: &mut [Near]) -> Vec<Vec<usize>> {
        /// Below this share of a squared length, a squared distance has fewer than two good digits.
        const BLURRED: f32 = 1e-4;
        /// A group reaches this far, so that its own origin is ten times closer.
        const REACH: f32 = 1e-2;
        let point = |at: usize| &self.values[at * self.dimensions..][..self.dimensions];
        let (mut groups, mut taken) = (Vec::new(), [false; Self::MAX_POINTS]);
        for (seed, &square) in self.squares().iter().enumerate() {
            let last = nearest[(seed + 1) * k - 1];
            if !(last.exists() && last.distance() < BLURRED * square) {
                continue;
            }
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
