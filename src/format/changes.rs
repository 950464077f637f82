//! What the manifest of a changed index says besides its parts.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{IdKind, PayloadKind, Segment};
use crate::Payload;

/// What all rows of an index have in common, whichever part or log they are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Schema {
    /// `None` until the first row is added. [`IdKind::Rows`] if the index numbered that row.
    pub ids: Option<IdKind>,
    pub payloads: PayloadKind,
}

impl Schema {
    /// An index that has had no rows is said to number them.
    pub fn id_kind(self) -> IdKind {
        self.ids.unwrap_or(IdKind::Rows)
    }

    pub fn has_text_ids(self) -> bool {
        self.ids == Some(IdKind::Text)
    }

    /// `None` if there are no payloads.
    pub fn payload_from(self, bytes: &[u8]) -> Option<Payload> {
        match self.payloads {
            PayloadKind::None => None,
            PayloadKind::Bytes => Some(bytes.into()),
            PayloadKind::Text => Some(String::from_utf8_lossy(bytes).into_owned().into()),
        }
    }
}

/// One build option that is not at its default.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct OptionRecord {
    pub option: u32,
    pub reserved: u32,
    pub value: u64,
}

/// What the manifest knows of the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct LogListing {
    pub generation: u64,
    /// Goes into each record's checksum, so that neither another log's records nor a user's
    /// payload can pass for one.
    pub salt: u64,
    /// The bytes that were synced before the manifest was. Damage among them is never a torn write.
    pub length: u64,
}

impl LogListing {
    pub fn file_name(&self) -> String {
        format!("{:06}-changes.log", self.generation)
    }
}

/// The files that say how an index differs from its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Changes {
    /// Names the commit that the manifest was written for. Its slices have the same.
    pub commit_id: u64,
    pub log: LogListing,
    /// All zero if no part has a deleted row.
    pub deleted: Segment,
}

impl Changes {
    pub fn deleted(&self) -> Option<&Segment> {
        Some(&self.deleted).filter(|segment| segment.kind != 0)
    }
}

/// How much of a part is deleted.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub(crate) struct DeletedCount {
    pub vectors: u32,
    /// Their homes and overlap copies.
    pub slots: u32,
}
