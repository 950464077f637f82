//! Completes a search of the first part with the newer parts and the log.
//!
//! The first part is the largest, and its results bound what the others can add. So a part that
//! holds a small share of the rows is asked for few, and for all k only if those all got in.

use std::sync::Arc;

use zerocopy::IntoBytes;

use super::Hit;
use super::filter::Filter;
use super::live::LivePart;
use super::log::LogRow;
use super::part::Part;
use super::plan::{Effort, Plan, Scope};
use super::request::Request;
use super::search::Searcher;
use super::snapshot::Place;
use crate::Result;
use crate::format::Storage;
use crate::quantize::Stored;
use crate::route::Routing;

/// A part is first asked for this many times its share of the results, and one more. With rows
/// spread evenly, under a tenth of the queries then have to ask again.
const SHARE_MARGIN: usize = 2;

/// What a query or a batch needs to search the rows that are not in the first part.
pub(super) struct Newer<'a> {
    request: Request<'a>,
    effort: Effort,
    /// For each part after the first.
    filters: Vec<PartFilter<'a>>,
}

struct PartFilter<'a> {
    filter: Filter<'a>,
    /// About what share of the slots passes, unless all do.
    share: Option<f32>,
}

impl<'a> Newer<'a> {
    /// `None` if there is nothing to search.
    pub fn new(request: Request<'a>, effort: Effort) -> Option<Self> {
        let Request { snapshot, options, k, .. } = request;
        let has_shards = options.shards.as_ref().is_none_or(|shards| !shards.is_empty());
        (snapshot.newer_rows() > 0 && k > 0 && has_shards).then(|| {
            let filter = |(number, live): (usize, &Arc<LivePart>)| {
                if let Effort::Recall(recall) = effort {
                    let (part, k) = (&*live.part, k.min(live.part.open_slots));
                    let scans = !part.is_worth_walking(None, effort.setting(part, k).ef);
                    options.warnings.check_reach(part, k, recall, scans);
                }
                let filter = request.filter(number);
                PartFilter { share: filter.is_active().then(|| filter.share(&live.part)), filter }
            };
            let filters = snapshot.parts.iter().enumerate().skip(1).map(filter).collect();
            Self { request, effort, filters }
        })
    }

    /// Merges the nearest newer rows into `hits`.
    pub fn complete(
        &self,
        searcher: &mut Searcher,
        query: &[f32],
        hits: &mut Vec<Hit>,
    ) -> Result<()> {
        let (k, mut searched) = (self.request.k, self.request.snapshot.parts[0].len());
        for (number, filter) in (1..).zip(&self.filters) {
            let live = &self.request.snapshot.parts[number];
            if live.len() == 0 {
                continue;
            }
            searched += live.len();
            let (part, bound) = (&*live.part, self.bound(hits));
            let few = match hits.len() == k {
                true => {
                    k.saturating_mul(SHARE_MARGIN).saturating_mul(live.len()).div_ceil(searched)
                }
                false => k,
            };
            searcher.prepare(part, query);
            searcher.bound = Some(bound);
            let asked = self.search(searcher, part, filter, few.saturating_add(1).min(k));
            if asked < k && searcher.found.get(asked - 1).is_some_and(|last| last.distance <= bound)
            {
                self.search(searcher, part, filter, k);
            }
            let inside = searcher.found.partition_point(|found| found.distance <= bound);
            let found = &searcher.found[..inside];
            self.merge(hits, self.request.hits(number, part, found)?);
        }
        let found = self.scan_log(searcher, query, self.bound(hits))?;
        self.merge(hits, found);
        Ok(())
    }

    /// Nothing farther can be among the results.
    fn bound(&self, hits: &[Hit]) -> f32 {
        let last = hits.get(self.request.k - 1).map(|last| last.distance);
        last.or(self.request.options.radius).unwrap_or(f32::INFINITY)
    }

    fn merge(&self, hits: &mut Vec<Hit>, more: Vec<Hit>) {
        if !more.is_empty() {
            hits.extend(more);
            hits.sort_by(Hit::closest_first);
            hits.truncate(self.request.k);
        }
    }

    /// Searches the whole of `part` for at least `k` results, and returns for how many.
    fn search(&self, searcher: &mut Searcher, part: &Part, filter: &PartFilter, k: usize) -> usize {
        let all = self.request.k;
        let effort = match self.effort {
            Effort::Ef(ef) if k < all => Effort::Ef(ef.saturating_mul(k).div_ceil(all)),
            effort => effort,
        };
        let setting = effort.setting(part, k.min(part.open_slots));
        // A scan costs the same for any k, and must not have to be repeated.
        if k < all && !part.is_worth_walking(None, setting.ef) {
            return self.search(searcher, part, filter, all);
        }
        let plan = Plan {
            k: k.min(part.open_slots),
            ef: setting.ef,
            effort,
            scope: if setting.probes == 0 { Scope::Walk } else { Scope::Probes(usize::MAX) },
            must_fill: false,
            routing: Routing::default(),
            radius: self.request.options.radius.unwrap_or(f32::INFINITY),
            filter: filter.share.map(|share| (&filter.filter, share)),
            warnings: &self.request.options.warnings,
        };
        searcher.run(part, &plan);
        k
    }

    fn scan_log(&self, searcher: &mut Searcher, query: &[f32], mut bound: f32) -> Result<Vec<Hit>> {
        let Request { snapshot, options, k, also, .. } = self.request;
        if snapshot.log.len() == 0 {
            return Ok(Vec::new());
        }
        let Stored { simd, metric, dimensions, .. } = snapshot.first().codec.stored;
        let stored =
            Stored { simd, metric, dimensions, storage: Storage::F32, ranges: Default::default() };
        searcher.scorer.set_query(&stored, query);
        let mut found = Vec::new();
        let keep_closest = |found: &mut Vec<(f32, LogRow)>| {
            found.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.id.cmp(b.1.id)));
            found.truncate(k);
        };
        let passes = |row: &LogRow| {
            options.conditions.passes_log_row(row)
                && also.is_none_or(|also| also.matches(row.attributes))
        };
        snapshot.log.iter().filter(passes).for_each(|row| {
            let distance = searcher.scorer.distance(&stored, row.vector.as_bytes());
            if distance <= bound {
                found.push((distance, row));
                if found.len() / 2 > k {
                    keep_closest(&mut found);
                    bound = found[k - 1].0;
                }
            }
        });
        keep_closest(&mut found);
        let hit = |(distance, row): (f32, LogRow)| {
            self.request.hit_at(Place::Log(row), row.id.clone(), distance)
        };
        found.into_iter().map(hit).collect()
    }
}
