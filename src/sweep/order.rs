//! The cells in the order of their scores, sorted only as far as a sweep gets.

use crate::format::Link;
use crate::graph::{Candidate, ones};
use crate::kernel::{COMPARED, PANEL, PanelRow, below};

#[derive(Default)]
pub(super) struct Order {
    /// Of every cell.
    pub scores: Vec<PanelRow>,
    /// Those up to `reached`. A candidate's link is a cell's number.
    sorted: Vec<Candidate>,
    reached: f32,
    least: Vec<PanelRow>,
}

impl Order {
    /// Starts over, for new scores.
    pub fn reset(&mut self) {
        self.sorted.clear();
        self.least.clear();
        self.reached = f32::NEG_INFINITY;
    }

    /// The cell of this rank.
    #[inline(always)]
    pub fn get(&mut self, rank: usize) -> Option<Candidate> {
        while rank >= self.sorted.len() && self.reached < f32::MAX {
            self.extend();
        }
        self.sorted.get(rank).copied()
    }

    /// Like [`get`](Self::get), unless that would take sorting.
    #[inline(always)]
    pub fn known(&self, rank: usize) -> Option<Candidate> {
        self.sorted.get(rank).copied()
    }

    /// Deals the cells into groups, twice as many each time, and takes all that are no worse than
    /// every group's best. For g groups that is about g ln g cells, found without a branch.
    #[inline(always)]
    fn extend(&mut self) {
        let Self { scores, sorted, reached, least } = self;
        let rows = (2 * least.len()).max(1);
        least.clear();
        least.resize(rows, [f32::MAX; PANEL]);
        for (row, least) in least.iter_mut().enumerate() {
            let mut best = *least;
            for scores in scores.iter().skip(row).step_by(rows) {
                for lane in 0..PANEL {
                    best[lane] = if scores[lane] < best[lane] { scores[lane] } else { best[lane] };
                }
            }
            *least = best;
        }
        let (low, high) = (*reached, least.as_flattened().iter().fold(*reached, |a, &b| a.max(b)));
        let start = sorted.len();
        let (low, above) = (low.next_up(), high.next_up());
        let (pairs, rest) = scores.as_flattened().as_chunks();
        let mut last = [f32::INFINITY; COMPARED];
        last[..rest.len()].copy_from_slice(rest);
        for (first, scores) in (0..).step_by(COMPARED).zip(pairs.iter().chain([&last])) {
            for at in ones(u64::from(below(scores, above) & !below(scores, low))) {
                sorted.push(Candidate::new(scores[at], Link(first + at as u32)));
            }
        }
        sorted[start..].sort_unstable();
        *reached = high;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn every_cell_with_a_finite_score_comes_once_best_first() {
        let (mut random, mut order) = (Random::new(1), Order::default());
        for panels in 0..40 {
            let mut score = |_| match random.below(50) {
                0 => f32::NAN,
                1 => f32::INFINITY,
                _ => random.below(300) as f32 - 100.0,
            };
            order.scores = (0..panels).map(|_| std::array::from_fn(&mut score)).collect();
            order.reset();
            let scores = order.scores.as_flattened().to_vec();
            let mut expected: Vec<usize> = (0..scores.len()).collect();
            expected.retain(|&cell| scores[cell].is_finite());
            expected.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
            let found = (0..).map_while(|rank| order.get(rank)).map(|cell| cell.link().0 as usize);
            assert_eq!(found.collect::<Vec<_>>(), expected);
        }
    }
}
