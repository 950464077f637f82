//! Among equal distances the smallest ids win, whatever k is. A beam knows nothing of ids, and
//! holds only so many ties, so where it may have dropped some they are looked for again.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::exact;
use super::nearest::{Neighbour, keep_closest};
use super::part::Part;
use super::plan::Plan;
use super::search::{Region, Searcher};
use crate::format::{Key, Link};
use crate::graph::{Candidate, Reach};

impl Searcher {
    /// Gives the last places of `found` to the smallest keys among the slots that tie with its last.
    pub(super) fn settle_ties(&mut self, part: &Part, plan: &Plan, region: Region) {
        let Self { scorer, walker, found, .. } = self;
        let beam = walker.beam.candidates();
        let Some(last) = found.last().copied() else { return };
        let Some(&tie) = beam.iter().find(|each| each.link() == last.link) else { return };
        let is_tie = |other: &Candidate| other.ties_with(tie);
        let lost = walker.beam.lost_ties().iter().filter(|lost| is_tie(lost));
        let mut met: Vec<Link> = lost.map(|lost| lost.link()).collect();
        if met.is_empty() && !beam.last().is_some_and(is_tie) {
            return;
        }

        // Each copy of a vector links to the first, and they are chained in the order of their keys.
        met.push(last.link);
        let reach = region.map_or(Reach::ALL, |shard| Reach::shard(part.graph.layout, shard));
        let (mut seen, mut waiting, mut largest) = (HashSet::new(), BinaryHeap::new(), last.key);
        loop {
            let keyed = met.drain(..).filter_map(|link| Some((*part.key(link)?, link)));
            waiting.extend(
                keyed.filter(|&(key, link)| key <= largest && seen.insert(link)).map(Reverse),
            );
            let Some(Reverse((key, link))) = waiting.pop().filter(|next| next.0.0 <= largest)
            else {
                return;
            };
            let is_new = found.iter().all(|neighbour| neighbour.key != key);
            if is_new && plan.filter.is_none_or(|(filter, _)| filter.passes(part, link)) {
                let distance =
                    scorer.distance(&part.codec.stored, part.row(link).unwrap_or_default());
                found.push(Neighbour { distance, key, link });
                keep_closest(found, plan.k);
                largest = found.last().map_or(largest, |last| last.key);
            }
            let own = part.graph.code(link);
            let links = part.graph.links(link).unwrap_or_default().iter().copied();
            met.extend(links.filter(|&next| reach.contains(next) && part.graph.code(next) == own));
        }
    }

    /// For a query that is equally far from everything, so that no link leads anywhere.
    pub(super) fn take_smallest_keys(&mut self, part: &Part, plan: &Plan, region: Region) {
        let wanted = |link: &Link| {
            part.key(*link).is_some()
                && region.is_none_or(|shard| part.graph.layout.shard(*link) == shard)
                && plan.filter.is_none_or(|(filter, _)| filter.passes(part, *link))
        };
        // Past as many keys as there are slots to return, scoring all those is quicker.
        let share = plan.filter.map_or(1.0, |(_, share)| share);
        let tries = part.shape().vectors.min((share * part.region_slots(region) as f32) as usize);
        let keys = (0..tries as u32).map(Key);
        let smallest = keys.filter_map(|key| part.catalog.slots(key).find(wanted)).take(plan.k);
        let smallest: Vec<Link> = smallest.collect();
        let (scorer, limits) = (&mut self.scorer, (plan.k, plan.radius));
        self.found = match plan.filter {
            _ if smallest.len() == plan.k => {
                exact::scan(part, scorer, smallest.into_iter(), limits)
            }
            Some((filter, _)) => exact::scan(
                part,
                scorer,
                filter.slots(part).within(part, region).iter().copied(),
                limits,
            ),
            None => exact::scan(part, scorer, part.region_links(region), limits),
        };
    }
}
