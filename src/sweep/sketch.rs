//! Makes a cell from the codes of its rows.
//!
//! A sketch is the signs of a code's difference from its cell's centroid. That difference is short,
//! so its signs say more than those of the whole code would.

use crate::Metric;
use crate::format::{CellRecord, Link};
use crate::kernel::{BLOCK_PER_CODE_BYTE, FACTOR_BYTES, PANEL, round};
use crate::quantize::{Codec, Quantizer};

/// How much of its rows' spread counts towards a cell's distance. At 0, a wide cell near the middle
/// of the data comes first for every query; at 1, the score is that of the mean row, not the best.
const SPREAD_SHARE: f32 = 0.6;
/// Under the inner product, how far towards the query a cell's best rows lie, in radii.
const REACH: f32 = 0.25;

pub(crate) struct Sketch {
    /// Without its place.
    pub record: CellRecord,
    pub centroid: Vec<u8>,
    pub blocks: Vec<u8>,
}

/// Writes the point that a 4-bit code stands for, and returns its bias.
#[inline(always)]
fn decode(code: &[u8], point: &mut [f32]) -> f32 {
    let (body, factors) = code.split_at(code.len() - FACTOR_BYTES);
    let [bias, scale] = [0, 1].map(|at| f32::from_le_bytes(factors.as_chunks().0[at]));
    let (low, high) = point.split_at_mut(body.len());
    for ((byte, low), high) in body.iter().zip(low).zip(high) {
        *low = (f32::from(byte & 15) - 7.5) * (0.5 * scale);
        *high = (f32::from(byte >> 4) - 7.5) * (0.5 * scale);
    }
    bias
}

impl Sketch {
    /// `codes` has at least one.
    pub fn new(codec: &Codec, quantizer: &Quantizer, codes: &[u8]) -> Self {
        codec.stored.simd.vectorize(
            #[inline(always)]
            || Self::make(codec, quantizer, codes),
        )
    }

    #[inline(always)]
    fn make(codec: &Codec, quantizer: &Quantizer, codes: &[u8]) -> Self {
        let (simd, width) = (codec.stored.simd, quantizer.transform.width);
        let codes = codes.chunks_exact(codec.code_bytes);
        let (rows, share) = (codes.len(), 1.0 / codes.len() as f32);
        let (mut point, mut centroid) = (vec![0.0; width], vec![0.0; width]);
        let (mut mean_bias, mut mean_square) = (0.0, 0.0);
        for code in codes.clone() {
            mean_bias += decode(code, &mut point) * share;
            mean_square += simd.dot(&point, &point) * share;
            centroid.iter_mut().zip(&point).for_each(|(mean, value)| *mean += value * share);
        }
        let square = simd.dot(&centroid, &centroid);
        let centroid_bias = match codec.stored.metric {
            Metric::Ip => {
                let radius = (mean_square - square).max(0.0).sqrt();
                mean_bias - 2.0 * quantizer.query_length * REACH * radius
            }
            _ => square + SPREAD_SHARE * (mean_bias - square),
        };
        let mut centroid_code = vec![0; codec.code_bytes];
        quantizer.pack(simd, (&centroid, centroid_bias), &mut point, &mut centroid_code);
        // The differences are from what a query will score, not from the mean itself.
        decode(&centroid_code, &mut centroid);

        let block_bytes = BLOCK_PER_CODE_BYTE * codec.code_bytes;
        let mut blocks = vec![0; rows.div_ceil(PANEL) * block_bytes];
        let place =
            |row: usize, column: usize| row / PANEL * block_bytes + column * PANEL + row % PANEL;
        let (mut signs, mut factors) = (vec![0.0; width], Vec::with_capacity(rows));
        for (row, code) in codes.enumerate() {
            let bias = decode(code, &mut point);
            for ((value, mean), sign) in point.iter_mut().zip(&centroid).zip(&mut signs) {
                *value -= mean;
                *sign = if *value > 0.0 { 1.0 } else { -1.0 };
            }
            let nibble = |values: &[f32; 4]| {
                (0..4).fold(0, |bits, at| bits | u8::from(values[at] > 0.0) << at)
            };
            let (low, high) = point.as_chunks().0.split_at(width / 8);
            for (column, (low, high)) in low.iter().zip(high).enumerate() {
                blocks[place(row, column)] = nibble(low) | nibble(high) << 4;
            }
            let agreement = simd.dot(&point, &signs);
            let scale =
                if agreement > 0.0 { 2.0 * simd.dot(&point, &point) / agreement } else { 0.0 };
            let bias = bias - 2.0 * simd.dot(&centroid, &point);
            factors.push((bias, scale, simd.dot(&centroid, &signs)));
        }

        let in_steps = |value: f32, step: f32| round(value / step).clamp(0, 255) as u8;
        let step_for = |range: f32| (range / 255.0).max(f32::MIN_POSITIVE);
        let scale_step = step_for(factors.iter().fold(0.0, |most, each| each.1.max(most)));
        let (mut least, mut most) = (f32::INFINITY, f32::NEG_INFINITY);
        for (row, (bias, scale, toward_centroid)) in factors.iter_mut().enumerate() {
            let scale = in_steps(*scale, scale_step);
            blocks[place(row, width / 8 + 1)] = scale;
            *bias += f32::from(scale) * scale_step * *toward_centroid;
            (least, most) = (least.min(*bias), most.max(*bias));
        }
        let bias_step = step_for(most - least);
        for (row, (bias, ..)) in factors.iter().enumerate() {
            blocks[place(row, width / 8)] = in_steps(bias - least, bias_step);
        }
        let record = CellRecord {
            first: Link::NONE,
            rows: rows as u32,
            block: 0,
            centroid_offset: simd.dot(&centroid, &centroid) - centroid_bias,
            bias_offset: least - centroid_bias,
            bias_step,
            scale_step,
            reserved: 0,
        };
        Self { record, centroid: centroid_code, blocks }
    }
}

/// Lays codes out in panels. The last is filled up with codes that are infinitely far.
pub(crate) fn panels(codes: &[&[u8]], code_bytes: usize) -> Vec<u8> {
    let mut padding = vec![0; code_bytes];
    padding[code_bytes - FACTOR_BYTES..][..4].copy_from_slice(&f32::INFINITY.to_le_bytes());
    let mut panels = Vec::with_capacity(codes.len().next_multiple_of(PANEL) * code_bytes);
    for codes in codes.chunks(PANEL) {
        for at in (0..code_bytes).step_by(4) {
            for lane in 0..PANEL {
                panels.extend(&codes.get(lane).copied().unwrap_or(&padding)[at..at + 4]);
            }
        }
    }
    panels
}
