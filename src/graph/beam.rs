//! The best candidates so far, in order.

use crate::format::Link;

/// An estimate, a link and whether it was expanded, packed to order as one integer. It is signed
/// because AVX2 compares only signed ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Candidate(i64);

const EXPANDED: i64 = 1;
const RANK_SHIFT: u32 = 33;

/// Makes floats order as integers, and undoes itself.
#[inline(always)]
fn flip_negative(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

impl Candidate {
    const FIRST: Self = Self(i64::MIN);
    const LAST: Self = Self(i64::MAX);

    /// The estimate's last bit is given up.
    #[inline(always)]
    pub fn new(estimate: f32, link: Link) -> Self {
        let rank = flip_negative(estimate.to_bits() as i32) >> 1;
        Self(i64::from(rank) << RANK_SHIFT | i64::from(link.0) << 1)
    }

    #[inline(always)]
    pub fn link(self) -> Link {
        Link((self.0 >> 1) as u32)
    }

    #[inline(always)]
    pub fn estimate(self) -> f32 {
        f32::from_bits(flip_negative(self.rank() << 1) as u32)
    }

    #[inline(always)]
    fn rank(self) -> i32 {
        (self.0 >> RANK_SHIFT) as i32
    }
}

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
}

impl Beam {
    /// Empties the beam. At most `max_ties` candidates may share an estimate, so that a thousand
    /// copies of one vector cannot crowd out the way to a better one.
    pub fn reset(&mut self, width: usize, max_ties: usize) {
        (self.width, self.max_ties) = (width.max(1), max_ties.max(1));
        (self.length, self.cursor) = (0, 0);
        self.places.clear();
        self.places.resize(self.width + BLOCK + 2, Candidate::LAST);
        self.places[0] = Candidate::FIRST;
    }

    #[inline(always)]
    pub fn candidates(&self) -> &[Candidate] {
        &self.places[1..=self.length]
    }

    /// The estimate that a newcomer must be below.
    #[inline(always)]
    pub fn threshold(&self) -> f32 {
        if self.length < self.width { f32::INFINITY } else { self.places[self.width].estimate() }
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
            window[at + 1].0 = old[at + 1].0.min(old[at].0.max(candidate.0));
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
        if copies == 1 && ties.count() <= self.max_ties {
            return true;
        }
        self.places[(place + 1).min(self.length + 1)..self.length + 2].rotate_left(1);
        self.places[self.length + 1..].fill(Candidate::LAST);
        false
    }

    /// The best candidate not yet expanded.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<Link> {
        let waiting =
            self.candidates().get(self.cursor..)?.iter().position(|each| each.0 & EXPANDED == 0);
        self.cursor = waiting.map_or(self.length, |waiting| self.cursor + waiting);
        waiting.map(|_| self.places[self.cursor + 1].link())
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
    fn ties_cannot_fill_the_beam() {
        let mut beam = Beam::default();
        beam.reset(20, 3);
        for link in 0..20 {
            beam.insert(Candidate::new(1.0, Link(link)));
        }
        assert_eq!(beam.candidates().len(), 3);
    }
}
