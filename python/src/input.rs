//! Vector files and tables.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use nearcut::Id;
use nearcut::input::{AttributeColumns, Options, Role, Source};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::attributes::attributes_dict;
use crate::convert::{IdType, payload_object};
use crate::errors::{exception, parse};
use crate::tables::Table;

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
    attributes: Option<Names>,
    optional_ids: bool,
    memory: Option<u64>,
}

#[derive(FromPyObject)]
enum Names {
    /// As on the command line.
    Spelt(String),
    Listed(Vec<String>),
}

impl ReadOptions {
    fn into_options(self) -> PyResult<Options> {
        let mut options = Options::default();
        options.format = self.format.as_deref().map(parse).transpose()?;
        options.role = if self.queries { Role::Queries } else { options.role };
        (options.column, options.id_column, options.payload_column) =
            (self.column, self.id_column, self.payload_column);
        (options.header, options.delimiter, options.decimal, options.encoding) =
            (self.header, self.delimiter, self.decimal, self.encoding);
        (options.optional_ids, options.memory) = (self.optional_ids, self.memory);
        options.attributes = match self.attributes {
            Some(Names::Spelt(text)) => Some(text.parse()?),
            Some(Names::Listed(names)) => Some(AttributeColumns::Named(names)),
            None => None,
        };
        Ok(options)
    }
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
        let options = given.into_options()?;
        py.detach(|| Source::open(&paths, &options)).map(Mutex::new).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn of_table(
        py: Python,
        table: &Table,
        rows: Option<u64>,
        given: ReadOptions,
    ) -> PyResult<Self> {
        let (batches, options) = (table.take()?, given.into_options()?);
        let source = py.detach(|| Source::from_arrow(batches, rows, &options));
        source.map(Mutex::new).map(Self).map_err(exception)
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
        let mut batch = py.detach(|| self.source().read_all()).map_err(exception)?;
        let shape = [batch.rows(), batch.dimensions];
        let payloads = batch.take_payloads().map(|all| {
            all.iter().map(|payload| payload_object(py, Some(payload))).collect::<Vec<_>>()
        });
        let attributes = batch.attributes.map(|all| {
            all.iter().map(|row| attributes_dict(py, row)).collect::<PyResult<Vec<_>>>()
        });
        let table = PyDict::new(py);
        table.set_item("vectors", PyArray1::from_vec(py, batch.values).reshape(shape)?)?;
        table.set_item("ids", batch.ids.map(|ids| id_array(py, &ids)))?;
        table.set_item("payloads", payloads)?;
        table.set_item("attributes", attributes.transpose()?)?;
        Ok(table)
    }
}

#[pyfunction]
pub fn read_ids(py: Python<'_>, path: PathBuf) -> PyResult<Bound<'_, PyAny>> {
    let ids = py.detach(|| nearcut::input::read_ids(path)).map_err(exception)?;
    Ok(id_array(py, &ids))
}
