//! Decides how the vectors are stored.

use rayon::prelude::*;

use super::{Job, Store};
use crate::Metric;
use crate::cluster::Points;
use crate::format::Storage;
use crate::kernel::{Element, Simd};
use crate::quantize::Stored;
use crate::random::Random;
use crate::storage::Shared;

/// Rows that each dimension's range is taken from: about 80 lie beyond each quantile.
const RANGE_SAMPLE: usize = 4096;

/// What a merge takes over from parts of scaled bytes, so that no row is rounded twice.
pub(crate) struct Rounded<'a> {
    pub ranges: Shared<f32>,
    /// For each row of the input, its stored bytes if it has been rounded to those ranges.
    pub rows: Vec<Option<&'a [u8]>>,
}

pub(super) fn plain(simd: Simd, metric: Metric, storage: Storage, dimensions: usize) -> Stored {
    Stored { simd, metric, storage, dimensions, ranges: Shared::default() }
}

fn storage_of(element: Element) -> Storage {
    match element {
        Element::F32 => Storage::F32,
        Element::F16 => Storage::F16,
        Element::U8 => Storage::U8,
        Element::I8 => Storage::I8,
    }
}

/// Measures distances to the rows as they were given.
pub(super) fn as_given(job: &Job) -> Stored {
    let Points { simd, dimensions, element, .. } = *job.points;
    plain(simd, job.options.metric, storage_of(element), dimensions)
}

pub(super) fn choose_storage(job: &Job) -> Stored {
    let given = as_given(job);
    match job.options.store {
        Store::Auto => given,
        Store::F32 => Stored { storage: Storage::F32, ..given },
        Store::F16 => Stored { storage: Storage::F16, ..given },
        Store::I8 if job.points.element.bytes() == 1 => given,
        Store::I8 => {
            let ranges = job.rounded.map_or_else(|| ranges(job).into(), |kept| kept.ranges.clone());
            Stored { storage: Storage::ScaledI8, ranges, ..given }
        }
    }
}

/// Each dimension's middle and spread, by quantiles so that a few long rows do not set them.
fn ranges(job: &Job) -> Vec<f32> {
    let Points { dimensions, .. } = *job.points;
    let rows = Random::new(job.seed("ranges"))
        .sample(job.points.len(), RANGE_SAMPLE.min((1 << 24) / dimensions));
    let rows: Vec<u32> = rows.into_iter().map(|row| row as u32).collect();
    let mut values = Vec::new();
    job.points.as_given().gather(&rows, &mut values);
    let range = |dimension: usize| {
        let mut column: Vec<f32> =
            values.iter().skip(dimension).step_by(dimensions).copied().collect();
        column.sort_unstable_by(f32::total_cmp);
        let quantile =
            |percent: usize| column.get(column.len() * percent / 100).copied().unwrap_or(0.0);
        // An offset would swamp the short rows, whose directions matter as much under cosine.
        let middle = if job.options.metric == Metric::Cosine { 0.0 } else { quantile(50) };
        (middle, (quantile(98) - middle).abs().max((quantile(2) - middle).abs()))
    };
    let (mut middles, spreads): (Vec<f32>, Vec<f32>) =
        (0..dimensions).into_par_iter().map(range).unzip();
    // A dimension that is rarely set has no spread in the sample, and must not blow up the row's scale when it is.
    let mut nonzero: Vec<f32> = spreads.iter().copied().filter(|&spread| spread > 1e-18).collect();
    nonzero.sort_unstable_by(f32::total_cmp);
    let typical = nonzero.get(nonzero.len() / 2).copied().unwrap_or(1.0);
    middles.extend(spreads.iter().map(|spread| spread.max(typical / 2.0)));
    middles
}
