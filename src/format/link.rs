//! The address of a stored vector: a shard and a slot in 32 bits.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// A shard in the high bits and a slot in the low ones, as a [`LinkLayout`] divides them.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
)]
#[repr(transparent)]
pub(crate) struct Link(pub u32);

impl Link {
    /// Pads a list of links. It never names a slot.
    pub const NONE: Self = Self(u32::MAX);
}

/// A place within one shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(pub usize);

/// How many of a link's bits hold the slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LinkLayout {
    slot_bits: u32,
}

impl LinkLayout {
    /// For a graph that is not divided into shards.
    pub const SINGLE: Self = Self { slot_bits: 31 };

    /// `None` if the links of `shards` such shards would reach [`Link::NONE`].
    pub fn new(shards: usize, slot_bits: u32) -> Option<Self> {
        (slot_bits < 32 && (shards as u64) << slot_bits < 1 << 32).then_some(Self { slot_bits })
    }

    #[cfg(any(test, feature = "build"))]
    pub fn slot_bits(self) -> u32 {
        self.slot_bits
    }

    /// The most slots that a shard can have.
    pub fn max_slots(self) -> usize {
        1 << self.slot_bits
    }

    #[inline(always)]
    pub fn link(self, shard: usize, Slot(slot): Slot) -> Link {
        Link((shard << self.slot_bits | slot) as u32)
    }

    #[inline(always)]
    pub fn shard(self, link: Link) -> usize {
        (link.0 >> self.slot_bits) as usize
    }

    #[inline(always)]
    pub fn slot(self, link: Link) -> Slot {
        Slot((link.0 & ((1 << self.slot_bits) - 1)) as usize)
    }
}
