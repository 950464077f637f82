//! The handle that applications build with.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::attributes::AttributeTape;
use super::labels::PayloadTape;
use super::monitor::{Cancel, Monitor, Report};
use super::options::check_range;
use super::recorded::Name;
use super::{Input, Options, Partitioner, Progress, RowWriter, SlotOrder, Store};
use crate::attributes::EncodedRows;
use crate::format::MAX_DIMENSIONS;
use crate::{Attributes, Error, GraphKind, Id, Info, Metric, Payload, Result, Router, Vectors};

/// Writes an index. Every option has a default that follows from the data.
///
/// The new index replaces any earlier one in the directory atomically: a build that fails, is
/// cancelled or is killed leaves the earlier one whole. A directory that holds anything else is
/// refused. The same input, options and seed give the same bytes on any number of threads
/// and under any memory budget, unless an HNSW graph is asked for.
///
/// ```
/// use nearcut::{Builder, Metric};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let vectors = [[1.0, 0.0], [0.6, 0.8], [0.0, 1.0]];
/// let info = Builder::new(Metric::Cosine).ids(["east", "between", "north"]).build(&vectors, folder.path())?;
/// assert_eq!(info.vectors, 3);
/// # Ok::<(), nearcut::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a builder does nothing until it builds"]
pub struct Builder {
    pub(super) options: Options,
    pub(super) ids: Option<Vec<Id>>,
    pub(super) payloads: Option<Vec<Payload>>,
    pub(super) attributes: Option<EncodedRows>,
    /// Options that were set, perhaps to their defaults. A collection checks them against its index.
    pub(super) named: Vec<Name>,
    report: Option<Report>,
    cancel: Option<Cancel>,
}

impl Builder {
    /// A builder with default options.
    pub fn new(metric: Metric) -> Self {
        let options = Options { metric, ..Options::default() };
        let (ids, payloads, attributes, named, report, cancel) = Default::default();
        Self { options, ids, payloads, attributes, named, report, cancel }
    }

    /// The number of shards, up to 65,536; fewer if there are fewer rows. The default grows as the
    /// square root of the rows, and is 16 for a million.
    pub fn shards(mut self, shards: usize) -> Self {
        self.options.shards = Some(shards);
        self
    }

    /// Copies vectors near the borders of their shards into the shards beside them, which helps
    /// probing and not the walk. With `overlap` o, from 1 to 4, there are o times the shards under
    /// the same size cap, and up to (o − 1) times the vectors in copies.
    pub fn overlap(mut self, overlap: f64) -> Self {
        self.options.overlap = Some(overlap);
        self.naming(Name::Overlap)
    }

    /// What divides the vectors into shards.
    pub fn partitioner(mut self, partitioner: Partitioner) -> Self {
        self.options.partitioner = Some(partitioner);
        self.naming(Name::Partitioner)
    }

    /// Each row's shard, from an outside tool, in place of a partitioner. Its balance is taken as it is.
    pub fn partition(mut self, shards: impl IntoIterator<Item = u32>) -> Self {
        self.options.partition = Some(shards.into_iter().collect());
        self
    }

    /// Also writes the symmetrised 10-nearest-neighbour graph to `path`, in METIS format.
    pub fn export_graph(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.export_graph = Some(path.into());
        self
    }

    /// What ranks the shards for probing.
    pub fn router(mut self, router: Router) -> Self {
        self.options.router = router;
        self.naming(Name::Router)
    }

    /// About how many representatives the router has. The default is one for every 32 vectors, or for every 8 with hRt.
    pub fn router_size(mut self, representatives: usize) -> Self {
        self.options.router_size = Some(representatives);
        self
    }

    /// The distance computations that routing spends unless a query says otherwise.
    pub fn router_budget(mut self, budget: usize) -> Self {
        self.options.router_budget = Some(budget);
        self
    }

    /// For hRt, the number of sorted hash orders, up to 256. The default is 24.
    pub fn hash_orders(mut self, orders: usize) -> Self {
        self.options.hash_orders = Some(orders);
        self
    }

    /// For hRt, the samples scored on each side of the query in each order. It sets the router budget.
    pub fn hash_window(mut self, window: usize) -> Self {
        self.options.hash_window = Some(window);
        self
    }

    /// How the search graph is built.
    pub fn graph(mut self, graph: GraphKind) -> Self {
        self.options.graph = graph;
        self.naming(Name::Graph)
    }

    /// The nearest leaders that a vector joins on the first and second level of the carving, each from 1 to 12.
    pub fn carve_fanout(mut self, first: usize, second: usize) -> Self {
        self.options.carving.fanout = Some([first, second]);
        self
    }

    /// The mean size of a leaf of the carving, from 16 to 512.
    pub fn carve_leaf_size(mut self, rows: usize) -> Self {
        self.options.carving.leaf_size = Some(rows);
        self
    }

    /// The nearest neighbours that a vector takes from each leaf, from 1 to 12.
    pub fn carve_neighbours(mut self, neighbours: usize) -> Self {
        self.options.carving.neighbours = Some(neighbours);
        self
    }

    /// How many times the carving is repeated, up to 64. The default is once.
    pub fn carve_repetitions(mut self, repetitions: usize) -> Self {
        self.options.carving.repetitions = Some(repetitions);
        self
    }

    /// The most links that a vector has, from 8 to 128. The default follows from how hard the data is to search.
    pub fn degree(mut self, degree: usize) -> Self {
        self.options.degree = Some(degree);
        self
    }

    /// How vectors are stored. The default loses nothing.
    pub fn store(mut self, store: Store) -> Self {
        self.options.store = store;
        self.naming(Name::Store)
    }

    /// The order of the vectors within a shard.
    pub fn slot_order(mut self, order: SlotOrder) -> Self {
        self.options.slot_order = order;
        self.naming(Name::SlotOrder)
    }

    /// Seeds all randomness. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self.naming(Name::Seed)
    }

    /// The number of threads. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = Some(threads);
        self
    }

    /// Keeps the build's private memory within `bytes`, by spilling to nameless files in the output
    /// directory. The index is the same, byte for byte. Vectors that the caller holds do not count;
    /// use [`stream`](Self::stream) for more than fit in memory. A budget or a disk that is too
    /// small is refused with the amount needed.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.options.memory = Some(bytes);
        self
    }

    /// Fits the calibration of recall to these queries. Without them it allows for queries of all
    /// kinds, which may take wider beams. Give a few hundred or more; at most 2,000 are used.
    pub fn sample_queries<'a>(mut self, queries: impl Into<Vectors<'a>>) -> Self {
        self.options.sample_queries = Some(queries.into().to_rows());
        self
    }

    /// A unique id for each row: all numbers or all strings. The default is the row number.
    pub fn ids<I: Into<Id>>(mut self, ids: impl IntoIterator<Item = I>) -> Self {
        self.ids = Some(ids.into_iter().map(Into::into).collect());
        self
    }

    /// A payload for each row: all bytes or all text.
    pub fn payloads<P: Into<Payload>>(mut self, payloads: impl IntoIterator<Item = P>) -> Self {
        self.payloads = Some(payloads.into_iter().map(Into::into).collect());
        self
    }

    /// The attributes of each row, for a [`Condition`](crate::Condition) to ask about.
    pub fn attributes(mut self, rows: impl IntoIterator<Item = impl Borrow<Attributes>>) -> Self {
        self.attributes = Some(EncodedRows::new(rows));
        self
    }

    /// Calls `report` as each stage starts and as it advances, one call at a time, from any thread.
    pub fn progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.report = Some(Arc::new(report));
        self
    }

    /// Stops the build with [`Error::Cancelled`] once `cancelled` returns true. It is called often,
    /// from any thread, so it should be as cheap as reading a flag.
    pub fn cancel_when(mut self, cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.cancel = Some(Arc::new(cancelled));
        self
    }

    /// Builds an index of `vectors` in `directory`, which is created if need be.
    pub fn build<'a>(
        &self,
        vectors: impl Into<Vectors<'a>>,
        directory: impl AsRef<Path>,
    ) -> Result<Info> {
        let vectors = vectors.into();
        self.check_dimensions(vectors.dimensions())?;
        let Some(values) = vectors.as_flat() else {
            let mut writer = self.clone().stream(vectors.dimensions(), directory)?;
            (0..vectors.len()).try_for_each(|row| writer.push(vectors.row(row)))?;
            return writer.finish();
        };
        let draft = super::begin(&self.options, directory.as_ref())?;
        vectors.check(vectors.dimensions())?;
        let input = Input {
            values: Box::new(values),
            dimensions: vectors.dimensions(),
            ids: Cow::Borrowed(&[]),
            payloads: PayloadTape::new(self.options.spill_file(&draft)?),
            attributes: AttributeTape::new(self.options.spill_file(&draft)?),
            is_thrifty: false,
        };
        self.publish(self.build_part(input, &self.monitor(), &draft, None)?, &draft)
    }

    /// Starts a build in `directory` whose rows, of `dimensions` values, are pushed one at a time.
    pub fn stream(self, dimensions: usize, directory: impl AsRef<Path>) -> Result<RowWriter> {
        self.check_dimensions(dimensions)?;
        let draft = super::begin(&self.options, directory.as_ref())?;
        let mut writer = RowWriter::new(self, dimensions, draft)?;
        writer.is_thrifty = true;
        Ok(writer)
    }

    pub(crate) fn check_dimensions(&self, dimensions: usize) -> Result<()> {
        check_range("dimensions", Some(dimensions), 1..=MAX_DIMENSIONS)?;
        let queries = self.options.sample_queries.as_ref().map(Vectors::from);
        let checked = queries.map_or(Ok(()), |queries| queries.check(dimensions));
        checked.map_err(|error| Error::argument("sample queries", error.to_string()))
    }

    pub(super) fn monitor(&self) -> Monitor {
        Monitor::new(self.report.clone(), self.cancel.clone())
    }

    /// Like [`cancel_when`](Self::cancel_when), but an earlier condition stays in force too.
    pub(crate) fn also_cancel_when(
        self,
        cancelled: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Self {
        let earlier = self.cancel.clone();
        self.cancel_when(move || cancelled() || earlier.as_ref().is_some_and(|earlier| earlier()))
    }

    fn naming(mut self, name: Name) -> Self {
        self.named.push(name);
        self
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Options { metric, shards, store, seed, .. } = &self.options;
        f.debug_struct("Builder")
            .field("metric", metric)
            .field("shards", shards)
            .field("store", store)
            .field("seed", seed)
            .finish_non_exhaustive()
    }
}
