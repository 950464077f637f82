//! Opens an index and answers queries from the mapped files.

mod batch;
mod calibration;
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
mod verify;

#[cfg(feature = "build")]
pub(crate) use exact::{RowBlock, scan_all};
pub use filter::AllowSet;
pub use info::{Calibration, Info, ShardInfo};
#[cfg(feature = "build")]
pub(crate) use nearest::Neighbour;
pub use open::OpenOptions;
#[cfg(feature = "build")]
pub(crate) use part::Part;
pub use query::{Hit, Query};
pub use reader::{Entry, Reader};
#[cfg(feature = "build")]
pub(crate) use search::Searcher;
