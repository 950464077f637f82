//! Chooses the codes that the beam scores.
//!
//! A shorter code is fetched sooner, but its estimates are noisier, which takes a wider beam and a
//! deeper rerank to make up for. No one length suits all data. So each candidate is tried on the
//! ground truth's neighbours, and the one with the least predicted time wins.

use rayon::prelude::*;

use super::ground_truth::{GroundTruth, Sample};
use super::{Job, principal};
use crate::cluster::Points;
use crate::kernel::{FACTOR_BYTES, LINE, PROJECTION_STEP};
use crate::quantize::{
    Basis, Codec, Encoder, Quantizer, Scorer, Stored, Transform, code_width, normalize,
};
use crate::random::Random;
use crate::{Metric, Result};

/// Values in the sample that the centre and the projection are taken from, and its least rows.
const SAMPLE_VALUES: usize = 1 << 22;
const MIN_SAMPLE_ROWS: usize = 4096;
/// Past these, training or applying a projection costs more than it saves.
const MAX_PROJECTED_DIMENSIONS: usize = 4096;
const PROJECTED_LINES: [usize; 6] = [1, 2, 3, 4, 6, 8];
/// Training a projection is not worth it for fewer rows than this for each dimension.
const MIN_ROWS_PER_DIMENSION: usize = 16;
/// Noise past this is as bad as it gets: the estimates say nothing.
const MAX_NOISE: f32 = 8.0;
const TRIAL_QUERIES: usize = 128;
/// The k that the choice is made for, and the neighbours that each trial scores.
const K: usize = 10;
const TRIAL_NEIGHBOURS: usize = 4 * K;

pub(super) fn choose(job: &Job, stored: Stored, truth: &GroundTruth) -> Result<Codec> {
    let unquantized =
        Codec { code_bytes: stored.row_bytes(), stored: stored.clone(), quantizer: None };
    // No code is shorter than a line, so one would only add noise.
    if stored.row_bytes() <= LINE {
        return Ok(unquantized);
    }
    let mut best = (predicted_time(job, &unquantized, truth), unquantized);
    let (sample, centre, query_length) = centred_sample(job);
    for (nibbles, code_bytes, transform) in candidates(job, sample) {
        job.monitor.check()?;
        let quantizer =
            Quantizer { nibbles, centre: centre.clone().into(), transform, query_length };
        let codec = Codec { stored: stored.clone(), code_bytes, quantizer: Some(quantizer) };
        let time = predicted_time(job, &codec, truth);
        if time < best.0 {
            best = (time, codec);
        }
    }
    Ok(best.1)
}

/// Some points less their centre and scaled to length 1, that centre, and the points' median length.
/// Medians and the scaling keep a few very long rows from deciding anything.
fn centred_sample(job: &Job) -> (Vec<f32>, Vec<f32>, f32) {
    let Points { simd, dimensions, .. } = *job.points;
    let count =
        (SAMPLE_VALUES / dimensions).max(MIN_SAMPLE_ROWS.min(4 * SAMPLE_VALUES / dimensions));
    let rows =
        Random::new(job.seed("centre")).sample(job.points.len(), count.min(4 * MIN_SAMPLE_ROWS));
    let mut sample = Vec::new();
    job.points.gather(&rows.into_iter().map(|row| row as u32).collect::<Vec<_>>(), &mut sample);

    let mut squares: Vec<f32> =
        sample.chunks(dimensions).map(|point| simd.dot(point, point)).collect();
    squares.sort_unstable_by(f32::total_cmp);
    let median_square = squares.get(squares.len() / 2).copied().unwrap_or(0.0);
    let longest_square = squares.get(squares.len() * 19 / 20).copied().unwrap_or(0.0);
    let (mut sums, mut count) = (vec![0.0; dimensions], 0.0f64);
    for point in
        sample.chunks(dimensions).filter(|point| simd.dot(point, point) <= 4.0 * longest_square)
    {
        sums.iter_mut().zip(point).for_each(|(sum, &value)| *sum += f64::from(value));
        count += 1.0;
    }
    let centre: Vec<f32> = sums.iter().map(|sum| (sum / count.max(1.0)) as f32).collect();
    for point in sample.chunks_mut(dimensions) {
        point.iter_mut().zip(&centre).for_each(|(value, centre)| *value -= centre);
        normalize(simd, point);
    }
    let query_length = if job.options.metric == Metric::Ip && median_square > 0.0 {
        median_square.sqrt()
    } else {
        1.0
    };
    (sample, centre, query_length)
}

/// Each as whether it has 4 bits a dimension, its bytes, and its transform.
fn candidates(job: &Job, sample: Vec<f32>) -> Vec<(bool, usize, Transform)> {
    let Points { simd, dimensions, .. } = *job.points;
    let mut random = Random::new(job.seed("codes"));
    let mut candidates = Vec::new();
    for nibbles in [true, false] {
        let code_bytes =
            (dimensions.div_ceil(1 + usize::from(nibbles)) + FACTOR_BYTES).next_multiple_of(LINE);
        candidates.push((
            nibbles,
            code_bytes,
            rotation(code_width(nibbles, code_bytes), &mut random),
        ));
    }
    // One that saves less than half of a rotated code's lines does not earn its own cost.
    let most_lines = (candidates[0].1 / LINE).div_ceil(2);
    let narrower =
        PROJECTED_LINES.into_iter().filter(|&lines| lines <= most_lines).map(|lines| lines * LINE);
    let narrower = narrower.filter(|&bytes| code_width(true, bytes) < dimensions);
    let worthwhile = dimensions <= MAX_PROJECTED_DIMENSIONS
        && job.points.len() >= MIN_ROWS_PER_DIMENSION * dimensions;
    if let Some(widest) = narrower.clone().next_back().filter(|_| worthwhile) {
        let directions =
            principal::directions(simd, &sample, dimensions, code_width(true, widest), &mut random);
        for code_bytes in narrower {
            let subspace = &directions[..code_width(true, code_bytes) * dimensions];
            let matrix = principal::mix_evenly(simd, subspace, dimensions, &mut random);
            candidates.push((true, code_bytes, projection(&matrix, dimensions)));
        }
    }
    candidates
}

fn rotation(width: usize, random: &mut Random) -> Transform {
    // Enough passes for every input to reach every output by several paths. An even number, since
    // each pass doubles the squared length.
    let passes = (width.ilog2() + 3).next_multiple_of(2);
    let signs: Vec<f32> = (0..width / 2).map(|_| [1.0, -1.0][random.below(2)]).collect();
    Transform {
        basis: Basis::Rotation { passes, signs: signs.into() },
        width,
        gain: 1.0 / (1 << (passes / 2)) as f32,
    }
}

fn projection(matrix: &[f32], dimensions: usize) -> Transform {
    let gain =
        matrix.iter().fold(f32::MIN_POSITIVE, |largest, value| value.abs().max(largest)) / 127.0;
    let mut bytes = Vec::new();
    for row in matrix.chunks(dimensions) {
        bytes.extend(row.iter().map(|value| (value / gain).round() as i8));
        bytes.resize(bytes.len().next_multiple_of(PROJECTION_STEP), 0);
    }
    Transform { basis: Basis::Projection(bytes.into()), width: matrix.len() / dimensions, gain }
}

/// How far the estimates misplace a query's neighbours: a noise of 0.1 makes the tenth look like
/// the ninth or the eleventh. `None` if the neighbours tie, since then any will do.
fn noise(job: &Job, codec: &Codec, sample: &Sample) -> Option<f32> {
    let neighbours = sample.neighbours.get(..TRIAL_NEIGHBOURS)?;
    let gap = neighbours[TRIAL_NEIGHBOURS - 1].1 - neighbours[K - 1].1;
    let (mut encoder, mut scorer) = (Encoder::new(codec), Scorer::default());
    let (mut values, mut code) = (vec![0.0; job.points.dimensions], vec![0; codec.code_bytes]);
    scorer.prepare(codec, &sample.query);
    let mut error = |&(row, distance): &(u32, f32)| {
        job.points.given(row, &mut values);
        encoder.encode(&values, &mut code);
        let estimate = scorer.score_one(codec, &code);
        f64::from(scorer.estimator.distance(estimate)) - f64::from(distance)
    };
    let errors: Vec<f64> = neighbours.iter().map(&mut error).collect();
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    let variance = errors.iter().map(|error| (error - mean) * (error - mean)).sum::<f64>()
        / errors.len() as f64;
    // Distance grows about as the logarithm of the rank, and the gap spans two doublings.
    (gap > 0.0)
        .then(|| (variance.sqrt() as f32 / gap * 2.0 * std::f32::consts::LN_2).min(MAX_NOISE))
}

/// Nanoseconds for a query at recall 0.95, by a model fitted to measured searches.
fn predicted_time(job: &Job, codec: &Codec, truth: &GroundTruth) -> f32 {
    const HOP_PER_CODE: f32 = 9.0;
    const LINE_FETCH: f32 = 4.0;
    const PROJECTED_PER_NANOSECOND: f32 = 40.0;
    let lines = |bytes: usize| bytes.div_ceil(LINE) as f32;
    let scored = (1.5 * truth.intrinsic_dimension * truth.intrinsic_dimension).clamp(300.0, 5000.0);
    let Some(quantizer) = &codec.quantizer else {
        return scored
            * (HOP_PER_CODE
                + LINE_FETCH * lines(codec.code_bytes)
                + codec.stored.dimensions as f32 / 12.0
                + 4.0);
    };
    let walk = scored * (HOP_PER_CODE + LINE_FETCH * lines(codec.code_bytes));
    let rerank = K as f32 * (30.0 + LINE_FETCH * lines(codec.stored.row_bytes()));
    let transform = match &quantizer.transform.basis {
        Basis::Projection(matrix) => matrix.len() as f32 / PROJECTED_PER_NANOSECOND,
        Basis::Rotation { .. } => quantizer.transform.width as f32,
    };
    let trials = &truth.samples[..truth.samples.len().min(job.samples(TRIAL_QUERIES))];
    let noises: Vec<f32> =
        trials.par_iter().filter_map(|sample| noise(job, codec, sample)).collect();
    let time = |noise: &f32| {
        walk * (1.0 + 1.5 * noise * noise) + rerank * (1.0 + 2.0 * noise + 2.0 * noise * noise)
    };
    match noises.len() {
        0 => f32::INFINITY,
        count => transform + noises.iter().map(time).sum::<f32>() / count as f32,
    }
}
