//! The flags of `nearcut build` that shape the index.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::{Builder, Error, GraphKind, Id, Metric, Partitioner, Router, SlotOrder, Store};

use super::Result;
use super::common::{one_of, with};

#[derive(clap::Args)]
pub struct BuildOptions {
    /// How vectors are stored; auto loses nothing
    #[arg(long, default_value_t, value_parser = one_of!(Store))]
    store: Store,
    /// Seeds all randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Keep private memory within this, as in 512M or 2G, by spilling to the output's disk
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,

    /// [default: grows as the root of the rows; 16 for a million]
    #[arg(long, value_name = "N", help_heading = "Shards")]
    shards: Option<NonZeroUsize>,
    /// This many times the shards, filled with copies of the vectors at their borders
    #[arg(long, value_name = "FACTOR", help_heading = "Shards")]
    overlap: Option<f64>,
    /// [default: graph]
    #[arg(long, value_parser = one_of!(Partitioner), help_heading = "Shards")]
    partitioner: Option<Partitioner>,
    /// A shard number for each row, from an outside tool: a line each, or .npy
    #[arg(long, value_name = "FILE", conflicts_with = "partitioner", help_heading = "Shards")]
    partition_file: Option<PathBuf>,
    /// Also write the 10-nearest-neighbour graph, in METIS format
    #[arg(long, value_name = "FILE", help_heading = "Shards")]
    export_graph: Option<PathBuf>,
    /// The order of the vectors within a shard
    #[arg(long, default_value_t, value_parser = one_of!(SlotOrder), help_heading = "Shards")]
    slot_order: SlotOrder,

    /// What ranks the shards for probing
    #[arg(long, default_value_t, value_parser = one_of!(Router), help_heading = "Router")]
    router: Router,
    /// About how many representatives the router has
    #[arg(long, value_name = "N", help_heading = "Router")]
    router_size: Option<usize>,
    /// Distance computations that routing spends by default
    #[arg(long, value_name = "N", help_heading = "Router")]
    router_budget: Option<usize>,
    /// For hrt: the number of sorted hash orders [default: 24]
    #[arg(long, value_name = "N", help_heading = "Router")]
    hash_orders: Option<usize>,
    /// For hrt: samples scored on each side of the query in each order
    #[arg(long, value_name = "N", conflicts_with = "router_budget", help_heading = "Router")]
    hash_window: Option<usize>,

    /// One graph over all shards, or HNSW within each (repeatable only on one thread)
    #[arg(long, default_value_t, value_parser = one_of!(GraphKind), help_heading = "Graph")]
    graph: GraphKind,
    /// The most links that a vector has [default: from the data]
    #[arg(long, value_name = "N", help_heading = "Graph")]
    degree: Option<usize>,
    /// Nearest leaders joined on the carving's first and second level
    #[arg(long, value_name = "A,B", value_parser = parse_pair, help_heading = "Graph")]
    carve_fanout: Option<(usize, usize)>,
    /// The mean size of a leaf of the carving
    #[arg(long, value_name = "N", help_heading = "Graph")]
    carve_leaf_size: Option<usize>,
    /// Neighbours that a vector takes from each leaf
    #[arg(long, value_name = "N", help_heading = "Graph")]
    carve_neighbours: Option<usize>,
    /// How many times the carving is repeated
    #[arg(long, value_name = "N", help_heading = "Graph")]
    carve_repetitions: Option<usize>,
}

fn parse_pair(text: &str) -> Result<(usize, usize), &'static str> {
    let pair = text.split_once(',').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
    pair.ok_or("expected two numbers, as in 10,3")
}

/// Units are powers of 1,024, however they are spelt.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    let size = number.trim().parse::<f64>().ok().zip(power).filter(|size| size.0 > 0.0);
    let bytes = size.map(|(number, power)| (number * 1024f64.powi(power as i32)) as u64);
    bytes.ok_or("expected a size, as in 512M or 2G")
}

fn read_partition(path: &Path, rows: Option<usize>) -> Result<Vec<u32>, Error> {
    let refuse = |problem| Error::Input { path: path.to_owned(), problem };
    let number = |(row, id): (usize, Id)| {
        id.to_string()
            .parse()
            .map_err(|_| refuse(format!("row {row}: {id:?} is not a shard number")))
    };
    let shards: Vec<u32> = crate::input::read_ids(path)?
        .into_iter()
        .enumerate()
        .map(number)
        .collect::<Result<_, _>>()?;
    match rows.filter(|&rows| rows != shards.len()) {
        Some(rows) => Err(refuse(format!(
            "expected {rows} shard numbers, one for each row, found {}",
            shards.len()
        ))),
        None => Ok(shards),
    }
}

impl BuildOptions {
    /// `rows` is what the input declares, if it does.
    pub fn builder(&self, metric: Metric, rows: Option<usize>) -> Result<Builder> {
        let mut builder =
            Builder::new(metric).store(self.store).seed(self.seed).slot_order(self.slot_order);
        builder = builder.router(self.router).graph(self.graph);
        type Setter = fn(Builder, usize) -> Builder;
        let counts: [(_, Setter); _] = [
            (self.threads.map(usize::from), Builder::threads),
            (self.shards.map(usize::from), Builder::shards),
            (self.router_size, Builder::router_size),
            (self.router_budget, Builder::router_budget),
            (self.hash_orders, Builder::hash_orders),
            (self.hash_window, Builder::hash_window),
            (self.degree, Builder::degree),
            (self.carve_leaf_size, Builder::carve_leaf_size),
            (self.carve_neighbours, Builder::carve_neighbours),
            (self.carve_repetitions, Builder::carve_repetitions),
        ];
        for (count, set) in counts {
            builder = with(builder, count, set);
        }
        builder = with(builder, self.memory, Builder::memory);
        builder = with(builder, self.overlap, Builder::overlap);
        builder = with(builder, self.partitioner, Builder::partitioner);
        builder = with(builder, self.export_graph.as_ref(), Builder::export_graph);
        builder = with(builder, self.carve_fanout, |builder, (first, second)| {
            builder.carve_fanout(first, second)
        });
        let partition =
            self.partition_file.as_ref().map(|path| read_partition(path, rows)).transpose()?;
        Ok(with(builder, partition, Builder::partition))
    }
}
