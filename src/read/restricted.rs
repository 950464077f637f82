//! Searches under a filter.
//!
//! A walk goes through all slots, passing or not, and sets aside those that pass. Its results can
//! be trusted only as deep into the beam as calibration vouches for, so it must be wide enough to
//! hold k passing slots well inside. Where such a walk would cost more than scoring the code of
//! every passing slot, that is done instead.

use super::exact;
use super::filter::Filter;
use super::part::Part;
use super::plan::{Effort, Plan};
use super::rerank::{error_margin, rerank};
use super::search::{Region, Searcher};
use crate::format::Link;
use crate::graph::{Beam, Candidate};

/// Codes that a scan scores in the time that a walk takes for each link of each place in its beam.
const SCANNED_PER_LINK: f32 = 1.5;
/// A scan keeps this many candidates for each result; the rerank decides how many it needs.
const POOL: usize = 8;
/// Scoring codes pays only if it spares the rerank most of the slots.
const MIN_SCANNED_PER_RESULT: usize = 4;
const SCAN_BLOCK: usize = 32;

impl Searcher {
    pub(super) fn search_restricted(
        &mut self,
        part: &Part,
        plan: &Plan,
        region: Region,
        (filter, share): (&Filter, f32),
        blind: bool,
    ) {
        let approximate = !blind && !matches!(plan.effort, Effort::Exact);
        if approximate && self.walk_restricted(part, plan, region, (filter, share)) {
            return;
        }
        let links = filter.slots(part).within(part, region);
        if approximate
            && part.codec.quantizer.is_some()
            && links.len() / MIN_SCANNED_PER_RESULT > plan.k
        {
            self.scan_codes(part, plan, links);
            if self.found.len() == plan.k {
                return;
            }
        }
        self.found =
            exact::scan(part, &mut self.scorer, links.iter().copied(), (plan.k, plan.radius));
    }

    /// Returns false if a scan would be cheaper.
    fn walk_restricted(
        &mut self,
        part: &Part,
        plan: &Plan,
        region: Region,
        (filter, share): (&Filter, f32),
    ) -> bool {
        let k = plan.k;
        let passing_slots = share * part.region_slots(region) as f32;
        let mut affordable = passing_slots / (SCANNED_PER_LINK * part.graph.degree as f32);
        // Among the nearest of all, the rank of the k-th that passes.
        let mut depth = k as f32 / share;
        loop {
            let ef = match plan.effort {
                Effort::Ef(_) => (plan.ef as f32 * depth / k as f32) as usize,
                effort => effort.setting(part, depth as usize).ef,
            };
            if !(ef as f32 <= affordable && part.is_worth_walking(region, ef)) {
                return false;
            }
            affordable -= ef as f32;

            let mut passing = std::mem::take(&mut self.passing);
            passing.reset(k * POOL, k * 2);
            self.walk(part, &Plan { ef, ..*plan }, region, |links, estimates| {
                for (&link, &estimate) in links.iter().zip(&*estimates) {
                    if estimate < passing.threshold() && filter.passes(part, link) {
                        passing.insert(Candidate::new(estimate, link));
                    }
                }
            });
            self.passing = passing;

            let beam = self.walker.beam.candidates();
            let passing = self.passing.candidates();
            let rank = |candidate: &Candidate| beam.partition_point(|other| other < candidate) + 1;
            // Twice the expected depth is chance; more means that the filter shuns this place.
            if passing
                .get(k - 1)
                .is_some_and(|last| rank(last) <= beam.len().min(2 * depth as usize))
            {
                let margin = error_margin(plan.ef, k);
                rerank(part, &mut self.scorer, passing, (k, margin), &mut self.found);
                return self.found.len() == k;
            }
            let inside =
                passing.iter().take_while(|candidate| rank(candidate) <= beam.len()).count();
            if inside == 0 {
                return false;
            }
            depth = (2.0 * depth).max((k * beam.len()) as f32 / inside as f32);
        }
    }

    fn scan_codes(&mut self, part: &Part, plan: &Plan, links: &[Link]) {
        let Self { scorer, passing, found, .. } = self;
        passing.reset(plan.k * POOL, plan.k * 2);
        part.codec.stored.simd.vectorize(
            #[inline(always)]
            || score_all(part, scorer, links, passing),
        );
        // A scan misses nothing but what the rerank skips, so it can be careful for little.
        let margin = error_margin(plan.ef.saturating_mul(4), plan.k);
        rerank(part, scorer, passing.candidates(), (plan.k, margin), found);
    }
}

#[inline(always)]
fn score_all(part: &Part, scorer: &mut crate::quantize::Scorer, links: &[Link], best: &mut Beam) {
    let graph = &part.graph;
    let (mut ready, mut next) = (&mut [&[][..]; SCAN_BLOCK], &mut [&[][..]; SCAN_BLOCK]);
    let mut estimates = [0.0; SCAN_BLOCK];
    let mut ready_links: &[Link] = &[];
    for next_links in links.chunks(SCAN_BLOCK).chain([&[][..]]) {
        for (code, &link) in next.iter_mut().zip(next_links) {
            // A slot set holds open slots only.
            *code = graph.code(link).unwrap_or_default();
        }
        scorer.score(
            &part.codec,
            (&ready[..ready_links.len()], &next[..next_links.len()]),
            &mut estimates,
        );
        let threshold = best.threshold();
        for (&link, &estimate) in ready_links.iter().zip(&estimates) {
            if estimate < threshold {
                best.insert(Candidate::new(estimate, link));
            }
        }
        std::mem::swap(&mut ready, &mut next);
        ready_links = next_links;
    }
}
