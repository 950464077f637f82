//! Searches as calibration needs them.

use super::exact;
use super::nearest::{Neighbour, keep_closest};
use super::part::Part;
use super::plan::{Effort, Plan, Scope};
use super::rerank::{error_margin, rerank};
use super::search::{Region, SCAN_SHARE, Searcher};
use crate::format::{Key, Link};
use crate::route::Routing;

impl Part {
    /// The narrowest beam for which the reader scores every vector instead of walking.
    pub fn exact_from_ef(&self) -> usize {
        (self.open_slots / SCAN_SHARE).max(1)
    }
}

impl Searcher {
    /// Gives `results` the place of each of `ks`, which ascend, and its results, all from one walk.
    ///
    /// A stored row would lead the walk straight to its neighbours, which a real query cannot count
    /// on, so the vector of key `hidden` is treated as absent.
    pub fn search_holdout(
        &mut self,
        part: &Part,
        (query, hidden): (&[f32], Option<Key>),
        (ef, ks): (usize, &[usize]),
        mut results: impl FnMut(usize, &[Neighbour]),
    ) {
        let hidden: Vec<Link> =
            hidden.into_iter().flat_map(|key| part.catalog.slots(key)).collect();
        let k = ks.last().copied().unwrap_or(1);
        self.prepare(part, query);
        let routing = Routing::default();
        let regions: Vec<Region> = match part.probes_for(ef) {
            probes if probes == 0 || ef >= part.exact_from_ef() => vec![None],
            probes => self.route(part, routing).into_iter().take(probes).map(Some).collect(),
        };
        let (effort, scope, radius) = (Effort::Ef(ef), Scope::Walk, f32::INFINITY);
        let plan = Plan { k, ef, effort, scope, must_fill: false, routing, radius, filter: None };
        let mut merged = vec![Vec::new(); ks.len()];
        for region in regions {
            let walks = part.is_worth_walking(region, ef);
            if walks {
                self.walk(part, &plan, region, |links, estimates| hide(&hidden, links, estimates));
            } else {
                let links = part.region_links(region).filter(|link| !hidden.contains(link));
                self.found = exact::scan(part, &mut self.scorer, links, (k, radius));
            }
            for (merged, &k) in merged.iter_mut().zip(ks) {
                if walks {
                    let candidates = self.walker.beam.candidates();
                    rerank(
                        part,
                        &mut self.scorer,
                        candidates,
                        (k, error_margin(ef, k)),
                        &mut self.found,
                    );
                }
                merged.extend(&self.found);
                keep_closest(merged, k);
            }
        }
        merged.iter().enumerate().for_each(|(at, found)| results(at, found));
    }
}

#[inline(always)]
fn hide(hidden: &[Link], links: &[Link], estimates: &mut [f32]) {
    for hidden in hidden {
        if let Some(at) = links.iter().position(|link| link == hidden) {
            estimates[at] = f32::INFINITY;
        }
    }
}
