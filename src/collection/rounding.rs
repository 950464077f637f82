//! Keeps the `i8` store from rounding a row twice, or beyond recognition.
//!
//! Scaled bytes are relative to ranges that the first rows chose. New ranges would round the old
//! rows again, so all parts keep those. Where new rows lie so far outside them that they could no
//! longer be told apart, nothing is rounded any more, and the index takes the room instead.

use crate::format::Storage;
use crate::quantize::Stored;
use crate::read::Snapshot;

/// A row is outside the ranges at this many spreads from their middle. Most lie within two.
const OUTSIDE_SPREADS: f32 = 8.0;
/// Fewer rows outside are outliers, which any build rounds coarsely.
const FEWEST_OUTSIDE: usize = 32;
/// Rows outside that are compared with each other.
const SAMPLE: usize = 128;
/// Rounding may move a row this share of the way to its nearest in the sample. Within the ranges
/// it is about a hundredth.
const MAX_ERROR: f32 = 0.1;

pub(super) enum Rounding<'a> {
    /// No row has been rounded yet.
    Open,
    To(&'a Stored),
    /// Earlier rows were rounded, and are now stored in a wider type.
    Ended,
}

impl<'a> Rounding<'a> {
    pub fn of(snapshot: &'a Snapshot) -> Self {
        let first = snapshot.shape();
        if first.vectors > 0 && matches!(first.storage, Storage::F32 | Storage::F16) {
            return Self::Ended;
        }
        let mut parts = snapshot.parts.iter().map(|live| &live.part);
        let rounded = parts
            .find(|part| part.shape().vectors > 0 && part.shape().storage == Storage::ScaledI8);
        rounded.map_or(Self::Open, |part| Self::To(&part.codec.stored))
    }
}

fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// Whether `rows` can be told apart once they are rounded for `stored`.
pub(super) fn fit(stored: &Stored, rows: impl Iterator<Item = Vec<f32>>) -> bool {
    let (middles, spreads) = stored.ranges.split_at(stored.dimensions);
    let is_outside = |row: &Vec<f32>| {
        let mut offsets = row.iter().zip(middles).zip(spreads);
        offsets.any(|((value, middle), spread)| (value - middle).abs() > OUTSIDE_SPREADS * spread)
    };
    let sample: Vec<_> = rows.filter(is_outside).take(SAMPLE).collect();
    let (mut bytes, mut rounded) = (vec![0; stored.row_bytes()], vec![0.0; stored.dimensions]);
    let is_blurred = |row: &&Vec<f32>| {
        stored.encode(row, &mut bytes);
        stored.decode(&bytes, &mut rounded);
        let others =
            sample.iter().map(|other| squared_distance(row, other)).filter(|&gap| gap > 0.0);
        squared_distance(row, &rounded)
            > MAX_ERROR * MAX_ERROR * others.fold(f32::INFINITY, f32::min)
    };
    sample.len() < FEWEST_OUTSIDE || sample.iter().filter(is_blurred).count() <= sample.len() / 2
}
