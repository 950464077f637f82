//! Rust's errors as the exceptions of `nearcut.errors`.

use std::io::ErrorKind;
use std::str::FromStr;

use nearcut::Error;
use pyo3::prelude::*;

fn class_name(error: &Error) -> &'static str {
    match error {
        Error::Io { source, .. } if source.kind() == ErrorKind::NotFound => "NotFoundError",
        Error::Io { .. } => "IoError",
        Error::Input { .. } => "InputError",
        Error::Corrupt { .. } => "CorruptError",
        Error::Unsupported { .. } => "UnsupportedError",
        Error::Dimensions { .. } => "DimensionsError",
        Error::Value { .. } => "VectorValueError",
        Error::Argument { .. } => "ArgumentError",
        Error::DuplicateId { .. } | Error::IdTaken { .. } => "DuplicateIdError",
        Error::UnknownId { .. } => "UnknownIdError",
        Error::ShardNotOpen { .. } => "ShardNotOpenError",
        Error::Occupied { .. } => "OccupiedError",
        Error::Busy { .. } => "BusyError",
        Error::Cancelled => "CancelledError",
        _ => "NearcutError",
    }
}

pub fn exception(error: Error) -> PyErr {
    Python::attach(|py| {
        let made = py
            .import("nearcut.errors")
            .and_then(|errors| errors.call_method1(class_name(&error), (error.to_string(),)));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// Attributed to the line that called the Python half.
pub fn warn(py: Python, category: &str, message: &str) -> PyResult<()> {
    let category = py.import("nearcut.errors")?.getattr(category)?;
    py.import("warnings")?.call_method1("warn", (message, category, 2)).map(drop)
}

pub fn argument(name: &'static str, problem: impl Into<String>) -> PyErr {
    exception(Error::Argument { name, problem: problem.into() })
}

/// One of the library's enums, by name.
pub fn parse<T: FromStr<Err = Error>>(name: &str) -> PyResult<T> {
    name.parse().map_err(exception)
}
