//! Searches under a filter.
//!
//! A walk goes through all slots, passing or not. Calibration vouches for the mean recall of the
//! first so many of its beam, so the walk must be made for enough of them that the k which pass
//! lie no deeper than those do on average. Where such a walk would cost more than scoring the code
//! of every passing slot, that is done instead.

use super::exact;
use super::filter::Filter;
use super::part::Part;
use super::plan::{Effort, Plan};
use super::rerank::Rerank;
use super::search::{Region, Searcher};
use super::walk::{Outcome, Walk};
use crate::format::Link;
use crate::graph::{Beam, Candidate};
use crate::quantize::Scorer;

/// Codes that a scan scores in the time that a walk takes for each link of each place in its beam.
const SCANNED_PER_LINK: f32 = 1.5;
/// Scoring codes pays only if it spares the rerank most of the slots.
const MIN_SCANNED_PER_RESULT: usize = 4;
/// Codes scored while as many are being fetched.
const SCAN_BLOCK: usize = 32;
/// How much deeper than planned the passing slots may lie. Under a random filter as many queries
/// find theirs shallower, and each retry is a whole walk.
const DEPTH_SLACK: f32 = 1.3;

impl Searcher {
    /// `share` is about what share of the slots passes.
    pub(super) fn search_restricted(
        &mut self,
        part: &Part,
        plan: &Plan,
        region: Region,
        filter: &Filter,
        share: f32,
    ) {
        let approximate = !matches!(plan.effort, Effort::Exact);
        if approximate && self.walk_restricted(part, plan, region, filter, share) {
            return;
        }
        let links = filter.slots(part).within(part, region);
        if approximate
            && part.codec.quantizer.is_some()
            && links.len() / MIN_SCANNED_PER_RESULT > plan.k
            && self.scan_codes(part, plan, links)
        {
            return;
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
        filter: &Filter,
        share: f32,
    ) -> bool {
        let k = plan.k;
        let passing_slots = share * part.region_slots(region) as f32;
        let mut affordable = passing_slots / (SCANNED_PER_LINK * part.graph.degree as f32);
        // The k of an unfiltered search whose results have the mean rank that these should have.
        let mut depth = ((k + 1) as f32 / share - 1.0).ceil();
        loop {
            let ef = match plan.effort {
                Effort::Ef(_) => (plan.ef as f32 * depth / k as f32) as usize,
                effort => effort.setting(part, depth as usize).ef,
            };
            // Some queries take more than the typical one, and having begun is a reason to finish.
            let widest = part.scan_width(region).min((2.0 * affordable) as usize);
            if !(ef as f32 <= affordable && ef < widest) {
                return false;
            }
            let walk = Walk { region, routing: plan.routing, k: depth as usize };
            let outcome = self.walk(part, walk, part.width(plan.effort, walk.k, ef, widest));
            if outcome == Outcome::TooWide {
                return false;
            }
            affordable -= self.walker.beam.candidates().len().max(ef) as f32;

            let needed = self.sift_beam(part, filter, part.places_for(region, k));
            if needed <= DEPTH_SLACK * part.places_for(region, walk.k) as f32 {
                // The deeper the results lie, the closer together they are for the codes' noise.
                let beam = self.walker.beam.candidates();
                let deepest = beam[(needed as usize).min(beam.len()) - 1];
                let mut rerank = Rerank::new(k, 2 * self.passing.len());
                rerank.margin = rerank.margin.max(self.margin);
                rerank.at_least =
                    rerank.at_least.max(self.passing.partition_point(|&each| each <= deepest));
                rerank.run(part, &mut self.scorer, &self.passing, &mut self.found);
                return self.conclude(part, plan, region, outcome);
            }
            depth = needed.max(1.5 * depth).ceil();
        }
    }

    /// Puts the beam's passing candidates in `passing`. Returns the k of an unfiltered search whose
    /// results lie as deep as the best `k` of them do.
    fn sift_beam(&mut self, part: &Part, filter: &Filter, k: usize) -> f32 {
        let (beam, passing) = (&self.walker.beam, &mut self.passing);
        let (width, mut ranks) = (beam.candidates().len() as f32, 0);
        passing.clear();
        filter.prefetch(beam.candidates().iter().map(|candidate| candidate.link()));
        for (rank, &candidate) in (1..).zip(beam.candidates()) {
            if filter.passes(part, candidate.link()) {
                ranks += if passing.len() < k { rank } else { 0usize };
                passing.push(candidate);
            }
        }
        match passing.get(k - 1) {
            None => 2.0 * width * k as f32 / passing.len() as f32,
            // Copies that the beam had no room for may pass. A deeper walk holds more of them.
            Some(kth)
                if beam.lost_ties().iter().any(|lost| lost < kth && !lost.ties_with(*kth)) =>
            {
                4.0 * width
            }
            Some(_) => 2.0 * ranks as f32 / k as f32 - 1.0,
        }
    }

    /// Returns false if the codes cannot tell the closest from the rest.
    fn scan_codes(&mut self, part: &Part, plan: &Plan, links: &[Link]) -> bool {
        let Self { scorer, pool, found, .. } = self;
        let (k, size) = (plan.k, Rerank::checked_pool(plan.k));
        pool.reset(size, size);
        part.codec.stored.simd.vectorize(
            #[inline(always)]
            || score_all(part, scorer, links, pool),
        );
        // A scan misses nothing but what the rerank skips, so it can be careful for little.
        let rerank = Rerank::new(k, plan.ef.min(links.len()).saturating_mul(4));
        let ruled_out = rerank.run(part, scorer, pool.candidates(), found);
        found.len() == k && (ruled_out || pool.candidates().len() == links.len())
    }
}

#[inline(always)]
fn score_all(part: &Part, scorer: &mut Scorer, links: &[Link], best: &mut Beam) {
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
