//! Vector files.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use nearcut::input::{Options, Role, Source};
use nearcut::{Id, Payload};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{IdType, payload_object};
use crate::errors::{exception, parse};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ReadOptions {
    format: Option<String>,
    queries: bool,
    column: Option<String>,
    id_column: Option<String>,
    payload_column: Option<String>,
    header: Option<bool>,
    delimiter: Option<char>,
    decimal: Option<char>,
    encoding: Option<String>,
}

fn id_array<'py>(py: Python<'py>, ids: &[Id]) -> Bound<'py, PyAny> {
    let kind =
        if matches!(ids.first(), Some(Id::Text(_))) { IdType::Text } else { IdType::Numbers };
    kind.array(py, ids.iter().map(Some))
}

#[pyclass(frozen, name = "Source", module = "nearcut._native")]
pub struct Files(Mutex<Source>);

impl Files {
    pub fn source(&self) -> MutexGuard<'_, Source> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Files {
    #[new]
    fn new(py: Python, paths: Vec<PathBuf>, given: ReadOptions) -> PyResult<Self> {
        let mut options = Options::default();
        options.format = given.format.as_deref().map(parse).transpose()?;
        options.role = if given.queries { Role::Queries } else { options.role };
        (options.column, options.id_column, options.payload_column) =
            (given.column, given.id_column, given.payload_column);
        (options.header, options.delimiter, options.decimal, options.encoding) =
            (given.header, given.delimiter, given.decimal, given.encoding);
        py.detach(|| Source::open(&paths, &options)).map(Mutex::new).map(Self).map_err(exception)
    }

    fn dimensions(&self) -> Option<usize> {
        self.source().dimensions()
    }

    fn metric(&self) -> Option<&'static str> {
        self.source().metric_hint()
    }

    fn take_notes(&self) -> Vec<String> {
        self.source().take_notes()
    }

    fn read_all<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let batch = py.detach(|| self.source().read_all()).map_err(exception)?;
        let shape = [batch.rows(), batch.dimensions];
        let payload = |bytes| {
            let payload = match batch.text_payloads {
                true => Payload::Text(String::from_utf8(bytes)?),
                false => Payload::Bytes(bytes),
            };
            Ok(payload_object(py, Some(&payload)))
        };
        let payloads =
            batch.payloads.map(|all| all.into_iter().map(payload).collect::<PyResult<Vec<_>>>());
        let table = PyDict::new(py);
        table.set_item("vectors", PyArray1::from_vec(py, batch.values).reshape(shape)?)?;
        table.set_item("ids", batch.ids.map(|ids| id_array(py, &ids)))?;
        table.set_item("payloads", payloads.transpose()?)?;
        Ok(table)
    }
}

#[pyfunction]
pub fn read_ids(py: Python<'_>, path: PathBuf) -> PyResult<Bound<'_, PyAny>> {
    let ids = py.detach(|| nearcut::input::read_ids(path)).map_err(exception)?;
    Ok(id_array(py, &ids))
}
