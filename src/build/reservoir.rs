//! The reservoirs in which rows collect their candidate neighbours.
//!
//! A row keeps the nearest candidate in each direction, directions being told apart by the signs of
//! twelve random projections (HashPrune, from PiPNN). What it ends up with is a function of the set
//! of edges and not of their order. So the threads' timing leaves no trace, and tables that each
//! saw some of the edges can be merged.
//!
//! A row of the table is `slots` tags and then `slots` row numbers, filled from the front. A tag is
//! a distance in its high bits and a direction in its low ones, and zero where the slot is free.

use crate::kernel::{PANEL, prefetch};

/// Enough directions that few of a row's candidates share one, and 20 bits left for the distance.
const DIRECTION_BITS: u32 = 12;
const DIRECTION_MASK: u32 = (1 << DIRECTION_BITS) - 1;

#[derive(Clone, Copy, Default)]
pub(super) struct Edge {
    /// The row of the table.
    pub to: u32,
    pub tag: u32,
    pub row: u32,
}

#[inline(always)]
pub(super) fn tag(distance: f32, direction: u32) -> u32 {
    (distance.to_bits() << 1).max(1 << DIRECTION_BITS) & !DIRECTION_MASK
        | direction & DIRECTION_MASK
}

/// The tags and the rows that a row of the table has taken.
pub(super) fn taken(entry: &[u32]) -> (&[u32], &[u32]) {
    let (tags, rows) = entry.split_at(entry.len() / 2);
    let count = tags.partition_point(|&tag| tag != 0);
    (&tags[..count], &rows[..count])
}

/// The candidates in a row of the table, nearest first.
pub(super) fn sorted(entry: &[u32], scratch: &mut Vec<u64>, out: &mut Vec<u32>) {
    let (tags, rows) = taken(entry);
    let ranked =
        |(tag, &row): (&u32, &u32)| u64::from(tag >> DIRECTION_BITS) << 32 | u64::from(row);
    scratch.clear();
    scratch.extend(tags.iter().zip(rows).map(ranked));
    scratch.sort_unstable();
    out.clear();
    out.extend(scratch.iter().map(|&entry| entry as u32));
    // Rounding can give one candidate two directions, in two leaves.
    out.dedup();
}

/// `stripe` is the table from row `first` on.
#[inline(always)]
pub(super) fn take_all(stripe: &mut [u32], first: usize, slots: usize, edges: &[Edge]) {
    /// About four rows.
    const AHEAD: usize = 24;
    let start = |edge: &Edge| (edge.to as usize - first) * 2 * slots;
    for (at, edge) in edges.iter().enumerate() {
        if let Some(later) = edges.get(at + AHEAD) {
            [0, PANEL, slots, slots + PANEL]
                .into_iter()
                .filter_map(|line| stripe.get(start(later) + line))
                .for_each(prefetch);
        }
        take(&mut stripe[start(edge)..][..2 * slots], edge.tag, edge.row);
    }
}

/// Enters what a row of another table has [`taken`].
#[inline(always)]
pub(super) fn merge(entry: &mut [u32], tags: &[u32], rows: &[u32]) {
    if entry[0] == 0 {
        let slots = entry.len() / 2;
        entry[..tags.len()].copy_from_slice(tags);
        entry[slots..][..rows.len()].copy_from_slice(rows);
    } else {
        for (&tag, &row) in tags.iter().zip(rows) {
            take(entry, tag, row);
        }
    }
}

#[inline(always)]
fn take(entry: &mut [u32], tag: u32, row: u32) {
    let (tags, rows) = entry.split_at_mut(entry.len() / 2);
    let slot = slot_for(tags, tag).unwrap_or_else(|| farthest(tags));
    if tags[slot] == 0 || (tag, row) < (tags[slot], rows[slot]) {
        (tags[slot], rows[slot]) = (tag, row);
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
