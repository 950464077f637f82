//! Records what each query finds as its beam widens.

use rayon::prelude::*;

use super::queries::{Kind, Query};
use super::{Bench, KS};
use crate::build::rows;
use crate::quantize::Scorer;
use crate::read::{Checkpoint, FULL_RECALL, Neighbour, Searcher};
use crate::{GraphKind, Result};

/// Each round starts over, with the queries that still miss something, and goes to one of these.
const ROUND_WIDTHS: [usize; 5] = [256, 1024, 4096, 16_384, WIDEST];
const WIDEST: usize = 32_768;
/// Past this width a round is dear, and is run only while misses are `AMPLE_MISSES` times the goal.
const AMPLE_WIDTH: usize = 4096;
const AMPLE_MISSES: f32 = 3.5;
/// Made-up queries take the widest beams, so their last misses are extrapolated and not measured.
const MADE_UP_MISSES: f32 = 0.006;

/// A search as it would have ended at one width.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub width: usize,
    /// As in [`Checkpoint`].
    pub distance: f32,
    pub progress: f32,
    pub time: f32,
    /// The share of the true neighbours that it lacks.
    pub missed: f32,
}

/// One query's search for one k.
pub(super) struct Trace {
    pub k: usize,
    /// The true neighbours: fewer than `k` only if there are no more rows.
    wanted: usize,
    /// The distance of the last of them, by the vectors as given.
    limit: f32,
    pub steps: Vec<Step>,
    /// Whether it is to be searched in the next round.
    open: bool,
}

impl Trace {
    pub fn new(k: usize, distances: &[f32]) -> Self {
        let limit = distances.last().copied().unwrap_or(f32::INFINITY);
        Self { k, wanted: distances.len(), limit, steps: Vec::new(), open: true }
    }

    /// Another for the same search, with no steps.
    pub fn blank(&self) -> Self {
        Self { steps: Vec::new(), ..*self }
    }

    /// Makes `checkpoint` the last step, and returns what it misses.
    pub fn add(&mut self, bench: &Bench, query: &[f32], checkpoint: Checkpoint) -> f32 {
        let Checkpoint { width, found, distance, progress, time, .. } = checkpoint;
        let missed = self.missed_by(bench, query, found);
        self.steps.truncate(self.steps.partition_point(|step| step.width < width));
        self.steps.push(Step { width, distance, progress, time, missed });
        missed
    }

    /// What a beam of `width` misses. Past the last step nothing more is known to be found.
    pub fn missed_at(&self, width: usize) -> f32 {
        let reached = self.steps.partition_point(|step| step.width <= width);
        self.steps[..reached].last().map_or(1.0, |step| step.missed)
    }

    /// A result counts if it is no farther than the true k-th neighbour, by the vectors as given.
    pub fn missed_by(&self, bench: &Bench, query: &[f32], found: &[Neighbour]) -> f32 {
        let (job, given) = (bench.job, rows::as_given(bench.job));
        let mut scorer = bench.rounds.then(|| Scorer::for_query(&given, query));
        let distance = |neighbour: &Neighbour| match &mut scorer {
            Some(scorer) => scorer.distance(&given, job.points.row(job.labels.row(neighbour.key))),
            None => neighbour.distance,
        };
        let hits = found.iter().take(self.k).map(distance).filter(|&each| each <= self.limit);
        self.wanted.saturating_sub(hits.count()) as f32 / self.wanted as f32
    }
}

/// The widths that a trace has steps at, below `end`: the first for each k, and the powers of two,
/// at which a walk enters again, with steps between them. Probing starts over at each, so has fewer.
pub(super) fn widths(adapts: bool, end: usize) -> Vec<usize> {
    let eighths: &[usize] = if adapts { &[8, 10, 12, 14] } else { &[8, 12] };
    let steps = (1..24).flat_map(|power| eighths.iter().map(move |eighths| (eighths << power) / 8));
    let mut widths: Vec<usize> =
        steps.chain(KS.map(|k| k + 1)).filter(|&width| width < end).collect();
    widths.sort_unstable();
    widths.dedup();
    widths
}

pub(super) fn record(bench: &Bench, queries: &mut [Query]) -> Result<()> {
    // Probing has no walk to go on with, so a round costs no more for being one width.
    let walks = bench.part.shape().graph == GraphKind::Carve;
    let probed = bench.widths.iter().copied().filter(|&width| width <= WIDEST);
    let (ends, mut done) = (if walks { ROUND_WIDTHS.to_vec() } else { probed.collect() }, 0);
    for end in ends {
        let first = if walks { 0 } else { done };
        done = bench.widths.partition_point(|&width| width <= end);
        let widths = &bench.widths[first..done];
        let each = queries.par_iter_mut().with_max_len(16);
        each.try_for_each_init(Searcher::default, |searcher, query| {
            search(bench, searcher, query, widths);
            bench.job.monitor.check()
        })?;
        for (kind, k) in Kind::ALL.into_iter().flat_map(|kind| KS.map(|k| (kind, k))) {
            let of_kind = queries.iter_mut().filter(|query| query.kind == kind);
            let mut traces: Vec<_> =
                of_kind.flat_map(|query| &mut query.traces).filter(|trace| trace.k == k).collect();
            let widen = done < bench.widths.len() && should_widen(bench, kind, &traces, end);
            traces.iter_mut().for_each(|trace| trace.open &= widen && trace.missed_at(end) > 0.0);
        }
    }
    Ok(())
}

fn search(bench: &Bench, searcher: &mut Searcher, query: &mut Query, widths: &[usize]) {
    let Query { search, traces, .. } = query;
    let widest = widths.last().copied().unwrap_or(0);
    let mut open: Vec<_> =
        traces.iter_mut().filter(|trace| trace.open && trace.k < widest).collect();
    // One walk serves every k, except that the ties which a beam holds follow k.
    for traces in open.chunks_mut(if bench.has_plateaus { 1 } else { KS.len() }) {
        let ks: Vec<usize> = traces.iter().map(|trace| trace.k).collect();
        let observe = |checkpoint: Checkpoint| {
            let Checkpoint { k, width, .. } = checkpoint;
            let Some(trace) = traces.iter_mut().find(|trace| trace.k == k) else { return false };
            let missed = trace.add(bench, &search.vector, checkpoint);
            // A wider beam would find them all too, unless it meets rows that rounding brought closer.
            missed > 0.0 || bench.rounds && width < ROUND_WIDTHS[0] / 4
        };
        search
            .with_trial(bench, &ks, widths, |trial| searcher.run_trial(bench.part, trial, observe));
    }
}

pub(super) fn mean_missed<'a>(
    traces: impl ExactSizeIterator<Item = &'a Trace>,
    width: usize,
) -> f32 {
    let count = traces.len().max(1) as f32;
    traces.map(|trace| trace.missed_at(width)).sum::<f32>() / count
}

fn should_widen(bench: &Bench, kind: Kind, traces: &[&mut Trace], width: usize) -> bool {
    let missed_at = |width| mean_missed(traces.iter().map(|trace| &**trace), width);
    let goal = if kind == Kind::MadeUp { MADE_UP_MISSES } else { 1.0 - FULL_RECALL };
    let missed = missed_at(width);
    // A store that rounds has a ceiling, which no width passes.
    let stalled = bench.rounds && missed < 1.0 && missed > 0.9 * missed_at(width / 4);
    !stalled && missed > if width < AMPLE_WIDTH { goal } else { AMPLE_MISSES * goal }
}
