//! Writes an index. [`run`] is the list of stages; each has a file of its own.

mod backlink;
mod bridge;
mod builder;
mod calibrate;
mod candidates;
mod codes;
mod duplicates;
mod hashing;
mod hnsw;
mod labels;
mod link;
mod monitor;
mod options;
mod place;
mod principal;
mod prune;
mod reach;
mod router;
mod rows;
mod shard;
mod stream;
mod survey;
mod write;

use std::path::Path;

pub use builder::Builder;
use labels::Labels;
use monitor::Monitor;
pub use monitor::{Progress, Stage};
use options::Options;
pub use options::{Partitioner, SlotOrder, Store};
pub use stream::RowWriter;

use crate::cluster::Points;
use crate::read::Index;
use crate::storage::Draft;
use crate::{Error, Info, OpenOptions, Result, Vectors};

/// What every stage works from.
struct Job<'a> {
    options: &'a Options,
    monitor: &'a Monitor,
    points: &'a Points<'a>,
}

impl Job<'_> {
    /// A seed of its own for each use of randomness.
    fn seed(&self, purpose: &str) -> u64 {
        crate::random::mix(self.options.seed, xxhash_rust::xxh3::xxh3_64(purpose.as_bytes()))
    }
}

fn run(
    options: &Options,
    monitor: &Monitor,
    (vectors, labels): (Vectors, Labels),
    draft: Draft,
) -> Result<Info> {
    monitor.begin(Stage::Survey, 0)?;
    let points = rows::load(vectors, options.metric)?;
    let job = &Job { options, monitor, points: &points };
    let stored = rows::choose_storage(job)?;
    let duplicates = duplicates::find(job, &labels);
    let survey = survey::take(job, &duplicates)?;
    let codec = codes::choose(job, stored, &survey)?;

    let mut graphs = link::link(job, &codec, (&duplicates, &survey))?;
    let members = shard::assign(job, std::mem::take(&mut graphs.neighbours))?;
    let (placement, forest) = place::arrange(job, members)?;
    let router = router::train(job, &codec, (&placement, &duplicates), forest)?;
    bridge::add(job, &codec, (&router.entry, &placement), &mut graphs)?;

    let parts = write::Parts { labels: &labels, codec: &codec, graphs, placement, router };
    let mut manifest = write::segments(job, &draft, duplicates.fingerprint, parts)?;
    let index = Index::open(draft.directory(), manifest.clone(), &OpenOptions::new())?;
    manifest.calibration = calibrate::measure(job, &index, (&survey, &labels), &codec)?;
    drop(index);

    monitor.check()?;
    draft.publish(&mut manifest)?;
    Ok(Info::new(&manifest))
}

/// Locks the output directory, after refusing options that no input could satisfy.
fn begin(options: &Options, directory: &Path) -> Result<Draft> {
    options.check()?;
    let absolute = |path| std::path::absolute(path).map_err(Error::io(path));
    if let Some(graph) = &options.export_graph
        && absolute(graph.as_path())?.starts_with(absolute(directory)?)
    {
        return Err(Error::argument(
            "export graph",
            "the file cannot be inside the index directory",
        ));
    }
    Draft::begin(directory)
}
