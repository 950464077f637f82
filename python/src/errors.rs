//! Rust's errors as the exceptions of `nearcut.errors`.

use std::str::FromStr;

use nearcut::Error;
use nearcut::bindings::ErrorKind;
use pyo3::prelude::*;

pub fn exception(error: Error) -> PyErr {
    let class = format!("{:?}Error", ErrorKind::from(&error));
    Python::attach(|py| {
        let made = py
            .import("nearcut.errors")
            .and_then(|errors| errors.call_method1(class, (error.to_string(),)));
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
