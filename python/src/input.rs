//! Vector files.

use std::path::PathBuf;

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

#[pyfunction]
pub fn read_vectors(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    given: ReadOptions,
) -> PyResult<Bound<'_, PyDict>> {
    let mut options = Options::default();
    options.format = given.format.as_deref().map(parse).transpose()?;
    options.role = if given.queries { Role::Queries } else { options.role };
    (options.column, options.id_column, options.payload_column) =
        (given.column, given.id_column, given.payload_column);
    (options.header, options.delimiter, options.decimal, options.encoding) =
        (given.header, given.delimiter, given.decimal, given.encoding);
    let read = || {
        let mut source = Source::open(&paths, &options)?;
        Ok((source.read_all()?, source.metric_hint(), source.take_notes()))
    };
    let (batch, metric, notes) = py.detach(read).map_err(exception)?;

    let shape = [batch.rows(), batch.dimensions];
    let payload = |bytes| {
        let payload = if batch.text_payloads {
            Payload::Text(String::from_utf8(bytes)?)
        } else {
            Payload::Bytes(bytes)
        };
        Ok(payload_object(py, Some(&payload)))
    };
    let payloads =
        batch.payloads.map(|all| all.into_iter().map(payload).collect::<PyResult<Vec<_>>>());
    let table = PyDict::new(py);
    table.set_item("vectors", PyArray1::from_vec(py, batch.values).reshape(shape)?)?;
    table.set_item("ids", batch.ids.map(|ids| id_array(py, &ids)))?;
    table.set_item("payloads", payloads.transpose()?)?;
    table.set_item("metric", metric)?;
    table.set_item("notes", notes)?;
    Ok(table)
}

#[pyfunction]
pub fn read_ids(py: Python<'_>, path: PathBuf) -> PyResult<Bound<'_, PyAny>> {
    let ids = py.detach(|| nearcut::input::read_ids(path)).map_err(exception)?;
    Ok(id_array(py, &ids))
}
