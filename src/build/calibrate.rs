//! Measures recall against beam width, on the written segments, so that queries can ask for recall.

use rayon::prelude::*;

use super::ground_truth::{DEPTH, GroundTruth, Sample};
use super::{Job, Stage, rows};
use crate::Result;
use crate::format::CalibrationPoint;
use crate::quantize::{Codec, Scorer};
use crate::read::{Neighbour, Part, Searcher};

const KS: [usize; 3] = [1, 10, DEPTH];
/// Recall among a hundred varies little from query to query, and costs the most to measure.
const DEEP_QUERIES: usize = 192;
/// The sample cannot tell recalls above this apart.
const ENOUGH: f32 = 0.998;
/// Past this width the beam widens only while a curve is below `USEFUL`.
const AMPLE_EF: usize = 2048;
const USEFUL: f32 = 0.993;
const MAX_EF: usize = 32_768;

/// For one sample query and each k, the share of its true neighbours found at the last width.
type Shares = [f32; KS.len()];

pub(super) fn measure(
    job: &Job,
    part: &Part,
    truth: &GroundTruth,
    codec: &Codec,
) -> Result<Vec<CalibrationPoint>> {
    job.monitor.begin(Stage::Calibrate, 0)?;
    let samples = &truth.samples;
    let queries_for =
        |k: usize| samples.len().min(if k == DEPTH { DEEP_QUERIES } else { usize::MAX });
    let mut shares: Vec<Shares> = vec![[0.0; _]; samples.len()];
    let mut curves: [Vec<CalibrationPoint>; KS.len()] = Default::default();
    let mut open = [!samples.is_empty(); KS.len()];
    let mut ef = 1;
    while open.contains(&true) {
        let is_exact = ef >= part.exact_from_ef();
        let probes = if is_exact { 0 } else { part.probes_for(ef) as u32 };
        let active = |curve: usize| open[curve] && (ef >= KS[curve] || is_exact);
        shares.par_iter_mut().zip(samples).enumerate().try_for_each_init(
            Searcher::default,
            |searcher, (number, (shares, sample))| {
                // A query that found everything would do so with a wider beam too.
                let wanted = |&curve: &usize| {
                    active(curve) && number < queries_for(KS[curve]) && shares[curve] < 1.0
                };
                let curves: Vec<usize> = (0..KS.len()).filter(wanted).collect();
                let ks: Vec<usize> = curves.iter().map(|&curve| KS[curve]).collect();
                if !ks.is_empty() {
                    let hidden = sample.row.map(|row| job.labels.key(row));
                    searcher.search_holdout(
                        part,
                        (&sample.query, hidden),
                        (ef, &ks),
                        |at, found| {
                            shares[curves[at]] = share_found(job, codec, sample, ks[at], found);
                        },
                    );
                }
                job.monitor.check()
            },
        )?;
        for curve in (0..KS.len()).filter(|&curve| active(curve)).collect::<Vec<_>>() {
            let shares = &shares[..queries_for(KS[curve])];
            let recall = (shares.iter().map(|shares| f64::from(shares[curve])).sum::<f64>()
                / shares.len() as f64) as f32;
            curves[curve].push(CalibrationPoint {
                k: KS[curve] as u32,
                ef: ef.max(KS[curve]) as u32,
                probes,
                recall,
            });
            open[curve] = !is_exact && should_widen(&curves[curve], ef);
        }
        ef = next_width(ef).min(part.exact_from_ef());
    }
    Ok(curves.concat())
}

/// About 1.5 times wider, stopping at each k.
fn next_width(ef: usize) -> usize {
    let wider = ef + ef.div_ceil(2);
    KS.into_iter().find(|&k| k > ef && k <= wider + wider / 4).unwrap_or(wider)
}

fn should_widen(curve: &[CalibrationPoint], ef: usize) -> bool {
    let recall =
        |steps_back: usize| curve.iter().nth_back(steps_back).map_or(0.0, |point| point.recall);
    // A store that rounds has a ceiling below 1, which no width passes.
    let stalled = recall(0) > 0.9 && recall(0) - recall(4) < 0.0005;
    recall(0) < ENOUGH && !stalled && ef < MAX_EF && (ef < AMPLE_EF || recall(0) < USEFUL)
}

/// A result counts if it is no farther than the true k-th neighbour, by the vectors as given.
fn share_found(job: &Job, codec: &Codec, sample: &Sample, k: usize, found: &[Neighbour]) -> f32 {
    let truth = &sample.neighbours[..k.min(sample.neighbours.len())];
    let Some(&(_, limit)) = truth.last() else { return 1.0 };
    let given = rows::as_given(job);
    let mut scorer =
        (codec.stored.storage != given.storage).then(|| Scorer::for_query(&given, &sample.query));
    let distance = |neighbour: &Neighbour| match &mut scorer {
        Some(scorer) => scorer.distance(&given, job.points.row(job.labels.row(neighbour.key))),
        None => neighbour.distance,
    };
    found.iter().map(distance).filter(|&distance| distance <= limit).count().min(truth.len()) as f32
        / truth.len() as f32
}
