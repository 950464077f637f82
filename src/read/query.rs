//! A search and its options.

use std::borrow::Cow;
use std::fmt;

use super::AllowSet;
use super::batch::Batch;
use super::cancel::Cancel;
use super::nearest::Neighbour;
use super::newer::{Newer, hits};
use super::open::sorted_set;
use super::plan::Options;
use super::search::Searcher;
use super::snapshot::Snapshot;
use crate::vectors::check_row;
use crate::{Error, Id, Payload, ProbeFilter, Ranking, Result, Vectors};

/// One result of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The vector's id.
    pub id: Id,
    /// The distance to the stored vector, never an estimate. Smaller is closer.
    pub distance: f32,
    /// The vector's payload, if the query [asked for it](Query::payloads) and the index has any.
    pub payload: Option<Payload>,
}

impl Hit {
    /// The closest `k` of several searches' hits, each id once. Merging the searches of single
    /// [shards](Query::shards) gives what [probing](Query::probes) those shards does.
    pub fn merge(hits: impl IntoIterator<Item = Self>, k: usize) -> Vec<Self> {
        let mut hits: Vec<_> = hits.into_iter().collect();
        hits.sort_by(|a, b| a.distance.total_cmp(&b.distance).then_with(|| a.id.cmp(&b.id)));
        // Hosts with different instruction sets may differ in a copy's last bit, so copies need not be adjacent.
        let mut seen = std::collections::HashSet::new();
        hits.into_iter().filter(|hit| seen.insert(hit.id.clone())).take(k).collect()
    }
}

/// A search for one query or a batch, from [`Reader::query`](super::Reader::query) or
/// [`Reader::batch`](super::Reader::batch).
///
/// A result is the closest min(k, matching vectors) distinct ids, closest first; ties go to the
/// smaller id. Give at most one of [`recall`](Self::recall), [`ef`](Self::ef) and [`exact`](Self::exact).
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let rows: Vec<[f32; 1]> = (0..100).map(|row| [row as f32]).collect();
/// # nearcut::Builder::new(nearcut::Metric::L2).build(&rows, folder.path())?;
/// # let reader = nearcut::Reader::open(folder.path())?;
/// let hits = reader.query(&[7.1]).k(2).recall(0.99).filter(|id| id % 2 == 0).run()?;
/// assert!(hits[0].id == 8 && hits[1].id == 6);
/// # Ok::<(), nearcut::Error>(())
/// ```
#[must_use = "a query does nothing until it is run"]
pub struct Query<'a, Q> {
    snapshot: &'a Snapshot,
    queries: Q,
    options: Options<'a>,
    threads: Option<usize>,
    cancel: Cancel<'a>,
}

impl<'a, Q> Query<'a, Q> {
    pub(super) fn new(snapshot: &'a Snapshot, queries: Q) -> Self {
        Self {
            snapshot,
            queries,
            options: Options::default(),
            threads: None,
            cancel: Cancel::default(),
        }
    }

    /// The number of results. The default is 10, or 10,000 with a [`radius`](Self::radius).
    pub fn k(mut self, k: usize) -> Self {
        self.options.k = Some(k);
        self
    }

    /// The share of the true neighbours to find, on average. Each query gets the beam that
    /// this takes, by the calibration stored in the index. The default is 0.95.
    pub fn recall(mut self, recall: f32) -> Self {
        self.options.recall = Some(recall);
        self
    }

    /// The beam width, raised to `k` if it is less. Time grows about in proportion.
    pub fn ef(mut self, ef: usize) -> Self {
        self.options.ef = Some(ef);
        self
    }

    /// Scores every vector, or with [`probes`](Self::probes) every vector of the probed shards.
    pub fn exact(mut self) -> Self {
        self.options.exact = true;
        self
    }

    /// Searches only the first `probes` open shards that the router names, each alone. Without
    /// it, one beam follows links across all open shards, which is faster at equal recall.
    pub fn probes(mut self, probes: usize) -> Self {
        self.options.probes = Some(probes);
        self
    }

    /// Searches exactly these shards, each alone, without routing.
    pub fn shards(mut self, shards: impl IntoIterator<Item = usize>) -> Self {
        self.options.shards = Some(sorted_set(shards));
        self
    }

    /// The distance computations that ranking the shards may spend. The build sets the default.
    /// For hRt it is twice the window times the number of orders.
    pub fn router_budget(mut self, budget: usize) -> Self {
        self.options.routing.budget = Some(budget);
        self
    }

    /// How the router's findings order the shards.
    pub fn ranking(mut self, ranking: Ranking) -> Self {
        self.options.routing.ranking = ranking;
        self
    }

    /// Probes only the shards that pass `filter`, and at most [`probes`](Self::probes) of them if that is set too.
    pub fn probe_filter(mut self, filter: ProbeFilter) -> Self {
        self.options.routing.filter = Some(filter);
        self
    }

    /// Returns only vectors at this distance or less, in the metric's own unit (squared, for
    /// [`L2`](crate::Metric::L2)). [`k`](Self::k) caps their number.
    pub fn radius(mut self, radius: f32) -> Self {
        self.options.radius = Some(radius);
        self
    }

    /// Returns only vectors in `set`.
    pub fn allow(mut self, set: &'a AllowSet) -> Self {
        self.options.conditions.set = Some(set);
        self
    }

    /// Returns only vectors whose numeric id passes `predicate`. One that passes few is tried on
    /// every id, once a call; an [`allow`](Self::allow) set avoids that.
    pub fn filter(mut self, predicate: impl Fn(u64) -> bool + Send + Sync + 'a) -> Self {
        self.options.conditions.number = Some(Box::new(move |&id| predicate(id)));
        self
    }

    /// Like [`filter`](Self::filter), for an index with string ids.
    pub fn filter_text(mut self, predicate: impl Fn(&str) -> bool + Send + Sync + 'a) -> Self {
        self.options.conditions.text = Some(Box::new(predicate));
        self
    }

    /// Calls `handler`, at most once and from any thread, if the [`recall`](Self::recall) may not be
    /// delivered: it is more than [calibration reached](super::Reader::best_recall), or a query lies
    /// far outside all that was calibrated. Without a handler the `log` crate gets the warning, once
    /// for each reader.
    pub fn on_warning(mut self, handler: impl Fn(&str) + Send + Sync + 'a) -> Self {
        self.options.warnings.handler = Some(Box::new(handler));
        self
    }

    /// Returns each hit's payload with it.
    pub fn payloads(mut self) -> Self {
        self.options.payloads = true;
        self
    }
}

impl Query<'_, Cow<'_, [f32]>> {
    fn prepared<R>(&self, work: impl FnOnce(&mut Searcher) -> Result<R>) -> Result<R> {
        check_row(0, &self.queries, self.snapshot.shape().dimensions)?;
        Searcher::with(|searcher| {
            searcher.prepare(self.snapshot.first(), &self.queries);
            work(searcher)
        })
    }

    /// Searches, on the calling thread.
    pub fn run(&self) -> Result<Vec<Hit>> {
        self.options.conditions.check(self.snapshot)?;
        let filter = self.options.conditions.filter(self.snapshot, 0);
        let plan = self.options.plan(self.snapshot.first(), &filter)?;
        self.prepared(|searcher| {
            searcher.run(self.snapshot.first(), &plan);
            let mut hits =
                hits(self.snapshot, self.snapshot.first(), &searcher.found, self.options.payloads)?;
            if let Some(newer) = Newer::new(self.snapshot, &self.options, plan.effort) {
                newer.complete(searcher, &self.queries, &mut hits)?;
            }
            Ok(hits)
        })
    }

    /// All shards, open or not, the likeliest to hold the query's neighbours first; with a
    /// [`probe_filter`](Self::probe_filter), those that pass it.
    pub fn route(&self) -> Result<Vec<usize>> {
        self.prepared(|searcher| Ok(searcher.route(self.snapshot.first(), self.options.routing()?)))
    }
}

impl<'a> Query<'a, Vectors<'_>> {
    /// The most threads to use, the caller's included. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Stops the batch with [`Error::Cancelled`] once `cancelled` returns true. It is called before
    /// each query, from any thread, so it should be as cheap as reading a flag.
    pub fn cancel_when(mut self, cancelled: impl Fn() -> bool + Send + Sync + 'a) -> Self {
        self.cancel.condition = Some(Box::new(cancelled));
        self
    }

    /// Checks the queries and the threads.
    fn batch(&self) -> Result<Batch<'_>> {
        self.queries.check(self.snapshot.shape().dimensions)?;
        let threads = match self.threads {
            Some(0) => return Err(Error::argument("threads", "must be at least 1")),
            Some(threads) => threads,
            // Counting the cores takes longer than a search.
            None if self.queries.len() <= 1 => 1,
            None => std::thread::available_parallelism().map_or(1, usize::from),
        };
        Ok(Batch { queries: self.queries, threads, cancel: &self.cancel })
    }

    /// Searches for each query.
    pub fn run(&self) -> Result<Vec<Vec<Hit>>> {
        self.options.conditions.check(self.snapshot)?;
        let (part, filter) =
            (self.snapshot.first(), self.options.conditions.filter(self.snapshot, 0));
        let plan = self.options.plan(part, &filter)?;
        let newer = Newer::new(self.snapshot, &self.options, plan.effort);
        let finish = |row: usize, found: &[Neighbour]| {
            let mut hits = hits(self.snapshot, part, found, self.options.payloads)?;
            if let Some(newer) = &newer {
                Searcher::with(|spare| newer.complete(spare, self.queries.row(row), &mut hits))?;
            }
            Ok(hits)
        };
        self.cancel.unless_met(self.batch()?.search(part, &plan, finish))?.into_iter().collect()
    }

    /// For each query, all shards, the likeliest to hold its neighbours first.
    pub fn route(&self) -> Result<Vec<Vec<usize>>> {
        let (part, routing) = (self.snapshot.first(), self.options.routing()?);
        let rows = 0..self.queries.len();
        self.cancel.unless_met(
            self.batch()?.for_each(part, rows, |_, searcher| searcher.route(part, routing)),
        )
    }
}

impl<Q> fmt::Debug for Query<'_, Q> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Options { k, ef, recall, exact, probes, radius, .. } = &self.options;
        f.debug_struct("Query")
            .field("k", k)
            .field("ef", ef)
            .field("recall", recall)
            .field("exact", exact)
            .field("probes", probes)
            .field("radius", radius)
            .finish_non_exhaustive()
    }
}
