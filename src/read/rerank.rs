//! From the beam's estimates to true distances.
//!
//! A stored vector costs many times what a code does, so only candidates that could still be among
//! the closest are measured. How far the estimates can be off is learnt from those measured so far.

use zerocopy::IntoBytes;

use super::nearest::{Neighbour, keep_closest};
use super::part::Part;
use crate::format::Link;
use crate::graph::Candidate;
use crate::kernel::{prefetch, prefetch_all};
use crate::quantize::Scorer;

/// Fewer say too little about the error.
const MIN_SAMPLE: usize = 4;
/// With this many times more candidates than the first round, one more measurement costs little.
const SPOT_CHECK: usize = 8;

/// The mean and spread of true distance minus estimate.
#[derive(Default)]
struct Errors {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Errors {
    fn add(&mut self, error: f32) {
        self.count += 1.0;
        self.sum += f64::from(error);
        self.squares += f64::from(error).powi(2);
    }

    /// An error this many standard deviations below the mean.
    fn low(&self, deviations: f32) -> f32 {
        let mean = self.sum / self.count;
        let variance = (self.squares - self.sum * mean).max(0.0) / (self.count - 1.0).max(1.0);
        (mean - f64::from(deviations) * variance.sqrt()) as f32
    }
}

/// The distances of one query that earlier reranks have measured.
pub(super) trait Memo {
    fn get(&self, link: Link) -> Option<f32>;
    fn put(&mut self, link: Link, distance: f32);
}

/// For a query that is reranked once.
impl Memo for () {
    fn get(&self, _: Link) -> Option<f32> {
        None
    }

    fn put(&mut self, _: Link, _: f32) {}
}

#[derive(Clone, Copy)]
pub(super) struct Rerank {
    pub k: usize,
    /// The candidates that are measured whatever their estimates.
    pub at_least: usize,
    /// Standard deviations of error to allow for.
    pub margin: f32,
}

impl Rerank {
    /// For `k` results of a beam of `ef`. A wider beam asks for more recall.
    pub fn new(k: usize, ef: usize) -> Self {
        Self::with_margin(k, 1.0 + 0.5 * (ef as f32 / k as f32).max(1.0).log2())
    }

    pub fn with_margin(k: usize, margin: f32) -> Self {
        Self { k, at_least: k.max(MIN_SAMPLE), margin }
    }

    /// The fewest candidates with which a rerank notices that the estimates are mostly noise.
    pub fn checked_pool(k: usize) -> usize {
        k.max(MIN_SAMPLE).saturating_mul(SPOT_CHECK)
    }

    /// Puts the closest `k` of `candidates`, which are in order of estimate, into `found`. Returns
    /// whether it could rule some out, and so any others with worse estimates.
    pub fn run(
        self,
        part: &Part,
        scorer: &mut Scorer,
        candidates: &[Candidate],
        found: &mut Vec<Neighbour>,
    ) -> bool {
        self.run_with(part, (scorer, &mut ()), candidates, found)
    }

    /// The same, without measuring again what `memo` holds.
    pub fn run_with(
        self,
        part: &Part,
        (scorer, memo): (&mut Scorer, &mut impl Memo),
        mut candidates: &[Candidate],
        found: &mut Vec<Neighbour>,
    ) -> bool {
        let (Self { k, at_least, margin }, mut errors) = (self, Errors::default());
        found.clear();
        // The first candidates were chosen for their errors, which are therefore alike. If the
        // order is all noise, only one from the other end shows it.
        let checks = usize::from(candidates.len() >= Self::checked_pool(k));
        let mut spot_check = candidates.split_off(candidates.len() - checks..).unwrap_or_default();
        spot_check.iter().for_each(|candidate| fetch(part, candidate));

        let (mut measured, mut count) = (0, at_least);
        while count > 0 && measured < candidates.len() {
            let mut end = candidates.len().min(measured + count);
            // Copies of a vector go together, so that the smallest ids win.
            while candidates.get(end).is_some_and(|next| next.ties_with(candidates[end - 1])) {
                end += 1;
            }
            measure(part, (scorer, memo), &candidates[measured..end], &mut errors, found);
            measure(part, (scorer, memo), std::mem::take(&mut spot_check), &mut errors, found);
            measured = end;
            keep_closest(found, k);
            count = match found.get(k - 1) {
                Some(last) => {
                    let limit = last.distance - errors.low(margin);
                    let could_enter =
                        |next: &&Candidate| scorer.estimator.distance(next.estimate()) <= limit;
                    // A round at a time, since each one tightens the limit.
                    let rest = candidates[measured..].iter();
                    rest.take(k.max(MIN_SAMPLE)).take_while(could_enter).count()
                }
                None => k - found.len(),
            };
        }
        measured < candidates.len()
    }
}

#[inline(always)]
fn fetch(part: &Part, candidate: &Candidate) {
    part.key(candidate.link()).into_iter().for_each(prefetch);
    prefetch_all(part.row(candidate.link()).unwrap_or_default());
}

fn measure(
    part: &Part,
    (scorer, memo): (&mut Scorer, &mut impl Memo),
    candidates: &[Candidate],
    errors: &mut Errors,
    found: &mut Vec<Neighbour>,
) {
    /// Enough in flight to keep the memory busy.
    const BYTES_AHEAD: usize = 2048;
    let ahead = (BYTES_AHEAD / part.codec.stored.row_bytes()).clamp(4, 16);
    scorer.ahead.ask(candidates.iter().flat_map(|candidate| {
        let link = candidate.link();
        part.row(link).into_iter().chain(part.key(link).map(IntoBytes::as_bytes))
    }));
    let fetch = |candidate| fetch(part, candidate);
    candidates.iter().take(ahead).filter(|first| memo.get(first.link()).is_none()).for_each(fetch);
    for (at, candidate) in candidates.iter().enumerate() {
        let later = candidates.get(at + ahead).filter(|later| memo.get(later.link()).is_none());
        later.into_iter().for_each(fetch);
        let link = candidate.link();
        if let Some((row, &key)) = part.row(link).zip(part.key(link)) {
            let distance =
                memo.get(link).unwrap_or_else(|| scorer.distance(&part.codec.stored, row));
            memo.put(link, distance);
            errors.add(distance - scorer.estimator.distance(candidate.estimate()));
            found.push(Neighbour { distance, key, link });
        }
    }
}
