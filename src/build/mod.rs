//! Writes an index. [`run`] is the list of stages; each has a file of its own.

mod attributes;
mod backlink;
mod bridge;
mod budget;
mod builder;
mod calibrate;
mod candidates;
mod cells;
mod codes;
mod columns;
mod duplicates;
#[cfg(feature = "input")]
mod files;
mod ground_truth;
mod hashing;
mod hnsw;
mod hubs;
mod intake;
mod labels;
mod launch;
mod leaves;
mod link;
mod monitor;
mod options;
mod place;
mod principal;
mod prune;
mod reach;
mod recorded;
mod reservoir;
mod router;
mod rows;
mod runs;
mod shard;
mod stream;
mod write;

use std::borrow::Cow;
use std::ops::Deref;
use std::path::Path;

use attributes::AttributeTape;
use budget::Budget;
pub use builder::Builder;
pub(crate) use labels::check_count;
use labels::{Labels, PayloadTape};
use monitor::Monitor;
pub use monitor::{Progress, Stage};
use options::Options;
pub use options::{Partitioner, SlotOrder, Store};
pub(crate) use rows::Rounded;
pub use stream::RowWriter;

use crate::cluster::Points;
use crate::format::PartManifest;
use crate::read::Part;
use crate::storage::{Directory, Draft, SpillFile};
use crate::{Error, Id, OpenOptions, Result};

/// Checked rows and their labels, in the user's order.
struct Input<'a> {
    values: Box<dyn Deref<Target = [f32]> + Send + 'a>,
    dimensions: usize,
    ids: Cow<'a, [Id]>,
    payloads: PayloadTape,
    attributes: AttributeTape,
    /// Whether to spare memory unasked, as is pointless while the caller holds all the rows.
    is_thrifty: bool,
}

/// How and where a build runs.
struct Setting<'a> {
    options: &'a Options,
    monitor: &'a Monitor,
    budget: Budget,
    draft: &'a Draft,
    rounded: Option<&'a Rounded<'a>>,
}

impl Setting<'_> {
    /// A seed of its own for each use of randomness.
    fn seed(&self, purpose: &str) -> u64 {
        crate::random::mix(self.options.seed, xxhash_rust::xxh3::xxh3_64(purpose.as_bytes()))
    }

    fn spill_file(&self) -> Result<Option<SpillFile>> {
        self.budget.is_bounded().then(|| self.draft.spill_file()).transpose()
    }
}

/// What every stage works from.
struct Job<'a> {
    setting: &'a Setting<'a>,
    points: &'a Points<'a>,
    labels: &'a Labels<'a>,
}

impl Job<'_> {
    /// Whether this is a small part that a collection adds to others. It is soon merged, and gives
    /// few of the results meanwhile, so it is built with less care while the writer waits.
    fn is_interim(&self) -> bool {
        const SMALL_PART: usize = 1 << 15;
        self.options.is_newer_part && self.points.len() < SMALL_PART
    }

    /// How many of `usual` sample queries to take. They are half the work of a small part.
    fn samples(&self, usual: usize) -> usize {
        if self.is_interim() { usual / 4 } else { usual }
    }
}

impl<'a> Deref for Job<'a> {
    type Target = Setting<'a>;

    fn deref(&self) -> &Self::Target {
        self.setting
    }
}

/// Writes the segments of a part, and returns its description. Nothing is published.
fn run(setting: &Setting, input: Input) -> Result<PartManifest> {
    setting.monitor.begin(Stage::Survey, 0)?;
    let Input { values, dimensions, ids, payloads, attributes, .. } = input;
    let labels = Labels::new(&ids, payloads, attributes)?;
    let (points, order) = intake::sort(setting, &values, dimensions)?;
    drop(values);
    let job = &Job { setting, points: &points, labels: &labels.sorted(order) };
    let duplicates = duplicates::find(job);
    let truth = ground_truth::compute(job, &duplicates)?;
    let codec = codes::choose(job, rows::choose_storage(job), &truth)?;
    let cell_rows = cells::rows_in_each(job, &codec, &truth);

    let (mut graph, neighbours) =
        link::link(job, &codec, (&duplicates, &truth), cell_rows.is_some())?;
    let members = shard::assign(job, neighbours)?;
    let (placement, forest) = place::arrange(job, members, cell_rows)?;
    let router = router::train(job, &codec, &placement, &duplicates, forest)?;
    bridge::add(job, &codec, (&router.entry, &placement), &mut graph)?;

    let contents = write::Contents { codec: &codec, graph, placement, router };
    let manifest = write::segments(job, duplicates.fingerprint, contents)?;
    let part = Part::open(job.draft.directory(), manifest.clone(), &OpenOptions::new())?;
    let calibrate::Calibrated { calibration, stopping_rules, sweeps } =
        calibrate::measure(job, &part, &codec, &duplicates, truth)?;
    job.monitor.check().map(|()| PartManifest {
        calibration,
        stopping_rules: Some(stopping_rules),
        sweeps,
        ..manifest
    })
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
    Ok(Directory::for_build(directory)?.draft())
}
