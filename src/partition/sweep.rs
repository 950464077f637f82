//! The schedule that makes label updates parallel and repeatable.
//!
//! A sweep visits every node once, in rounds. In a round, threads propose moves for runs of nodes
//! against the labels as the last round left them; then the moves are checked and applied in a
//! fixed order. Synchronous rounds follow Gottesbüren and Hamann, "Deterministic Parallel
//! Hypergraph Partitioning" (2022).

use std::ops::Range;

use crate::random::Random;

/// A node misses the moves of its own round, so about one neighbour in this many is out of date.
const MIN_ROUNDS: usize = 32;
/// Long enough for the processor to prefetch the edges of a run.
const MAX_RUN_NODES: usize = 256;
/// Bounds the time between checks for cancellation, and the memory for proposals.
const MAX_ROUND_RUNS: usize = 1024;

/// The runs of one sweep in random order.
pub(super) struct Sweep {
    runs: Vec<Range<usize>>,
    round_runs: usize,
}

impl Sweep {
    pub fn new(nodes: usize, random: &mut Random) -> Self {
        // Eight runs a round at least, so that small levels use threads too.
        let run_nodes = (nodes / (8 * MIN_ROUNDS)).clamp(16, MAX_RUN_NODES);
        let mut runs: Vec<_> = (0..nodes)
            .step_by(run_nodes)
            .map(|start| start..nodes.min(start + run_nodes))
            .collect();
        random.shuffle(&mut runs);
        Self { round_runs: (runs.len() / MIN_ROUNDS).clamp(1, MAX_ROUND_RUNS), runs }
    }

    pub fn rounds(&self) -> impl Iterator<Item = &[Range<usize>]> {
        self.runs.chunks(self.round_runs)
    }
}

/// All labels, with a run's own proposals laid over them. In sorted data a run's nodes are each
/// other's neighbours, and would swap labels for ever if they did not see each other move.
pub(super) struct RunView<'a, L> {
    all: &'a [L],
    start: usize,
    own: Vec<L>,
}

impl<'a, L: Copy> RunView<'a, L> {
    pub fn new(all: &'a [L], run: &Range<usize>) -> Self {
        Self { all, start: run.start, own: all[run.clone()].to_vec() }
    }

    #[inline]
    pub fn get(&self, node: usize) -> L {
        self.own.get(node.wrapping_sub(self.start)).map_or_else(|| self.all[node], |&label| label)
    }

    pub fn set(&mut self, node: usize, label: L) {
        self.own[node - self.start] = label;
    }
}
