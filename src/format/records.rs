//! The fixed-size records that sections are arrays of.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Link;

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
    pub key: u32,
    pub link: Link,
}
