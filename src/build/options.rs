//! What a build is asked for, and the defaults that follow from the data.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::cluster::Block;
use crate::format::{MAX_DEGREE, MAX_HASH_ORDERS, MAX_SHARDS, MAX_VECTORS};
use crate::named::named_enum;
use crate::route::MAX_CHILDREN;
use crate::storage::{Draft, SpillFile};
use crate::{Error, GraphKind, Metric, Result, Router};

/// Fewer links leave no room for those that keep a shard connected.
const MIN_DEGREE: usize = 8;
/// More than any machine has cores; each thread costs a stack and its buffers.
const MAX_THREADS: usize = 1024;
/// Each step of 1 stores the vectors once more, so this bounds an index at four times their size.
pub(super) const MAX_OVERLAP: f64 = 4.0;
/// The baselines measure every row against every shard.
const MAX_BASELINE_SHARDS: usize = 1024;
/// The paper's largest setting.
const HASH_ORDERS: usize = 24;
/// Distance computations for ranking shards, besides kRt's roots.
const ROUTER_BUDGET: usize = 3072;

named_enum! {
    /// How vectors are stored. Distances are computed from what is stored.
    #[derive(Default)]
    pub enum Store as "store" {
        /// The smallest of bytes, f16 and f32 that holds every value exactly.
        #[default]
        Auto = 1 "auto",
        /// Four bytes a value.
        F32 = 2 "f32",
        /// Two bytes a value, rounded. Magnitudes past 65,504 are refused.
        F16 = 3 "f16",
        /// One byte a value, rounded unless the values are bytes already.
        I8 = 4 "i8",
    }
}

named_enum! {
    /// The order of the vectors within a shard.
    #[derive(Default)]
    pub enum SlotOrder as "slot order" {
        /// Neighbours share pages.
        #[default]
        Clustered = 1 "clustered",
        /// At random, to measure what clustering saves.
        Shuffled = 2 "shuffled",
    }
}

named_enum! {
    /// What divides the vectors into shards. None lets a shard pass 1.05 times the mean.
    #[derive(Default)]
    pub enum Partitioner as "partitioner" {
        /// Cuts the 10-nearest-neighbour graph.
        #[default]
        Graph = 1 "graph",
        /// K-means, with the overflow of large clusters moved to the next closest.
        KMeans = 2 "kmeans",
        /// K-means with a growing penalty on large clusters.
        BalancedKMeans = 3 "balanced-kmeans",
        /// Cuts the neighbour graph of many k-means centres, and sends each vector with its centre.
        Pyramid = 4 "pyramid",
    }
}

/// Ball carving's parameters, where the user set them.
#[derive(Clone, Debug, Default)]
pub(super) struct CarvingOptions {
    pub fanout: Option<[usize; 2]>,
    pub leaf_size: Option<usize>,
    pub neighbours: Option<usize>,
    pub repetitions: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Options {
    pub metric: Metric,
    pub shards: Option<usize>,
    pub overlap: Option<f64>,
    pub partitioner: Option<Partitioner>,
    pub partition: Option<Vec<u32>>,
    pub export_graph: Option<PathBuf>,
    pub graph: GraphKind,
    pub degree: Option<usize>,
    pub carving: CarvingOptions,
    pub router: Router,
    pub router_size: Option<usize>,
    pub router_budget: Option<usize>,
    pub hash_orders: Option<usize>,
    pub hash_window: Option<usize>,
    pub store: Store,
    pub slot_order: SlotOrder,
    pub seed: u64,
    pub threads: Option<usize>,
    pub memory: Option<u64>,
    pub sample_queries: Option<Vec<Vec<f32>>>,
    /// Only the first part of an index keeps the sample queries.
    pub is_newer_part: bool,
}

pub(super) fn check_range<T: PartialOrd + Display>(
    name: &'static str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => Err(Error::argument(
            name,
            format!("{value} is not from {} to {}", range.start(), range.end()),
        )),
        _ => Ok(()),
    }
}

fn refuse(condition: bool, name: &'static str, problem: &str) -> Result<()> {
    if condition { Err(Error::argument(name, problem)) } else { Ok(()) }
}

impl Options {
    /// Refuses what no input could satisfy.
    pub fn check(&self) -> Result<()> {
        crate::kernel::Simd::chosen()?;
        let most_shards =
            if self.partitioner() == Partitioner::Graph { MAX_SHARDS } else { MAX_BASELINE_SHARDS };
        check_range("overlap", self.overlap, 1.0..=MAX_OVERLAP)?;
        check_range("shards", self.shards, 1..=(most_shards as f64 / self.overlap()) as usize)?;
        check_range("partition", self.partition_shards(), 1..=MAX_SHARDS)?;
        check_range("degree", self.degree, MIN_DEGREE..=MAX_DEGREE)?;
        check_range("threads", self.threads, 1..=MAX_THREADS)?;
        check_range("router size", self.router_size, 1..=MAX_VECTORS)?;
        check_range("router budget", self.router_budget, 1..=MAX_VECTORS)?;
        check_range("hash orders", self.hash_orders, 1..=MAX_HASH_ORDERS)?;
        check_range("hash window", self.hash_window, 1..=1 << 20)?;
        for fanout in self.carving.fanout.into_iter().flatten() {
            check_range("carve fanout", Some(fanout), 1..=Block::MAX_NEAREST)?;
        }
        check_range("carve leaf size", self.carving.leaf_size, 16..=Block::MAX_POINTS / 2)?;
        check_range("carve neighbours", self.carving.neighbours, 1..=Block::MAX_NEAREST)?;
        check_range("carve repetitions", self.carving.repetitions, 1..=64)?;

        refuse(
            self.sample_queries.as_ref().is_some_and(Vec::is_empty),
            "sample queries",
            "there are none",
        )?;
        refuse(
            self.memory.is_some() && self.graph == GraphKind::Hnsw,
            "memory",
            "the hnsw graph is built in memory that cannot be bounded",
        )?;
        let hashing = self.hash_orders.or(self.hash_window).is_some();
        refuse(
            hashing && self.router != Router::Hrt,
            "hash orders and window",
            "belong to the hrt router",
        )?;
        let budgeted_twice = self.hash_window.and(self.router_budget).is_some();
        refuse(budgeted_twice, "hash window and router budget", "each sets the other; give one")?;
        refuse(
            self.partition.is_some() && self.partitioner.is_some(),
            "partition and partitioner",
            "give at most one of them",
        )?;
        match (self.partition_shards(), self.shards.map(|shards| self.with_overlap(shards))) {
            (Some(found), Some(expected)) if found != expected => Err(Error::argument(
                "partition",
                format!("has {found} shards, but the options ask for {expected}"),
            )),
            _ => Ok(()),
        }
    }

    pub fn check_count(&self, rows: usize) -> Result<()> {
        check_range("rows", Some(rows), 0..=MAX_VECTORS)
    }

    /// Refuses what this many rows cannot satisfy.
    pub fn check_rows(&self, rows: usize) -> Result<()> {
        self.check_count(rows)?;
        match self.partition.as_ref().map(Vec::len) {
            Some(found) if found != rows => Err(Error::argument(
                "partition",
                format!("expected {rows} shard numbers, one for each row, found {found}"),
            )),
            _ => Ok(()),
        }
    }

    /// Somewhere for a large array to go, unless it may stay in memory.
    pub fn spill_file(&self, draft: &Draft) -> Result<Option<SpillFile>> {
        self.memory.map(|_| draft.spill_file()).transpose()
    }

    pub fn partitioner(&self) -> Partitioner {
        self.partitioner.unwrap_or_default()
    }

    pub fn overlap(&self) -> f64 {
        self.overlap.unwrap_or(1.0)
    }

    pub fn hash_orders(&self) -> usize {
        self.hash_orders.unwrap_or(HASH_ORDERS)
    }

    fn partition_shards(&self) -> Option<usize> {
        Some(self.partition.as_ref()?.iter().max().map_or(1, |&last| last as usize + 1))
    }

    /// Overlap adds shards, at least one, and leaves their size cap as it was.
    fn with_overlap(&self, shards: usize) -> usize {
        let more = (shards as f64 * self.overlap()).round() as usize;
        more.max(shards + usize::from(self.overlap() > 1.0))
    }

    /// The number of shards, and the number that their size cap is reckoned from. By default the
    /// number and the size of the shards both grow as the root of the rows.
    pub fn shards_for(&self, rows: usize) -> (usize, usize) {
        if let Some(count) = self.partition_shards() {
            return (
                count,
                self.shards.unwrap_or((count as f64 / self.overlap()).round() as usize).max(1),
            );
        }
        let shards = self.shards.unwrap_or(rows.isqrt() / 62).clamp(1, rows.max(1));
        (self.with_overlap(shards).min(rows.max(1)), shards)
    }

    /// Whether partitioning will look at the neighbour graph.
    pub fn needs_neighbours(&self) -> bool {
        let cuts = self.partition.is_none() && self.partitioner() == Partitioner::Graph;
        let by_centres =
            matches!(self.partitioner(), Partitioner::KMeans | Partitioner::BalancedKMeans);
        cuts || self.export_graph.is_some() || self.overlap() > 1.0 && !by_centres
    }

    pub fn router_budget(&self, shards: usize) -> usize {
        let from_window = self.hash_window.map(|window| 2 * window * self.hash_orders());
        let roots = if self.router == Router::Krt { shards * MAX_CHILDREN } else { 0 };
        self.router_budget.or(from_window).unwrap_or(roots + ROUTER_BUDGET)
    }
}
