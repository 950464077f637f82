//! Fits the stopping rules to the traces.
//!
//! A rule is a limit at each of a few distances. Each limit is raised until the searches that stop
//! near its distance have the recall. So the recall holds for any mix of near and far queries.

use rayon::prelude::*;

use super::queries::{Kind, Query, Way};
use super::replay::{Ending, Replay};
use super::traces::Trace;
use super::{Bench, KS};
use crate::format::StoppingPoint;
use crate::read::OVERLOOKED_SHARE;

const MAX_POINTS: usize = 12;
/// Queries for each point when k is 1. Larger k's vary less, and need fewer.
const QUERIES_PER_POINT: f32 = 160.0;
/// The least that a limit is raised by. It overshoots the beam by about 1.5% on average.
const SMALLEST_RAISE: f32 = 1.04;
/// Doubling covers all of f32 in 280 raises; the rest are for the last, small ones.
const MAX_RAISES: usize = 1000;
/// Halving the misses takes a limit two to three times higher. Where the last few of a point's
/// queries seem to take more than this, they are strays that are not worth it.
const MOST_PER_HALVING: f32 = 4.0;
/// Up to a recall of 0.94 the misses are many, and mean what they say.
const FIRST_BOUNDED_COLUMN: usize = 4;
const LARGEST_LIMIT: f32 = 1e37;

pub(super) fn fit(bench: &Bench, queries: &[Query]) -> Vec<StoppingPoint> {
    let rules: Vec<_> =
        KS.par_iter().map(|&k| fit_one(bench, queries, (Way::Walk, k), 0.0)).collect();
    rules.concat()
}

/// For sweeps of which the kind that overlooks the most overlooks this share.
pub(super) fn fit_sweeps(
    bench: &Bench,
    queries: &[Query],
    k: usize,
    overlooked: f32,
) -> Vec<StoppingPoint> {
    fit_one(bench, queries, (Way::Sweep, k), overlooked)
}

/// The variance of a query's misses, over their mean. Its neighbours are missed one by one, and
/// some queries are harder than others.
fn dispersion(k: usize) -> f32 {
    1.0 / k as f32 + 0.06
}

/// The misses of some searches.
#[derive(Clone, Copy, Default)]
struct Tally {
    weight: f32,
    /// To rounding, and what is overlooked.
    lost: f32,
    avoidable: f32,
}

impl Tally {
    fn add(&mut self, weight: f32, lost: f32, avoidable: f32) {
        self.weight += weight;
        self.lost += weight * lost;
        self.avoidable += weight * avoidable;
    }

    /// How many times too many the avoidable misses are. Near a ceiling that rounding sets, the
    /// last few are not worth any width.
    fn excess(self, misses: f32) -> f32 {
        let allowed = (misses * self.weight - self.lost).max(misses * self.weight / 4.0);
        if allowed > 0.0 { self.avoidable / allowed } else { 0.0 }
    }
}

/// What raising one limit stands to gain, and to cost.
#[derive(Clone, Copy, Default)]
struct Yield {
    misses: f32,
    width: f32,
}

impl Yield {
    fn rate(&self) -> f32 {
        self.misses / (self.width + 1.0)
    }
}

/// What one query adds to the misses at its distance.
#[derive(Clone, Copy)]
struct Influence {
    weight: f32,
    /// What its misses are multiplied by.
    severity: f32,
}

impl Influence {
    fn new(kind: Kind, (way, k): (Way, usize), has_sample_queries: bool) -> Self {
        let (weight, severity) = match kind {
            Kind::Itself => (0.0, 0.0),
            // Where the user's queries reach, made-up ones have nothing to add.
            Kind::Typical if has_sample_queries => (20.0, 1.0),
            // Hiding a row leaves a hole in the graph, so it misses more of its nearest neighbours
            // than a real query does.
            Kind::Typical | Kind::Stranger if k <= 10 && way == Way::Walk => (1.0, 0.6),
            // Real queries far from the rows have their neighbours in more cells than made-up ones do.
            Kind::MadeUp if way == Way::Sweep => (1.0, 1.7),
            // Real short queries have their farther neighbours in more places than made-up ones do.
            Kind::MadeUp if k > 10 => (1.0, 1.15),
            _ => (1.0, 1.0),
        };
        Self { weight, severity }
    }
}

struct Fit<'a> {
    k: usize,
    overlooked: f32,
    replays: Vec<Replay<'a>>,
    /// By kind.
    influences: [Influence; Kind::ALL.len()],
    limits: Vec<f32>,
}

impl Fit<'_> {
    /// Raises some limits if more than `asked` is missed. Returns whether it did.
    fn raise(&mut self, asked: f32, bounds: &[f32]) -> bool {
        let mut by_point = [Tally::default(); MAX_POINTS];
        let mut by_kind = [(Tally::default(), [Yield::default(); MAX_POINTS]); Kind::ALL.len()];
        // A sweep for a high recall takes more care than those that were traced.
        let relief = (OVERLOOKED_SHARE * asked / self.overlooked).min(1.0);
        for replay in &mut self.replays {
            let lost = replay.lost + relief * replay.overlooked;
            let Ending { place, width, avoidable } = replay.stop(&self.limits);
            let Influence { weight, severity } = self.influences[replay.kind as usize];
            let (total, yields) = &mut by_kind[replay.kind as usize];
            total.add(1.0, lost, avoidable);
            for (point, share) in place.points() {
                by_point[point].add(share * weight, lost, avoidable * severity);
                yields[point].misses += share * avoidable;
                yields[point].width += share * width as f32;
            }
        }
        let excesses =
            by_point.iter().map(|tally| tally.excess(asked)).enumerate().take(bounds.len());
        let excesses = excesses.filter(|&(point, _)| self.limits[point] < bounds[point]).collect();
        if self.apply(excesses) {
            return true;
        }

        // Easier queries at the same distances must not hide that one kind falls short. What it
        // lacks is made up where that is cheapest.
        let mut excesses = Vec::new();
        for kind in [Kind::Typical, Kind::Stranger, Kind::Itself] {
            let (total, yields) = &by_kind[kind as usize];
            // One standard error of the sample is kept in hand.
            let error = (asked * dispersion(self.k) / total.weight).sqrt();
            let excess = total.excess((asked - error).max(asked / 2.0));
            let best = yields.iter().map(Yield::rate).fold(0.0, f32::max);
            let cheap = (0..self.limits.len()).filter(|&point| yields[point].rate() > 0.7 * best);
            excesses.extend(cheap.map(|point| (point, excess)));
        }
        self.apply(excesses)
    }

    /// Takes points, each with how many times too many the misses are.
    fn apply(&mut self, excesses: Vec<(usize, f32)>) -> bool {
        let mut raised = false;
        for (point, excess) in excesses {
            if excess > 1.0 && self.limits[point] < LARGEST_LIMIT {
                self.limits[point] *= excess.sqrt().sqrt().clamp(SMALLEST_RAISE, 2.0);
                raised = true;
            }
        }
        raised
    }
}

fn fit_one(
    bench: &Bench,
    queries: &[Query],
    search: (Way, usize),
    overlooked: f32,
) -> Vec<StoppingPoint> {
    let (way, k) = search;
    let traces = queries.iter().filter_map(|query| Some((query.kind, query.trace_of(way, k)?)));
    let traces: Vec<(Kind, &Trace)> = traces.filter(|(_, trace)| !trace.steps.is_empty()).collect();
    let Some(Distances { points: distances, edge }) = Distances::new(&traces, k) else {
        return Vec::new();
    };
    let replays = queries.iter().filter_map(|query| Replay::new(bench, query, search, &distances));
    let replays: Vec<Replay> = replays.collect();
    let informed = bench.job.options.sample_queries.is_some();
    let mut fit = Fit {
        k,
        overlooked,
        limits: vec![smallest_limit(&replays); distances.len()],
        replays,
        influences: Kind::ALL.map(|kind| Influence::new(kind, search, informed)),
    };

    let point = |&distance| StoppingPoint { k: k as u32, distance, limits: [0.0; _] };
    let mut points: Vec<StoppingPoint> = distances.iter().map(point).collect();
    for column in 0..StoppingPoint::RECALLS {
        let misses = 0.5f32.powi(column as i32 + 1);
        let most = if column < FIRST_BOUNDED_COLUMN { f32::INFINITY } else { MOST_PER_HALVING };
        let bounds: Vec<f32> = fit.limits.iter().map(|limit| limit * most).collect();
        (0..MAX_RAISES).find(|_| !fit.raise(misses, &bounds));
        points.iter_mut().zip(&fit.limits).for_each(|(point, &limit)| point.limits[column] = limit);
    }
    points.extend(extrapolate(&points, edge));
    points
}

/// A limit at which nearly every search stops at its first step.
fn smallest_limit(replays: &[Replay]) -> f32 {
    let first = replays.iter().map(|replay| replay.steps[0].progress);
    let mut first: Vec<f32> =
        first.filter(|progress| progress.is_normal() && *progress > 0.0).collect();
    first.sort_unstable_by(f32::total_cmp);
    first.get(first.len() / 20).copied().unwrap_or(f32::MIN_POSITIVE).min(LARGEST_LIMIT)
}

struct Distances {
    /// At least two, ascending, with about as many queries near each.
    points: Vec<f32>,
    /// A little past the farthest query.
    edge: f32,
}

impl Distances {
    fn new(traces: &[(Kind, &Trace)], k: usize) -> Option<Self> {
        let others = traces.iter().filter(|trace| trace.0 != Kind::Itself);
        let last = others.filter_map(|(_, trace)| Some(trace.steps.last()?.distance));
        let mut all: Vec<f32> = last.filter(|distance| distance.is_finite()).collect();
        all.sort_unstable_by(f32::total_cmp);
        let (&farthest, &median) = (all.last()?, all.get(all.len() / 2)?);
        let count = all.len() as f32 / (QUERIES_PER_POINT * dispersion(k).sqrt());
        let (count, ends) = ((count as usize).clamp(3, MAX_POINTS), all.len() / 100);
        let quantile = |at| all[ends + at * (all.len() - 1 - 2 * ends) / (count - 1)];
        let mut points: Vec<f32> = (0..count).map(quantile).collect();
        points.dedup();
        (points.len() > 1).then(|| Self { points, edge: farthest + (farthest - median) / 4.0 })
    }
}

/// A last point at `edge`, where the limits have gone on rising as they did, within reason.
fn extrapolate(points: &[StoppingPoint], edge: f32) -> Option<StoppingPoint> {
    const MOST_GROWTH: f32 = 4.0;
    let [before, last] = points.last_chunk()?;
    let steps = (edge - last.distance) / (last.distance - before.distance);
    let limit = |at: usize| {
        let growth = 1.0 + (last.limits[at] / before.limits[at] - 1.0) * steps;
        last.limits[at] * growth.clamp(1.0, MOST_GROWTH)
    };
    (steps > 0.0 && steps.is_finite()).then(|| StoppingPoint {
        distance: edge,
        limits: std::array::from_fn(limit),
        ..*last
    })
}
