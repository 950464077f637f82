//! What all readers stand on: bytes in, batches out, and the errors between.

mod batch;
mod budget;
mod datum;
mod element;
mod encoding;
mod fault;
mod format;
mod guard;
mod options;
mod order;
mod part;
mod pump;
mod stream;

pub use batch::Batch;
pub(super) use batch::{BATCH_BYTES, rows_per_batch};
pub(super) use budget::Budget;
pub(super) use datum::Datum;
pub(super) use element::{Class, Element, ROUNDED, check_finite};
pub(super) use encoding::encoding_named;
pub(super) use fault::{Fault, Parsed, checked_dimensions, refuse, shown};
pub use format::Format;
pub(super) use guard::{Guarded, guarded, unreadable};
pub use options::{AttributeColumns, Options, Role};
pub(super) use order::natural_key;
pub(super) use part::{Part, Remarks};
pub(super) use stream::{Stream, is_stdin, temporary_file};
