//! Searches as calibration needs them: the results of one query at each of many widths.

use super::nearest::{Neighbour, keep_closest};
use super::part::Part;
use super::rerank::{Memo, Rerank};
use super::search::Searcher;
use super::sweep::Diligence;
use super::walk::{Leg, SCAN_SHARE, Walk, entry_width};
use super::{cost, exact};
use crate::GraphKind;
use crate::format::{Key, Link};
use crate::graph::{Beam, Candidate};
use crate::route::Routing;

/// Vectors that a search treats as absent. A stored row would lead the walk straight to its
/// neighbours, which a real query cannot count on.
#[derive(Clone, Copy)]
pub(crate) struct Holdout<'a> {
    pub keys: &'a [Key],
    /// Whether a key is one of them, or a duplicate's.
    pub contains: &'a dyn Fn(Key) -> bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Trial<'a> {
    pub query: &'a [f32],
    pub holdout: Holdout<'a>,
    /// Ascending.
    pub ks: &'a [usize],
    /// Ascending.
    pub widths: &'a [usize],
    /// Whether the widths stand for where a stopping rule ends the walk, and not for fixed beams.
    pub adapts: bool,
}

/// A search for one k, as it stands at one width.
pub(crate) struct Checkpoint<'a> {
    pub k: usize,
    pub width: usize,
    pub found: &'a [Neighbour],
    /// What the stopping rule looks up: the k-th candidate's distance.
    pub distance: f32,
    /// What the stopping rule compares with its limit; zero if the walk cannot stop here.
    pub progress: f32,
    /// In nanoseconds, by a model.
    pub time: f32,
}

/// A trial reranks much the same candidates at each width. A link evicts the one in its place.
struct Measured([(Link, f32); Self::PLACES]);

impl Measured {
    const PLACES: usize = 2048;

    fn new() -> Self {
        Self([(Link::NONE, 0.0); Self::PLACES])
    }
}

impl Memo for Measured {
    fn get(&self, link: Link) -> Option<f32> {
        let (held, distance) = self.0[link.0 as usize % Self::PLACES];
        (held == link).then_some(distance)
    }

    fn put(&mut self, link: Link, distance: f32) {
        self.0[link.0 as usize % Self::PLACES] = (link, distance);
    }
}

impl Part {
    /// The narrowest beam for which the reader scores every vector instead of walking.
    pub fn exact_from_ef(&self) -> usize {
        self.scan_width(None).max(1)
    }

    /// The narrowest beam for which any reader of version 1 does.
    pub fn surely_exact_ef(&self) -> usize {
        (self.open_slots / SCAN_SHARE).max(1)
    }
}

impl Searcher {
    /// Gives `observe` each k at each width that holds it, until it returns false for that k.
    pub fn run_trial(
        &mut self,
        part: &Part,
        trial: Trial,
        observe: impl FnMut(Checkpoint) -> bool,
    ) {
        let hidden = self.prepare_trial(part, trial);
        match part.shape().graph {
            GraphKind::Carve => self.widen_one_walk(trial, hidden, observe),
            GraphKind::Hnsw => self.probe_at_each_width(trial, hidden, observe),
        }
    }

    /// The results for the largest k, from scoring every stored vector.
    pub fn scan_trial(&mut self, part: &Part, trial: Trial) -> Vec<Neighbour> {
        let hidden = self.prepare_trial(part, trial);
        let links = part.region_links(None).filter(|&link| !hidden.is_at(link));
        let k = trial.ks.last().copied().unwrap_or(0);
        exact::scan(part, &mut self.scorer, links, (k, f32::INFINITY))
    }

    /// Like [`run_trial`](Self::run_trial) for sweeps, whose widths count cells. Each ends after the
    /// last cell that has one of the first k of `neighbours`.
    pub fn sweep_trial(
        &mut self,
        part: &Part,
        trial: Trial,
        (diligence, neighbours): (Diligence, &[Key]),
        mut observe: impl FnMut(Checkpoint) -> bool,
    ) {
        let Some(field) = part.field() else { return };
        let hidden = self.prepare_trial(part, trial);
        let Self { sweeper, walker, scorer, found, .. } = self;
        sweeper.begin(field, scorer, None);
        let homes = neighbours.iter().filter_map(|&key| part.catalog.slots(key).next());
        let leads: Vec<f32> = homes.map(|home| sweeper.lead_of(field.cells, home)).collect();
        let (scale, mut reranked) = (scorer.estimator.common, Vec::<Candidate>::new());
        let measured = &mut Measured::new();
        for &k in trial.ks {
            let places = part.places_for(None, k);
            let (beam_width, care) = diligence.for_results(places);
            let last_lead = leads.iter().take(k).fold(0.0, |last, lead| lead.max(last));
            walker.reset(beam_width, places);
            sweeper.rewind();
            reranked.clear();
            for &width in trial.widths {
                sweeper.sweep(
                    (field, care),
                    (scorer, &mut walker.beam),
                    (width, |_| f32::INFINITY),
                    |links, estimates| hidden.hide(links, estimates),
                );
                let (beam, lead) = (walker.beam.candidates(), sweeper.lead().unwrap_or(f32::MAX));
                let Some(kth) = beam.get(places - 1) else { continue };
                if beam != reranked {
                    let rerank = Rerank::with_margin(k, diligence.deviations);
                    rerank.run_with(part, (scorer, measured), beam, found);
                    beam.clone_into(&mut reranked);
                }
                let progress = (width as f32 * lead * scale.unit).min(f32::MAX);
                let (distance, time) =
                    (scale.distance(kth.estimate()), cost::of_sweep(part, k, sweeper));
                if !observe(Checkpoint { k, width, found, distance, progress, time })
                    || lead > last_lead
                {
                    break;
                }
            }
        }
    }

    fn prepare_trial<'a>(&mut self, part: &'a Part, trial: Trial<'a>) -> Hidden<'a> {
        self.prepare(part, trial.query);
        let homes = trial.holdout.keys.iter().filter_map(|&key| part.catalog.slots(key).next());
        let codes = homes.filter_map(|home| part.graph.code(home));
        let estimates = codes.map(|code| self.scorer.score_one(&part.codec, code)).collect();
        Hidden { part, holdout: trial.holdout, estimates }
    }

    /// A wide beam passes through the state in which each narrower one would have ended.
    fn widen_one_walk(
        &mut self,
        trial: Trial,
        hidden: Hidden,
        mut observe: impl FnMut(Checkpoint) -> bool,
    ) {
        let (part, mut ks) = (hidden.part, trial.ks.to_vec());
        let (Some(&k), Some(&widest)) = (ks.last(), trial.widths.last()) else { return };
        let (walk, mut entered) = (Walk { region: None, routing: Routing::default(), k }, 0);
        let places = part.places_for(None, k);
        self.walker.reset(Beam::reserve_for(places).max(widest + 1), places);
        let measured = &mut Measured::new();
        for &width in trial.widths {
            let ef = entry_width(width);
            let new_entries = (std::mem::replace(&mut entered, ef) != ef).then_some(ef);
            let leg = Leg { horizon: width, new_entries, stop: None };
            self.advance(part, walk, leg, |links, estimates| hidden.hide(links, estimates));

            let Self { walker, scorer, found, .. } = self;
            let (beam, scale) = (walker.beam.candidates(), scorer.estimator.common);
            ks.retain(|&k| {
                let places = part.places_for(None, k);
                let Some(kth) = beam.get(places - 1).or(beam.last()).filter(|_| width > places)
                else {
                    return true;
                };
                let reserve = if trial.adapts { Beam::reserve_for(places) } else { 0 };
                let candidates = &beam[..width.max(reserve).min(beam.len())];
                let rerank = Rerank::new(k, candidates.len());
                rerank.run_with(part, (scorer, measured), candidates, found);
                let lead = beam.get(width).map_or(0.0, |next| next.estimate() - kth.estimate());
                let (distance, progress) =
                    (scale.distance(kth.estimate()), width as f32 * lead * scale.unit);
                let time = cost::of_walk(part, k, width, walker.scored);
                observe(Checkpoint { k, width, found, distance, progress, time })
            });
            if ks.is_empty() {
                break;
            }
        }
    }

    /// Graphs that end at their shard are probed, in more shards the wider the beam.
    fn probe_at_each_width(
        &mut self,
        trial: Trial,
        hidden: Hidden,
        mut observe: impl FnMut(Checkpoint) -> bool,
    ) {
        let (part, mut ks, routing) = (hidden.part, trial.ks.to_vec(), Routing::default());
        let shards = self.route(part, routing);
        for &width in trial.widths {
            let held = ks.partition_point(|&k| k < width);
            let Some(&k) = ks[..held].last() else { continue };
            let mut merged = vec![Vec::new(); held];
            for region in shards.iter().take(part.probes_for(width)).copied().map(Some) {
                let walks = part.is_worth_walking(region, width);
                if walks {
                    self.walker.reset(width, k);
                    self.entries.forget();
                    let leg = Leg { horizon: width, new_entries: Some(width), stop: None };
                    let hide =
                        |links: &[Link], estimates: &mut [f32]| hidden.hide(links, estimates);
                    self.advance(part, Walk { region, routing, k }, leg, hide);
                } else {
                    let links = part.region_links(region).filter(|&link| !hidden.is_at(link));
                    self.found = exact::scan(part, &mut self.scorer, links, (k, f32::INFINITY));
                }
                for (merged, &k) in merged.iter_mut().zip(&ks) {
                    if walks {
                        let rerank = Rerank::new(k, width);
                        let candidates = self.walker.beam.candidates();
                        rerank.run(part, &mut self.scorer, candidates, &mut self.found);
                    }
                    merged.extend(&self.found);
                    keep_closest(merged, k);
                }
            }
            let mut merged = merged.iter();
            ks.retain(|&k| {
                let checkpoint =
                    |found| Checkpoint { k, width, found, distance: 0.0, progress: 0.0, time: 0.0 };
                merged.next().is_none_or(|found| observe(checkpoint(found)))
            });
        }
    }
}

struct Hidden<'a> {
    part: &'a Part,
    holdout: Holdout<'a>,
    /// The holdout's, which duplicates share but for rounding. They spare most slots a look at their key.
    estimates: Vec<f32>,
}

impl Hidden<'_> {
    fn is_at(&self, link: Link) -> bool {
        self.part.key(link).is_some_and(|&key| (self.holdout.contains)(key))
    }

    #[inline(always)]
    fn hide(&self, links: &[Link], estimates: &mut [f32]) {
        for hidden in &self.estimates {
            let is_like = |estimate: f32| (estimate - hidden).abs() <= 1e-5 * hidden.abs() + 1e-12;
            if estimates.iter().fold(false, |any, &estimate| any | is_like(estimate)) {
                for (&link, estimate) in links.iter().zip(&mut *estimates) {
                    if is_like(*estimate) && self.is_at(link) {
                        *estimate = f32::INFINITY;
                    }
                }
            }
        }
    }
}
