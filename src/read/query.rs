//! A search and its options.

use std::borrow::Cow;
use std::fmt;

use super::batch::Batch;
use super::cancel::Cancel;
use super::groups::Grouping;
use super::nearest::Neighbour;
use super::newer::Newer;
use super::open::sorted_set;
use super::plan::Options;
use super::request::{Names, Request};
use super::search::Searcher;
use super::snapshot::Snapshot;
use super::{AllowSet, Hit};
use crate::vectors::check_row;
use crate::{Condition, Error, ProbeFilter, Ranking, Result, Vectors};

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

    /// Returns only vectors whose attributes meet `condition`.
    pub fn matching(mut self, condition: &'a Condition) -> Self {
        self.options.conditions.attributes = condition.0.as_ref();
        self
    }

    /// Returns the closest row of each of the `k` closest groups. Rows with equal values of the
    /// attribute `name` are a group, and so are those that lack it.
    pub fn group_by(mut self, name: &'a str) -> Self {
        self.options.group_by = Some(name);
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
        self.options.extras.payloads = true;
        self
    }

    /// Returns each hit's attributes with it.
    pub fn attributes(mut self) -> Self {
        self.options.extras.attributes = Some(Names::All);
        self
    }

    /// Like [`attributes`](Self::attributes), for only these names.
    pub fn attributes_named(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options.extras.attributes =
            Some(Names::Only(names.into_iter().map(Into::into).collect()));
        self
    }

    /// Those that any option names, each once.
    pub(crate) fn attribute_names(&self) -> Vec<&str> {
        self.options.attribute_names()
    }

    /// Checks the conditions and the names.
    fn request(&self) -> Result<Request<'_>> {
        self.options.conditions.check(self.snapshot)?;
        self.snapshot.log_unknown(|| self.attribute_names());
        Ok(Request::new(self.snapshot, &self.options))
    }
}

impl Query<'_, Cow<'_, [f32]>> {
    fn checked(&self) -> Result<&[f32]> {
        check_row(0, &self.queries, self.snapshot.shape().dimensions).map(|()| &*self.queries)
    }

    /// Searches, on the calling thread.
    pub fn run(&self) -> Result<Vec<Hit>> {
        let (request, query) = (self.request()?, self.checked()?);
        let Some(name) = self.options.group_by else { return request.run(query) };
        let grouping = Grouping::new(request, name);
        grouping.complete(query, grouping.first_round().run(query)?)
    }

    /// All shards, open or not, the likeliest to hold the query's neighbours first; with a
    /// [`probe_filter`](Self::probe_filter), those that pass it.
    pub fn route(&self) -> Result<Vec<usize>> {
        let (part, query) = (self.snapshot.first(), self.checked()?);
        Searcher::with(|searcher| {
            searcher.prepare(part, query);
            Ok(searcher.route(part, self.options.routing()?))
        })
    }
}

impl<'a> Query<'a, Vectors<'_>> {
    /// The most threads to use, the caller's included. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Stops the batch with [`Error::Cancelled`] once `cancelled` returns true. It is called every
    /// few queries, from any thread, so it should be as cheap as reading a flag.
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
        let request = self.request()?;
        let grouping = self.options.group_by.map(|name| Grouping::new(request, name));
        let request = grouping.as_ref().map_or(request, Grouping::first_round);
        let (part, filter) = (self.snapshot.first(), request.filter(0));
        let plan = request.plan(&filter)?;
        let newer = Newer::new(request, plan.effort);
        let finish = |row: usize, found: &[Neighbour]| {
            let (query, mut hits) = (self.queries.row(row), request.hits(0, part, found)?);
            if let Some(newer) = &newer {
                Searcher::with(|spare| newer.complete(spare, query, &mut hits))?;
            }
            match &grouping {
                Some(grouping) => grouping.complete(query, hits),
                None => Ok(hits),
            }
        };
        self.cancel.unless_met(self.batch()?.search(part, &plan, finish))?.into_iter().collect()
    }

    /// For each query, all shards, the likeliest to hold its neighbours first.
    pub fn route(&self) -> Result<Vec<Vec<usize>>> {
        let (part, routing) = (self.snapshot.first(), self.options.routing()?);
        self.cancel.unless_met(self.batch()?.route(part, routing))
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
