//! The k closest distinct vectors among those inserted.

use crate::format::{Key, Link};
use crate::graph::flip_negative;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbour {
    pub distance: f32,
    pub key: Key,
    pub link: Link,
}

/// Closest first, ties by key, each key once, at most `k`.
pub(super) fn keep_closest(neighbours: &mut Vec<Neighbour>, k: usize) {
    // As one integer, which a sort compares without branching.
    neighbours.sort_unstable_by_key(|neighbour| {
        i64::from(flip_negative(neighbour.distance.to_bits() as i32)) << 32
            | i64::from(neighbour.key.0)
    });
    // Copies of a vector have the same distance, so they are now adjacent.
    neighbours.dedup_by_key(|neighbour| neighbour.key);
    neighbours.truncate(k);
}

/// Gathers up to twice `k`, then sorts. Memory follows what is inserted, so any `k` is safe.
pub(crate) struct Nearest {
    neighbours: Vec<Neighbour>,
    k: usize,
    /// Nothing farther can be among the closest.
    pub threshold: f32,
}

impl Nearest {
    pub fn new(k: usize, radius: f32) -> Self {
        Self { neighbours: Vec::new(), k, threshold: radius }
    }

    #[inline]
    pub fn insert(&mut self, neighbour: Neighbour) {
        if neighbour.distance <= self.threshold {
            self.neighbours.push(neighbour);
            if self.neighbours.len() / 2 > self.k {
                keep_closest(&mut self.neighbours, self.k);
                if let Some(last) = self.neighbours.get(self.k.wrapping_sub(1)) {
                    self.threshold = last.distance;
                }
            }
        }
    }

    pub fn finish(mut self) -> Vec<Neighbour> {
        keep_closest(&mut self.neighbours, self.k);
        self.neighbours
    }
}
