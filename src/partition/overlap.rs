//! Overlapping shards: greedily copies rows into the shards that miss them most, in
//! bulk-synchronous rounds (Gottesbüren, Dhulipala, Jayaram and Łącki, "Unleashing Graph
//! Partitioning for Large-Scale Nearest Neighbor Search").
//!
//! The paper's gain counts the neighbours that a row lists in the target shard. But a copy helps
//! the queries that *find* the row, and those resemble the rows that list it. So here each row
//! votes for the shards that a query near it would probe first, and a copy gains the votes of the
//! row's neighbours: twice from those that list it, once from those it lists. On GloVe this doubles
//! what the copies add to the best shard's recall.

use std::cmp::Reverse;

use super::Context;
use super::graph::Graph;
use super::pieces::in_pieces;
use super::symmetrise::join_both_ways;
use super::tally::ShardTally;
use crate::Result;

/// The budget is spent in this many parts, so that later copies build on earlier ones. One part
/// gave 0.001 to 0.002 less recall.
const BUDGET_PARTS: usize = 4;
/// Spare rounds place what full shards turned away. Without a limit, copies would creep along a
/// chain of rows, a round for each.
const MAX_ROUNDS: usize = 3 * BUDGET_PARTS;
/// Bounds the memory of a round; a hub can still reach more shards over several.
const CANDIDATES_PER_ROW: usize = 3;

/// An edge's weight in a gain if the far row lists the near one. The other way round it is 1.
const INCOMING: u8 = 2;
/// How well a neighbour shows where a row lies, by edge weight: listed by the row, listing it, or
/// both.
const EVIDENCE: [u32; 4] = [0, 2, 1, 3];
/// The row's own home counts like a mutual neighbour.
const HOME_EVIDENCE: u32 = 3;

/// Up to three shards, each with its part of a row's 255 votes.
type Ballot = [(u16, u8); 3];

/// A possible copy. The best sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    gain: Reverse<u32>,
    row: u32,
    shard: u16,
}

/// The (row, shard) copies to make, sorted: at most `budget`, and none that takes a shard over
/// `cap` rows.
pub(crate) fn choose_copies(
    neighbours: &[u32],
    k: usize,
    homes: &[u32],
    shards: usize,
    (cap, budget): (usize, usize),
    context: Context,
) -> Result<Vec<(u32, u32)>> {
    let graph = join_both_ways(neighbours, k, INCOMING, context)?;
    let mut placement = Placement::new(homes, shards, cap);
    for _ in 0..MAX_ROUNDS {
        context.check()?;
        let quota = budget.div_ceil(BUDGET_PARTS).min(budget - placement.copies.len());
        if quota == 0 || placement.accept(placement.candidates(&graph), quota) == 0 {
            break;
        }
    }
    Ok(placement.copies)
}

/// Where every row is, so far.
struct Placement<'a> {
    homes: &'a [u32],
    /// Sorted.
    copies: Vec<(u32, u32)>,
    /// Where each row's copies start.
    starts: Vec<usize>,
    /// How many more rows each shard can take.
    room: Vec<usize>,
}

impl<'a> Placement<'a> {
    fn new(homes: &'a [u32], shards: usize, cap: usize) -> Self {
        let mut room = vec![cap; shards];
        homes.iter().for_each(|&home| room[home as usize] = room[home as usize].saturating_sub(1));
        Self { homes, copies: Vec::new(), starts: vec![0; homes.len() + 1], room }
    }

    fn shards_of(&self, row: usize) -> impl Iterator<Item = u16> + '_ {
        let copies = self.copies[self.starts[row]..self.starts[row + 1]]
            .iter()
            .map(|&(_, shard)| shard as u16);
        std::iter::once(self.homes[row] as u16).chain(copies)
    }

    /// Shares the votes of `row` among the shards that hold most of its neighbourhood.
    fn ballot(&self, graph: &Graph<u8>, row: usize, tally: &mut ShardTally) -> Ballot {
        let held = |(other, weight): (usize, u32)| {
            self.shards_of(other).map(move |at| (at, EVIDENCE[weight as usize]))
        };
        tally.fill(
            std::iter::once((self.homes[row] as u16, HOME_EVIDENCE))
                .chain(graph.edges(row).flat_map(held)),
        );
        // Cubing favours the leader, yet leaves a close second some votes; all to the leader
        // measured worse.
        let cubes =
            largest(tally.sums()).map(|(shard, sum)| (shard, sum as f32 * sum as f32 * sum as f32));
        let total: f32 = cubes.iter().map(|&(_, cube)| cube).sum();
        cubes.map(|(shard, cube)| (shard, (255.0 * cube / total) as u8))
    }

    /// Each row's best copies into shards with room, best first.
    fn candidates(&self, graph: &Graph<u8>) -> Vec<Candidate> {
        let ballots = in_pieces(self.homes.len(), &|rows| -> Vec<Ballot> {
            let mut tally = ShardTally::new(self.room.len());
            rows.map(|row| self.ballot(graph, row, &mut tally)).collect()
        })
        .concat();
        let mut candidates = in_pieces(self.homes.len(), &|rows| {
            let (mut tally, mut candidates) = (ShardTally::new(self.room.len()), Vec::new());
            for row in rows {
                let votes = |(other, weight): (usize, u32)| {
                    ballots[other].map(|(at, votes)| (at, weight * u32::from(votes)))
                };
                tally.fill(graph.edges(row).flat_map(votes).filter(|&(_, votes)| votes > 0));
                let is_open = |shard: u16| {
                    self.room[usize::from(shard)] > 0 && self.shards_of(row).all(|at| at != shard)
                };
                let best = largest::<CANDIDATES_PER_ROW>(
                    tally.sums().filter(|&(shard, _)| is_open(shard)),
                );
                candidates.extend(best.into_iter().filter(|&(_, gain)| gain > 0).map(
                    |(shard, gain)| Candidate {
                        gain: Reverse(gain.try_into().unwrap_or(u32::MAX)),
                        row: row as u32,
                        shard,
                    },
                ));
            }
            candidates.sort_unstable();
            candidates
        })
        .concat();
        // The stable sort merges the sorted pieces.
        candidates.sort();
        candidates
    }

    /// Makes the first `quota` copies that fit, and returns how many there were.
    fn accept(&mut self, candidates: Vec<Candidate>, quota: usize) -> usize {
        let before = self.copies.len();
        for Candidate { row, shard, .. } in candidates {
            let room = &mut self.room[usize::from(shard)];
            if *room > 0 && self.copies.len() - before < quota {
                *room -= 1;
                self.copies.push((row, shard.into()));
            }
        }
        self.copies.sort_unstable();
        self.starts.fill(0);
        self.copies.iter().for_each(|&(row, _)| self.starts[row as usize + 1] += 1);
        (1..self.starts.len()).for_each(|row| self.starts[row] += self.starts[row - 1]);
        self.copies.len() - before
    }
}

/// The `N` largest sums with their shards, largest first, padded with sums of 0.
fn largest<const N: usize>(sums: impl Iterator<Item = (u16, u64)>) -> [(u16, u64); N] {
    let mut best = [(0, 0); N];
    for mut entry in sums {
        for place in &mut best {
            if entry.1 > place.1 {
                std::mem::swap(place, &mut entry);
            }
        }
    }
    best
}
