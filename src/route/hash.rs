//! hRt: sampled rows, sorted several times over by locality-sensitive hashes. A query's
//! representatives are those beside its own place in each order.

use crate::Result;
use crate::format::{Link, MAX_HASH_ORDERS, Section, Shape};
use crate::graph::record;
use crate::kernel::Simd;
use crate::quantize::{Codec, Scorer};
use crate::storage::{SegmentFile, Shared};

pub(crate) const HASH_BITS: usize = u32::BITS as usize;
const SCORE_BLOCK: usize = 64;

pub(crate) struct HashOrders {
    /// For each order, [`HASH_BITS`] hyperplanes: the normal, then the offset.
    planes: Shared<f32>,
    /// For each order, the samples' hashes, ascending.
    pub hashes: Shared<u32>,
    /// For each order, the sample that each hash belongs to.
    pub samples: Shared<u32>,
    pub slots: Shared<Link>,
    codes: Shared<u8>,
}

/// A bit for each plane, the first being the highest: whether `vector`, moved along the plane's
/// normal by `lift(bit)`, is beyond it.
pub(crate) fn hash(simd: Simd, planes: &[f32], vector: &[f32], lift: impl Fn(usize) -> f32) -> u32 {
    planes.chunks_exact(vector.len() + 1).enumerate().fold(0, |hash, (bit, plane)| {
        let (normal, offset) = plane.split_at(vector.len());
        hash << 1 | u32::from(simd.dot(normal, vector) + lift(bit) > offset[0])
    })
}

impl HashOrders {
    pub(super) fn open(router: &SegmentFile, shape: &Shape) -> Result<Self> {
        let order_values = HASH_BITS * (shape.dimensions + 1);
        let orders = (router.array::<f32>(Section::HashPlanes)?.len() / order_values)
            .clamp(1, MAX_HASH_ORDERS);
        let slots: Shared<Link> = router.array(Section::SampleSlots)?;
        Ok(Self {
            planes: router.table(Section::HashPlanes, orders, order_values)?,
            hashes: router.table(Section::Hashes, orders, slots.len())?,
            samples: router.table(Section::HashSamples, orders, slots.len())?,
            codes: router.table(Section::SampleCodes, slots.len(), shape.code_bytes)?,
            slots,
        })
    }

    /// Gives `visit` the slot and estimate of each sample in the query's windows, which share `budget` equally.
    pub(super) fn retrieve(
        &self,
        codec: &Codec,
        scorer: &mut Scorer,
        budget: usize,
        mut visit: impl FnMut(Link, f32),
    ) {
        let count = self.slots.len();
        let planes = self.planes.chunks_exact(HASH_BITS * (codec.stored.dimensions + 1));
        let window = (budget / (2 * planes.len())).max(1).min(count);
        let mut near = Vec::new();
        for (order, planes) in planes.enumerate() {
            let own = hash(codec.stored.simd, planes, scorer.query(), |_| 0.0);
            let place = self.hashes[order * count..][..count].partition_point(|&other| other < own);
            near.extend_from_slice(
                &self.samples[order * count..]
                    [place.saturating_sub(window)..count.min(place + window)],
            );
        }
        near.retain(|&sample| (sample as usize) < count);
        near.sort_unstable();
        near.dedup();

        let codes: Vec<&[u8]> = near
            .iter()
            .filter_map(|&sample| record(&self.codes, sample as usize, codec.code_bytes))
            .collect();
        let upcoming = codes.chunks(SCORE_BLOCK).skip(1).chain([&[][..]]);
        let mut estimates = [0.0; SCORE_BLOCK];
        for (samples, codes) in
            near.chunks(SCORE_BLOCK).zip(codes.chunks(SCORE_BLOCK).zip(upcoming))
        {
            scorer.score(codec, codes, &mut estimates);
            samples
                .iter()
                .zip(estimates)
                .for_each(|(&sample, estimate)| visit(self.slots[sample as usize], estimate));
        }
    }
}
