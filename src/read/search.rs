//! Answers one query by its plan.

use std::cell::Cell;

use super::exact;
use super::nearest::{Neighbour, keep_closest};
use super::part::Part;
use super::plan::{Effort, Plan, Scope};
use super::rerank::Rerank;
use super::walk::{Entries, Outcome, Walk};
use crate::format::Link;
use crate::graph::{Beam, Candidate, Walker};
use crate::quantize::Scorer;
use crate::route::{RouteScratch, Routing};
use crate::sweep::Sweeper;

/// A radius search looks for this many first, and for four times more while all are inside.
const FIRST_RADIUS_K: usize = 16;

/// The memory that a search works in, kept from one query to the next.
#[derive(Default)]
pub(crate) struct Searcher {
    pub(super) scorer: Scorer,
    pub(super) routing_scratch: RouteScratch,
    pub(super) walker: Walker,
    pub(super) sweeper: Sweeper,
    pub(super) entries: Entries,
    /// Standard deviations of the codes' error that a rerank of the beam is to allow for.
    pub(super) margin: f32,
    /// The best of a scan of codes.
    pub(super) pool: Beam,
    /// The candidates of the beam that pass a filter.
    pub(super) passing: Vec<Candidate>,
    /// A distance that k results from other parts are known to be within.
    pub(super) bound: Option<f32>,
    pub(super) found: Vec<Neighbour>,
}

/// Where a beam searches: one shard, or all that are open.
pub(super) type Region = Option<usize>;

impl Part {
    pub(super) fn region_slots(&self, region: Region) -> usize {
        match region {
            Some(shard) => self.shards[shard].as_ref().map_or(0, |shard| shard.keys.len()),
            None => self.open_slots,
        }
    }

    pub(super) fn region_links(&self, region: Region) -> impl Iterator<Item = Link> {
        let all = if region.is_none() { &self.open_shards[..] } else { &[] };
        all.iter().copied().chain(region).flat_map(|shard| self.slots(shard))
    }
}

impl Searcher {
    /// Lends this thread's searcher. A filter that itself searches gets a new one.
    pub(super) fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        thread_local!(static KEPT: Cell<Option<Box<Searcher>>> = const { Cell::new(None) });
        let mut searcher = KEPT.try_with(Cell::take).ok().flatten().unwrap_or_default();
        let result = work(&mut searcher);
        let _ = KEPT.try_with(|kept| kept.set(Some(searcher)));
        result
    }

    pub(super) fn prepare(&mut self, part: &Part, query: &[f32]) {
        self.scorer.prepare(&part.codec, query);
        self.entries.forget();
        self.bound = None;
    }

    pub(super) fn route(&mut self, part: &Part, routing: Routing) -> Vec<usize> {
        part.routes.rank(&part.codec, &mut self.scorer, routing, &mut self.routing_scratch)
    }

    pub(super) fn route_to_open(
        &mut self,
        part: &Part,
        routing: Routing,
        count: usize,
    ) -> Vec<usize> {
        let open = |shard: &usize| part.shards[*shard].is_some();
        self.route(part, routing).into_iter().filter(open).take(count).collect()
    }

    /// Leaves the prepared query's results in `found`.
    pub(super) fn run(&mut self, part: &Part, plan: &Plan) {
        let watch = part.paging.begin(&mut self.scorer.ahead);
        self.search_scope(part, plan);
        if let Some(fit) = watch.and_then(|watch| part.paging.end(&mut self.scorer.ahead, watch)) {
            part.adapt_to(fit);
        }
    }

    fn search_scope(&mut self, part: &Part, plan: &Plan) {
        let routed;
        let shards = match plan.scope {
            _ if plan.k == 0 => &[],
            Scope::Walk => return self.search_region(part, plan, None),
            Scope::Shards(shards) => shards,
            Scope::Probes(count) => {
                routed = self.route_to_open(part, plan.routing, count);
                &routed[..]
            }
        };
        let mut merged = Vec::new();
        for &shard in shards {
            self.search_region(part, plan, Some(shard));
            self.entries.forget();
            merged.append(&mut self.found);
        }
        keep_closest(&mut merged, plan.k);
        self.found = merged;
        // Probes that the caller did not ask for must not leave the result short.
        if plan.must_fill && self.found.len() < plan.k {
            self.search_region(
                part,
                &Plan { ef: usize::MAX, effort: Effort::Exact, ..*plan },
                None,
            );
        }
    }

    fn search_region(&mut self, part: &Part, plan: &Plan, region: Region) {
        if plan.radius == f32::INFINITY || matches!(plan.effort, Effort::Exact) {
            return self.search_nearest(part, plan, region);
        }
        let mut k = FIRST_RADIUS_K.min(plan.k);
        loop {
            let ef = plan.effort.setting(part, k.max(FIRST_RADIUS_K)).ef;
            self.search_nearest(part, &Plan { k, ef, ..*plan }, region);
            self.found.retain(|neighbour| neighbour.distance <= plan.radius);
            // The last results of a beam are its least sure, so some must lie outside the radius.
            if self.found.len() <= k / 2 || k == plan.k {
                return;
            }
            k = k.saturating_mul(4).min(plan.k);
        }
    }

    fn search_nearest(&mut self, part: &Part, plan: &Plan, region: Region) {
        if self.scorer.ties_with_all(part.shape().metric) {
            return self.take_smallest_keys(part, plan, region);
        }
        if let Some((filter, share)) = plan.filter {
            return self.search_restricted(part, plan, region, filter, share);
        }
        if !self.search_graph(part, plan, region) {
            let links = part.region_links(region);
            self.found = exact::scan(part, &mut self.scorer, links, (plan.k, plan.radius));
        }
    }

    /// Returns false if a scan is cheaper, or the graph leads to too few.
    fn search_graph(&mut self, part: &Part, plan: &Plan, region: Region) -> bool {
        let (k, widest) = (plan.k, part.scan_width(region));
        if plan.ef >= widest {
            return false;
        }
        let walk = Walk { region, routing: plan.routing, k };
        let outcome = self.walk(part, walk, part.width(plan.effort, k, plan.ef, widest));
        if outcome == Outcome::TooWide {
            return false;
        }
        let candidates = self.walker.beam.candidates();
        Rerank::with_margin(k, self.margin).run(
            part,
            &mut self.scorer,
            candidates,
            &mut self.found,
        );
        self.conclude(part, plan, region, outcome)
    }

    /// What follows every walk and its rerank. Returns whether they found enough.
    pub(super) fn conclude(
        &mut self,
        part: &Part,
        plan: &Plan,
        region: Region,
        outcome: Outcome,
    ) -> bool {
        if self.found.len() < plan.k {
            return false;
        }
        if self.walker.beam.has_ties() {
            self.settle_ties(part, plan, region);
        }
        if outcome == Outcome::Uncalibrated {
            plan.warnings.far_query(part, plan.effort);
        }
        true
    }
}
