//! Cuts the rows into balanced shards.
