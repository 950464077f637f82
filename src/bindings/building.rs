//! The options of a build and of a collection, by name.

use std::path::Path;
use std::time::Duration;

use super::setting::{Named, Setting, by_name};
use crate::{Attributes, Builder, CollectionOptions, Error, Metric, OpenOptions, Result};

/// Sets any option that does not hold something for each row.
pub fn set_build_option<S: Setting>(
    builder: Builder,
    name: &str,
    value: &S,
) -> Result<Builder, S::Error> {
    Ok(match name {
        "shards" => builder.shards(value.count()?),
        "overlap" => builder.overlap(value.number()?),
        "seed" => builder.seed(value.whole()?),
        "threads" => builder.threads(value.count()?),
        "memory" => builder.memory(value.whole()?),
        "store" => builder.store(value.parse()?),
        "slot_order" => builder.slot_order(value.parse()?),
        "partitioner" => builder.partitioner(value.parse()?),
        "router" => builder.router(value.parse()?),
        "router_size" => builder.router_size(value.count()?),
        "router_budget" => builder.router_budget(value.count()?),
        "hash_orders" => builder.hash_orders(value.count()?),
        "hash_window" => builder.hash_window(value.count()?),
        "graph" => builder.graph(value.parse()?),
        "degree" => builder.degree(value.count()?),
        "carve_fanout" => match value.counts()?[..] {
            [first, second] => builder.carve_fanout(first, second),
            _ => return Err(S::error(Error::argument("carve fanout", "expected two numbers"))),
        },
        "carve_leaf_size" => builder.carve_leaf_size(value.count()?),
        "carve_neighbours" => builder.carve_neighbours(value.count()?),
        "carve_repetitions" => builder.carve_repetitions(value.count()?),
        _ => return Err(value.unknown()),
    })
}

fn builder_from(
    mut options: Vec<(String, Named)>,
    default_metric: impl FnOnce() -> Metric,
) -> Result<Builder> {
    let metric = options.extract_if(.., |(name, _)| name == "metric").next();
    let metric = metric.map_or_else(|| Ok(default_metric()), |(_, value)| value.parse())?;
    let set = |builder, (name, value): &(String, Named)| set_build_option(builder, name, value);
    options.iter().try_fold(Builder::new(metric), set)
}

/// From `metric`, which is l2 unless given, and the options of [`set_build_option`].
pub(super) fn new_builder(options: &Attributes) -> Result<Builder> {
    builder_from(by_name(options).collect(), || Metric::L2)
}

/// Without a `metric`, an index that is in `directory` keeps its own.
pub(super) fn collection_options(
    directory: &Path,
    options: &Attributes,
) -> Result<CollectionOptions> {
    let (mut collection, mut others) = (CollectionOptions::new(), Vec::new());
    for (name, value) in by_name(options) {
        match name.as_str() {
            "dimensions" => collection = collection.dimensions(value.count()?),
            "sync" => collection = collection.sync(value.flag()?),
            "timeout" => collection = collection.timeout(timeout(value.number()?)?),
            _ => others.push((name, value)),
        }
    }
    // Opening the collection reports whatever is wrong with the directory.
    let existing = || OpenOptions::new().shards([]).open(directory);
    let metric = || existing().map_or(Metric::L2, |reader| reader.metric());
    Ok(collection.builder(builder_from(others, metric)?))
}

/// How long to wait for another writer. It may be infinite.
pub fn timeout(seconds: f64) -> Result<Duration> {
    if seconds.is_nan() || seconds < 0.0 {
        return Err(Error::argument("timeout", format!("{seconds} is not a number of seconds")));
    }
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
