//! What the bytes of an index mean. `format-spec/` is the authority; nothing here does I/O.

mod changes;
mod commit;
mod container;
mod link;
mod log;
mod manifest;
mod part;
mod records;
mod section;
mod shape;

pub(crate) use changes::{Changes, DeletedCount, LogListing, OptionRecord, Schema};
pub(crate) use commit::{Commit, Deletion, Rows};
#[cfg(feature = "build")]
pub(crate) use container::MAGIC;
pub(crate) use container::{Container, FileKind, HEADER_BYTES, VERSION};
pub(crate) use link::{Link, LinkLayout, Slot};
pub(crate) use log::{MAX_LOG_BYTES, RECORD_HEADER_BYTES, Replay};
#[cfg(feature = "build")]
pub(crate) use manifest::State;
pub(crate) use manifest::{MANIFEST_NAME, MAX_MANIFEST_BYTES, Manifest};
#[cfg(feature = "build")]
pub(crate) use part::Sweeps;
pub(crate) use part::{PartManifest, Segment};
pub(crate) use records::{
    CalibrationPoint, CellRecord, CodeHeader, ColumnRecord, CopyRecord, Key, StoppingPoint,
    SweepRecord, TreeNode,
};
pub(crate) use section::{Section, StringSections};
#[cfg(any(feature = "build", feature = "input"))]
pub(crate) use shape::MAX_DIMENSIONS;
#[cfg(feature = "build")]
pub(crate) use shape::MAX_VECTORS;
pub(crate) use shape::{
    CodeKind, IdKind, MAX_DEGREE, MAX_HASH_ORDERS, MAX_SHARDS, PayloadKind, ROUTER_DEGREE, Shape,
    Storage,
};
pub use shape::{GraphKind, Router};

// Sections are read in place as native integers and floats.
#[cfg(target_endian = "big")]
compile_error!("nearcut needs a little-endian target");
