//! Tables with typed columns: Arrow in memory, Arrow IPC and Parquet. All become Arrow arrays, and
//! from there on are read alike.

mod attributes;
mod batches;
mod datum;
pub(super) mod ipc;
mod numbers;
#[cfg(feature = "parquet")]
pub(super) mod parquet;
mod sample;
mod schema;
mod table;

pub use attributes::attributes_from_arrow;
pub(super) use batches::{NAME, Pulled};
pub(super) use table::Table;
