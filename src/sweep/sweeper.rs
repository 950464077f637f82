//! Sifts one cell after another, and scores the codes of the rows that pass.

use zerocopy::{FromBytes, IntoBytes};

use super::Cells;
use super::order::Order;
use super::survivors::{Batches, Survivors};
use super::tables::Tables;
use crate::format::Link;
use crate::graph::{Beam, Candidate, Graph};
use crate::kernel::{PANEL, PanelRow, prefetch};
use crate::quantize::{Codec, Scorer};
use crate::storage::ReadAhead;

/// The most cells that are sifted under one threshold.
const MAX_ROUND: usize = 15;

/// What is swept.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub cells: &'a Cells,
    pub graph: &'a Graph,
    pub codec: &'a Codec,
    pub slots: usize,
}

/// Which rows pass the sieve: those that could be among the beam's best `rank`, allowing for so
/// many standard `deviations` of the sketches' error.
#[derive(Clone, Copy)]
pub(crate) struct Care {
    pub rank: usize,
    pub deviations: f32,
}

/// A sweep's memory, kept from one query to the next.
#[derive(Default)]
pub(crate) struct Sweeper {
    order: Order,
    tables: Tables,
    /// The scores of one shard's panels, which have some of its neighbours' cells too.
    spare: Vec<PanelRow>,
    bits: Vec<u64>,
    survivors: Survivors,
    /// The cells and rows swept so far, and the codes scored.
    pub cells: usize,
    pub rows: usize,
    pub scored: usize,
}

impl Sweeper {
    /// Scores the cells for a new query: those of `shards`, or all.
    pub fn begin(&mut self, field: Field, scorer: &Scorer, shards: Option<&[usize]>) {
        let (simd, weights) = (field.codec.stored.simd, &scorer.estimator.weights);
        let (cells, scores) = (field.cells, &mut self.order.scores);
        scores.resize(cells.records.len().div_ceil(PANEL), [0.0; PANEL]);
        match shards {
            None => simd.score_panels(weights, &cells.panels, scores),
            Some(shards) => {
                scores.fill([f32::INFINITY; PANEL]);
                let panel_bytes = PANEL * field.codec.code_bytes;
                for numbers in shards.iter().map(|&shard| cells.within(shard)) {
                    let (first, end) = (numbers.start / PANEL, numbers.end.div_ceil(PANEL));
                    let panels = &cells.panels[first * panel_bytes..end * panel_bytes];
                    self.spare.resize(end - first, [0.0; PANEL]);
                    simd.score_panels(weights, panels, &mut self.spare);
                    let own = &self.spare.as_flattened()[numbers.start % PANEL..][..numbers.len()];
                    scores.as_flattened_mut()[numbers].copy_from_slice(own);
                }
            }
        }
        self.order.reset();
        simd.vectorize(
            #[inline(always)]
            || self.tables.prepare(weights),
        );
        self.rewind();
    }

    /// Starts again from the best cell.
    pub fn rewind(&mut self) {
        (self.cells, self.rows, self.scored) = (0, 0, 0);
    }

    /// The score of the cell that has a slot, less the best cell's.
    #[cfg(feature = "build")]
    pub fn lead_of(&mut self, cells: &Cells, link: Link) -> f32 {
        let score = self.order.scores.as_flattened()[cells.holding(link)];
        let score = Candidate::new(score, link).estimate();
        self.order.get(0).map_or(0.0, |best| score - best.estimate())
    }

    /// The next cell's score, less the best one's. `None` if no cell is left.
    #[cfg(feature = "build")]
    pub fn lead(&self) -> Option<f32> {
        Some(self.order.known(self.cells)?.estimate() - self.order.known(0)?.estimate())
    }

    /// Sweeps on until `most` cells are swept, or their number times the next one's lead reaches
    /// the `limit` for the beam as it then is. `observe` is as for a walk.
    #[inline]
    pub fn sweep(
        &mut self,
        (field, care): (Field, Care),
        (scorer, beam): (&mut Scorer, &mut Beam),
        (most, mut limit): (usize, impl FnMut(&Beam) -> f32),
        mut observe: impl FnMut(&[Link], &mut [f32]),
    ) {
        field.codec.stored.simd.vectorize(
            #[inline(always)]
            || {
                let mut batches = Batches::new();
                loop {
                    let last = beam.candidates().get(care.rank - 1).copied();
                    let threshold = last.map_or(f32::INFINITY, |last| last.estimate());
                    // The threshold falls ever more slowly, so ever more cells can share one.
                    let (start, round) = (self.cells, 1 + (self.cells / 4).min(MAX_ROUND));
                    let end = (most.min(start + round), limit(beam));
                    self.sift((field, &mut scorer.ahead), (threshold, care.deviations), end);
                    self.survivors.drain(
                        field.graph,
                        &mut batches,
                        #[inline(always)]
                        |batches| batches.score(field.codec, (scorer, beam), &mut observe),
                    );
                    let is_done = self.cells == start;
                    while (is_done || last.is_none()) && !batches.is_empty() {
                        batches.score(field.codec, (scorer, beam), &mut observe);
                    }
                    if is_done {
                        return self.scored += batches.scored;
                    }
                }
            },
        )
    }

    /// Adds to the survivors from the next cells, up to `end` or the `limit`.
    #[inline(always)]
    fn sift(
        &mut self,
        (field, ahead): (Field, &mut ReadAhead),
        (threshold, deviations): (f32, f32),
        (end, limit): (usize, f32),
    ) {
        let Field { cells, codec, slots, .. } = field;
        let record = |cell: Option<Candidate>| cells.records.get(cell?.link().0 as usize);
        let open = |cell| record(cell).and_then(|record| Some((record, cells.blocks(record)?)));
        let Some(best) = self.order.get(0).map(Candidate::estimate) else { return };
        let mut next = open(self.order.known(self.cells));
        // Cells that overlap, as only damaged ones do, must not multiply the work.
        while self.cells < end && self.rows < slots {
            let Some(score) = self.order.known(self.cells).map(Candidate::estimate) else { return };
            if self.cells as f32 * (score - best) >= limit {
                return;
            }
            self.cells += 1;
            let now = std::mem::replace(&mut next, open(self.order.get(self.cells)));
            record(self.order.known(self.cells + 2)).into_iter().for_each(prefetch);
            let Some((cell, blocks)) = now else { continue };

            let rows = cell.rows as usize;
            if self.bits.len() <= rows / 64 {
                self.bits.resize(rows / 64 + 1, 0);
            }
            let bits = &mut self.bits[..=rows / 64];
            let passing: &mut [u16] =
                FromBytes::mut_from_bytes(bits.as_mut_bytes()).unwrap_or_default();
            let blocks = (blocks, next.map_or(&[][..], |next| next.1));
            ahead.ask_once([blocks.0, blocks.1]);
            let sieve = self.tables.sieve(cell, score, threshold, deviations);
            codec.stored.simd.sift(
                &self.tables.entries,
                blocks,
                sieve,
                &mut passing[..rows.div_ceil(PANEL)],
            );
            bits[rows / 64] &= (1 << (rows % 64)) - 1;
            self.survivors.add(cell.first, bits);
            self.rows += rows;
        }
    }
}
