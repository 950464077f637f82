//! The best candidates so far, in order.

use super::candidate::{Candidate, EXPANDED};
use crate::format::Link;

/// Candidates moved at a time.
const BLOCK: usize = 8;

#[derive(Default)]
pub(crate) struct Beam {
    /// [`Candidate::FIRST`], the candidates, and then spare places, none less than the last candidate.
    places: Vec<Candidate>,
    length: usize,
    width: usize,
    max_ties: usize,
    /// No candidate before this one is waiting to be expanded.
    cursor: usize,
    /// Candidates from this place on are kept, but not expanded.
    pub horizon: usize,
    /// The estimate that a newcomer must be below, once the beam has been [narrowed](Self::narrow).
    cutoff: f32,
    has_ties: bool,
    lost_ties: Vec<Candidate>,
}

impl Beam {
    /// Empties the beam. At most `max_ties` candidates may share an estimate, so that a thousand
    /// copies of one vector cannot crowd out the way to a better one.
    pub fn reset(&mut self, width: usize, max_ties: usize) {
        // The width may be thousands of places, of which the last query used a few.
        self.places.iter_mut().take(self.length + BLOCK + 2).for_each(|at| *at = Candidate::LAST);
        (self.width, self.max_ties) = (width.max(1), max_ties.max(1));
        (self.length, self.cursor, self.horizon) = (0, 0, self.width);
        (self.cutoff, self.has_ties) = (f32::INFINITY, false);
        self.lost_ties.clear();
        self.places.resize(self.places.len().max(self.width + BLOCK + 2), Candidate::LAST);
        self.places[0] = Candidate::FIRST;
    }

    #[inline(always)]
    pub fn candidates(&self) -> &[Candidate] {
        &self.places[1..=self.length]
    }

    /// The estimate that a newcomer must be below.
    #[inline(always)]
    pub fn threshold(&self) -> f32 {
        if self.length < self.width { self.cutoff } else { self.places[self.width].estimate() }
    }

    /// Whether two candidates have had the same estimate.
    pub fn has_ties(&self) -> bool {
        self.has_ties
    }

    /// The candidates that were left out for being one tie too many.
    pub fn lost_ties(&self) -> &[Candidate] {
        &self.lost_ties
    }

    /// The candidates that a narrowed beam keeps whether or not they are worth expanding. The noise
    /// of the codes puts some of the best `k` among them, where a rerank can still find those.
    pub fn reserve_for(k: usize) -> usize {
        k + k / 8 + 3
    }

    /// Returns how many candidates are worth expanding: `k + 1`, which the beam must have, and each
    /// further one while the number before it, times its estimate's lead over the k-th's, is below
    /// `limit`. Drops the others, but for the reserve.
    #[inline(always)]
    pub fn narrow(&mut self, k: usize, limit: f32) -> usize {
        let (places, mut length) = (self.places.as_mut_slice(), self.length);
        if length == self.width {
            places[length + 1..length + BLOCK + 2].fill(Candidate::LAST);
        }
        let (kth, reserve) = (places[k].estimate(), Self::reserve_for(k));
        let is_within =
            |before: usize, each: Candidate| before as f32 * (each.estimate() - kth) < limit;
        while length > reserve && !is_within(length - 1, places[length]) {
            places[length] = Candidate::LAST;
            length -= 1;
        }
        let (last, reach) = (places[length].estimate(), kth + limit / length as f32);
        // However small the limit, the k-th's ties are within it. A candidate drops one bit.
        let cutoff = reach.max(last).max(kth.next_up().next_up());
        self.cutoff = if length < reserve { f32::INFINITY } else { cutoff };
        (self.length, self.cursor) = (length, self.cursor.min(length));
        if length > reserve {
            return length;
        }
        let further = (k + 1..length).zip(&places[k + 2..length + 1]);
        k + 1 + further.filter(|&(before, &each)| is_within(before, each)).count()
    }

    /// Returns whether the candidate is now the next to be expanded.
    ///
    /// Moves whole blocks up from the end, and merges into the last without a branch, where a
    /// binary search would be mispredicted at every step.
    #[inline(always)]
    pub fn insert(&mut self, candidate: Candidate) -> bool {
        let places = self.places.as_mut_slice();
        if candidate >= places[self.width] {
            return false;
        }
        let mut start = self.length / BLOCK * BLOCK;
        while places[start] > candidate {
            places.copy_within(start..start + BLOCK, start + 1);
            start -= BLOCK;
        }
        let Some(window) = places[start..].first_chunk_mut::<{ BLOCK + 1 }>() else { return false };
        let (old, mut place) = (*window, start);
        for at in 0..BLOCK {
            // The other way round, this compiles to masked stores, which AMD's cores are slow at.
            window[at + 1].0 = old[at].0.max(old[at + 1].0.min(candidate.0));
            place += usize::from(old[at + 1] < candidate);
        }
        // The candidate is now at `places[place + 1]`.
        let tied = (places[place].rank() == candidate.rank())
            | (places[place + 2].rank() == candidate.rank());
        if tied && !self.keep_tie(candidate, place) {
            return false;
        }
        self.length = self.width.min(self.length + 1);
        self.cursor = self.cursor.min(place);
        self.cursor == place
    }

    /// Takes the candidate out again if it was in the beam already, or is one tie too many.
    #[cold]
    fn keep_tie(&mut self, candidate: Candidate, place: usize) -> bool {
        let all = &self.places[1..self.length + 2];
        let first = all.partition_point(|other| other.rank() < candidate.rank());
        let ties = all[first..].iter().take_while(|other| other.rank() == candidate.rank());
        let copies = ties.clone().filter(|other| other.link() == candidate.link()).count();
        if copies == 1 {
            self.has_ties = true;
            if ties.count() <= self.max_ties {
                return true;
            }
            self.lost_ties.push(candidate);
        }
        self.places[(place + 1).min(self.length + 1)..self.length + 2].rotate_left(1);
        self.places[self.length + 1..self.length + BLOCK + 2].fill(Candidate::LAST);
        false
    }

    /// The best candidate not yet expanded.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<Link> {
        let end = self.length.min(self.horizon);
        let within = self.places[1..].get(self.cursor..end)?;
        let waiting = within.iter().position(|each| each.0 & EXPANDED == 0);
        self.cursor = waiting.map_or(end, |waiting| self.cursor + waiting);
        waiting.map(|_| self.places[self.cursor + 1].link())
    }

    /// The one after that, if [`peek`](Self::peek) has just been called.
    #[inline(always)]
    pub fn peek_second(&self) -> Option<Link> {
        let within = self.places[1..].get(self.cursor + 1..self.length.min(self.horizon))?;
        within.iter().find(|each| each.0 & EXPANDED == 0).map(|each| each.link())
    }

    /// The next few that [`pop`](Self::pop) would give, were nothing inserted.
    pub fn waiting(&self) -> impl Iterator<Item = Link> {
        const FEW: usize = 6;
        let within = self.candidates().iter().take(self.horizon).skip(self.cursor);
        within.filter(|each| each.0 & EXPANDED == 0).take(FEW).map(|each| each.link())
    }

    /// Takes what [`peek`](Self::peek) gives, and marks it expanded.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Link> {
        let link = self.peek()?;
        self.cursor += 1;
        self.places[self.cursor].0 |= EXPANDED;
        Some(link)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_beam_holds_the_best_distinct_candidates_in_order() {
        let mut random = Random::new(1);
        for width in 1..40 {
            let (mut beam, mut model) = (Beam::default(), Vec::new());
            beam.reset(width, usize::MAX);
            for _ in 0..400 {
                let link = random.below(90) as u32;
                let candidate = Candidate::new((link / 3) as f32 - 9.0, Link(link));
                beam.insert(candidate);
                model.push(candidate);
                model.sort_unstable();
                model.dedup();
                model.truncate(width);
                if random.below(3) == 0 {
                    beam.pop();
                }
                let links =
                    |all: &[Candidate]| all.iter().map(|each| each.link()).collect::<Vec<_>>();
                assert_eq!(links(beam.candidates()), links(&model));
            }
        }
    }

    #[test]
    fn each_candidate_is_expanded_once_best_first() {
        let mut beam = Beam::default();
        beam.reset(4, 4);
        for (estimate, link) in [(2.0, 2), (-1.0, 0), (0.5, 1)] {
            beam.insert(Candidate::new(estimate, Link(link)));
        }
        assert_eq!(beam.pop(), Some(Link(0)));
        assert!(!beam.insert(Candidate::new(-1.0, Link(0))));
        assert_eq!([beam.pop(), beam.pop(), beam.pop()], [Some(Link(1)), Some(Link(2)), None]);
    }

    #[test]
    fn a_narrowed_beam_holds_just_the_candidates_within_the_limit_and_a_reserve() {
        let (mut random, mut beam) = (Random::new(2), Beam::default());
        for round in 0..200 {
            let (k, width) = (1 + random.below(9), 14 + random.below(60));
            let (limit, mut model) = (random.below(20_000) as f32 + 0.5, Vec::new());
            beam.reset(width, usize::MAX);
            let mut estimates: Vec<u32> = (0..1000).collect();
            random.shuffle(&mut estimates);
            for hop in estimates.chunks(20) {
                let threshold = beam.threshold();
                for &estimate in hop.iter().filter(|&&estimate| (estimate as f32) < threshold) {
                    beam.insert(Candidate::new(estimate as f32, Link(estimate)));
                }
                let wanted = beam.narrow(k, limit);
                model.extend_from_slice(hop);
                model.sort_unstable();
                let within = |&(at, estimate): &(usize, &u32)| {
                    at <= k || ((at as u32 * (estimate - model[k - 1])) as f32) < limit
                };
                let expected = model.iter().enumerate().take(width).take_while(within).count();
                assert_eq!(wanted, expected, "round {round}");
                let held: Vec<u32> = beam.candidates().iter().map(|each| each.link().0).collect();
                assert_eq!(held, model[..wanted.max(Beam::reserve_for(k))], "round {round}");
            }
        }
    }

    #[test]
    fn candidates_past_the_horizon_wait_until_it_moves() {
        let mut beam = Beam::default();
        beam.reset(4, 4);
        (0..3).for_each(|link| _ = beam.insert(Candidate::new(link as f32, Link(link))));
        beam.horizon = 1;
        assert_eq!([beam.pop(), beam.pop()], [Some(Link(0)), None]);
        beam.horizon = 2;
        assert_eq!([beam.pop(), beam.pop()], [Some(Link(1)), None]);
    }

    #[test]
    fn ties_cannot_fill_the_beam() {
        let mut beam = Beam::default();
        beam.reset(20, 3);
        for link in 0..20 {
            beam.insert(Candidate::new(1.0, Link(link)));
        }
        assert_eq!(beam.candidates().len(), 3);
        assert_eq!(beam.lost_ties().len(), 17);
    }
}
