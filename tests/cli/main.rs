//! The `nearcut` program, as a user runs it.

mod building;
mod changing;
#[allow(dead_code, reason = "the library's tests use the rest")]
#[path = "../index/data.rs"]
mod data;
mod exporting;
mod readme;
mod rebuilding;
mod searching;
mod shell;
