//! Each row's closest shards, and assignments that respect a size cap.

use rayon::prelude::*;

pub(crate) struct Preferences {
    /// `depth` shards and their distances for each row, closest first.
    pub(super) closest: Vec<(u32, f32)>,
    pub(super) depth: usize,
    pub(super) shards: usize,
}

impl Preferences {
    /// A row that finds sixteen shards full may as well go anywhere.
    pub(super) fn depth_for(shards: usize) -> usize {
        shards.min(16)
    }

    pub(super) fn of(&self, row: usize) -> &[(u32, f32)] {
        &self.closest[row * self.depth..][..self.depth]
    }

    pub(super) fn first_choices(&self) -> Vec<u32> {
        self.closest.iter().step_by(self.depth).map(|first| first.0).collect()
    }

    pub(super) fn sizes(&self, homes: &[u32]) -> Vec<usize> {
        let mut sizes = vec![0; self.shards];
        homes.iter().for_each(|&home| sizes[home as usize] += 1);
        sizes
    }

    /// How much farther a row's second choice is than its first.
    fn regret(&self, row: usize) -> f32 {
        self.of(row)[1].1 - self.of(row)[0].1
    }

    pub(super) fn median_regret(&self) -> f32 {
        let mut regrets: Vec<f32> =
            (0..self.closest.len() / self.depth).map(|row| self.regret(row)).collect();
        let middle = regrets.len() / 2;
        *regrets.select_nth_unstable_by(middle, f32::total_cmp).1
    }

    /// Moves rows out of shards that are over `cap`, those that lose least first, each to its
    /// closest shard with room.
    pub(super) fn capped(&self, mut homes: Vec<u32>, cap: usize) -> Vec<u32> {
        let mut sizes = self.sizes(&homes);
        let mut crowded: Vec<usize> =
            (0..homes.len()).filter(|&row| sizes[homes[row] as usize] > cap).collect();
        crowded.par_sort_by(|&a, &b| self.regret(a).total_cmp(&self.regret(b)));
        for row in crowded {
            if sizes[homes[row] as usize] > cap {
                let mut choices =
                    self.of(row).iter().map(|choice| choice.0 as usize).chain(0..self.shards);
                let shard = choices.find(|&shard| sizes[shard] < cap).unwrap_or(0);
                sizes[homes[row] as usize] -= 1;
                sizes[shard] += 1;
                homes[row] = shard as u32;
            }
        }
        homes
    }

    /// Overlap as in SPANN: (row, shard) copies, for the rows that are most nearly as close to
    /// another shard as to their closest.
    pub fn next_closest(&self, homes: &[u32], cap: usize, budget: usize) -> Vec<(u32, u32)> {
        /// Enough for the largest overlap, and for some shards to be full.
        const CHOICES: usize = 6;
        let candidates = |(row, &home): (usize, &u32)| {
            let others = self.of(row).iter().filter(move |choice| choice.0 != home).take(CHOICES);
            others.map(move |&(shard, distance)| (distance - self.of(row)[0].1, row as u32, shard))
        };
        let mut candidates: Vec<_> =
            homes.par_iter().enumerate().flat_map_iter(candidates).collect();
        candidates.par_sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut sizes = self.sizes(homes);
        let has_room = |&(_, _, shard): &(f32, u32, u32)| {
            sizes[shard as usize] += 1;
            sizes[shard as usize] <= cap
        };
        candidates
            .into_iter()
            .filter(has_room)
            .take(budget)
            .map(|(_, row, shard)| (row, shard))
            .collect()
    }
}
