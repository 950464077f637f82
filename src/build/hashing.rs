//! Trains hRt: samples the shards, draws hash functions, and sorts the samples by each.
//!
//! A hash bit says which side of a random hyperplane a vector is on. Under cosine the planes pass
//! through the origin (Charikar's SimHash). Under l2 each passes through a random sample. Under the
//! inner product, rows are lifted onto a sphere by one more coordinate, which is zero for queries
//! (Neyshabur and Srebro's simple LSH).

use rayon::prelude::*;

use super::Job;
use super::place::Placement;
use crate::cluster::Points;
use crate::format::{Link, Section, Slot};
use crate::quantize::{Codec, Encoder};
use crate::random::{Random, mix};
use crate::route::{HASH_BITS, hash};
use crate::storage::FileWriter;
use crate::{Metric, Result};

/// A plain sample stands for its surroundings less well than centroids do, so it must be denser.
const ROWS_PER_SAMPLE: usize = 8;
/// Small indexes keep every row.
const MIN_SAMPLES: usize = 4096;

pub(super) struct HashTables {
    planes: Vec<f32>,
    hashes: Vec<u32>,
    samples: Vec<u32>,
    slots: Vec<Link>,
    codes: Vec<u8>,
}

pub(super) fn train(job: &Job, codec: &Codec, placement: &Placement) -> Result<HashTables> {
    let Points { simd, dimensions, .. } = *job.points;
    let (rows, slots) = sample_shards(job, placement);
    let mut vectors = Vec::new();
    job.points.gather(&rows, &mut vectors);
    let squares: Vec<f32> =
        vectors.chunks(dimensions).map(|vector| simd.dot(vector, vector)).collect();
    let longest = squares.iter().fold(0.0, |longest, square| square.max(longest));

    let sort = |order: usize| {
        job.monitor.check()?;
        let mut random = Random::new(mix(job.seed("hash planes"), order as u64));
        let (mut planes, mut lifts) = (Vec::new(), [0.0; HASH_BITS]);
        for lift in &mut lifts {
            let normal: Vec<f32> = (0..dimensions).map(|_| random.normal()).collect();
            let through = vectors.chunks(dimensions).nth(random.below(rows.len()));
            let through = through.filter(|_| job.options.metric == Metric::L2);
            planes.extend(&normal);
            planes.push(through.map_or(0.0, |sample| simd.dot(&normal, sample)));
            *lift = if job.options.metric == Metric::Ip { random.normal() } else { 0.0 };
        }
        let hashes = vectors.chunks(dimensions).zip(&squares).map(|(vector, square)| {
            let height = (longest - square).sqrt();
            hash(simd, &planes, vector, |bit| lifts[bit] * height)
        });
        let mut sorted: Vec<(u32, u32)> = hashes.zip(0..).collect();
        sorted.sort_unstable();
        Ok((planes, sorted))
    };
    let orders: Vec<_> =
        (0..job.options.hash_orders()).into_par_iter().map(sort).collect::<Result<_>>()?;
    let (hashes, samples) = orders.iter().flat_map(|order| order.1.iter().copied()).unzip();
    let planes = orders.into_iter().flat_map(|order| order.0).collect();

    let mut codes = vec![0; rows.len() * codec.code_bytes];
    let (mut encoder, mut values) = (Encoder::new(codec), vec![0.0; dimensions]);
    for (code, &row) in codes.chunks_mut(codec.code_bytes).zip(&rows) {
        job.points.given(row, &mut values);
        encoder.encode(&values, code);
    }
    Ok(HashTables { planes, hashes, samples, slots, codes })
}

/// Rows and their slots, from each shard in proportion to its size.
fn sample_shards(job: &Job, placement: &Placement) -> (Vec<u32>, Vec<Link>) {
    let total: usize = placement.shards.iter().map(Vec::len).sum();
    let size =
        job.options.router_size.unwrap_or((total / ROWS_PER_SAMPLE).max(MIN_SAMPLES)).min(total);
    let mut random = Random::new(job.seed("hash samples"));
    let sample = |(shard, rows): (usize, &Vec<u32>)| {
        let count = (rows.len() as u64 * size as u64).div_ceil(total.max(1) as u64) as usize;
        let slots = random.sample(rows.len(), count).into_iter();
        slots.map(|slot| (rows[slot], placement.layout.link(shard, Slot(slot)))).collect::<Vec<_>>()
    };
    placement.shards.iter().enumerate().flat_map(sample).unzip()
}

impl HashTables {
    pub fn write(&self, router: &mut FileWriter) -> Result<()> {
        router.section(Section::HashPlanes, &self.planes)?;
        router.section(Section::Hashes, &self.hashes)?;
        router.section(Section::HashSamples, &self.samples)?;
        router.section(Section::SampleSlots, &self.slots)?;
        router.section(Section::SampleCodes, &self.codes)
    }
}
