//! The builder and its options.

use std::path::PathBuf;
use std::sync::Arc;

use nearcut::bindings::set_build_option;
use numpy::PyReadonlyArray1;
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::attributes::{rows_from, with_rows};
use crate::convert::{IdList, Matrix, info_dict, payload_from, values, vectors};
use crate::errors::{argument, exception, parse};
use crate::input::Files;
use crate::options::Given;
use crate::watch::Watch;

fn set_option(
    builder: nearcut::Builder,
    name: &str,
    value: &Bound<PyAny>,
) -> PyResult<nearcut::Builder> {
    Ok(match name {
        "partition" => {
            builder.partition(value.extract::<PyReadonlyArray1<u32>>()?.as_array().iter().copied())
        }
        "export_graph" => builder.export_graph(value.extract::<PathBuf>()?),
        "sample_queries" => builder.sample_queries(vectors(&value.extract()?)?),
        "ids" => builder.ids(value.extract::<IdList>()?.into_ids()),
        "payloads" => builder.payloads(
            value.try_iter()?.map(|each| payload_from(&each?)).collect::<PyResult<Vec<_>>>()?,
        ),
        "attributes" => with_rows(value, |rows| builder.attributes(rows))?,
        _ => {
            let if_unknown = &|| "there is no such build option".into();
            set_build_option(builder, name, &Given { value, if_unknown })?
        }
    })
}

#[pyclass(frozen, module = "nearcut._native")]
pub struct Builder {
    pub builder: nearcut::Builder,
    pub watch: Arc<Watch>,
}

#[pymethods]
impl Builder {
    #[new]
    fn new(py: Python, metric: &str, options: &Bound<PyDict>) -> PyResult<Self> {
        let mut builder = nearcut::Builder::new(parse(metric)?);
        for (name, value) in options {
            let name: String = name.extract()?;
            builder = set_option(builder, &name, &value).map_err(|error| {
                let message = format!("{name}: {}", error.value(py));
                if error.is_instance_of::<PyTypeError>(py) {
                    PyTypeError::new_err(message)
                } else if error.is_instance_of::<PyOverflowError>(py) {
                    argument("option", message)
                } else {
                    error
                }
            })?;
        }
        let watch = Arc::new(Watch::default());
        Ok(Self { builder: watch.attend(builder), watch })
    }

    fn build<'py>(
        &self,
        py: Python<'py>,
        rows: Matrix,
        path: PathBuf,
        progress: Option<&Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let rows = vectors(&rows)?;
        info_dict(py, &self.watch.run(py, progress, || self.builder.build(rows, path))?)
    }

    fn stream(&self, dimensions: usize, path: PathBuf) -> PyResult<RowWriter> {
        let writer = self.builder.clone().stream(dimensions, path).map_err(exception)?;
        Ok(RowWriter { writer: Some(writer), watch: self.watch.clone() })
    }
}

#[pyclass(module = "nearcut._native")]
pub struct RowWriter {
    writer: Option<nearcut::RowWriter>,
    watch: Arc<Watch>,
}

fn ended() -> PyErr {
    argument("writer", "it has been finished or abandoned")
}

#[pymethods]
impl RowWriter {
    fn push(
        &mut self,
        rows: Matrix,
        ids: Option<IdList>,
        payloads: Option<Vec<Bound<PyAny>>>,
        attributes: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let writer = self.writer.as_mut().ok_or_else(ended)?;
        let (values, dimensions) = values(&rows)?;
        let mut ids = ids.into_iter().flat_map(IdList::into_ids);
        let mut payloads =
            payloads.iter().flatten().map(payload_from).collect::<PyResult<Vec<_>>>()?.into_iter();
        let mut attributes = attributes.map(rows_from).transpose()?.into_iter().flatten();
        values.chunks(dimensions.max(1)).try_for_each(|row| {
            let attributes = attributes.next().transpose()?.unwrap_or_default();
            writer
                .push_with_attributes(row, ids.next(), payloads.next(), &attributes)
                .map_err(exception)
        })
    }

    fn push_all(
        &mut self,
        py: Python,
        files: &Files,
        progress: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let writer = self.writer.as_mut().ok_or_else(ended)?;
        self.watch.run(py, progress, || writer.push_all(&mut files.source()))
    }

    fn finish<'py>(
        &mut self,
        py: Python<'py>,
        progress: Option<&Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let writer = self.writer.take().ok_or_else(ended)?;
        info_dict(py, &self.watch.run(py, progress, || writer.finish())?)
    }

    fn abandon(&mut self) {
        self.writer = None;
    }
}
