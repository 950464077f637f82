//! From the beam's estimates to true distances.
//!
//! A stored vector costs many times what a code does, so only candidates that could still be among
//! the closest are measured. How far the estimates can be off is learnt from those measured so far.

use super::nearest::{Neighbour, keep_closest};
use super::part::Part;
use crate::graph::Candidate;
use crate::kernel::{prefetch, prefetch_all};
use crate::quantize::Scorer;

/// Fewer say too little about the error.
const MIN_SAMPLE: usize = 4;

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

/// Standard deviations of error to allow for. A wider beam asks for more recall.
pub(super) fn error_margin(ef: usize, k: usize) -> f32 {
    1.0 + 0.5 * (ef as f32 / k as f32).log2()
}

/// Puts the closest `k` of `candidates`, which are in order of estimate, into `found`.
pub(super) fn rerank(
    part: &Part,
    scorer: &mut Scorer,
    candidates: &[Candidate],
    (k, margin): (usize, f32),
    found: &mut Vec<Neighbour>,
) {
    found.clear();
    let mut errors = Errors::default();
    let (mut rest, mut count) = (candidates, k.max(MIN_SAMPLE));
    while count > 0 && !rest.is_empty() {
        let round;
        (round, rest) = rest.split_at(count.min(rest.len()));
        measure(part, scorer, round, &mut errors, found);
        keep_closest(found, k);
        count = match found.get(k - 1) {
            Some(last) => {
                let limit = last.distance - errors.low(margin);
                let could_enter =
                    |next: &&Candidate| scorer.estimator.distance(next.estimate()) <= limit;
                // A round at a time, since each one tightens the limit.
                rest.iter().take(k.max(MIN_SAMPLE)).take_while(could_enter).count()
            }
            None => k - found.len(),
        };
    }
}

fn measure(
    part: &Part,
    scorer: &mut Scorer,
    candidates: &[Candidate],
    errors: &mut Errors,
    found: &mut Vec<Neighbour>,
) {
    /// Enough rows in flight to keep the memory busy.
    const AHEAD: usize = 4;
    let fetch = |candidate: &Candidate| {
        part.key(candidate.link()).into_iter().for_each(prefetch);
        prefetch_all(part.row(candidate.link()).unwrap_or_default());
    };
    candidates.iter().take(AHEAD).for_each(fetch);
    for (at, candidate) in candidates.iter().enumerate() {
        candidates.get(at + AHEAD).into_iter().for_each(fetch);
        let link = candidate.link();
        if let Some((row, &key)) = part.row(link).zip(part.key(link)) {
            let distance = scorer.distance(&part.codec.stored, row);
            errors.add(distance - scorer.estimator.distance(candidate.estimate()));
            found.push(Neighbour { distance, key, link });
        }
    }
}
