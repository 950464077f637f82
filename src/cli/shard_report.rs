//! How well the shards hold a query's neighbours together, and how well the router finds them.
//! Each probed shard is taken to be searched exactly.

use std::collections::HashMap;
use std::io::{self, Write};

use crate::{Id, Reader};
use serde_json::{Value, json};

use super::Result;
use super::judge::share;

/// The most probes that are reported.
const MAX_PROBES: usize = 64;

pub struct ShardReport {
    /// Recall after each number of probes, from one.
    routed: Vec<f64>,
    /// The same for an oracle that always takes the shard with the most neighbours still missing.
    oracle: Vec<f64>,
    sizes: Vec<usize>,
    /// The queries that are routed to each shard first.
    load: Vec<usize>,
}

/// Drops the neighbours that `shard` holds, and returns how many they were.
fn probe(missing: &mut Vec<&[usize]>, shard: usize) -> usize {
    missing.extract_if(.., |holders| holders.contains(&shard)).count()
}

fn fullest(missing: &[&[usize]]) -> Option<usize> {
    let mut shards = missing.concat();
    shards.sort_unstable();
    shards.chunk_by(usize::eq).max_by_key(|run| run.len()).map(|run| run[0])
}

fn largest_over_mean(counts: &[usize]) -> f64 {
    share(counts.iter().max().unwrap_or(&0) * counts.len(), counts.iter().sum())
}

impl ShardReport {
    pub fn new(reader: &Reader, truth: &[Vec<Id>], routes: &[Vec<usize>]) -> Result<Self> {
        let sizes: Vec<usize> = reader.info().shards.iter().map(|shard| shard.vectors).collect();
        let mut holders: HashMap<Id, Vec<usize>> =
            truth.iter().flatten().map(|id| (id.clone(), Vec::new())).collect();
        for shard in 0..sizes.len() {
            let ids = match reader.shard_ids(shard) {
                Err(crate::Error::ShardNotOpen { .. }) => continue,
                ids => ids?,
            };
            for id in ids {
                holders.entry(id).and_modify(|holders| holders.push(shard));
            }
        }

        let mut gains = vec![(0, 0); sizes.len().min(MAX_PROBES)];
        let mut load = vec![0; sizes.len()];
        for (truth, route) in truth.iter().zip(routes) {
            load[route[0]] += 1;
            let mut for_router: Vec<&[usize]> = truth.iter().map(|id| &holders[id][..]).collect();
            let mut for_oracle = for_router.clone();
            for (gain, &shard) in gains.iter_mut().zip(route) {
                gain.0 += probe(&mut for_router, shard);
                gain.1 += fullest(&for_oracle).map_or(0, |shard| probe(&mut for_oracle, shard));
            }
        }
        let wanted = truth.iter().map(Vec::len).sum();
        let totals = gains.iter().scan((0, 0), |found, gain| {
            *found = (found.0 + gain.0, found.1 + gain.1);
            Some((share(found.0, wanted), share(found.1, wanted)))
        });
        let (routed, oracle) = totals.unzip();
        Ok(Self { routed, oracle, sizes, load })
    }

    pub fn to_json(&self) -> Value {
        json!({
            "routed": self.routed,
            "oracle": self.oracle,
            "sizes": self.sizes,
            "balance": largest_over_mean(&self.sizes),
            "load": self.load,
            "load_balance": largest_over_mean(&self.load),
        })
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "\n{:>12} {:>8} {:>8}", "probes", "routed", "oracle")?;
        for (probes, (routed, oracle)) in (1usize..).zip(self.routed.iter().zip(&self.oracle)) {
            if probes <= 4 || probes.is_power_of_two() {
                writeln!(out, "{probes:>12} {routed:>8.4} {oracle:>8.4}")?;
            }
        }
        let (size, load) = (largest_over_mean(&self.sizes), largest_over_mean(&self.load));
        writeln!(
            out,
            "\nOf {} shard(s), the largest is {size:.3} times the mean, and the busiest gets {load:.2} times its share of first probes.",
            self.sizes.len()
        )
    }
}
