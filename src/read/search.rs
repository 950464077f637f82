//! Answers one query by its plan.

use std::cell::Cell;

use super::exact;
use super::nearest::{Neighbour, keep_closest};
use super::part::Part;
use super::plan::{Effort, Plan, Scope};
use super::rerank::{error_margin, rerank};
use crate::Metric;
use crate::format::Link;
use crate::graph::{Beam, Reach, Walker};
use crate::quantize::Scorer;
use crate::route::{Entries, RouteScratch, Routing};

/// A beam wider than this share of the slots is slower than scoring them all.
pub(super) const SCAN_SHARE: usize = 16;
/// A radius search looks for this many first, and for four times more while all are inside.
const FIRST_RADIUS_K: usize = 16;
/// A partial reader starts its walk in this many of its shards.
const ENTRY_SHARDS: usize = 4;

/// The memory that a search works in, kept from one query to the next.
#[derive(Default)]
pub(crate) struct Searcher {
    pub(super) scorer: Scorer,
    pub(super) routing_scratch: RouteScratch,
    pub(super) walker: Walker,
    /// The candidates that pass a filter.
    pub(super) passing: Beam,
    /// Where the walk starts, if that is known already.
    pub(super) entries: Option<Entries>,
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

    pub(super) fn is_worth_walking(&self, region: Region, ef: usize) -> bool {
        ef < self.region_slots(region) / SCAN_SHARE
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
        self.entries = None;
    }

    pub(super) fn route(&mut self, part: &Part, routing: Routing) -> Vec<usize> {
        part.routes.rank(&part.codec, &mut self.scorer, routing, &mut self.routing_scratch)
    }

    fn route_to_open(&mut self, part: &Part, routing: Routing, count: usize) -> Vec<usize> {
        let open = |shard: &usize| part.shards[*shard].is_some();
        self.route(part, routing).into_iter().filter(open).take(count).collect()
    }

    /// Leaves the prepared query's results in `found`.
    pub(super) fn run(&mut self, part: &Part, plan: &Plan) {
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
        // From a zero query all angles and inner products tie, and no link leads to the smallest ids.
        let blind = part.shape().metric != Metric::L2
            && self.scorer.query().iter().all(|&value| value == 0.0);
        if let Some((filter, share)) = plan.filter {
            return self.search_restricted(part, plan, region, (filter, share), blind);
        }
        if !blind && part.is_worth_walking(region, plan.ef) {
            self.walk(part, plan, region, |_, _| {});
            let (candidates, margin) =
                (self.walker.beam.candidates(), error_margin(plan.ef, plan.k));
            rerank(part, &mut self.scorer, candidates, (plan.k, margin), &mut self.found);
            if self.found.len() == plan.k {
                return;
            }
        }
        let links = part.region_links(region);
        self.found = exact::scan(part, &mut self.scorer, links, (plan.k, plan.radius));
    }

    /// Fills the walker's beam, of width `plan.ef`.
    pub(super) fn walk(
        &mut self,
        part: &Part,
        plan: &Plan,
        region: Region,
        observe: impl FnMut(&[Link], &mut [f32]),
    ) {
        let Part { routes, codec, graph, .. } = part;
        let (few, many): (Entries, Vec<Link>);
        let (entries, reach) = match region {
            Some(shard) => {
                few = routes.shard_entries(
                    codec,
                    &mut self.scorer,
                    (shard, plan.ef),
                    &mut self.routing_scratch,
                );
                (&few[..], Reach::shard(graph.layout, shard))
            }
            None if part.is_whole() => {
                few = self.entries.take().unwrap_or_else(|| {
                    routes.entries(codec, &mut self.scorer, plan.ef, &mut self.routing_scratch)
                });
                (&few[..], Reach::ALL)
            }
            None => {
                let shards = self.route_to_open(part, plan.routing, ENTRY_SHARDS).into_iter();
                let Self { scorer, routing_scratch, .. } = self;
                many = shards
                    .flat_map(|shard| {
                        routes.shard_entries(codec, scorer, (shard, plan.ef), routing_scratch)
                    })
                    .collect();
                (&many[..], Reach::ALL)
            }
        };
        // Overlap copies take places in a beam that crosses shards.
        let slots_each = if region.is_none() && !part.catalog.copies.is_empty() { 2 } else { 1 };
        self.walker.reset(graph, plan.ef.max(plan.k * slots_each), plan.k * slots_each);
        self.walker.walk((graph, codec), &mut self.scorer, (entries, reach), observe);
    }
}
