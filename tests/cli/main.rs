//! The `nearcut` program, as a user runs it.

mod building;
mod searching;
mod shell;
