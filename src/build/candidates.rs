//! Each row's candidate neighbours, gathered from the leaves of the carving.
//!
//! A row keeps the nearest candidate in each direction, directions being told apart by the signs of
//! twelve random projections (HashPrune, from PiPNN). What it ends up with is a function of the set
//! of offers and not of their order, so the threads' timing leaves no trace.

use parking_lot::Mutex;

use super::{Job, Stage};
use crate::Result;
use crate::cluster::{Block, Carving, Leaf, Near, Points};
use crate::kernel::{PANEL, PanelRow, prefetch};
use crate::random::{Random, mix};
use crate::storage::Buffer;

const DIRECTION_BITS: u32 = 12;
const DIRECTION_MASK: u32 = (1 << DIRECTION_BITS) - 1;

/// For each row, `slots` tags and then `slots` row numbers, filled from the front. A tag is a
/// distance in its high bits and a direction in its low ones, and zero where the slot is free.
pub(super) struct Candidates {
    table: Buffer<u32>,
    slots: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Gathering {
    pub carving: Carving,
    pub repetitions: usize,
    /// The neighbours that each row of a leaf offers itself to, and is offered.
    pub per_leaf: usize,
    /// A multiple of [`PANEL`].
    pub slots: usize,
}

#[derive(Clone, Copy, Default)]
struct Offer {
    to: u32,
    tag: u32,
    row: u32,
}

struct Workspace {
    block: Block,
    nearest: Vec<Near>,
    sketches: Vec<PanelRow>,
    starts: Vec<usize>,
    offers: Vec<Offer>,
}

impl Candidates {
    pub fn gather(
        job: &Job,
        (points, rows): (&Points, &[u32]),
        gathering: Gathering,
    ) -> Result<Self> {
        let Gathering { carving, repetitions, per_leaf, slots } = gathering;
        job.monitor.begin(Stage::Carve, rows.len() * carving.coverage() * repetitions)?;
        let mut random = Random::new(job.seed("directions"));
        let planes: Vec<PanelRow> =
            (0..points.dimensions).map(|_| [(); PANEL].map(|()| random.normal())).collect();
        let mut table = Buffer::zeroed(points.len() * 2 * slots)?;
        let stripe_rows = points.len().div_ceil(8 * rayon::current_num_threads()).max(1);
        let stripes: Vec<_> = table.chunks_mut(stripe_rows * 2 * slots).map(Mutex::new).collect();

        let workspace = || {
            let (nearest, sketches, starts, offers) = Default::default();
            Workspace { block: Block::new(points), nearest, sketches, starts, offers }
        };
        let visit = |space: &mut Workspace, Leaf { rows, weight }: Leaf| {
            // A leaf that stands for several must offer what they would have.
            let k = (per_leaf * weight.isqrt().max(weight.min(2))).min(Block::MAX_NEAREST);
            space.block.load_centred(points, rows);
            space.nearest.clear();
            space.block.nearest_within(k, &mut space.nearest);
            space.sketches.resize(rows.len(), [0.0; PANEL]);
            points.simd.products(&space.block.values, &planes, &mut space.sketches);
            points.simd.vectorize(
                #[inline(always)]
                || {
                    space.make_offers(rows, k);
                    let mut offers = &space.offers[..];
                    while let Some(first) = offers.first() {
                        let stripe = first.to as usize / stripe_rows;
                        let count = offers.partition_point(|offer| {
                            (offer.to as usize) < (stripe + 1) * stripe_rows
                        });
                        take_offers(
                            &mut stripes[stripe].lock(),
                            (stripe * stripe_rows, slots),
                            &offers[..count],
                        );
                        offers = &offers[count..];
                    }
                },
            );
            job.monitor.advance(rows.len() * weight)
        };
        for repetition in 0..repetitions as u64 {
            carving.carve(
                (points, rows),
                mix(job.seed("carving"), repetition),
                &workspace,
                &visit,
            )?;
        }
        drop(stripes);
        Ok(Self { table, slots })
    }

    /// The candidates of `row`, nearest first.
    pub fn sorted(&self, row: u32, scratch: &mut Vec<u64>, out: &mut Vec<u32>) {
        let (tags, rows) =
            self.table[row as usize * 2 * self.slots..][..2 * self.slots].split_at(self.slots);
        let filled = tags.iter().zip(rows).take_while(|(tag, _)| **tag != 0);
        scratch.clear();
        scratch.extend(
            filled.map(|(tag, &row)| u64::from(tag >> DIRECTION_BITS) << 32 | u64::from(row)),
        );
        scratch.sort_unstable();
        out.clear();
        out.extend(scratch.iter().map(|&entry| entry as u32));
        // Rounding can give one candidate two directions, in two leaves.
        out.dedup();
    }
}

impl Workspace {
    /// Each neighbour pair of the leaf, both ways, in the order of the row that it is offered to.
    #[inline(always)]
    fn make_offers(&mut self, rows: &[u32], k: usize) {
        let Self { nearest, sketches, starts, offers, .. } = self;
        starts.clear();
        starts.resize(rows.len() + 1, 0);
        for (from, nearest) in nearest.chunks_exact(k).enumerate() {
            for near in nearest.iter().filter(|near| near.exists()) {
                starts[from + 1] += 1;
                starts[near.index() + 1] += 1;
            }
        }
        for at in 0..rows.len() {
            starts[at + 1] += starts[at];
        }
        offers.resize(starts[rows.len()], Offer::default());
        for (from, nearest) in nearest.chunks_exact(k).enumerate() {
            for near in nearest.iter().filter(|near| near.exists()) {
                let (other, distance) =
                    (near.index(), (near.distance().to_bits() << 1).max(1 << DIRECTION_BITS));
                let (a, b) = (&sketches[from], &sketches[other]);
                let direction =
                    (0..PANEL).fold(0, |bits, lane| bits | u32::from(a[lane] < b[lane]) << lane);
                for (to, row, direction) in [(from, other, direction), (other, from, !direction)] {
                    let tag = distance & !DIRECTION_MASK | direction & DIRECTION_MASK;
                    offers[starts[to]] = Offer { to: rows[to], tag, row: rows[row] };
                    starts[to] += 1;
                }
            }
        }
    }
}

#[inline(always)]
fn take_offers(stripe: &mut [u32], (first_row, slots): (usize, usize), offers: &[Offer]) {
    /// About four rows.
    const AHEAD: usize = 24;
    let start = |offer: &Offer| (offer.to as usize - first_row) * 2 * slots;
    for (at, offer) in offers.iter().enumerate() {
        if let Some(later) = offers.get(at + AHEAD) {
            [0, PANEL, slots, slots + PANEL]
                .into_iter()
                .filter_map(|line| stripe.get(start(later) + line))
                .for_each(prefetch);
        }
        let (tags, rows) = stripe[start(offer)..][..2 * slots].split_at_mut(slots);
        let slot = slot_for(tags, offer.tag).unwrap_or_else(|| farthest(tags));
        if tags[slot] == 0 || (offer.tag, offer.row) < (tags[slot], rows[slot]) {
            (tags[slot], rows[slot]) = (offer.tag, offer.row);
        }
    }
}

/// The slot that has the direction of `tag`, or else the first free one.
#[inline(always)]
fn slot_for(tags: &[u32], tag: u32) -> Option<usize> {
    for (line, tags) in tags.as_chunks::<PANEL>().0.iter().enumerate() {
        let fits = |lane: usize| (tags[lane] == 0) | ((tags[lane] ^ tag) & DIRECTION_MASK == 0);
        let mask = (0..PANEL).fold(0u32, |mask, lane| mask | u32::from(fits(lane)) << lane);
        if mask != 0 {
            return Some(line * PANEL + mask.trailing_zeros() as usize);
        }
    }
    None
}

/// Directions differ within a row, so tags do too.
#[inline(always)]
fn farthest(tags: &[u32]) -> usize {
    let largest = tags.iter().fold(0, |largest, &tag| largest.max(tag));
    slot_for(tags, largest).unwrap_or(0)
}
