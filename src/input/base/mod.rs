//! What all readers stand on: bytes in, batches out, and the errors between.

mod batch;
mod element;
mod fault;
mod format;
#[cfg(any(feature = "hdf5", feature = "parquet"))]
mod guard;
mod options;
mod order;
mod part;
mod stream;

pub use batch::Batch;
pub(super) use batch::{BATCH_BYTES, rows_per_batch};
pub(super) use element::{Class, Element, ROUNDED, check_finite};
pub(super) use fault::{Fault, Parsed, checked_dimensions, refuse, shown};
pub use format::Format;
#[cfg(any(feature = "hdf5", feature = "parquet"))]
pub(super) use guard::{Guarded, guarded, unreadable};
pub use options::{Options, Role};
pub(super) use order::natural_key;
pub(super) use part::{Part, Remarks};
pub(super) use stream::{Stream, is_stdin};
