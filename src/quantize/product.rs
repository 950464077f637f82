//! Scores a few codes for many queries, as a matrix product.
//!
//! The sums are of integers, so each estimate is exactly what [`Scorer`](super::Scorer) gives.

use super::{Codec, Estimator};
use crate::kernel::{
    FACTOR_BYTES, PANEL, Pair, PairRow, PanelRow, RoundedPanel, RoundedRows, Simd,
};

/// Queries multiplied at a time: whole tiles of every instruction set's kernel.
const BLOCK: usize = 24;

pub(crate) struct CodeProduct {
    simd: Simd,
    nibbles: bool,
    /// The pairs of levels in a code.
    width: usize,
    /// A row of pairs for each query.
    weights: Vec<Pair>,
    steps_and_shifts: Vec<(f32, f32)>,
    rows: Vec<Pair>,
    panels: Vec<PairRow>,
    biases: Vec<PanelRow>,
    scales: Vec<PanelRow>,
    dots: Vec<[PanelRow; BLOCK]>,
    estimates: Vec<PanelRow>,
}

#[inline(always)]
fn pair(low: i16, high: i16) -> Pair {
    u32::from(low as u16) | u32::from(high as u16) << 16
}

impl CodeProduct {
    /// `codec` must have a quantizer.
    pub fn new(codec: &Codec, queries: &[Estimator]) -> Self {
        let nibbles = codec.quantizer.as_ref().is_some_and(|quantizer| quantizer.nibbles);
        let width = (codec.code_bytes - FACTOR_BYTES) >> usize::from(!nibbles);
        let mut weights = Vec::with_capacity(queries.len() * width);
        for query in queries {
            let (low, high) =
                query.weights.values.split_at(if nibbles { codec.code_bytes } else { width });
            let halves = low[..width].iter().zip(high);
            weights.extend(halves.map(|(&low, &high)| pair(low.into(), high.into())));
        }
        let step_and_shift = |query: &Estimator| (query.weights.step, query.weights.shift);
        Self {
            simd: codec.stored.simd,
            nibbles,
            width,
            weights,
            steps_and_shifts: queries.iter().map(step_and_shift).collect(),
            rows: Vec::new(),
            panels: Vec::new(),
            biases: Vec::new(),
            scales: Vec::new(),
            dots: Vec::new(),
            estimates: Vec::new(),
        }
    }

    /// Gives `visit` each of the numbered `queries`, with its estimate for each of `codes`.
    pub fn score<'a>(
        &mut self,
        codes: impl Iterator<Item = &'a [u8]>,
        queries: &[usize],
        mut visit: impl FnMut(usize, &[f32]),
    ) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let count = self.pack(codes);
                for block in queries.chunks(BLOCK) {
                    self.multiply(block);
                    for (row, &query) in block.iter().enumerate() {
                        visit(query, &self.estimates(row, query)[..count]);
                    }
                }
            },
        );
    }

    /// Makes the codes the columns of panels, and returns their number.
    #[inline(always)]
    fn pack<'a>(&mut self, codes: impl Iterator<Item = &'a [u8]>) -> usize {
        let Self { simd, nibbles, width, rows, panels, biases, scales, .. } = self;
        let mut count = 0;
        rows.clear();
        for (levels, factors) in codes.filter_map(<[u8]>::split_last_chunk::<FACTOR_BYTES>) {
            if *nibbles {
                rows.extend(levels.iter().map(|byte| pair((byte & 15).into(), (byte >> 4).into())));
            } else {
                let halves = levels.iter().zip(&levels[*width..]);
                rows.extend(halves.map(|(&low, &high)| pair(low.into(), high.into())));
            }
            let (panel, column) = (count / PANEL, count % PANEL);
            biases.resize(panel + 1, [0.0; PANEL]);
            scales.resize(panel + 1, [0.0; PANEL]);
            [biases[panel][column], scales[panel][column]] = zerocopy::transmute!(*factors);
            count += 1;
        }
        // Whole panels are transposed the fastest.
        rows.resize(count.next_multiple_of(PANEL) * *width, 0);
        panels.resize(count.div_ceil(PANEL) * *width, [0; PANEL]);
        for (rows, panel) in rows.chunks(PANEL * *width).zip(panels.chunks_mut(*width)) {
            simd.pack_pairs(rows, panel);
        }
        self.dots.resize(count.div_ceil(PANEL), [[0.0; PANEL]; BLOCK]);
        self.estimates.resize(count.div_ceil(PANEL), [0.0; PANEL]);
        count
    }

    #[inline(always)]
    fn multiply(&mut self, block: &[usize]) {
        let Self { simd, width, weights, rows, panels, dots, .. } = self;
        rows.clear();
        for query in block {
            rows.extend_from_slice(&weights[query * *width..][..*width]);
        }
        // With these steps and lengths, a "distance" is the plain inner product.
        let rows = RoundedRows { pairs: rows, steps: &[-0.5; BLOCK], squares: &[0.0; BLOCK] };
        for (pairs, dots) in panels.chunks(*width).zip(dots) {
            let panel = RoundedPanel { pairs, steps: &[1.0; PANEL], squares: &[0.0; PANEL] };
            simd.distances(rows, panel, &mut dots[..block.len()]);
        }
    }

    /// For the query in this row of the last block.
    #[inline(always)]
    fn estimates(&mut self, row: usize, query: usize) -> &[f32] {
        let (step, shift) = self.steps_and_shifts[query];
        let factors = self.biases.iter().zip(&self.scales);
        for ((out, dots), (biases, scales)) in
            self.estimates.iter_mut().zip(&self.dots).zip(factors)
        {
            *out =
                std::array::from_fn(|at| biases[at] - scales[at] * (step * dots[row][at] - shift));
        }
        self.estimates.as_flattened()
    }
}
