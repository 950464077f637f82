//! Overlapping shards: copies rows into shards that hold many of their neighbours. The greedy algorithm
//! is that of Gottesbüren, Dhulipala, Jayaram and Łącki, "Unleashing Graph Partitioning for Large-Scale
//! Nearest Neighbor Search".

use std::cmp::Reverse;

use rayon::prelude::*;

use super::symmetrise::symmetrise;
use super::tally::ShardTally;

/// The (row, shard) copies to make, sorted: at most `budget`, and none that takes a shard over `cap` rows.
pub(crate) fn choose_copies(
    neighbours: &[u32],
    k: usize,
    homes: &[u32],
    shards: usize,
    cap: usize,
    budget: usize,
) -> Vec<(u32, u32)> {
    let Ok(graph) = symmetrise(neighbours, k, &|| false) else { return Vec::new() };
    let mut loads = vec![0; shards];
    homes.iter().for_each(|&home| loads[home as usize] += 1);
    let offers_of = |tally: &mut ShardTally, row: usize| -> Vec<_> {
        tally.fill(graph.edges(row).map(|(other, weight)| (homes[other] as u16, weight)));
        let away = tally.sums().filter(|&(shard, _)| u32::from(shard) != homes[row]);
        away.map(|(shard, gain)| (Reverse(gain), row as u32, u32::from(shard))).collect()
    };
    let mut offers: Vec<_> = (0..homes.len())
        .into_par_iter()
        .map_init(|| ShardTally::new(shards), offers_of)
        .flatten_iter()
        .collect();
    offers.par_sort_unstable();
    let mut copies = Vec::new();
    for (_, row, shard) in offers {
        if copies.len() < budget && loads[shard as usize] < cap {
            loads[shard as usize] += 1;
            copies.push((row, shard));
        }
    }
    copies.sort_unstable();
    copies
}
