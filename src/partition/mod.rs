//! Cuts the k-nearest-neighbour graph into balanced shards, and chooses the rows to copy between them.
//!
//! The partitioner is multilevel: [`coarsen`] shrinks the graph step by step, [`bisect`] splits the
//! smallest one, [`refine`] improves the split on each level on the way back, and [`balance`] enforces
//! the size limits. No result depends on the number of threads.
//!
//! Throughout, `neighbours` holds `k` row numbers for each row, padded with `u32::MAX`; `k` is at least 1.

mod balance;
mod baseline;
mod bisect;
mod coarsen;
mod graph;
mod overlap;
mod preference;
mod refine;
mod sweep;
mod symmetrise;
mod tally;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

pub(crate) use self::baseline::Baseline;
use self::graph::{Graph, Weight};
pub(crate) use self::overlap::choose_copies;
pub(crate) use self::symmetrise::write_metis;
use crate::random::{Random, mix};
use crate::{Error, Result};

/// Shard numbers are 16 bits wide here, so that more of them stay in cache.
const MAX_SHARDS: usize = 1 << 16;

type Cancelled<'a> = &'a (dyn Fn() -> bool + Sync);

fn check(cancelled: Cancelled) -> Result<()> {
    if cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}

/// The most rows that a shard may hold: 5% over the mean, as in the paper, or the mean rounded up.
pub(crate) fn shard_cap(rows: usize, shards: usize) -> usize {
    rows.div_ceil(shards).max((rows + rows / 20) / shards)
}

/// A shard for each row, such that few neighbours are parted. No shard is empty or over [`shard_cap`].
pub(crate) fn cut_graph(
    neighbours: &[u32],
    k: usize,
    shards: usize,
    seed: u64,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<u32>> {
    let rows = neighbours.len() / k;
    let most = rows.min(MAX_SHARDS);
    if !(1..=most).contains(&shards) {
        return Err(Error::argument(
            "shards",
            format!("expected 1 to {most} for {rows} rows, found {shards}"),
        ));
    }
    check(cancelled)?;
    if shards == 1 {
        return Ok(vec![0; rows]);
    }
    let graph = symmetrise::symmetrise(neighbours, k, cancelled)?;
    let mut homes = cut_level(&graph, shards, &mut Random::new(seed), cancelled)?;
    balance::balance(&graph, &mut homes, shards, cancelled)?;
    Ok(homes.into_iter().map(u32::from).collect())
}

/// Partitions a coarser graph if there is one, and refines the result on this one.
fn cut_level<W: Weight>(
    graph: &Graph<W>,
    shards: usize,
    random: &mut Random,
    cancelled: Cancelled,
) -> Result<Vec<u16>> {
    let max_size = graph.rows() / shards / 32;
    let coarser = if graph.nodes() > shards * 100 {
        coarsen::coarsen(graph, max_size, random, cancelled)?
    } else {
        None
    };
    let Some(level) = coarser else {
        return cut_coarsest(graph, shards, random.next_u64(), cancelled);
    };
    let coarse_homes = cut_level(&level.graph, shards, random, cancelled)?;
    let mut homes = level.project(&coarse_homes);
    let sweeps = if graph.rows() == graph.nodes() { 16 } else { 24 };
    refine::refine(graph, &mut homes, shards, sweeps, random, cancelled)?;
    Ok(homes)
}

/// The best of several partitions made from nothing.
fn cut_coarsest<W: Weight>(
    graph: &Graph<W>,
    shards: usize,
    seed: u64,
    cancelled: Cancelled,
) -> Result<Vec<u16>> {
    let attempt = |attempt: usize| {
        let mut random = Random::new(mix(seed, attempt as u64));
        let mut homes = bisect::split(graph, shards, random.next_u64(), cancelled)?;
        refine::refine(graph, &mut homes, shards, 24, &mut random, cancelled)?;
        Ok((graph.cut(&homes), homes))
    };
    let attempts: Vec<_> = (0..4).into_par_iter().map(attempt).collect::<Result<_>>()?;
    Ok(attempts.into_iter().min().map(|(_, homes)| homes).unwrap_or_default())
}
