//! One query's sweep of a part: whether it is the faster way, how careful it is, and when it ends.
//!
//! It stops before the first cell whose rank, times its score's lead over the best cell's, reaches
//! the limit of a [stopping rule](super::stopping).

use super::calibration;
use super::part::Part;
use super::plan::Effort;
use super::search::Searcher;
use super::stopping::StoppingRule;
use super::walk::{Outcome, Walk, see_all};
use crate::format::SweepRecord;
use crate::graph::Beam;
use crate::sweep::{Care, Field};

/// The share of the misses that may go to rows which a sweep reads and passes over.
pub(crate) const OVERLOOKED_SHARE: f32 = 0.25;
/// What halves those, at least: a normal tail past two deviations, and the ranks that noise can cross.
const DEVIATIONS_PER_HALVING: f32 = 0.3;
const DEPTH_PER_HALVING: f32 = 1.25;
/// Past this, nothing is left to overlook.
const MOST_HALVINGS: f32 = 8.0;
/// Few neighbours have ranks that vary more.
const SPARE_PLACES: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    field: Field<'a>,
    rule: StoppingRule<'a>,
    diligence: Diligence,
}

/// How much noise a sweep allows for, in the codes and in the sketches.
#[derive(Clone, Copy)]
pub(crate) struct Diligence {
    pub depth: f32,
    pub deviations: f32,
}

impl Diligence {
    fn for_recall(record: &SweepRecord, recall: f32) -> Self {
        let excess = record.overlooked / (OVERLOOKED_SHARE * (1.0 - recall));
        let halvings = if excess > 1.0 { excess.log2().min(MOST_HALVINGS) } else { 0.0 };
        Self {
            depth: record.depth * DEPTH_PER_HALVING.powf(halvings),
            deviations: record.deviations + DEVIATIONS_PER_HALVING * halvings,
        }
    }

    /// The beam's width for `k` results, and what passes the sieve.
    pub(super) fn for_results(self, k: usize) -> (usize, Care) {
        let width = (k as f32 * self.depth) as usize + SPARE_PLACES;
        (width, Care { rank: k + (width - k) / 4, deviations: self.deviations })
    }
}

impl Part {
    pub(super) fn field(&self) -> Option<Field<'_>> {
        let cells = self.cells.as_ref()?;
        Some(Field { cells, graph: &self.graph, codec: &self.codec, slots: self.open_slots })
    }

    /// The sweep for `k` results, if calibration found that faster than a walk. In place of a beam
    /// of `ef`, it is one for the recall that the beam would have.
    pub(super) fn sweep_for(&self, effort: Effort, k: usize, ef: usize) -> Option<Sweep<'_>> {
        let (field, sweeps) = (self.field()?, &self.manifest.sweeps);
        let next = sweeps.records.partition_point(|record| (record.k as usize) < k);
        let above = sweeps.records.get(next).or(sweeps.records.last())?;
        let below = &sweeps.records[next.saturating_sub(1)];
        let is_nearer_below = (k as f32).powi(2) < below.k as f32 * above.k as f32;
        let record = if is_nearer_below { below } else { above };
        let recall = match effort {
            Effort::Recall(recall) => recall,
            Effort::Ef(_) => calibration::recall_at(&self.manifest.calibration, k, ef)?,
            Effort::Exact => return None,
        };
        let [least, most] = record.recalls;
        if !(least < recall && recall <= most) {
            return None;
        }
        let rule = StoppingRule::new(&sweeps.rules, k, recall)?;
        Some(Sweep { field, rule, diligence: Diligence::for_recall(record, recall) })
    }
}

impl Searcher {
    /// Fills the walker's beam in place of `walk`. Among fewer shards both a cell's rank and its
    /// lead are less, so the sweep reads at least those of their cells that one of all would.
    pub(super) fn sweep(&mut self, part: &Part, walk: Walk, sweep: Sweep) -> Outcome {
        let (Sweep { field, rule, diligence }, k) = (sweep, part.places_for(walk.region, walk.k));
        let (scale, bound) = (self.scale_for(part, walk), self.common_bound());
        let shards = match &walk.region {
            Some(shard) => Some(std::slice::from_ref(shard)),
            None => (!part.is_whole()).then_some(&part.open_shards[..]),
        };
        let (width, care) = diligence.for_results(k);
        let Self { sweeper, scorer, walker, .. } = self;
        walker.reset(width, k);
        sweeper.begin(field, scorer, shards);
        let (mut kth, mut limit) = (f32::NAN, 0.0);
        let limit = |beam: &Beam| {
            let Some(now) = beam.candidates().get(k - 1).map(|now| now.estimate()) else {
                return f32::INFINITY;
            };
            if now != kth {
                (kth, limit) = (now, rule.limit(scale.distance(now).min(bound)) / scale.unit);
            }
            limit
        };
        sweeper.sweep((field, care), (scorer, &mut walker.beam), (usize::MAX, limit), see_all);
        self.margin = diligence.deviations;
        self.judge(part, walk, rule)
    }
}
