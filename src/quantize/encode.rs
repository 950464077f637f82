//! Writes a vector as a stored row and as a code.

use half::f16;
use half::slice::HalfFloatSliceExt;
use zerocopy::IntoBytes;

use super::transform::{Workspace, largest_magnitude, step_for};
use super::{Codec, Quantizer, Stored, normalize};
use crate::Metric;
use crate::format::Storage;
use crate::kernel::{FACTOR_BYTES, Simd, round};

/// The step, in standard deviations, with which 16 even levels fit a normal variable best (Max, 1960).
const NIBBLE_STEP: f32 = 0.3352;

/// How much of a vector's length outside the projection counts towards its distance. A near query
/// shares part of that length, so not all of it does.
const DROPPED_SHARE: f32 = 0.5;

impl Stored {
    pub fn encode(&self, values: &[f32], row: &mut [u8]) {
        match self.storage {
            Storage::F32 => row.copy_from_slice(values.as_bytes()),
            Storage::F16 => {
                let mut halves = [f16::ZERO; 64];
                for (bytes, values) in row.chunks_mut(128).zip(values.chunks(64)) {
                    halves[..values.len()].convert_from_f32_slice(values);
                    for (bytes, half) in bytes.as_chunks_mut().0.iter_mut().zip(halves) {
                        *bytes = half.to_le_bytes();
                    }
                }
            }
            Storage::U8 | Storage::I8 => {
                for (byte, &value) in row.iter_mut().zip(values) {
                    *byte = round(value) as u8;
                }
            }
            Storage::ScaledI8 => {
                let (middles, spreads) = self.ranges.split_at(self.dimensions);
                let offsets = values.iter().zip(middles).zip(spreads);
                let offsets = offsets.map(|((value, middle), spread)| (value - middle) / spread);
                let largest =
                    offsets.clone().fold(0.0, |largest, offset| offset.abs().max(largest));
                let (step, inverse) = step_for(largest, 127.0);
                for (byte, offset) in row.iter_mut().zip(offsets) {
                    *byte = round(offset * inverse) as u8;
                }
                row[self.dimensions..].copy_from_slice(&step.to_le_bytes());
            }
        }
    }
}

/// Makes codes, in buffers that are kept from one vector to the next.
pub(crate) struct Encoder<'a> {
    codec: &'a Codec,
    coordinates: Vec<f32>,
    levels: Vec<f32>,
    space: Workspace,
}

impl<'a> Encoder<'a> {
    pub fn new(codec: &'a Codec) -> Self {
        Self { codec, coordinates: Vec::new(), levels: Vec::new(), space: Workspace::default() }
    }

    pub fn encode(&mut self, values: &[f32], code: &mut [u8]) {
        match &self.codec.quantizer {
            Some(quantizer) => self.codec.stored.simd.vectorize(
                #[inline(always)]
                || self.quantize(quantizer, values, code),
            ),
            None => self.codec.stored.encode(values, code),
        }
    }

    #[inline(always)]
    fn quantize(&mut self, quantizer: &Quantizer, values: &[f32], code: &mut [u8]) {
        let Stored { simd, metric, .. } = self.codec.stored;
        let Self { coordinates, levels, space, .. } = self;
        values.clone_into(coordinates);
        let undirected = metric == Metric::Cosine && normalize(simd, coordinates) == 0.0;
        for (value, centre) in coordinates.iter_mut().zip(quantizer.centre.iter()) {
            *value -= centre;
        }
        let (toward_centre, whole) = simd.dot_and_square(
            &quantizer.centre,
            crate::kernel::Element::F32,
            coordinates.as_bytes(),
        );
        quantizer.transform.apply(simd, coordinates, space);
        let kept = simd.dot(coordinates, coordinates);

        let bias = match metric {
            Metric::Ip => -2.0 * toward_centre,
            // A zero vector is 1 from the unit sphere, but must score as a right angle, which is 2.
            _ => kept + DROPPED_SHARE * (whole - kept) + f32::from(undirected),
        };
        quantizer.pack(simd, (coordinates, bias), levels, code);
    }
}

impl Quantizer {
    /// Writes the code of a point that is in the codes' space. `levels` is room to work in.
    #[inline(always)]
    pub fn pack(
        &self,
        simd: Simd,
        (coordinates, bias): (&[f32], f32),
        levels: &mut Vec<f32>,
        code: &mut [u8],
    ) {
        let kept = simd.dot(coordinates, coordinates);
        let middle = self.middle_level();
        let (_, inverse) = match self.nibbles {
            true => step_for((kept / coordinates.len() as f32).sqrt() * NIBBLE_STEP, 1.0),
            false => step_for(largest_magnitude(coordinates), middle),
        };
        levels.resize(coordinates.len(), 0.0);
        for (level, value) in levels.iter_mut().zip(coordinates.iter()) {
            *level = round((value * inverse + middle).clamp(0.0, 2.0 * middle)) as f32 - middle;
        }
        let (body, factors) = code.split_at_mut(code.len() - FACTOR_BYTES);
        body.fill(0);
        for (half, shift) in levels.chunks_exact(body.len()).zip([0, 4]) {
            for (byte, level) in body.iter_mut().zip(half) {
                *byte |= (round(level + middle) << shift) as u8;
            }
        }

        let agreement = simd.dot(coordinates, levels);
        let scale = if agreement > 0.0 { 2.0 * kept / agreement } else { 0.0 };
        factors.copy_from_slice([bias, scale].as_bytes());
    }
}
