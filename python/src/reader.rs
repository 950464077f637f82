//! The reader. Every call that may take long releases the GIL.

use std::path::PathBuf;
use std::sync::OnceLock;

use nearcut::bindings::{condition_warnings, with};
use nearcut::{Condition, Entry, Hit, OpenOptions};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::allow::{AllowSet, Members};
use crate::attributes::{attributes_dict, condition_from, warn_of_unknown};
use crate::convert::{IdList, IdType, Matrix, id_object, info_dict, payload_object, vectors};
use crate::errors::{exception, parse, warn};
use crate::options::search_options;
use crate::signals::Signals;

#[pyclass(module = "nearcut._native")]
pub struct Entries(Box<dyn Iterator<Item = nearcut::Result<Entry>> + Send + Sync>);

type Row<'py> = (Py<PyAny>, Bound<'py, PyArray1<f32>>, Py<PyAny>);

#[pymethods]
impl Entries {
    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Row<'py>>> {
        let Some(entry) = self.0.next().transpose().map_err(exception)? else { return Ok(None) };
        Ok(Some((
            id_object(py, &entry.id)?,
            PyArray1::from_vec(py, entry.vector),
            payload_object(py, entry.payload.as_ref()),
        )))
    }
}

type Objects<'py> = Option<Bound<'py, PyArray1<Py<PyAny>>>>;
/// A width, and ids, distances and perhaps payloads and attributes: so many for each query, flattened.
type Results<'py> =
    (usize, Bound<'py, PyAny>, Bound<'py, PyArray1<f32>>, Objects<'py>, Objects<'py>);

#[pyclass(frozen, module = "nearcut._native")]
pub struct Reader {
    reader: nearcut::Reader,
    id_type: IdType,
    is_of_collection: bool,
}

impl Reader {
    fn wrap(reader: nearcut::Reader) -> Self {
        Self { id_type: IdType::named(reader.id_kind()), reader, is_of_collection: false }
    }

    pub fn of_collection(reader: nearcut::Reader) -> Self {
        Self { is_of_collection: true, ..Self::wrap(reader) }
    }

    /// Warns of the names that no row has.
    pub fn condition(&self, given: &Bound<PyAny>) -> PyResult<Condition> {
        let condition = condition_from(given)?;
        warn_of_unknown(given.py(), condition_warnings(&self.reader, &condition))
            .map(|()| condition)
    }
}

#[pymethods]
impl Reader {
    #[new]
    fn new(py: Python, path: PathBuf, shards: Option<Vec<usize>>, access: &str) -> PyResult<Self> {
        let options = with(OpenOptions::new().access(parse(access)?), shards, OpenOptions::shards);
        py.detach(|| options.open(path)).map(Self::wrap).map_err(exception)
    }

    fn search<'py>(
        &self,
        queries: Matrix<'py>,
        k: usize,
        options: &Bound<PyDict>,
    ) -> PyResult<Results<'py>> {
        let (py, options) = (queries.py(), search_options(options, &self.reader)?);
        let (signals, warning) = (Signals::new(), OnceLock::new());
        let batch = options.batch(&self.reader, vectors(&queries)?).k(k);
        let batch = batch.on_warning(|message| _ = warning.set(message.to_owned()));
        let batch = batch.cancel_when(|| signals.poll());
        let results = py.detach(|| batch.run());
        let results = signals.check(py).and(results.map_err(exception))?;
        warning.get().map(|message| warn(py, "RecallWarning", message)).transpose()?;

        let width = options.width(&self.reader, k, results.iter().map(Vec::len).max().unwrap_or(0));
        let mut padded = Vec::with_capacity(results.len() * width);
        results.iter().for_each(|hits| padded.extend((0..width).map(|rank| hits.get(rank))));
        let cells = || padded.iter().copied();
        let payload =
            |hit: Option<&Hit>| payload_object(py, hit.and_then(|hit| hit.payload.as_ref()));
        let row = |hit: Option<&Hit>| match hit.and_then(|hit| hit.attributes.as_ref()) {
            Some(attributes) => Ok(attributes_dict(py, attributes)?.into_any().unbind()),
            None => Ok(py.None()),
        };
        let rows =
            options.returns_attributes().then(|| cells().map(row).collect::<PyResult<Vec<_>>>());
        Ok((
            width,
            self.id_type.array(py, cells().map(|hit| hit.map(|hit| &hit.id))),
            PyArray1::from_iter(
                py,
                cells().map(|hit| hit.map_or(f32::INFINITY, |hit| hit.distance)),
            ),
            options.payloads.then(|| PyArray1::from_iter(py, cells().map(payload))),
            rows.transpose()?.map(|rows| PyArray1::from_vec(py, rows)),
        ))
    }

    /// The number of shards, and as many for each query, with -1 for those that a probe filter drops.
    fn route<'py>(
        &self,
        queries: Matrix<'py>,
        options: &Bound<PyDict>,
    ) -> PyResult<(usize, Bound<'py, PyArray1<i64>>)> {
        let options = search_options(options, &self.reader)?;
        let signals = Signals::new();
        let batch = options.batch(&self.reader, vectors(&queries)?);
        let batch = batch.cancel_when(|| signals.poll());
        let routes = queries.py().detach(|| batch.route());
        let routes = signals.check(queries.py()).and(routes.map_err(exception))?;
        let shards = self.reader.info().shards.len();
        let cells = routes.iter().flat_map(|route| {
            (0..shards).map(|rank| route.get(rank).map_or(-1, |&shard| shard as i64))
        });
        Ok((shards, PyArray1::from_iter(queries.py(), cells)))
    }

    fn allow_set(&self, py: Python, ids: IdList) -> PyResult<AllowSet> {
        AllowSet::new(py, &self.reader, Members::Ids(ids.into_ids()), self.is_of_collection)
    }

    fn allow_matching(&self, condition: &Bound<PyAny>) -> PyResult<AllowSet> {
        let members = Members::Matching(self.condition(condition)?);
        AllowSet::new(condition.py(), &self.reader, members, self.is_of_collection)
    }

    fn count(&self, condition: &Bound<PyAny>) -> PyResult<usize> {
        let (py, condition) = (condition.py(), self.condition(condition)?);
        Ok(py.detach(|| self.reader.count(&condition)))
    }

    fn ids<'py>(&self, condition: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, condition) = (condition.py(), self.condition(condition)?);
        let ids = py.detach(|| self.reader.ids(&condition)).map_err(exception)?;
        Ok(self.id_type.array(py, ids.iter().map(Some)))
    }

    fn attributes<'py>(&self, py: Python<'py>, ids: IdList) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let row = |id| attributes_dict(py, &self.reader.attributes(id).map_err(exception)?);
        ids.into_ids().into_iter().map(row).collect()
    }

    fn get<'py>(&self, py: Python<'py>, ids: IdList) -> PyResult<Bound<'py, PyAny>> {
        let ids = ids.into_ids();
        let shape = [ids.len(), self.reader.dimensions()];
        let rows = py.detach(|| {
            ids.into_iter().map(|id| self.reader.get(id)).collect::<nearcut::Result<Vec<_>>>()
        });
        Ok(PyArray1::from_vec(py, rows.map_err(exception)?.concat()).reshape(shape)?.into_any())
    }

    fn payloads(&self, py: Python, ids: IdList) -> PyResult<Vec<Py<PyAny>>> {
        let payload =
            |id| Ok(payload_object(py, self.reader.payload(id).map_err(exception)?.as_ref()));
        ids.into_ids().into_iter().map(payload).collect()
    }

    fn contains(&self, ids: IdList) -> bool {
        ids.into_ids().into_iter().all(|id| self.reader.contains(id))
    }

    fn entries(&self) -> Entries {
        Entries(Box::new(self.reader.iter()))
    }

    fn shard_ids<'py>(&self, py: Python<'py>, shard: usize) -> PyResult<Bound<'py, PyAny>> {
        let ids = py.detach(|| self.reader.shard_ids(shard)).map_err(exception)?;
        Ok(self.id_type.array(py, ids.iter().map(Some)))
    }

    fn verify(&self, py: Python) -> PyResult<()> {
        py.detach(|| self.reader.verify()).map_err(exception)
    }

    fn write_slice(&self, py: Python, path: PathBuf, force: bool) -> PyResult<()> {
        let write = if force { nearcut::Reader::force_slice } else { nearcut::Reader::write_slice };
        py.detach(|| write(&self.reader, path)).map_err(exception)
    }

    fn refresh(&self, py: Python) -> PyResult<Option<Self>> {
        Ok(py.detach(|| self.reader.refresh()).map_err(exception)?.map(Self::wrap))
    }

    fn info<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        info_dict(py, &self.reader.info())
    }

    fn dimensions(&self) -> usize {
        self.reader.dimensions()
    }

    fn metric(&self) -> &'static str {
        self.reader.metric().name()
    }

    fn path(&self) -> PathBuf {
        self.reader.path().to_owned()
    }

    fn __len__(&self) -> usize {
        self.reader.len()
    }
}
