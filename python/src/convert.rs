//! Ids, payloads and vectors, to and from Python.

use nearcut::{Id, Info, Payload, Vectors};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};

/// Ids as the Python half passes them.
#[derive(FromPyObject)]
pub enum IdList<'py> {
    Numbers(PyReadonlyArray1<'py, u64>),
    Texts(Vec<String>),
}

impl IdList<'_> {
    pub fn into_ids(self) -> Vec<Id> {
        match self {
            Self::Numbers(numbers) => numbers.as_array().iter().copied().map(Id::Number).collect(),
            Self::Texts(texts) => texts.into_iter().map(Id::Text).collect(),
        }
    }
}

/// A float32 array in C order, whose last axis is the dimensions.
pub type Matrix<'py> = PyReadonlyArrayDyn<'py, f32>;

pub fn values<'a>(matrix: &'a Matrix) -> PyResult<(&'a [f32], usize)> {
    Ok((matrix.as_slice()?, matrix.shape().last().copied().unwrap_or(0)))
}

pub fn vectors<'a>(matrix: &'a Matrix) -> PyResult<Vectors<'a>> {
    values(matrix).map(|(values, dimensions)| Vectors::new(values, dimensions))
}

pub fn payload_from(object: &Bound<PyAny>) -> PyResult<Payload> {
    match object.cast::<PyBytes>() {
        Ok(bytes) => Ok(bytes.as_bytes().into()),
        Err(_) => object.extract().map(Payload::Text),
    }
}

pub fn payload_object(py: Python, payload: Option<&Payload>) -> Py<PyAny> {
    match payload {
        Some(Payload::Text(text)) => PyString::new(py, text).into_any().unbind(),
        Some(Payload::Bytes(bytes)) => PyBytes::new(py, bytes).into_any().unbind(),
        None => py.None(),
    }
}

pub fn id_object(py: Python, id: &Id) -> PyResult<Py<PyAny>> {
    match id {
        Id::Number(number) => number.into_py_any(py),
        Id::Text(text) => text.into_py_any(py),
    }
}

/// The array type of an index's ids, and what stands for a missing one.
#[derive(Clone, Copy)]
pub enum IdType {
    /// int64, and -1.
    Rows,
    /// uint64, and its largest value.
    Numbers,
    /// Objects, and `None`.
    Text,
}

impl IdType {
    pub fn named(kind: &str) -> Self {
        match kind {
            "rows" => Self::Rows,
            "text" => Self::Text,
            _ => Self::Numbers,
        }
    }

    pub fn array<'a, 'py>(
        self,
        py: Python<'py>,
        ids: impl Iterator<Item = Option<&'a Id>>,
    ) -> Bound<'py, PyAny> {
        let number = |id: Option<&Id>| id.and_then(Id::as_u64).unwrap_or(u64::MAX);
        let text = |id: Option<&Id>| {
            id.and_then(Id::as_str)
                .map_or_else(|| py.None(), |text| PyString::new(py, text).into_any().unbind())
        };
        match self {
            Self::Rows => {
                PyArray1::from_iter(py, ids.map(|id| number(id).cast_signed())).into_any()
            }
            Self::Numbers => PyArray1::from_iter(py, ids.map(number)).into_any(),
            Self::Text => PyArray1::from_iter(py, ids.map(text)).into_any(),
        }
    }
}

macro_rules! dict {
    ($py:expr, $($key:ident: $value:expr),+ $(,)?) => {{
        let dict = PyDict::new($py);
        $(dict.set_item(stringify!($key), $value)?;)+
        PyResult::Ok(dict)
    }};
}

pub fn info_dict<'py>(py: Python<'py>, info: &Info) -> PyResult<Bound<'py, PyDict>> {
    let shards = info
        .shards
        .iter()
        .map(|shard| dict!(py, file: &shard.file, vectors: shard.vectors, bytes: shard.bytes));
    let points = info.calibration.iter().map(
        |point| dict!(py, k: point.k, ef: point.ef, probes: point.probes, recall: point.recall),
    );
    dict!(py,
        format_version: info.format_version, generation: info.generation, build_id: format!("{:016x}", info.build_id),
        vectors: info.vectors, parts: info.parts, deleted: info.deleted, numbered: info.numbered,
        dimensions: info.dimensions, metric: info.metric.name(), bytes: info.bytes,
        store: info.store, codes: info.codes, code_bytes: info.code_bytes, degree: info.degree,
        graph: info.graph.name(), router: info.router.name(), ids: info.ids, payloads: info.payloads,
        attributes: &info.attributes,
        shards: shards.collect::<PyResult<Vec<_>>>()?, calibration: points.collect::<PyResult<Vec<_>>>()?,
        adaptive: info.adaptive, rebuild: info.rebuild,
    )
}
