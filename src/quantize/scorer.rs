//! A query made ready to score codes and stored vectors.

use super::transform::{Workspace, largest_magnitude, step_for};
use super::{Codec, Quantizer, Stored, normalize};
use crate::Metric;
use crate::kernel::{Aligned, Codes, FACTOR_BYTES, Weights, prefetch_all, round};
use crate::storage::ReadAhead;

/// What scores codes for one query.
#[derive(Clone, Default)]
pub(crate) struct Estimator {
    pub weights: Weights,
    /// An estimate times `unit`, plus `offset`, is a distance in the index's metric.
    unit: f32,
    offset: f32,
    pub common: CommonScale,
}

impl Estimator {
    pub fn prefetch(&self) {
        prefetch_all(&self.weights.values);
    }

    pub fn distance(&self, estimate: f32) -> f32 {
        estimate * self.unit + self.offset
    }

    /// A true distance, on the [`CommonScale`].
    pub fn to_common(&self, distance: f32) -> f32 {
        distance * self.common.unit / self.unit
    }
}

/// From one query's estimates to distances that compare with another query's. They count the part
/// of the query that a projection drops, and under the inner product are for a query of length 1.
#[derive(Clone, Copy, Default)]
pub(crate) struct CommonScale {
    pub unit: f32,
    pub offset: f32,
}

impl CommonScale {
    #[inline]
    pub fn distance(self, estimate: f32) -> f32 {
        estimate * self.unit + self.offset
    }
}

/// One query at a time, in buffers that are kept for the next.
#[derive(Default)]
pub(crate) struct Scorer {
    /// Of length 1 or 0 under cosine.
    query: Aligned<f32>,
    scratch: Vec<f32>,
    coordinates: Vec<f32>,
    space: Workspace,
    pub estimator: Estimator,
    pub ahead: ReadAhead,
}

impl Scorer {
    pub fn for_query(stored: &Stored, query: &[f32]) -> Self {
        let mut scorer = Self::default();
        scorer.set_query(stored, query);
        scorer
    }

    /// Makes `query` the one that [`distance`](Self::distance) measures from.
    pub fn set_query(&mut self, stored: &Stored, query: &[f32]) {
        self.query.assign(query);
        self.scratch.resize(query.len(), 0.0);
        if stored.metric == Metric::Cosine {
            normalize(stored.simd, &mut self.query);
        }
    }

    /// The query, normalized under cosine.
    pub fn query(&self) -> &[f32] {
        &self.query
    }

    /// Whether every vector is at the same distance, as from a zero query under cosine or the inner product.
    pub fn ties_with_all(&self, metric: Metric) -> bool {
        metric != Metric::L2 && self.query.iter().all(|&value| value == 0.0)
    }

    /// Makes `query` the one that both [`distance`](Self::distance) and [`score`](Self::score) use.
    pub fn prepare(&mut self, codec: &Codec, query: &[f32]) {
        self.set_query(&codec.stored, query);
        match &codec.quantizer {
            Some(quantizer) => codec.stored.simd.vectorize(
                #[inline(always)]
                || self.weigh(codec, quantizer),
            ),
            None => {
                let mut unit = 1.0;
                if codec.stored.metric == Metric::Ip {
                    self.scratch.copy_from_slice(query);
                    unit /= normalize(codec.stored.simd, &mut self.scratch).max(f32::MIN_POSITIVE);
                }
                (self.estimator.unit, self.estimator.offset) = (1.0, 0.0);
                self.estimator.common = CommonScale { unit, offset: 0.0 };
            }
        }
    }

    #[inline(always)]
    fn weigh(&mut self, codec: &Codec, quantizer: &Quantizer) {
        let Self { query, coordinates, space, estimator, .. } = self;
        let Stored { simd, metric, .. } = codec.stored;
        query[..].clone_into(coordinates);
        let mut stretch = 1.0;
        estimator.unit = if metric == Metric::Cosine { 0.5 } else { 1.0 };
        if metric == Metric::Ip {
            stretch = quantizer.query_length;
            estimator.unit = normalize(simd, coordinates) / (2.0 * stretch);
            let offset = -simd.dot(coordinates, &quantizer.centre);
            estimator.common = CommonScale { unit: 0.5 / stretch, offset };
        }
        for (value, centre) in coordinates.iter_mut().zip(quantizer.centre.iter()) {
            *value = *value * stretch - centre;
        }
        if metric != Metric::Ip {
            let offset = simd.dot(coordinates, coordinates) * estimator.unit;
            estimator.common = CommonScale { unit: estimator.unit, offset };
        }
        quantizer.transform.apply(simd, coordinates, space);
        estimator.offset = match metric {
            Metric::Ip => -simd.dot(query, &quantizer.centre),
            _ => simd.dot(coordinates, coordinates) * estimator.unit,
        };

        let (step, inverse) = step_for(largest_magnitude(coordinates), 127.0);
        let values = &mut estimator.weights.values;
        values.reset(codec.code_bytes << usize::from(quantizer.nibbles));
        let mut sum = 0;
        let halves = coordinates.chunks_exact(codec.code_bytes - FACTOR_BYTES);
        for (weights, half) in values.chunks_exact_mut(codec.code_bytes).zip(halves) {
            for (weight, value) in weights.iter_mut().zip(half) {
                *weight = round(value * inverse).clamp(-127, 127) as i8;
                sum += i32::from(*weight);
            }
        }
        estimator.weights.step = step;
        estimator.weights.shift = step * quantizer.middle_level() * sum as f32;
    }

    /// The true distance to a stored vector.
    #[inline]
    pub fn distance(&mut self, stored: &Stored, row: &[u8]) -> f32 {
        stored.distance(&self.query, row, &mut self.scratch)
    }

    #[cfg(feature = "build")]
    pub fn score_one(&mut self, codec: &Codec, code: &[u8]) -> f32 {
        let mut estimates = [0.0; crate::kernel::SCORE_GROUP];
        self.score(codec, (&[code], &[]), &mut estimates);
        estimates[0]
    }

    /// An estimate for each code, smaller being closer. `out` is padded to a whole score group.
    #[inline]
    pub fn score(&mut self, codec: &Codec, codes: Codes, out: &mut [f32]) {
        self.ahead.ask_once(codes.1.iter().chain(codes.0).copied());
        let (simd, weights) = (codec.stored.simd, &self.estimator.weights);
        match &codec.quantizer {
            Some(Quantizer { nibbles: true, .. }) => simd.score::<true>(weights, codes, out),
            Some(_) => simd.score::<false>(weights, codes, out),
            None => {
                codes.1.iter().for_each(|row| prefetch_all(row));
                for (row, estimate) in codes.0.iter().zip(out) {
                    *estimate = self.distance(&codec.stored, row);
                }
            }
        }
    }
}
