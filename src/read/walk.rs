//! One query's walk of a part: where it enters, and how wide its beam gets.
//!
//! A beam for a recall is not known beforehand. It starts narrow and doubles, keeping all that it
//! has found, until the [stopping rule](super::stopping) cuts it short.

use super::part::Part;
use super::plan::{Effort, Plan};
use super::rerank::Rerank;
use super::search::{Region, Searcher};
use super::stopping::StoppingRule;
use super::sweep::Sweep;
use crate::format::Link;
use crate::graph::{Course, Reach, Stop};
use crate::quantize::CommonScale;
use crate::route::{Entrance, Routing};

/// A beam wider than this share of the slots is slower than scoring them all.
pub(super) const SCAN_SHARE: usize = 16;
/// A partial reader starts its walk in this many of its shards.
const ENTRY_SHARDS: usize = 4;
/// The first width of a beam that doubles. It sizes the visited set for the many queries that end within it.
const FIRST_HORIZON: usize = 64;
/// Up to this width, more entry points save a walk less than they cost.
const FIRST_ENTRY: usize = 128;
/// Each time the beam has grown this many times wider, the walk enters again at more places.
const REENTRY_GROWTH: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Width<'a> {
    Fixed(usize),
    /// Decided by the rule. Where that takes more than `widest`, the walk gives up.
    Adaptive {
        rule: StoppingRule<'a>,
        widest: usize,
    },
    /// No walk at all.
    Sweep(Sweep<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub region: Region,
    pub routing: Routing,
    pub k: usize,
}

impl Walk {
    fn spans(self, part: &Part) -> bool {
        self.region.is_none() && part.is_whole()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Done,
    /// Done, but calibration cannot vouch for a query this far out.
    Uncalibrated,
    /// A scan is cheaper than going on.
    TooWide,
}

/// The entry points for one width of the beam.
#[derive(Clone, Default)]
pub(super) struct Entries {
    pub links: Vec<Link>,
    /// The width that they were chosen for; zero if there are none yet.
    ef: usize,
    /// The estimate of the closest centroid.
    closest: f32,
}

/// The width to choose entry points for, when a beam that keeps growing has reached `horizon`.
pub(super) fn entry_width(horizon: usize) -> usize {
    let mut stage = FIRST_ENTRY;
    while stage < horizon {
        stage *= REENTRY_GROWTH;
    }
    stage / REENTRY_GROWTH
}

impl Part {
    /// The narrowest beam for which scoring every slot of `region` is faster than walking.
    pub(super) fn scan_width(&self, region: Region) -> usize {
        /// What a row costs a scan besides its bytes, counted in bytes.
        const ROW_OVERHEAD: usize = 128;
        let slots = self.region_slots(region);
        // Keeping a beam in order takes time as the square of its width.
        let bytes = slots.saturating_mul(self.codec.stored.row_bytes() + ROW_OVERHEAD);
        (slots / SCAN_SHARE).min(((bytes / 4) as f32).sqrt() as usize)
    }

    pub(super) fn is_worth_walking(&self, region: Region, ef: usize) -> bool {
        ef < self.scan_width(region)
    }

    /// How wide a walk is, if a typical query takes `ef` and none may take `widest`.
    pub(super) fn width(&self, effort: Effort, k: usize, ef: usize, widest: usize) -> Width<'_> {
        if let Some(sweep) = self.sweep_for(effort, k, ef) {
            return Width::Sweep(sweep);
        }
        let rule = match effort {
            Effort::Recall(recall) => StoppingRule::new(self.manifest.stopping_points(), k, recall),
            _ => None,
        };
        rule.map_or(Width::Fixed(ef), |rule| Width::Adaptive { rule, widest })
    }

    /// The places that `k` vectors may take in a beam: one that crosses shards holds overlap copies.
    pub(super) fn places_for(&self, region: Region, k: usize) -> usize {
        if region.is_none() && !self.catalog.copies.is_empty() { 2 * k } else { k }
    }
}

impl Searcher {
    /// Finds the entry points of a plain search ahead of it, so that a batch can be sorted by them.
    pub(super) fn enter_early(&mut self, part: &Part, plan: &Plan) {
        let walk = Walk { region: None, routing: plan.routing, k: plan.k };
        let ef = match part.width(plan.effort, plan.k, plan.ef, usize::MAX) {
            Width::Fixed(ef) => ef,
            Width::Adaptive { .. } | Width::Sweep(_) => entry_width(FIRST_HORIZON),
        };
        self.enter(part, walk, ef);
    }

    fn enter(&mut self, part: &Part, walk: Walk, ef: usize) {
        if self.entries.ef == ef {
            return;
        }
        let routed;
        let shards = match walk.region {
            None if !part.is_whole() => {
                routed = self.route_to_open(part, walk.routing, ENTRY_SHARDS);
                &routed[..]
            }
            _ => walk.region.as_slice(),
        };
        let Self { scorer, routing_scratch: scratch, entries, .. } = self;
        entries.links.clear();
        (entries.ef, entries.closest) = (ef, f32::INFINITY);
        for shard in shards.iter().copied().map(Some).chain(shards.is_empty().then_some(None)) {
            let entrance = Entrance { shard, ef };
            let closest =
                part.routes.enter(&part.codec, scorer, entrance, scratch, &mut entries.links);
            entries.closest = entries.closest.min(closest);
        }
    }

    /// Walks on until the best `horizon` candidates are expanded. If `new_entries` is a width, the
    /// walk first enters where a beam that wide would.
    pub(super) fn advance(
        &mut self,
        part: &Part,
        walk: Walk,
        leg: Leg,
        observe: impl FnMut(&[Link], &mut [f32]),
    ) {
        let Leg { horizon, new_entries, stop } = leg;
        new_entries.into_iter().for_each(|ef| self.enter(part, walk, ef));
        let Part { graph, codec, .. } = part;
        let entries = if new_entries.is_some() { &self.entries.links[..] } else { &[] };
        let reach = walk.region.map_or(Reach::ALL, |shard| Reach::shard(graph.layout, shard));
        let course = Course { graph, codec, entries, reach, horizon, stop };
        self.walker.walk(course, &mut self.scorer, observe);
    }

    /// Fills the walker's beam.
    pub(super) fn walk(&mut self, part: &Part, walk: Walk, width: Width) -> Outcome {
        let k = part.places_for(walk.region, walk.k);
        let outcome = match width {
            Width::Sweep(sweep) => return self.sweep(part, walk, sweep),
            Width::Adaptive { rule, widest } => self.walk_by_rule(part, walk, rule, widest),
            Width::Fixed(ef) => {
                // One more than k shows whether the k-th has a tie.
                self.walker.reset(ef.max(k + 1), k);
                let leg = Leg { horizon: ef.max(k), new_entries: Some(ef), stop: None };
                self.advance(part, walk, leg, see_all);
                Outcome::Done
            }
        };
        self.margin = Rerank::new(walk.k, self.walker.beam.candidates().len()).margin;
        outcome
    }

    fn walk_by_rule(
        &mut self,
        part: &Part,
        walk: Walk,
        rule: StoppingRule,
        widest: usize,
    ) -> Outcome {
        let k = part.places_for(walk.region, walk.k);
        let (scale, bound) = (self.scale_for(part, walk), self.common_bound());
        let limit = |kth: f32| rule.limit(scale.distance(kth).min(bound)) / scale.unit;
        let stop = Some(Stop { k, limit: &limit });

        self.walker.reset(widest + 1, k);
        let first = if 2 * k < FIRST_HORIZON { FIRST_HORIZON } else { FIRST_ENTRY };
        let (mut horizon, mut entered) = (first.min(widest), 0);
        loop {
            let ef = entry_width(horizon);
            let new_entries = (std::mem::replace(&mut entered, ef) != ef).then_some(ef);
            self.advance(part, walk, Leg { horizon, new_entries, stop }, see_all);
            if self.walker.has_stopped(horizon) {
                break;
            }
            if horizon >= widest {
                return Outcome::TooWide;
            }
            horizon = widest.min(2 * horizon);
        }
        self.judge(part, walk, rule)
    }

    /// From estimates to the distances that a rule looks up.
    pub(super) fn scale_for(&mut self, part: &Part, walk: Walk) -> CommonScale {
        let mut scale = self.scorer.estimator.common;
        if !walk.spans(part) {
            scale.offset -= scale.unit * self.detour(part, walk);
        }
        scale
    }

    /// A query is no harder for being far from a part that can add little to its results.
    pub(super) fn common_bound(&self) -> f32 {
        self.bound.map_or(f32::INFINITY, |bound| self.scorer.estimator.to_common(bound))
    }

    /// Whether `rule` vouches for the beam as it has ended.
    pub(super) fn judge(&self, part: &Part, walk: Walk, rule: StoppingRule) -> Outcome {
        let (scale, bound) = (self.scorer.estimator.common, self.common_bound());
        let k = part.places_for(walk.region, walk.k);
        match self.walker.beam.candidates().get(k.min(rule.calibrated_k()) - 1) {
            Some(kth)
                if walk.spans(part) && !rule.covers(scale.distance(kth.estimate()).min(bound)) =>
            {
                Outcome::Uncalibrated
            }
            _ => Outcome::Done,
        }
    }

    /// How much farther the walk's shards are from the query than the whole part is, as an estimate.
    /// A query is no harder for being far from one shard, which then matters less.
    fn detour(&mut self, part: &Part, walk: Walk) -> f32 {
        let ef = entry_width(FIRST_HORIZON);
        let Self { scorer, routing_scratch: scratch, .. } = self;
        let entrance = Entrance { shard: None, ef };
        let anywhere = part.routes.enter(&part.codec, scorer, entrance, scratch, &mut Vec::new());
        self.enter(part, walk, ef);
        Some(self.entries.closest - anywhere)
            .filter(|more| more.is_finite())
            .unwrap_or(0.0)
            .max(0.0)
    }
}

/// A stretch of a walk.
#[derive(Clone, Copy)]
pub(super) struct Leg<'a> {
    pub horizon: usize,
    pub new_entries: Option<usize>,
    pub stop: Option<Stop<'a>>,
}

impl Entries {
    pub fn forget(&mut self) {
        self.ef = 0;
    }
}

/// One function for all searches, so that the walk is compiled once.
pub(super) fn see_all(_: &[Link], _: &mut [f32]) {}
