//! The fixed-size records that sections are arrays of.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Link;

/// The rank of a vector's id among all ids of its part.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(transparent)]
pub(crate) struct Key(pub u32);

impl Key {
    /// Its place in the tables that are ordered by key.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl std::fmt::Display for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// The recall that the build measured with one setting.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct CalibrationPoint {
    pub k: u32,
    pub ef: u32,
    /// Zero for the walk.
    pub probes: u32,
    pub recall: f32,
}

/// When a walk for `k` neighbours may stop, if the k-th that it has found is at `distance`.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct StoppingPoint {
    pub k: u32,
    pub distance: f32,
    /// For missing a half of the true neighbours, a quarter, and so on.
    pub limits: [f32; Self::RECALLS],
}

impl StoppingPoint {
    /// Up to 0.998, past which a sample cannot tell recalls apart.
    pub const RECALLS: usize = 9;
}

/// For which recalls a search for `k` neighbours sweeps, and how carefully.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct SweepRecord {
    pub k: u32,
    /// Sweeping is faster than walking from the one recall to the other.
    pub recalls: [f32; 2],
    /// The share of the true neighbours that a sweep passes over in the cells that it reads.
    pub overlooked: f32,
    /// Places in the beam for each neighbour.
    pub depth: f32,
    /// Standard deviations of the sketches' error that are allowed for.
    pub deviations: f32,
}

/// A run of slots that a sweep reads together. Its centroid is the cell code of the same number.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct CellRecord {
    pub first: Link,
    pub rows: u32,
    /// Its first block among the shard's sketches.
    pub block: u32,
    /// Takes the centroid's estimate to its squared distance, less the query's squared length.
    pub centroid_offset: f32,
    /// Takes the centroid's estimate to that of a sketch whose factors are zero.
    pub bias_offset: f32,
    pub bias_step: f32,
    pub scale_step: f32,
    pub reserved: u32,
}

/// How a query is brought into the space of the codes.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct CodeHeader {
    /// Butterfly passes of the rotation; zero if a projection is used instead.
    pub passes: u32,
    /// Multiplies the transform's output.
    pub gain: f32,
    /// Under the inner product, the length that queries are scaled to.
    pub query_length: f32,
    pub reserved: u32,
}

/// A node of a k-means tree. Its centroid is the code of the same number.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct TreeNode {
    pub first_child: u32,
    pub children: u32,
    /// A slot near the centroid.
    pub entry: Link,
}

/// One overlap copy of a vector.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub(crate) struct CopyRecord {
    pub key: Key,
    pub link: Link,
}

/// One column of an attribute segment.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct ColumnRecord {
    /// Where in the attribute rows its name is.
    pub name: u64,
    /// 1 if it is of the members of the attribute's lists, and 0 if of its values.
    pub of_members: u32,
    /// The size of each slot's rank, or 0 if those are left out.
    pub rank_bytes: u32,
    /// The number of distinct values.
    pub values: u64,
    pub postings: u64,
    /// Where in the column data its arrays start.
    pub offset: u64,
}
