//! Distances in bulk between points rounded to 16 bits, which multiply twice as fast as f32.
//!
//! Each point has its own step, and lengths are those of the rounded points. So the result is the
//! true distance between two points that each moved by 1e-5 of its length in each dimension. That is
//! no more than a product of f32 loses to cancellation.

use super::{PANEL, PanelRow};

/// Two dimensions of a point as i16: dimension j in the low half, and j + half of them in the high.
pub(crate) type Pair = u32;
/// As many pairs as a panel has columns.
pub(crate) type PairRow = [Pair; PANEL];

/// The length of a rounded point. Rounding adds at most 128, so its products stay within an i32.
pub(super) const ROUNDED_LENGTH: f32 = 32_600.0;

/// The most that rounding moves the product of two points, over the sum of their squared lengths.
pub(crate) fn rounding_error(dimensions: usize) -> f32 {
    0.51 * (dimensions as f32).sqrt() / ROUNDED_LENGTH
}

/// Rounded points, one after another.
#[derive(Clone, Copy)]
pub(crate) struct RoundedRows<'a> {
    pub pairs: &'a [Pair],
    pub steps: &'a [f32],
    /// Squared lengths.
    pub squares: &'a [f32],
}

/// Rounded points as the columns of a panel, whose pairs are from [`pack_pairs`](super::Simd::pack_pairs).
#[derive(Clone, Copy)]
pub(crate) struct RoundedPanel<'a> {
    pub pairs: &'a [PairRow],
    pub steps: &'a PanelRow,
    pub squares: &'a PanelRow,
}
