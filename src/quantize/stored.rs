//! Stored vectors, and true distances to them.

use zerocopy::IntoBytes;

use crate::Metric;
use crate::format::Storage;
use crate::kernel::{Element, Simd};
use crate::storage::Shared;

/// Below this, a sum of squares in f32 may have lost terms to underflow.
const TINY_SQUARE: f32 = 1e-24;
/// Below this, one minus a cosine in f32 has fewer than five good digits.
const SMALL_ANGLE: f32 = 1.0 / 64.0;

#[derive(Clone)]
pub(crate) struct Stored {
    pub simd: Simd,
    pub metric: Metric,
    pub storage: Storage,
    pub dimensions: usize,
    /// For [`Storage::ScaledI8`]: each dimension's middle, then each dimension's spread.
    pub ranges: Shared<f32>,
}

/// Scales a vector to length 1 and returns the length it had. A zero vector stays as it is.
#[inline]
pub(crate) fn normalize(simd: Simd, values: &mut [f32]) -> f32 {
    let square = simd.dot(values, values);
    if square >= TINY_SQUARE {
        let inverse = 1.0 / square.sqrt();
        values.iter_mut().for_each(|value| *value *= inverse);
        return square.sqrt();
    }
    let length = values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt();
    if length > 0.0 {
        values.iter_mut().for_each(|value| *value = (f64::from(*value) / length) as f32);
    }
    length as f32
}

impl Stored {
    pub fn row_bytes(&self) -> usize {
        self.storage.row_bytes(self.dimensions)
    }

    pub fn decode(&self, row: &[u8], out: &mut [f32]) {
        let element = self.storage.element();
        let (values, scale) = row.split_at(self.dimensions * element.bytes());
        self.simd.widen(element, values, out);
        if let Some(&scale) = scale.first_chunk() {
            let scale = f32::from_le_bytes(scale);
            let (middles, spreads) = self.ranges.split_at(self.dimensions);
            for ((value, middle), spread) in out.iter_mut().zip(middles).zip(spreads) {
                *value = middle + *value * scale * spread;
            }
        }
    }

    /// The distance from `query` to a stored row. Under cosine, `query` has length 1 or 0.
    /// `scratch` has room for one vector.
    #[inline]
    pub fn distance(&self, query: &[f32], row: &[u8], scratch: &mut [f32]) -> f32 {
        let (element, values) = if self.storage == Storage::ScaledI8 {
            self.decode(row, scratch);
            (Element::F32, scratch.as_bytes())
        } else {
            (self.storage.element(), row)
        };
        if self.metric == Metric::L2 {
            return self.simd.squared_l2(query, element, values);
        }
        let (dot, square) = self.simd.dot_and_square(query, element, values);
        if self.metric == Metric::Ip {
            // Not a negation, which would give -0.
            return 0.0 - dot;
        }
        let rough = 1.0 - dot / square.sqrt();
        if square >= TINY_SQUARE && rough >= SMALL_ANGLE {
            return rough.min(2.0);
        }
        self.decode(row, scratch);
        if normalize(self.simd, scratch) == 0.0 || self.simd.dot(query, query) == 0.0 {
            return 1.0;
        }
        // Half the squared chord. The query was normalized the same way, so a row is at 0 from itself.
        (0.5 * self.simd.squared_l2(query, Element::F32, scratch.as_bytes())).min(2.0)
    }
}
