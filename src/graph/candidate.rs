//! A scored slot.

use crate::format::Link;

/// An estimate, a link and whether it was expanded, packed to order as one integer. It is signed
/// because AVX2 compares only signed ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Candidate(pub(super) i64);

pub(super) const EXPANDED: i64 = 1;
const RANK_SHIFT: u32 = 33;

/// Makes floats order as integers, and undoes itself.
#[inline(always)]
pub(crate) fn flip_negative(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

impl Candidate {
    pub(super) const FIRST: Self = Self(i64::MIN);
    pub(super) const LAST: Self = Self(i64::MAX);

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
    pub fn ties_with(self, other: Self) -> bool {
        self.rank() == other.rank()
    }

    #[inline(always)]
    pub(super) fn rank(self) -> i32 {
        (self.0 >> RANK_SHIFT) as i32
    }
}
