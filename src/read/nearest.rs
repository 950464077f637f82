//! The k closest distinct vectors among those inserted.

use crate::format::{Key, Link};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbour {
    pub distance: f32,
    pub key: Key,
    pub link: Link,
}

/// Closest first, ties by key, each key once, at most `k`.
pub(super) fn keep_closest(neighbours: &mut Vec<Neighbour>, k: usize) {
    neighbours.sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance).then(a.key.cmp(&b.key)));
    // Copies of a vector have the same distance, so they are now adjacent.
    neighbours.dedup_by_key(|neighbour| neighbour.key);
    neighbours.truncate(k);
}

/// Gathers up to twice `k`, then sorts. Memory follows what is inserted, so any `k` is safe.
pub(super) struct Nearest {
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
