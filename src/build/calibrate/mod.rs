//! Finds out what each recall takes, by searching the written segments.
//!
//! Stored rows alone would mislead: a chunk of text overlaps the next one, and so is a far easier
//! query than any question. So made-up queries at all distances from the data are searched too.

mod curves;
mod made_up;
mod queries;
mod replay;
mod rules;
mod sweeps;
mod traces;

use super::duplicates::Duplicates;
use super::ground_truth::GroundTruth;
use super::{Job, Stage};
use crate::Result;
use crate::format::{CalibrationPoint, StoppingPoint, Sweeps};
use crate::quantize::Codec;
use crate::read::Part;

/// The k's that get a stopping rule, close enough together to interpolate between.
const KS: [usize; 6] = [1, 3, 10, 30, 100, 300];

pub(super) struct Calibrated {
    pub calibration: Vec<CalibrationPoint>,
    pub stopping_rules: Vec<StoppingPoint>,
    pub sweeps: Sweeps,
}

/// What every step of the calibration works from.
struct Bench<'a> {
    job: &'a Job<'a>,
    part: &'a Part,
    duplicates: &'a Duplicates,
    /// Whether the store has rounded the vectors, so that no search finds all true neighbours.
    rounds: bool,
    has_plateaus: bool,
    /// Whether queries get stopping rules, and not only a beam width.
    adapts: bool,
    /// The widths that traces have steps at. Any wider search is a scan.
    widths: Vec<usize>,
}

pub(super) fn measure(
    job: &Job,
    part: &Part,
    codec: &Codec,
    duplicates: &Duplicates,
    truth: GroundTruth,
) -> Result<Calibrated> {
    job.monitor.begin(Stage::Calibrate, 0)?;
    let rounds = codec.stored.storage.element().bytes() < job.points.element.bytes();
    let has_plateaus = truth.has_plateaus();
    let adapts = part.shape().takes_stopping_rules() && !has_plateaus;
    let widths = traces::widths(adapts, part.exact_from_ef());
    let bench = &Bench { job, part, duplicates, rounds, has_plateaus, adapts, widths };
    let mut queries = queries::assemble(bench, truth.samples)?;
    traces::record(bench, &mut queries)?;
    let calibration = curves::measure(bench, &queries)?;
    let stopping_rules = if adapts { rules::fit(bench, &queries) } else { Vec::new() };
    let sweeps = sweeps::measure(bench, &mut queries)?;
    Ok(Calibrated { calibration, stopping_rules, sweeps })
}
