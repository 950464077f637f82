//! Searches as calibration needs them.

use super::exact;
use super::index::Index;
use super::nearest::Neighbour;
use super::plan::{Effort, Plan, Scope};
use super::rerank::{caution, rerank};
use super::search::{SCAN_SHARE, Searcher};
use crate::format::Link;

impl Index {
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
    pub fn rehearse(
        &mut self,
        index: &Index,
        (query, hidden): (&[f32], Option<u32>),
        (ef, ks): (usize, &[usize]),
        mut results: impl FnMut(usize, &[Neighbour]),
    ) {
        let hidden: Vec<Link> =
            hidden.into_iter().flat_map(|key| index.catalog.slots(key)).collect();
        let k = ks.last().copied().unwrap_or(1);
        self.prepare(index, query);
        if !index.is_worth_walking(None, ef) {
            let links = index.open_shards.iter().flat_map(|&shard| index.slots(shard));
            let links = links.filter(|link| !hidden.contains(link));
            let found = exact::scan(index, &mut self.target, links, (k, f32::INFINITY));
            return ks
                .iter()
                .enumerate()
                .for_each(|(at, &k)| results(at, &found[..k.min(found.len())]));
        }
        let (effort, scope, radius) = (Effort::Ef(ef), Scope::Walk, f32::INFINITY);
        let plan = Plan { k, ef, effort, scope, router_budget: 0, radius, filter: None };
        self.walk(index, &plan, None, |links, estimates| {
            for hidden in &hidden {
                if let Some(at) = links.iter().position(|link| link == hidden) {
                    estimates[at] = f32::INFINITY;
                }
            }
        });
        for (at, &k) in ks.iter().enumerate() {
            let candidates = self.walker.beam.candidates();
            rerank(index, &mut self.target, candidates, (k, caution(ef, k)), &mut self.found);
            results(at, &self.found);
        }
    }
}
