//! Improves a partition by label propagation with noise that fades, as in simulated annealing
//! (Kirkpatrick, Gelatt and Vecchi, 1983).
//!
//! In a good partition nearly every shard is full, so a hard cap would block nearly every move.
//! Instead a full shard charges a price for each row, which rises with its load: nodes that gain much
//! still enter, and push out those that lose little by leaving.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::graph::{Graph, Weight};
use super::sweep::{RunView, Sweep};
use super::tally::ShardTally;
use super::{Cancelled, check, shard_cap};
use crate::Result;
use crate::random::{Random, mix};

/// Lowers the cut of `homes` in `sweeps` sweeps. Shards end near or under the cap, not surely under it.
pub(super) fn refine<W: Weight>(
    graph: &Graph<W>,
    homes: &mut [u16],
    shards: usize,
    sweeps: usize,
    random: &mut Random,
    cancelled: Cancelled,
) -> Result<()> {
    let mut refiner = Refiner {
        graph,
        loads: Loads::new(graph, homes, shards),
        homes,
        awake: (0..graph.nodes()).map(|_| AtomicBool::new(true)).collect(),
    };
    let start = if graph.rows() == graph.nodes() { 0.4 } else { 0.4 };
    for sweep in 0..sweeps {
        // The last two sweeps are greedy.
        let heat = start * (sweeps - sweep).saturating_sub(2) as f32 / sweeps as f32;
        for round in Sweep::new(graph.nodes(), random).rounds() {
            check(cancelled)?;
            refiner.run_round(round, heat, random.next_u64());
        }
    }
    Ok(())
}

/// The rows in each shard, and what they cost.
struct Loads {
    rows: Vec<usize>,
    /// No move takes a shard under this.
    floor: usize,
    /// Rows up to here are free.
    free: f32,
    /// The rise in the price of a row with each row beyond `free`.
    slope: f32,
}

impl Loads {
    fn new<W: Weight>(graph: &Graph<W>, homes: &[u16], shards: usize) -> Self {
        let cap = shard_cap(graph.rows(), shards) as f32;
        let mean_size = graph.rows() as f32 / graph.nodes() as f32;
        let mean_degree = graph.volume() as f32 / graph.rows() as f32;
        let ramp = (cap * 0.05).max(mean_size * 4.0);
        Self {
            rows: graph.loads(homes, shards),
            floor: (graph.rows() / shards).div_ceil(4),
            free: cap - cap * 0.003,
            slope: mean_degree / ramp,
        }
    }

    /// The price of the top `size` rows of a shard of `load` rows.
    #[inline]
    fn price(&self, load: usize, size: usize) -> f32 {
        let over = (load as i64 as f32 - self.free).max(0.0);
        let priced = over.min(size as i64 as f32);
        self.slope * priced * (over - 0.5 * priced)
    }

    fn to_enter(&self, shard: u16, size: usize) -> f32 {
        self.price(self.rows[usize::from(shard)] + size, size)
    }

    fn to_stay(&self, shard: u16, size: usize) -> f32 {
        self.price(self.rows[usize::from(shard)], size)
    }
}

struct Move {
    node: u32,
    to: u16,
    /// The fall in the cut, noise included.
    gain: f32,
}

struct Refiner<'a, W> {
    graph: &'a Graph<W>,
    homes: &'a mut [u16],
    loads: Loads,
    /// A node that is firmly at home sleeps until a neighbour moves.
    awake: Vec<AtomicBool>,
}

impl<W: Weight> Refiner<'_, W> {
    fn run_round(&mut self, round: &[Range<usize>], heat: f32, seed: u64) {
        let shards = self.loads.rows.len();
        let mut moves: Vec<Vec<Move>> = round
            .par_iter()
            .map_init(|| ShardTally::new(shards), |tally, run| self.propose(run, tally, heat, seed))
            .collect();
        moves.iter_mut().for_each(|moves| moves.retain(|proposal| self.apply(proposal)));
        moves.par_iter().with_min_len(8).for_each(|moves| {
            for proposal in moves {
                self.graph
                    .edges(proposal.node as usize)
                    .for_each(|(other, _)| self.awake[other].store(true, Relaxed));
            }
        });
    }

    fn propose(
        &self,
        run: &Range<usize>,
        tally: &mut ShardTally,
        heat: f32,
        seed: u64,
    ) -> Vec<Move> {
        let mut random = Random::new(mix(seed, run.start as u64));
        let mut view = RunView::new(self.homes, run);
        let mut moves = Vec::new();
        for node in run.clone().filter(|&node| self.awake[node].load(Relaxed)) {
            tally.fill(self.graph.edges(node).map(|(other, weight)| (view.get(other), weight)));
            let (home, size) = (self.homes[node], self.graph.size(node) as usize);
            let own = tally.get(home) as f32;
            let (mut to, mut best) = (home, f32::MIN);
            for (shard, tie) in tally.sums().filter(|&(shard, _)| shard != home) {
                let worth = tie as f32 - self.loads.to_enter(shard, size);
                if worth > best {
                    (to, best) = (shard, worth);
                }
            }
            let margin = own - self.loads.to_stay(home, size) - best;
            let reach = heat * own;
            let noise = reach * random.unit();
            if margin < noise {
                view.set(node, to);
                moves.push(Move {
                    node: node as u32,
                    to,
                    gain: tally.get(to) as f32 - own + noise,
                });
            } else if margin > reach + 0.1 * own {
                self.awake[node].store(false, Relaxed);
            }
        }
        moves
    }

    /// Makes the move if it still pays at the prices that earlier moves of the round have left.
    fn apply(&mut self, &Move { node, to, gain }: &Move) -> bool {
        let (from, size) = (self.homes[node as usize], self.graph.size(node as usize) as usize);
        let pays = gain + self.loads.to_stay(from, size) > self.loads.to_enter(to, size);
        if !pays || self.loads.rows[usize::from(from)] < self.loads.floor + size {
            return false;
        }
        self.loads.rows[usize::from(from)] -= size;
        self.loads.rows[usize::from(to)] += size;
        self.homes[node as usize] = to;
        true
    }
}
