//! The command line.

use std::ffi::OsString;

use nearcut::bindings::catch_panic;
use pyo3::prelude::*;

/// What a Rust program exits with after a panic.
const PANICKED: u8 = 101;

#[pyfunction]
pub fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| catch_panic(|| nearcut::cli::main(arguments)).unwrap_or(PANICKED))
}
