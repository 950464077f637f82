//! Plays a trace back, to see where a rule would have stopped the search.

use super::Bench;
use super::queries::{Kind, Query, Way};
use super::traces::Step;
use crate::read::geometric_mix;

/// Where a distance lies among the points'.
#[derive(Clone, Copy)]
pub(super) struct Place {
    before: usize,
    share: f32,
}

impl Place {
    pub fn new(distances: &[f32], distance: f32) -> Self {
        let before = distances[1..distances.len() - 1].partition_point(|&other| other < distance);
        let share = (distance - distances[before]) / (distances[before + 1] - distances[before]);
        Self { before, share: share.clamp(0.0, 1.0) }
    }

    /// The two points beside it, each with its share.
    pub fn points(self) -> [(usize, f32); 2] {
        [(self.before, 1.0 - self.share), (self.before + 1, self.share)]
    }

    fn limit(self, limits: &[f32]) -> f32 {
        geometric_mix(limits[self.before], limits[self.before + 1], self.share)
    }
}

pub(super) struct Ending {
    pub place: Place,
    pub width: usize,
    /// What the search misses that a longer one would find.
    pub avoidable: f32,
}

/// One trace, played back under limits that only rise.
pub(super) struct Replay<'a> {
    pub kind: Kind,
    pub steps: &'a [Step],
    places: Vec<Place>,
    /// The first step that the limits have not passed.
    next: usize,
    /// What rounding keeps any search from finding.
    pub lost: f32,
    /// What a sweep reads and passes over.
    pub overlooked: f32,
    /// Whether a search that goes on past the last step finds all that it can.
    is_complete: bool,
}

impl<'a> Replay<'a> {
    /// `None` if the query has no steps for this way and k.
    pub fn new(
        bench: &Bench,
        query: &'a Query,
        (way, k): (Way, usize),
        distances: &[f32],
    ) -> Option<Self> {
        let steps = &query.trace_of(way, k)?.steps[..];
        let (last, (lost, overlooked)) = (steps.last()?, query.ceilings(bench, way, k)?);
        Some(Self {
            kind: query.kind,
            steps,
            places: steps.iter().map(|step| Place::new(distances, step.distance)).collect(),
            next: 0,
            lost,
            overlooked,
            // A walk past the last width becomes a scan.
            is_complete: way == Way::Sweep || Some(&last.width) == bench.widths.last(),
        })
    }

    pub fn stop(&mut self, limits: &[f32]) -> Ending {
        let spare = |at: usize| self.steps[at].progress - self.places[at].limit(limits);
        while self.next < self.steps.len() && spare(self.next) < 0.0 {
            self.next += 1;
        }
        let (at, before) = (self.next.min(self.steps.len() - 1), self.next.checked_sub(1));
        let (step, place) = (self.steps[at], self.places[at]);
        let missed = match before {
            None => step.missed,
            Some(before) if before < at => {
                let (short, earlier) = (-spare(before), self.steps[before]);
                let widths = (step.width - earlier.width) as f32;
                let share = (short / (short + spare(at)) * widths).ceil() / widths;
                earlier.missed + (step.missed - earlier.missed) * share
            }
            Some(_) if self.is_complete => 0.0,
            // On real data, misses fall at least as fast as the limit rises.
            Some(_) => self.lost + (step.missed - self.lost) * step.progress / place.limit(limits),
        };
        Ending {
            place,
            width: step.width,
            avoidable: (missed - self.lost - self.overlooked).max(0.0),
        }
    }
}
