//! Opens an index and answers queries from the mapped files.

mod allow;
mod batch;
mod calibration;
mod cancel;
mod catalog;
#[cfg(feature = "build")]
pub(crate) mod checkpoint;
#[cfg(feature = "build")]
mod cost;
mod exact;
mod filter;
mod groups;
#[cfg(feature = "build")]
mod holdout;
mod info;
mod live;
mod log;
mod matches;
mod nearest;
mod newer;
mod open;
mod part;
mod plan;
mod query;
mod reader;
mod request;
mod rerank;
mod restricted;
mod search;
mod shard;
#[cfg(feature = "build")]
mod slice;
mod slots;
mod snapshot;
mod stopping;
mod sweep;
mod ties;
mod verify;
mod verify_changes;
mod walk;
mod warning;

pub use allow::AllowSet;
#[cfg(feature = "build")]
pub(crate) use exact::{RowBlock, scan_each};
pub use info::{Calibration, Info, ShardInfo};
#[cfg(feature = "build")]
pub(crate) use nearest::{Nearest, Neighbour};
pub use open::OpenOptions;
#[cfg(feature = "build")]
pub(crate) use part::Part;
pub use query::Query;
pub use reader::{Entry, Reader};
pub use request::Hit;
#[cfg(feature = "build")]
pub(crate) use search::Searcher;
#[cfg(feature = "build")]
pub(crate) use {
    holdout::{Checkpoint, Holdout, Trial},
    live::LivePart,
    log::{LogRow, next_id_after},
    request::Names,
    snapshot::{Place, Snapshot},
    stopping::geometric_mix,
    sweep::{Diligence, OVERLOOKED_SHARE},
    warning::FULL_RECALL,
};
