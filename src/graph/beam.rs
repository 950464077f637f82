//! The best candidates so far, in order.

use crate::format::Link;

/// An estimate, a link and whether it was expanded, packed to order as one integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Candidate(u64);

const EXPANDED: u64 = 1;
const RANK_SHIFT: u32 = 33;

impl Candidate {
    #[inline(always)]
    pub fn new(estimate: f32, link: Link) -> Self {
        // Flipping these bits makes floats order as unsigned integers. The last bit is given up.
        let bits = estimate.to_bits();
        let ordered = bits ^ ((bits as i32 >> 31) as u32 | 1 << 31);
        Self(u64::from(ordered >> 1) << RANK_SHIFT | u64::from(link.0) << 1)
    }

    #[inline(always)]
    pub fn link(self) -> Link {
        Link((self.0 >> 1) as u32)
    }

    #[inline(always)]
    pub fn estimate(self) -> f32 {
        let ordered = self.rank() << 1;
        f32::from_bits(ordered ^ ((!ordered as i32 >> 31) as u32 | 1 << 31))
    }

    #[inline(always)]
    fn rank(self) -> u32 {
        (self.0 >> RANK_SHIFT) as u32
    }
}

#[derive(Default)]
pub(crate) struct Beam {
    candidates: Vec<Candidate>,
    width: usize,
    max_ties: usize,
    /// No candidate before this one is waiting to be expanded.
    cursor: usize,
}

impl Beam {
    /// Empties the beam. At most `max_ties` candidates may share an estimate, so that a thousand
    /// copies of one vector cannot crowd out the way to a better one.
    pub fn reset(&mut self, width: usize, max_ties: usize) {
        self.candidates.clear();
        (self.width, self.max_ties, self.cursor) = (width.max(1), max_ties.max(1), 0);
    }

    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    pub fn is_full(&self) -> bool {
        self.candidates.len() == self.width
    }

    /// The estimate that a newcomer must be below.
    #[inline(always)]
    pub fn threshold(&self) -> f32 {
        self.candidates.get(self.width - 1).map_or(f32::INFINITY, |last| last.estimate())
    }

    /// Returns how many places after the next one to be expanded it went, if it got in.
    #[inline(always)]
    pub fn insert(&mut self, candidate: Candidate) -> Option<usize> {
        let candidates = &mut self.candidates;
        let place = candidates.partition_point(|other| *other < candidate);
        if place == self.width {
            return None;
        }
        let ties =
            |at: usize| candidates.get(at).is_some_and(|other| other.rank() == candidate.rank());
        if (ties(place) || ties(place.wrapping_sub(1))) && !self.has_room_for_tie(candidate, place)
        {
            return None;
        }
        self.candidates.truncate(self.width - 1);
        self.candidates.insert(place, candidate);
        self.cursor = self.cursor.min(place);
        Some(place - self.cursor)
    }

    #[cold]
    fn has_room_for_tie(&self, candidate: Candidate, place: usize) -> bool {
        let known =
            self.candidates.get(place).is_some_and(|other| other.link() == candidate.link());
        let first = self.candidates.partition_point(|other| other.rank() < candidate.rank());
        let last_allowed = self.candidates.get(first + self.max_ties - 1);
        !known && last_allowed.is_none_or(|other| other.rank() != candidate.rank())
    }

    /// The best candidate not yet expanded.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<Link> {
        while self.candidates.get(self.cursor)?.0 & EXPANDED != 0 {
            self.cursor += 1;
        }
        Some(self.candidates[self.cursor].link())
    }

    /// Takes what [`peek`](Self::peek) gives, and marks it expanded.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Link> {
        let link = self.peek()?;
        self.candidates[self.cursor].0 |= EXPANDED;
        self.cursor += 1;
        Some(link)
    }
}
