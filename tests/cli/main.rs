//! The `nearcut` program, as a user runs it.

mod building;
mod rebuilding;
mod searching;
mod shell;
