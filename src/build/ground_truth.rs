//! Sample queries with their true neighbours: the ground for every choice that the build makes
//! from the data, and for calibration.

use rayon::prelude::*;

use super::duplicates::Duplicates;
use super::{Job, rows};
use crate::cluster::sample;
use crate::format::Link;
use crate::kernel::PANEL;
use crate::quantize::Scorer;
use crate::random::Random;
use crate::read::{RowBlock, scan_all};
use crate::{Metric, Result};

/// A thousand measure a recall near 0.95 to within about 0.003.
const ROW_QUERIES: usize = 1024;
const USER_QUERIES: usize = 2000;
/// The largest k that is calibrated.
pub(super) const DEPTH: usize = 100;
/// Bytes scanned between looks at whether the build was cancelled.
const BLOCK_BYTES: usize = 1 << 20;

pub(super) struct Sample {
    pub query: Vec<f32>,
    /// The stored row that the query is. It is not among its own neighbours.
    pub row: Option<u32>,
    /// The nearest [`DEPTH`] rows and their distances, closest first.
    pub neighbours: Vec<(u32, f32)>,
}

pub(super) struct GroundTruth {
    /// In random order, so that any first few are a fair sample.
    pub samples: Vec<Sample>,
    /// The intrinsic dimension around a typical query. The higher, the harder the search.
    pub intrinsic_dimension: f32,
}

pub(super) fn compute(job: &Job, duplicates: &Duplicates) -> Result<GroundTruth> {
    let mut samples = draw(job, duplicates);
    let (points, stored) = (job.points, rows::as_given(job));
    let block_rows = BLOCK_BYTES.div_ceil(points.row_bytes());
    let turn =
        samples.len().div_ceil(rayon::current_num_threads()).next_multiple_of(PANEL).max(PANEL);
    samples.par_chunks_mut(turn).for_each(|samples| {
        let prepare = |sample: &Sample| Scorer::for_query(&stored, &sample.query);
        let mut scorers: Vec<_> = samples.iter().map(prepare).collect();
        let blocks = points.bytes().chunks(block_rows * points.row_bytes()).enumerate();
        let blocks = blocks.map(|(number, rows)| RowBlock {
            rows,
            keys: &[],
            first: Link((number * block_rows) as u32),
        });
        let blocks = blocks.take_while(|_| !job.monitor.is_cancelled());
        let found = scan_all(&stored, &mut scorers, blocks, (DEPTH + 1, f32::INFINITY));
        for (sample, found) in samples.iter_mut().zip(found) {
            let others = found.iter().filter(|neighbour| Some(neighbour.key.0) != sample.row);
            sample.neighbours =
                others.take(DEPTH).map(|neighbour| (neighbour.key.0, neighbour.distance)).collect();
        }
    });
    job.monitor.check()?;
    Ok(GroundTruth { intrinsic_dimension: intrinsic_dimension(job, &samples), samples })
}

fn draw(job: &Job, duplicates: &Duplicates) -> Vec<Sample> {
    let mut random = Random::new(job.seed("survey"));
    let mut samples: Vec<_> = match &job.options.sample_queries {
        Some(queries) => {
            let chosen = random.sample(queries.len(), USER_QUERIES).into_iter();
            chosen
                .map(|at| Sample { query: queries[at].clone(), row: None, neighbours: Vec::new() })
                .collect()
        }
        // Distinct rows, or a heap of copies would make the data look easy.
        None => sample(&duplicates.distinct, ROW_QUERIES, &mut random)
            .into_iter()
            .map(|row| {
                let mut query = vec![0.0; job.points.dimensions];
                job.points.given(row, &mut query);
                Sample { query, row: Some(row), neighbours: Vec::new() }
            })
            .collect(),
    };
    random.shuffle(&mut samples);
    samples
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
