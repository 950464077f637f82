//! Opens an index and answers queries from the mapped files.

mod batch;
mod calibration;
mod cancel;
mod catalog;
mod exact;
mod filter;
#[cfg(feature = "build")]
mod holdout;
mod info;
mod nearest;
mod open;
mod part;
mod plan;
mod query;
mod reader;
mod rerank;
mod restricted;
mod search;
mod shard;
#[cfg(feature = "build")]
mod slice;
mod snapshot;
mod stopping;
mod ties;
mod verify;
mod walk;
mod warning;

#[cfg(feature = "build")]
pub(crate) use exact::{RowBlock, scan_each};
pub use filter::AllowSet;
pub use info::{Calibration, Info, ShardInfo};
#[cfg(feature = "build")]
pub(crate) use nearest::{Nearest, Neighbour};
pub use open::OpenOptions;
#[cfg(feature = "build")]
pub(crate) use part::Part;
pub use query::{Hit, Query};
pub use reader::{Entry, Reader};
#[cfg(feature = "build")]
pub(crate) use search::Searcher;
#[cfg(feature = "build")]
pub(crate) use {
    holdout::{Checkpoint, Holdout, Trial},
    stopping::geometric_mix,
    warning::FULL_RECALL,
};
