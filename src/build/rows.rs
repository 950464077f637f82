//! Takes in the vectors, and decides how they are stored.

use half::f16;
use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::{Job, Store};
use crate::cluster::{Points, RowBytes};
use crate::format::Storage;
use crate::kernel::{Element, Simd};
use crate::quantize::Stored;
use crate::random::Random;
use crate::storage::{Buffer, Shared};
use crate::{Error, Metric, Result, Vectors};

/// Rows that each dimension's range is taken from.
const RANGE_SAMPLE: usize = 4096;

fn plain(simd: Simd, metric: Metric, storage: Storage, dimensions: usize) -> Stored {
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

/// Whether every row comes back from `stored` bit for bit.
fn is_lossless(stored: &Stored, vectors: Vectors) -> bool {
    let buffers = || (vec![0; stored.row_bytes()], vec![0.0; stored.dimensions]);
    let survives = |(bytes, values): &mut (Vec<u8>, Vec<f32>), row| {
        stored.encode(vectors.row(row), bytes);
        stored.decode(bytes, values);
        values.as_bytes() == vectors.row(row).as_bytes()
    };
    (0..vectors.len()).into_par_iter().map_init(buffers, survives).all(|survived| survived)
}

/// The rows in the narrowest type that holds them exactly, since the build reads each many times.
pub(super) fn load(vectors: Vectors<'_>, metric: Metric) -> Result<Points<'_>> {
    let (simd, dimensions) = (Simd::chosen()?, vectors.dimensions());
    let narrow = [Storage::U8, Storage::I8, Storage::F16]
        .map(|storage| plain(simd, metric, storage, dimensions));
    let narrow =
        narrow.into_iter().find(|stored| !vectors.is_empty() && is_lossless(stored, vectors));
    let stored = narrow.unwrap_or_else(|| plain(simd, metric, Storage::F32, dimensions));
    let bytes = match vectors.as_flat() {
        Some(values) if stored.storage == Storage::F32 => RowBytes::Borrowed(values.as_bytes()),
        _ => {
            let mut bytes = Buffer::zeroed(vectors.len() * stored.row_bytes())?;
            let rows = bytes.par_chunks_exact_mut(stored.row_bytes()).enumerate();
            rows.for_each(|(row, bytes)| stored.encode(vectors.row(row), bytes));
            RowBytes::Owned(bytes)
        }
    };
    let points = Points::new(simd, dimensions, stored.storage.element(), bytes);
    // On the unit sphere, Euclidean distance orders as the angle does.
    if metric == Metric::Cosine { points.rescaled(|_| 1.0) } else { Ok(points) }
}

/// Measures distances to the rows as they were given.
pub(super) fn as_given(job: &Job) -> Stored {
    let Points { simd, dimensions, element, .. } = *job.points;
    plain(simd, job.options.metric, storage_of(element), dimensions)
}

pub(super) fn choose_storage(job: &Job) -> Result<Stored> {
    let given = as_given(job);
    Ok(match job.options.store {
        Store::Auto => given,
        Store::F32 => Stored { storage: Storage::F32, ..given },
        Store::F16 => check_f16(job.points).map(|()| Stored { storage: Storage::F16, ..given })?,
        Store::I8 if job.points.element.bytes() == 1 => given,
        Store::I8 => Stored { storage: Storage::ScaledI8, ranges: ranges(job).into(), ..given },
    })
}

fn check_f16(points: &Points) -> Result<()> {
    let mut values = vec![0.0; points.dimensions];
    for row in 0..points.len() {
        points.given(row as u32, &mut values);
        if let Some(column) = values.iter().position(|value| value.abs() > f16::MAX.to_f32_const())
        {
            let problem = "is too large for the f16 store";
            return Err(Error::Value { row, column, value: values[column], problem });
        }
    }
    Ok(())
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
