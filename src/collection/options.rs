//! The choices made when an index is opened for changes.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::Collection;
use super::policy::Policy;
use super::store::{Config, Store};
use crate::format::Section;
use crate::read::Snapshot;
use crate::storage::{Directory, Shared, read_manifest};
use crate::{Builder, Error, Metric, OpenOptions, Result, RowWriter, Vectors};

/// SQLite's customary wait, which outlasts a short-lived writer.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

/// Options for opening or creating a [`Collection`].
#[derive(Clone, Debug)]
#[must_use]
pub struct CollectionOptions {
    dimensions: Option<usize>,
    builder: Option<Builder>,
    sync: bool,
    timeout: Duration,
    pub(super) policy: Policy,
}

impl Default for CollectionOptions {
    fn default() -> Self {
        let (sync, timeout, policy) = (true, DEFAULT_TIMEOUT, Policy::DEFAULT);
        Self { dimensions: None, builder: None, sync, timeout, policy }
    }
}

impl CollectionOptions {
    /// For an index that exists, with durable commits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Creates an empty index of these dimensions if there is none. One that exists must have them.
    pub fn dimensions(mut self, dimensions: usize) -> Self {
        self.dimensions = Some(dimensions);
        self
    }

    /// Takes the metric and the build options from `builder`; without one, a new index is
    /// [`Metric::L2`]. An index that exists keeps its own, and any that disagree are an error.
    /// Threads, memory, progress and cancellation apply to the merges of this collection.
    pub fn builder(mut self, builder: Builder) -> Self {
        self.builder = Some(builder);
        self
    }

    /// With `false`, a commit does not wait for the disk. A power loss may then undo the last
    /// commits, but never harms the index.
    pub fn sync(mut self, sync: bool) -> Self {
        self.sync = sync;
        self
    }

    /// How long to wait for another writer before failing with [`Error::Busy`]. The default is 5 seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Locks `directory`, and opens its index or creates one.
    pub fn open(&self, directory: impl AsRef<Path>) -> Result<Collection> {
        self.builder.iter().try_for_each(Builder::check_for_collection)?;
        let builder_for = |metric| self.builder.clone().unwrap_or_else(|| Builder::new(metric));
        match self.dimensions {
            Some(dimensions) => builder_for(Metric::L2).check_dimensions(dimensions)?,
            // Locking would create the directory.
            None => read_manifest(directory.as_ref()).map(drop)?,
        }
        let (directory, manifest) = Directory::for_changes(directory.as_ref(), self.timeout)?;
        if let Some(dimensions) = self.dimensions.filter(|_| manifest.is_none()) {
            RowWriter::new(builder_for(Metric::L2), dimensions, directory.draft())?.finish()?;
        }
        let manifest = manifest.map_or_else(|| read_manifest(directory.path()), Ok)?;
        let (expected, metric) =
            (manifest.parts[0].shape.dimensions, manifest.parts[0].shape.metric);
        if let Some(found) = self.dimensions.filter(|&found| found != expected) {
            return Err(Error::Dimensions { expected, found });
        }
        let builder = builder_for(metric).continuing(&manifest)?;
        let recorded = manifest.options.clone().unwrap_or_else(|| builder.recorded());
        let path = directory.path();
        let snapshot = Snapshot::open(path, path, manifest, &OpenOptions::new(), &[])?;
        let builder = with_kept_queries(builder, &snapshot)?;
        builder.check_dimensions(expected)?;
        let config = Config { builder, recorded, sync: self.sync, policy: self.policy };
        Ok(Collection { store: Arc::new(Store::new(directory, config, snapshot)) })
    }
}

/// Merges calibrate on the sample queries that the index was built with, unless given others.
fn with_kept_queries(builder: Builder, snapshot: &Snapshot) -> Result<Builder> {
    let router = &snapshot.first().router;
    if builder.has_sample_queries() || !router.container.has(Section::SampleQueries) {
        return Ok(builder);
    }
    let values: Shared<f32> = router.array(Section::SampleQueries)?;
    let queries = Vectors::new(&values, snapshot.shape().dimensions);
    Ok(if queries.is_empty() { builder } else { builder.sample_queries(queries) })
}
