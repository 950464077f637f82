//! The library, through its public API.

mod damage;
mod data;
mod filters;
mod labels;
mod odd_data;
mod publishing;
mod routing;
mod search;
mod shards;
