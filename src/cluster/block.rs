//! Distances in bulk, as matrix products over a few hundred points.
//!
//! A product gives |a|² + |b|² - 2ab, which cancels badly far from the origin. So a block is first
//! moved to an origin among its own points.

use super::Points;
use crate::kernel::{PANEL, Pair, PairRow, PanelRow, RoundedPanel, RoundedRows, Simd};

const INDEX_BITS: u32 = 10;

/// A squared distance, to 13 bits, and the number of a point in its block. Orders by distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Near(u32);

impl Near {
    pub(super) const NONE: Self = Self(u32::MAX);

    #[inline(always)]
    fn new(distance: f32, index: usize) -> Self {
        // Rounding can leave a distance just below zero; as an integer that is negative too.
        Self((distance.to_bits() as i32).max(0) as u32 >> INDEX_BITS << INDEX_BITS | index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize % Block::MAX_POINTS
    }

    pub fn distance(self) -> f32 {
        f32::from_bits(self.0 >> INDEX_BITS << INDEX_BITS)
    }

    /// False for the places left over when there are too few points.
    pub fn exists(self) -> bool {
        self.0 < f32::INFINITY.to_bits()
    }
}

/// For each column of a panel, its `K` nearest so far.
type Ranking<const K: usize> = [[Near; PANEL]; K];

/// Merges rows of distances, numbered from `first`, by a sorting network down each column.
#[inline(always)]
fn rank<const K: usize>(ranking: &mut Ranking<K>, distances: &[PanelRow], first: usize) {
    let mut best = *ranking;
    for (row, distances) in distances.iter().enumerate() {
        let mut new = [Near::NONE; PANEL];
        for lane in 0..PANEL {
            new[lane] = Near::new(distances[lane], first + row);
        }
        for kept in &mut best {
            for lane in 0..PANEL {
                let (a, b) = (kept[lane].0, new[lane].0);
                (kept[lane].0, new[lane].0) = (a.min(b), a.max(b));
            }
        }
    }
    *ranking = best;
}

/// Calls `$method::<K>` for the smallest compiled `K` that is at least `$k`.
macro_rules! with_ranking {
    ($k:expr, $block:ident.$method:ident($($argument:expr),*)) => {
        $block.simd.vectorize(
            #[inline(always)]
            || match $k {
                0..=1 => $block.$method::<1>($($argument),*),
                2..=3 => $block.$method::<3>($($argument),*),
                4..=6 => $block.$method::<6>($($argument),*),
                _ => $block.$method::<{ Block::MAX_NEAREST }>($($argument),*),
            },
        )
    };
}

/// Points relative to an origin, rounded, as rows and as packed columns.
pub(crate) struct Block {
    pub(super) simd: Simd,
    pub(super) dimensions: usize,
    pub origin: Vec<f32>,
    /// The points before rounding: all if `keeps_values`, and else a panel's at a time, which spares the caches.
    pub(super) values: Vec<f32>,
    keeps_values: bool,
    pairs: Vec<Pair>,
    panels: Vec<PairRow>,
    /// Padded to whole panels.
    steps: Vec<f32>,
    /// Squared lengths, padded with infinity to whole panels.
    squares: Vec<f32>,
    strip: Vec<PanelRow>,
}

impl Block {
    /// The most points that a [`Near`] can number.
    pub const MAX_POINTS: usize = 1 << INDEX_BITS;
    pub const MAX_NEAREST: usize = 12;

    pub fn new(points: &Points) -> Self {
        let Points { simd, dimensions, .. } = *points;
        let (values, pairs, panels, steps, squares, strip) = Default::default();
        let origin = vec![0.0; dimensions];
        let keeps_values = false;
        Self {
            simd,
            dimensions,
            origin,
            values,
            keeps_values,
            pairs,
            panels,
            steps,
            squares,
            strip,
        }
    }

    /// A block that can take part in means.
    pub(super) fn with_values(points: &Points) -> Self {
        Self { keeps_values: true, ..Self::new(points) }
    }

    /// A block of the points in `values`, which are relative to the origin already.
    pub fn of(points: &Points, values: Vec<f32>) -> Self {
        let mut block = Self { values, ..Self::with_values(points) };
        block.pack();
        block
    }

    pub fn len(&self) -> usize {
        self.pairs.len() / self.dimensions.div_ceil(2)
    }

    /// Loads `rows`, relative to the origin as it stands.
    pub fn load(&mut self, points: &Points, rows: &[u32]) {
        let held = if self.keeps_values { rows.len() } else { PANEL };
        self.values.resize(held * self.dimensions, 0.0);
        points.prefetch_first(rows);
        self.round_and_pack(rows.len(), |at, origin, point| {
            points.prefetch_ahead(rows, at);
            points.offset(rows[at], origin, point)
        });
    }

    /// Loads `rows`, relative to their mean.
    pub fn load_centred(&mut self, points: &Points, rows: &[u32]) {
        // Any origin among the points will do, so a few of them are enough.
        let sample: Vec<u32> =
            rows.iter().copied().step_by(rows.len().div_ceil(32).max(1)).collect();
        let weight = 1.0 / sample.len() as f32;
        self.origin.fill(0.0);
        points.prefetch_first(&sample);
        self.simd.vectorize(
            #[inline(always)]
            || {
                points.gather(&sample, &mut self.values);
                for point in self.values.chunks_exact(self.dimensions) {
                    let sums = self.origin.iter_mut().zip(point);
                    sums.for_each(|(sum, value)| *sum += value * weight);
                }
            },
        );
        self.load(points, rows);
    }

    /// Brings the rounded points up to date with `values`.
    pub(super) fn pack(&mut self) {
        debug_assert!(self.keeps_values);
        let (simd, count) = (self.simd, self.values.len() / self.dimensions);
        self.round_and_pack(count, |_, _, point| simd.dot(point, point));
    }

    /// `fill` gets each point's number, the origin and the point, and returns its squared length.
    fn round_and_pack(
        &mut self,
        count: usize,
        mut fill: impl FnMut(usize, &[f32], &mut [f32]) -> f32,
    ) {
        let Self { simd, dimensions, .. } = *self;
        let half = dimensions.div_ceil(2);
        self.pairs.resize(count * half, 0);
        self.panels.resize(count.div_ceil(PANEL) * half, [0; PANEL]);
        self.steps.resize(count.next_multiple_of(PANEL), 0.0);
        self.squares.resize(count.next_multiple_of(PANEL), 0.0);
        let groups = self.pairs.chunks_mut(PANEL * half).zip(self.panels.chunks_mut(half));
        for (number, (pairs, panel)) in groups.enumerate() {
            let (first, mut squares) = (number * PANEL, [0.0; PANEL]);
            let start = if self.keeps_values { first * dimensions } else { 0 };
            let points = &mut self.values[start..][..pairs.len() / half * dimensions];
            // In two passes, so that one point's rounding does not wait for its own length.
            for (lane, point) in points.chunks_exact_mut(dimensions).enumerate() {
                squares[lane] = fill(first + lane, &self.origin, point);
            }
            let mut steps = [0.0; PANEL];
            for (lane, point) in points.chunks_exact(dimensions).enumerate() {
                steps[lane] = simd.round(point, squares[lane], &mut pairs[lane * half..][..half]);
            }
            let in_steps = simd.pack_pairs(pairs, panel);
            self.steps.as_chunks_mut().0[number] = steps;
            self.squares.as_chunks_mut::<PANEL>().0[number] =
                std::array::from_fn(|lane| in_steps[lane] * steps[lane] * steps[lane]);
        }
        self.squares[count..].fill(f32::INFINITY);
    }

    /// Each point's squared distance from the origin.
    pub fn squares(&self) -> &[f32] {
        &self.squares[..self.len()]
    }

    /// Squared distances from the points of `rows`, from `first` on, to those of a panel of this block.
    #[inline(always)]
    pub(super) fn distances(
        &self,
        panel: usize,
        (rows, first): (&Self, usize),
        out: &mut [PanelRow],
    ) {
        let half = self.dimensions.div_ceil(2);
        let rows = RoundedRows {
            pairs: &rows.pairs[first * half..],
            steps: &rows.steps[first..],
            squares: &rows.squares[first..],
        };
        self.simd.distances(rows, self.panel(panel), out);
    }

    #[inline(always)]
    fn panel(&self, number: usize) -> RoundedPanel<'_> {
        let half = self.dimensions.div_ceil(2);
        RoundedPanel {
            pairs: &self.panels[number * half..][..half],
            steps: &self.steps.as_chunks().0[number],
            squares: &self.squares.as_chunks().0[number],
        }
    }

    /// Each point's inner products with a panel of `directions`, all times one factor.
    pub fn project(&self, directions: &Self, out: &mut Vec<PanelRow>) {
        // With no lengths, a "distance" is -2 times the product.
        let squares = &[0.0; Self::MAX_POINTS];
        let rows = RoundedRows { pairs: &self.pairs, steps: &self.steps, squares };
        out.resize(self.len(), [0.0; PANEL]);
        self.simd.distances(
            rows,
            RoundedPanel { squares: &[0.0; PANEL], ..directions.panel(0) },
            out,
        );
    }

    /// The squared distance between points `a` and `b`, for `b` < `a`, at `out[b / PANEL * len + a][b % PANEL]`.
    pub fn pair_distances(&self, out: &mut Vec<PanelRow>) {
        let count = self.len();
        out.resize(out.len().max(count * count.div_ceil(PANEL)), [0.0; PANEL]);
        for panel in 0..count.div_ceil(PANEL) {
            let first = panel * PANEL;
            self.distances(panel, (self, first), &mut out[panel * count..][first..count]);
        }
    }

    /// Appends, for each point, its `k` nearest of `centres`, which must have the same origin.
    pub fn nearest_of(&mut self, centres: &Self, k: usize, out: &mut Vec<Near>) {
        debug_assert!(centres.len() <= Self::MAX_POINTS && k <= Self::MAX_NEAREST);
        with_ranking!(k, self.rank_centres(centres, k, out));
    }

    #[inline(always)]
    fn rank_centres<const K: usize>(&mut self, centres: &Self, k: usize, out: &mut Vec<Near>) {
        let mut strip = std::mem::take(&mut self.strip);
        strip.resize(centres.len(), [0.0; PANEL]);
        for panel in 0..self.len().div_ceil(PANEL) {
            let mut ranking = [[Near::NONE; PANEL]; K];
            self.distances(panel, (centres, 0), &mut strip);
            rank(&mut ranking, &strip, 0);
            self.unpack(panel, &ranking[..k], out);
        }
        self.strip = strip;
    }

    /// Appends, for each point, its `k` nearest others in this block.
    pub fn nearest_within(&mut self, k: usize, out: &mut Vec<Near>) {
        debug_assert!(self.len() <= Self::MAX_POINTS && k <= Self::MAX_NEAREST);
        with_ranking!(k, self.rank_pairs(k, out));
    }

    /// Multiplies only the lower triangle, and ranks each tile a second time transposed.
    #[inline(always)]
    fn rank_pairs<const K: usize>(&mut self, k: usize, out: &mut Vec<Near>) {
        let (count, panels) = (self.len(), self.len().div_ceil(PANEL));
        let mut strip = std::mem::take(&mut self.strip);
        strip.resize(panels * PANEL, [0.0; PANEL]);
        strip[count..].fill([f32::INFINITY; PANEL]);
        let mut rankings = vec![[[Near::NONE; PANEL]; K]; panels];
        let mut transposed = [[0.0; PANEL]; PANEL];
        for panel in 0..panels {
            let first = panel * PANEL;
            self.distances(panel, (self, first), &mut strip[first..count]);
            for lane in 0..PANEL {
                strip[first + lane][lane] = f32::INFINITY;
            }
            rank(&mut rankings[panel], &strip[first..count], first);
            for (tile, ranking) in strip.chunks_exact(PANEL).zip(&mut rankings).skip(panel + 1) {
                self.simd.pack(tile.as_flattened(), &mut transposed);
                rank(ranking, &transposed, first);
            }
            self.unpack(panel, &rankings[panel][..k], out);
        }
        self.strip = strip;
    }

    #[inline(always)]
    fn unpack(&self, panel: usize, ranking: &[[Near; PANEL]], out: &mut Vec<Near>) {
        for lane in 0..PANEL.min(self.len() - panel * PANEL) {
            out.extend(ranking.iter().map(|place| place[lane]));
        }
    }
}
