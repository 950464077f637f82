//! Options by name, as the Python half passes them.

use nearcut::Reader;
use nearcut::bindings::{SearchOptions, Setting};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::allow::AllowSet;
use crate::attributes::{condition_from, warn_of_unknown};
use crate::errors::exception;

pub struct Given<'a, 'py> {
    pub value: &'a Bound<'py, PyAny>,
    /// What to say if no option has its name.
    pub if_unknown: &'a dyn Fn() -> String,
}

impl Setting for Given<'_, '_> {
    type Error = PyErr;

    fn flag(&self) -> PyResult<bool> {
        self.value.extract()
    }

    fn whole(&self) -> PyResult<u64> {
        self.value.extract()
    }

    fn number(&self) -> PyResult<f64> {
        self.value.extract()
    }

    fn text(&self) -> PyResult<String> {
        self.value.extract()
    }

    fn counts(&self) -> PyResult<Vec<usize>> {
        self.value.extract()
    }

    fn texts(&self) -> PyResult<Vec<String>> {
        self.value.extract()
    }

    fn unknown(&self) -> PyErr {
        PyTypeError::new_err((self.if_unknown)())
    }

    fn error(error: nearcut::Error) -> PyErr {
        exception(error)
    }
}

/// Options that are `None` or absent keep their defaults.
pub fn search_options(given: &Bound<PyDict>, reader: &Reader) -> PyResult<SearchOptions> {
    let (py, mut options) = (given.py(), SearchOptions::default());
    for (name, value) in given.iter().filter(|(_, value)| !value.is_none()) {
        match &*name.cast::<PyString>()?.to_cow()? {
            "allow" => {
                options.allow = Some(value.cast::<AllowSet>()?.get().for_reader(py, reader)?);
            }
            "where" => options.matching = condition_from(&value)?,
            name => {
                let if_unknown = &|| format!("{name}: no such option");
                options.set(name, &Given { value: &value, if_unknown })?;
            }
        }
    }
    warn_of_unknown(py, options.warnings(reader)).map(|()| options)
}
