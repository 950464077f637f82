//! Sample queries with their true neighbours: the ground for every choice that the build makes
//! from the data, and for calibration.

use rayon::prelude::*;

use super::duplicates::Duplicates;
use super::{Job, rows};
use crate::cluster::sample;
use crate::format::{Key, Link};
use crate::kernel::PANEL;
use crate::quantize::Scorer;
use crate::random::Random;
use crate::read::{Nearest, RowBlock, scan_each};
use crate::{Error, Metric, Result};

/// A thousand measure a recall near 0.95 to within about 0.003.
const ROW_QUERIES: usize = 1024;
/// Twice as many, since the user's queries are the ones that count.
const USER_QUERIES: usize = 2000;
/// The neighbours that the build's choices look at.
pub(super) const DEPTH: usize = 100;
/// Bytes scanned between looks at whether the build was cancelled.
const BLOCK_BYTES: usize = 1 << 20;

pub(super) struct Sample {
    pub query: Vec<f32>,
    /// The stored rows that the query was made from. Neither they nor their duplicates are among the neighbours.
    pub rows: Vec<u32>,
    /// The nearest distinct rows and their distances, closest first.
    pub neighbours: Vec<(u32, f32)>,
}

impl Sample {
    pub fn of_row(job: &Job, row: u32) -> Self {
        let mut query = vec![0.0; job.points.dimensions];
        job.points.given(row, &mut query);
        Self { query, rows: vec![row], neighbours: Vec::new() }
    }
}

pub(super) struct GroundTruth {
    /// In random order, so that any first few are a fair sample.
    pub samples: Vec<Sample>,
    /// The intrinsic dimension around a typical query. The higher, the harder the search.
    pub intrinsic_dimension: f32,
}

impl GroundTruth {
    /// Whether distinct rows often tie, as binary ones do. Distances then say too little of when to stop.
    pub fn has_plateaus(&self) -> bool {
        let ties =
            |sample: &&Sample| matches!(sample.neighbours.get(9..11), Some([a, b]) if a.1 == b.1);
        3 * self.samples.iter().filter(ties).count() > self.samples.len()
    }
}

/// The largest k that the sample of this number is calibrated for. Recall among many neighbours
/// varies little from query to query, and costs the most to measure.
pub(super) fn largest_k(job: &Job, number: usize) -> usize {
    match number {
        _ if number < job.samples(64) => 300,
        _ if number < job.samples(256) => 100,
        _ => 10,
    }
}

pub(super) fn compute(job: &Job, duplicates: &Duplicates) -> Result<GroundTruth> {
    let mut samples = draw(job, duplicates);
    find_neighbours(job, duplicates, &mut samples, |number| largest_k(job, number).max(DEPTH))?;
    check_underflow(job, &samples)?;
    Ok(GroundTruth { intrinsic_dimension: intrinsic_dimension(job, &samples), samples })
}

/// Gives each sample as many neighbours as `depth` says for its number, by scoring every row.
pub(super) fn find_neighbours(
    job: &Job,
    duplicates: &Duplicates,
    samples: &mut [Sample],
    depth: impl Fn(usize) -> usize + Sync,
) -> Result<()> {
    let (points, stored) = (job.points, rows::as_given(job));
    let block_rows = BLOCK_BYTES.div_ceil(points.row_bytes());
    // Under one key, all copies of a row count as one neighbour.
    let keyed_rows = if duplicates.repeats.is_empty() { 0 } else { points.len() as u32 };
    let mut keys: Vec<Key> = (0..keyed_rows).map(Key).collect();
    duplicates.repeats.iter().for_each(|repeat| keys[repeat.row as usize] = Key(repeat.first));

    let turn =
        samples.len().div_ceil(rayon::current_num_threads()).next_multiple_of(PANEL).max(PANEL);
    samples.par_chunks_mut(turn).enumerate().for_each(|(number, samples)| {
        let depths = (number * turn..).take(samples.len()).map(&depth);
        let room = |(depth, sample): (usize, &Sample)| {
            Nearest::new(depth + sample.rows.len(), f32::INFINITY)
        };
        let nearest = depths.clone().zip(&*samples).map(room).collect();
        let prepare = |sample: &Sample| Scorer::for_query(&stored, &sample.query);
        let mut scorers: Vec<_> = samples.iter().map(prepare).collect();
        let blocks = points.bytes().chunks(block_rows * points.row_bytes());
        let blocks = blocks.zip((0..).step_by(block_rows)).map(|(rows, first)| RowBlock {
            rows,
            keys: keys.get(first..).unwrap_or_default(),
            first: Link(first as u32),
        });
        let blocks = blocks.take_while(|_| !job.monitor.is_cancelled());
        let found = scan_each(&stored, &mut scorers, blocks, nearest);
        for ((sample, found), depth) in samples.iter_mut().zip(found).zip(depths) {
            let others = found.iter().filter(|neighbour| !sample.rows.contains(&neighbour.key.0));
            sample.neighbours =
                others.take(depth).map(|neighbour| (neighbour.key.0, neighbour.distance)).collect();
        }
    });
    job.monitor.check()
}

fn draw(job: &Job, duplicates: &Duplicates) -> Vec<Sample> {
    let mut random = Random::new(job.seed("survey"));
    let mut samples: Vec<_> = match &job.options.sample_queries {
        Some(queries) => {
            let chosen = random.sample(queries.len(), job.samples(USER_QUERIES)).into_iter();
            chosen
                .map(|at| Sample {
                    query: queries[at].clone(),
                    rows: Vec::new(),
                    neighbours: Vec::new(),
                })
                .collect()
        }
        // Distinct rows, or a heap of copies would make the data look easy.
        None => {
            let rows = sample(&duplicates.distinct, job.samples(ROW_QUERIES), &mut random);
            rows.into_iter().map(|row| Sample::of_row(job, row)).collect()
        }
    };
    random.shuffle(&mut samples);
    samples
}

/// Refuses rows so small that most distances between them vanish in f32, and would all tie.
fn check_underflow(job: &Job, samples: &[Sample]) -> Result<()> {
    /// Products of smaller values have under three digits left, and soon none.
    const SMALLEST: f32 = 1e-21;
    if job.options.metric == Metric::Cosine {
        return Ok(());
    }
    let mut values = vec![0.0; job.points.dimensions];
    let is_tiny = |values: &[f32]| values.iter().all(|value| value.abs() < SMALLEST);
    let mut lost = samples.iter().filter(|sample| is_tiny(&sample.query)).filter_map(|sample| {
        let &(row, _) = sample.neighbours.first()?;
        job.points.given(row, &mut values);
        let column = values.iter().position(|&value| value != 0.0)?;
        let (row, value) = (job.labels.input(row), values[column]);
        let problem = "is too small to compute distances with, as are most rows; scale them up";
        is_tiny(&values).then_some(Error::Value { row, column, value, problem })
    });
    lost.nth(samples.len() / 2).map_or(Ok(()), Err)
}

/// In D dimensions, ten times the neighbours take 10^(1/D) times the radius. Distances under l2 and
/// cosine are squared radii already.
fn intrinsic_dimension(job: &Job, samples: &[Sample]) -> f32 {
    let points = job.points;
    let (stored, mut point) = (rows::as_given(job), vec![0.0; points.dimensions]);
    let mut estimate = |sample: &Sample| {
        let (near, far) =
            (sample.neighbours.get(DEPTH / 10 - 1)?.1, sample.neighbours.get(DEPTH - 1)?.1);
        let (near, far) = if stored.metric == Metric::Ip {
            // As if all the neighbours were as long as the first, which makes this a cosine distance.
            points.given(sample.neighbours[0].0, &mut point);
            let top = points.simd.dot(&point, &point).sqrt()
                * points.simd.dot(&sample.query, &sample.query).sqrt();
            (top + near, top + far)
        } else {
            (near, far)
        };
        (near > 0.0 && far > near).then(|| 2.0 * 10f32.ln() / (far / near).ln())
    };
    let mut estimates: Vec<f32> = samples.iter().filter_map(&mut estimate).collect();
    estimates.sort_unstable_by(f32::total_cmp);
    estimates.get(estimates.len() / 2).copied().unwrap_or(0.0)
}
