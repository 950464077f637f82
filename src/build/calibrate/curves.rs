//! Recall against the width of the beam, for queries like the samples.

use rayon::prelude::*;

use super::Bench;
use super::queries::{Kind, Query};
use super::traces::mean_missed;
use crate::Result;
use crate::format::CalibrationPoint;
use crate::read::{FULL_RECALL, Searcher};

pub(super) const KS: [usize; 3] = [1, 10, 100];

pub(super) fn measure(bench: &Bench, queries: &[Query]) -> Result<Vec<CalibrationPoint>> {
    let (part, mut points) = (bench.part, Vec::new());
    for k in KS {
        let of_kind = |kind| {
            let queries = queries.iter().filter(move |query| query.kind == kind);
            queries.filter_map(|query| query.trace(k)).collect::<Vec<_>>()
        };
        let kinds = [Kind::Typical, Kind::Stranger, Kind::Itself].map(of_kind);
        if kinds[0].is_empty() {
            continue;
        }
        let point = |ef: usize, probes: usize, missed: f32| CalibrationPoint {
            k: k as u32,
            ef: ef as u32,
            probes: probes as u32,
            recall: (1.0 - missed).clamp(0.0, 1.0),
        };
        let measured =
            || kinds.iter().flatten().flat_map(|trace| &trace.steps).map(|step| step.width);
        let (mut next, last) = (measured().min().unwrap_or(usize::MAX), measured().max());
        let mut recall = 0.0;
        for &width in bench.widths.iter().filter(|&&width| Some(width) <= last) {
            // Every search reads this table, so it has no more points than interpolation needs.
            if recall < FULL_RECALL && (width >= next || Some(width) == last) {
                let missed = kinds.iter().map(|traces| mean_missed(traces.iter().copied(), width));
                points.push(point(width, part.probes_for(width), missed.fold(0.0, f32::max)));
                (recall, next) = (points[points.len() - 1].recall, width + width / 3);
            }
        }
        if recall < FULL_RECALL && last.is_none_or(|last| Some(&last) == bench.widths.last()) {
            let missed = missed_by_scans(bench, queries, k)? / kinds[0].len() as f32;
            points.push(point(part.surely_exact_ef().max(k), 0, missed));
        }
    }
    Ok(points)
}

/// The sum over the typical queries of what scoring every stored vector misses.
fn missed_by_scans(bench: &Bench, queries: &[Query], k: usize) -> Result<f32> {
    let missed = |searcher: &mut Searcher, query: &Query| {
        let trace = query.trace(k).filter(|_| bench.rounds && query.kind == Kind::Typical);
        let trace = trace.filter(|trace| trace.missed_at(usize::MAX) > 0.0);
        let missed = trace.map_or(0.0, |trace| {
            let found = query
                .search
                .with_trial(bench, &[k], &[], |trial| searcher.scan_trial(bench.part, trial));
            trace.missed_by(bench, &query.search.vector, &found)
        });
        bench.job.monitor.check().map(|()| missed)
    };
    // Summed in order, so that the threads leave no trace in the bytes.
    let each: Vec<f32> =
        queries.par_iter().map_init(Searcher::default, missed).collect::<Result<_>>()?;
    Ok(each.iter().sum())
}
