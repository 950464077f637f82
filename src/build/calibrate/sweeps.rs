//! Finds out for which searches a sweep is faster than a walk, and when it may stop.

use rayon::prelude::*;

use super::queries::{Kind, Query, Way};
use super::traces::{Trace, mean_missed};
use super::{Bench, KS, rules, traces};
use crate::Result;
use crate::format::{StoppingPoint, SweepRecord, Sweeps};
use crate::read::{Checkpoint, Diligence, OVERLOOKED_SHARE, Searcher};

/// It overlooks about one neighbour in a hundred, which suits a recall of 0.95.
const DILIGENCE: Diligence = Diligence { depth: 1.6, deviations: 2.0 };
/// A sample cannot show that less is overlooked.
const LEAST_OVERLOOKED: f32 = 0.002;
/// Where more is, the codes are too noisy for a beam that does not grow.
const MOST_OVERLOOKED: f32 = 0.05;

pub(super) fn measure(bench: &Bench, queries: &mut [Query]) -> Result<Sweeps> {
    let Some(cells) = bench.part.cells.as_ref().filter(|_| bench.adapts) else {
        return Ok(Sweeps::default());
    };
    let mut widths = traces::widths(true, cells.records.len());
    widths.insert(0, 1);
    widths.push(cells.records.len());
    widths.dedup();
    let each = queries.par_iter_mut().with_max_len(16);
    each.try_for_each_init(Searcher::default, |searcher, query| {
        record(bench, searcher, query, &widths);
        bench.job.monitor.check()
    })?;

    let queries = &*queries;
    let for_k = |&k: &usize| {
        let overlooked = Kind::ALL.map(|kind| overlooked(bench, queries, kind, k));
        let overlooked = overlooked.into_iter().fold(LEAST_OVERLOOKED, f32::max);
        let recalls = faster_recalls(queries, k, overlooked);
        let rule = rules::fit_sweeps(bench, queries, k, overlooked);
        let Diligence { depth, deviations } = DILIGENCE;
        let recalls = recalls.filter(|_| overlooked <= MOST_OVERLOOKED).unwrap_or_default();
        let record = SweepRecord { k: k as u32, recalls, overlooked, depth, deviations };
        (!rule.is_empty()).then_some((record, rule))
    };
    let (records, rules): (Vec<_>, Vec<_>) = KS.par_iter().filter_map(for_k).unzip();
    let is_used = records.iter().any(|record| record.recalls[0] < record.recalls[1]);
    Ok(if is_used { Sweeps { records, rules: rules.concat() } } else { Sweeps::default() })
}

/// Sweeps for each k, as far as the last cell that has one of its true neighbours.
fn record(bench: &Bench, searcher: &mut Searcher, query: &mut Query, widths: &[usize]) {
    let Query { search, traces, sweeps, neighbours, .. } = query;
    let ks: Vec<usize> = traces.iter().map(|trace| trace.k).collect();
    *sweeps = traces.iter().map(Trace::blank).collect();
    let observe = |checkpoint: Checkpoint| {
        let trace = sweeps.iter_mut().find(|trace| trace.k == checkpoint.k);
        trace.is_some_and(|trace| trace.add(bench, &search.vector, checkpoint) > 0.0)
    };
    search.with_trial(bench, &ks, widths, |trial| {
        searcher.sweep_trial(bench.part, trial, (DILIGENCE, neighbours), observe);
    });
}

/// The share of their neighbours that the queries of a kind miss however far they sweep.
fn overlooked(bench: &Bench, queries: &[Query], kind: Kind, k: usize) -> f32 {
    let of_kind = queries.iter().filter(|query| query.kind == kind);
    let each: Vec<f32> =
        of_kind.filter_map(|query| Some(query.ceilings(bench, Way::Sweep, k)?.1)).collect();
    each.iter().sum::<f32>() / each.len().max(1) as f32
}

/// Nanoseconds for a typical query to miss a share of its neighbours besides those that
/// it never finds, at one width for all. `None` if there are no traces.
fn time_for(queries: &[Query], way: Way, k: usize, misses: f32) -> Option<f32> {
    let typical = queries.iter().filter(|query| query.kind == Kind::Typical);
    let traces: Vec<&Trace> = typical.filter_map(|query| query.trace_of(way, k)).collect();
    let longest = traces.iter().max_by_key(|trace| trace.steps.len())?;
    let missed_at = |width| mean_missed(traces.iter().copied(), width);
    let time_at = |width: usize| {
        let steps =
            traces.iter().filter_map(|trace| trace.steps.iter().find(|step| step.width == width));
        let (count, sum) =
            steps.fold((0.0, 0.0), |(count, sum), step| (count + 1.0, sum + step.time));
        sum / count
    };
    let goal = missed_at(usize::MAX) + misses;
    let at = longest.steps.partition_point(|step| missed_at(step.width) > goal);
    let after = longest.steps.get(at).or(longest.steps.last())?.width;
    let before = longest.steps[at.saturating_sub(1)].width;
    let share = (missed_at(before) - goal) / (missed_at(before) - missed_at(after));
    let share = if share.is_finite() { share.clamp(0.0, 1.0) } else { 1.0 };
    Some(time_at(before) + share * (time_at(after) - time_at(before)))
}

/// The recalls between which a sweep is the faster.
fn faster_recalls(queries: &[Query], k: usize, overlooked: f32) -> Option<[f32; 2]> {
    /// Past this many halvings of the misses, the sample says too little.
    const HALVINGS: i32 = StoppingPoint::RECALLS as i32 - 2;
    let gain = |halvings: i32| {
        let misses = 0.5f32.powi(halvings);
        let left = misses - overlooked.min(OVERLOOKED_SHARE * misses);
        Some(time_for(queries, Way::Walk, k, misses)? / time_for(queries, Way::Sweep, k, left)?)
    };
    let wins: Vec<i32> = (1..=HALVINGS).filter(|&halvings| gain(halvings) > Some(1.0)).collect();
    let recall = |halvings: i32| 1.0 - 0.5f32.powi(halvings) * std::f32::consts::SQRT_2;
    let (&first, &last) = wins.first().zip(wins.last())?;
    Some([
        if first == 1 { 0.0 } else { recall(first) },
        if last == HALVINGS { 1.0 } else { recall(last + 1) },
    ])
}
