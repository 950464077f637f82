//! Opens an index and answers queries from the mapped files.

mod batch;
mod calibration;
mod catalog;
mod exact;
mod filter;
mod index;
mod info;
mod nearest;
mod open;
mod plan;
mod query;
mod reader;
#[cfg(feature = "build")]
mod rehearse;
mod rerank;
mod restricted;
mod search;
mod shard;
#[cfg(feature = "build")]
mod slice;
mod verify;

#[cfg(feature = "build")]
pub(crate) use exact::{RowBlock, scan_all};
pub use filter::AllowSet;
#[cfg(feature = "build")]
pub(crate) use index::Index;
pub use info::{Calibration, Info, ShardInfo};
#[cfg(feature = "build")]
pub(crate) use nearest::Neighbour;
pub use open::OpenOptions;
pub use query::{Hit, Query};
pub use reader::{Entry, Reader};
#[cfg(feature = "build")]
pub(crate) use search::Searcher;
