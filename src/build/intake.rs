//! Copies the input into the form that the build works on.
//!
//! Every later stage reads a row together with its neighbours, many times over. So the rows are
//! put in the narrowest type that holds them exactly, and sorted by place. That keeps a stage's
//! reads within the caches: the CPU's, or under a memory budget the system's page cache.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::{Setting, Store, rows};
use crate::cluster::{Points, RowBytes, by_place};
use crate::format::Storage;
use crate::kernel::{Element, Simd};
use crate::quantize::Stored;
use crate::storage::Filler;
use crate::vectors::check_f16_row;
use crate::{Metric, Result};

/// The sorted rows, and each one's place in `input`.
pub(super) fn sort(
    setting: &Setting,
    input: &[f32],
    dimensions: usize,
) -> Result<(Points<'static>, Vec<u32>)> {
    let (simd, metric) = (Simd::chosen()?, setting.options.metric);
    if setting.options.store == Store::F16 {
        let mut rows = input.chunks(dimensions).enumerate();
        rows.try_for_each(|(row, values)| check_f16_row(row, values))?;
    }
    let plain = |storage| rows::plain(simd, metric, storage, dimensions);
    let mut narrow = [Storage::U8, Storage::I8, Storage::F16].map(plain).into_iter();
    let stored = narrow.find(|stored| !input.is_empty() && is_lossless(stored, input));
    let stored = stored.unwrap_or_else(|| plain(Storage::F32));

    let unsorted =
        Points::new(simd, dimensions, Element::F32, RowBytes::Borrowed(input.as_bytes()));
    let check = || setting.monitor.check();
    let order = by_place(&placed(unsorted, metric)?, setting.seed("order"), &check)?;

    let width = stored.row_bytes();
    // Every stage reads these at random, so they stay in memory unless a limit forbids it.
    let file = setting.options.spill_file(setting.draft)?;
    let fit = file
        .as_ref()
        .map_or(usize::MAX, |_| setting.budget.rows_that_fit(width + size_of::<u64>()));
    let window = fit.min(order.len()).max(1);
    let mut sorted = Filler::new(order.len() * width, window * width, file)?;
    for order in order.chunks(window) {
        let share = order.len().div_ceil(rayon::current_num_threads());
        let shares = sorted.next(order.len() * width)?.par_chunks_mut(share * width);
        shares.zip(order.par_chunks(share)).for_each(|(bytes, order)| {
            // The input may be on the disk, so it is read from start to end.
            let mut moves: Vec<(u32, u32)> = order.iter().copied().zip(0..).collect();
            moves.sort_unstable();
            for (from, to) in moves {
                let values = &input[from as usize * dimensions..][..dimensions];
                stored.encode(values, &mut bytes[to as usize * width..][..width]);
            }
        });
        check()?;
    }
    let bytes = RowBytes::Owned(sorted.finish()?);
    Ok((placed(Points::new(simd, dimensions, stored.storage.element(), bytes), metric)?, order))
}

/// On the unit sphere, Euclidean distance orders as the angle does.
fn placed(points: Points<'_>, metric: Metric) -> Result<Points<'_>> {
    if metric == Metric::Cosine { points.rescaled(|_| 1.0) } else { Ok(points) }
}

/// Whether every row comes back from `stored` bit for bit.
fn is_lossless(stored: &Stored, input: &[f32]) -> bool {
    let buffers = || (vec![0; stored.row_bytes()], vec![0.0; stored.dimensions]);
    let survives = |(bytes, values): &mut (Vec<u8>, Vec<f32>), row: &[f32]| {
        stored.encode(row, bytes);
        stored.decode(bytes, values);
        values.as_bytes() == row.as_bytes()
    };
    input.par_chunks(stored.dimensions).map_init(buffers, survives).all(|survived| survived)
}
