//! Scores every vector.

use super::nearest::{Nearest, Neighbour};
use super::part::Part;
use crate::Metric;
use crate::format::{Key, Link};
use crate::kernel::{PANEL, RoundedPanel, RoundedRows, prefetch_all, rounding_error};
use crate::quantize::{Scorer, Stored, normalize};

/// Rows multiplied at a time: whole tiles of every instruction set's kernel.
const BLOCK_ROWS: usize = 144;

/// The closest `k` of `links` within `radius`.
pub(super) fn scan(
    part: &Part,
    scorer: &mut Scorer,
    links: impl Iterator<Item = Link>,
    (k, radius): (usize, f32),
) -> Vec<Neighbour> {
    let mut nearest = Nearest::new(k, radius);
    let mut rows = links.filter_map(|link| Some((link, part.row(link)?))).peekable();
    while let Some((link, row)) = rows.next() {
        if let Some((_, next)) = rows.peek() {
            prefetch_all(next);
        }
        let distance = scorer.distance(&part.codec.stored, row);
        if distance <= nearest.threshold
            && let Some(&key) = part.key(link)
        {
            nearest.insert(Neighbour { distance, key, link });
        }
    }
    nearest.finish()
}

/// Consecutive stored rows, with consecutive links.
pub(crate) struct RowBlock<'a> {
    pub rows: &'a [u8],
    /// If empty, a row's key is its link.
    pub keys: &'a [Key],
    pub first: Link,
}

/// The same results as [`scan`] for each of `scorers`, at the speed of a matrix product.
pub(super) fn scan_all<'a>(
    stored: &Stored,
    scorers: &mut [Scorer],
    blocks: impl Iterator<Item = RowBlock<'a>>,
    (k, radius): (usize, f32),
) -> Vec<Vec<Neighbour>> {
    let nearest = scorers.iter().map(|_| Nearest::new(k, radius)).collect();
    scan_each(stored, scorers, blocks, nearest)
}

/// Like [`scan_all`], where each query has its own k.
///
/// The product is of rounded points, and only bounds each distance from below. Rows that the bound cannot rule out are
/// measured as usual, so data that the product would get wrong is merely slower.
pub(crate) fn scan_each<'a>(
    stored: &Stored,
    scorers: &mut [Scorer],
    blocks: impl Iterator<Item = RowBlock<'a>>,
    mut nearest: Vec<Nearest>,
) -> Vec<Vec<Neighbour>> {
    let &Stored { simd, dimensions, metric, .. } = stored;
    let row_bytes = stored.row_bytes();
    // Twice the most that rounding can move a sum of this many products.
    let in_sums = (dimensions + 16) as f32 * f32::EPSILON;
    let slack = in_sums + rounding_error(dimensions);
    // With q and x the squared lengths, a distance is at least base + factor × (q + x) - weight × dot.
    let (base, factor, weight) = match metric {
        Metric::L2 => (0.0, 1.0 - 2.0 * slack, 2.0),
        Metric::Cosine => (1.0 - slack, -slack, 1.0),
        Metric::Ip => (0.0, -slack, 1.0),
    };
    let floor = |square: f32| factor * square - f32::MIN_POSITIVE / in_sums;

    let (half, panel_count) = (dimensions.div_ceil(2), scorers.len().div_ceil(PANEL));
    let mut pairs = vec![0; BLOCK_ROWS * half];
    let mut panels = vec![[0; PANEL]; panel_count * half];
    let (mut query_steps, mut query_floors) = (vec![[0.0; PANEL]; panel_count], Vec::new());
    for ((scorers, panel), steps) in
        scorers.chunks(PANEL).zip(panels.chunks_mut(half)).zip(&mut query_steps)
    {
        for ((scorer, pairs), step) in scorers.iter().zip(pairs.chunks_mut(half)).zip(steps) {
            let square = simd.dot(scorer.query(), scorer.query());
            // The kernel doubles each product.
            *step = simd.round(scorer.query(), square, pairs) * weight / 2.0;
            query_floors.push(base + floor(square));
        }
        simd.pack_pairs(&pairs[..scorers.len() * half], panel);
    }
    let (mut values, mut bounds) = (vec![0.0; dimensions], [[0.0; PANEL]; BLOCK_ROWS]);
    let (mut steps, mut floors) = ([0.0; BLOCK_ROWS], [0.0; BLOCK_ROWS]);

    for block in blocks {
        for (chunk, rows) in block.rows.chunks(BLOCK_ROWS * row_bytes).enumerate() {
            let count = rows.len() / row_bytes;
            for (at, pairs) in pairs.chunks_mut(half).take(count).enumerate() {
                stored.decode(&rows[at * row_bytes..][..row_bytes], &mut values);
                if metric == Metric::Cosine {
                    normalize(simd, &mut values);
                }
                let square = simd.dot(&values, &values);
                (steps[at], floors[at]) = (simd.round(&values, square, pairs), floor(square));
            }
            let rounded =
                RoundedRows { pairs: &pairs[..count * half], steps: &steps, squares: &floors };
            for (panel_number, (pairs, steps)) in panels.chunks(half).zip(&query_steps).enumerate()
            {
                let panel = RoundedPanel { pairs, steps, squares: &[0.0; PANEL] };
                simd.distances(rounded, panel, &mut bounds[..count]);
                let queries = panel_number * PANEL..scorers.len().min((panel_number + 1) * PANEL);
                let mut limits = [f32::NEG_INFINITY; PANEL];
                for (limit, query) in limits.iter_mut().zip(queries.clone()) {
                    *limit = nearest[query].threshold - query_floors[query];
                }
                for (at, bounds) in bounds.iter().take(count).enumerate() {
                    let may_enter = |lane: usize| bounds[lane] <= limits[lane];
                    if !(0..PANEL).fold(false, |any, lane| any | may_enter(lane)) {
                        continue;
                    }
                    let slot = chunk * BLOCK_ROWS + at;
                    let link = Link(block.first.0 + slot as u32);
                    let key = block.keys.get(slot).copied().unwrap_or(Key(link.0));
                    for query in queries.clone().filter(|query| may_enter(query % PANEL)) {
                        let distance =
                            scorers[query].distance(stored, &rows[at * row_bytes..][..row_bytes]);
                        nearest[query].insert(Neighbour { distance, key, link });
                    }
                }
            }
        }
    }
    nearest.into_iter().map(Nearest::finish).collect()
}
