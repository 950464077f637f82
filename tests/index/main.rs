//! The library, through its public API.

mod damage;
mod data;
mod filters;
#[path = "../../fuzz/harness/mod.rs"]
mod fuzzing;
mod golden;
mod labels;
#[cfg(unix)]
mod large;
mod memory;
mod odd_data;
mod publishing;
mod recall;
mod replay;
mod routing;
mod search;
mod shards;
mod sweeps;
mod ties;
mod warnings;
