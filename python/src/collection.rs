//! An index that is open for changes. Every call that may wait releases the GIL.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use nearcut::bindings::{self, with};
use nearcut::{CollectionOptions, Error, Id, NewRows, Payload};
use pyo3::prelude::*;

use crate::attributes::{rows_from, with_rows};
use crate::builder::Builder;
use crate::convert::{IdList, IdType, Matrix, payload_from, vectors};
use crate::errors::{argument, exception};
use crate::reader::Reader;
use crate::watch::Watch;

/// The longest wait for another writer between looks for Ctrl-C.
const LOCK_WAIT: Duration = Duration::from_millis(100);
/// A commit of more values may build a part, and so is worth a thread that Ctrl-C can stop.
const WATCHED_VALUES: usize = 1 << 20;

#[pyclass(frozen, module = "nearcut._native")]
pub struct Collection {
    /// `None` once closed, which lets go of the files. Locked only under the GIL, so that no fork
    /// finds it held.
    open: Mutex<Option<Arc<nearcut::Collection>>>,
    watch: Arc<Watch>,
}

impl Collection {
    fn get(&self) -> PyResult<Arc<nearcut::Collection>> {
        let open = self.open.lock().unwrap_or_else(PoisonError::into_inner).clone();
        open.ok_or_else(|| argument("collection", "it has been closed"))
    }
}

#[pymethods]
impl Collection {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        dimensions: Option<usize>,
        builder: &Builder,
        sync: bool,
        timeout: f64,
    ) -> PyResult<Self> {
        let timeout = bindings::timeout(timeout).map_err(exception)?;
        // Nobody would collect the reports of background merges.
        let options = CollectionOptions::new().builder(builder.builder.clone().progress(|_| {}));
        let options = with(options.sync(sync), dimensions, CollectionOptions::dimensions);
        let (options, start) = (options.timeout(timeout.min(LOCK_WAIT)), Instant::now());
        loop {
            match py.detach(|| options.open(&path)) {
                Err(Error::Busy { .. }) if start.elapsed() < timeout => py.check_signals()?,
                opened => {
                    let open = Mutex::new(Some(Arc::new(opened.map_err(exception)?)));
                    return Ok(Self { open, watch: builder.watch.clone() });
                }
            }
        }
    }

    fn reader(&self) -> PyResult<Reader> {
        Ok(Reader::of_collection(self.get()?.reader()))
    }

    fn transaction(&self, py: Python) -> PyResult<Transaction> {
        let collection = self.get()?;
        let open = Some(py.detach(|| collection.transaction()).map_err(exception)?);
        Ok(Transaction { open, values: 0, watch: self.watch.clone() })
    }

    fn wait(&self, py: Python) -> PyResult<()> {
        let collection = self.get()?;
        self.watch.run(py, None, || collection.wait())
    }

    fn compact(&self, py: Python) -> PyResult<()> {
        let collection = self.get()?;
        self.watch.run(py, None, || collection.compact())
    }

    fn close(&self, py: Python) -> PyResult<()> {
        let Ok(collection) = self.get() else { return Ok(()) };
        let closed = self.watch.run(py, None, || collection.close());
        *self.open.lock().unwrap_or_else(PoisonError::into_inner) = None;
        closed
    }
}

#[pyclass(module = "nearcut._native")]
pub struct Transaction {
    open: Option<nearcut::Transaction>,
    values: usize,
    watch: Arc<Watch>,
}

fn ended() -> PyErr {
    argument("transaction", "it has ended")
}

type Payloads<'py> = Vec<Bound<'py, PyAny>>;

fn payloads_from(payloads: Payloads) -> PyResult<Vec<Payload>> {
    payloads.iter().map(payload_from).collect()
}

impl Transaction {
    fn new_rows<'a>(
        &mut self,
        rows: &'a Matrix,
        ids: Option<IdList>,
        payloads: Option<Payloads>,
        attributes: Option<&Bound<PyAny>>,
    ) -> PyResult<NewRows<'a>> {
        let vectors = vectors(rows)?;
        self.values += vectors.len() * vectors.dimensions();
        let rows = with(NewRows::new(vectors), ids.map(IdList::into_ids), NewRows::ids);
        let rows = with(rows, payloads.map(payloads_from).transpose()?, NewRows::payloads);
        match attributes {
            Some(attributes) => with_rows(attributes, |each| rows.attributes(each)),
            None => Ok(rows),
        }
    }

    fn change<T: Send>(
        &mut self,
        py: Python,
        change: impl FnOnce(&mut nearcut::Transaction) -> nearcut::Result<T> + Send,
    ) -> PyResult<T> {
        let transaction = self.open.as_mut().ok_or_else(ended)?;
        py.detach(|| change(transaction)).map_err(exception)
    }
}

#[pymethods]
impl Transaction {
    fn add<'py>(
        &mut self,
        rows: Matrix<'py>,
        ids: Option<IdList>,
        payloads: Option<Payloads>,
        attributes: Option<&Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, rows) = (rows.py(), self.new_rows(&rows, ids, payloads, attributes)?);
        let (ids, kind): (Vec<Id>, _) =
            self.change(py, |open| Ok((open.add(rows)?, open.id_kind())))?;
        Ok(IdType::named(kind).array(py, ids.iter().map(Some)))
    }

    fn upsert(
        &mut self,
        rows: Matrix,
        ids: Option<IdList>,
        payloads: Option<Payloads>,
        attributes: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let (py, rows) = (rows.py(), self.new_rows(&rows, ids, payloads, attributes)?);
        self.change(py, |open| open.upsert(rows))
    }

    fn update(
        &mut self,
        py: Python,
        ids: IdList,
        payloads: Option<Payloads>,
        attributes: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let (ids, payloads) = (ids.into_ids(), payloads.map(payloads_from).transpose()?);
        let attributes = attributes.map(|rows| rows_from(rows)?.collect()).transpose()?;
        self.change(py, |open| open.update(ids, payloads, attributes))
    }

    fn delete_matching(
        &mut self,
        reader: &Reader,
        condition: &Bound<PyAny>,
        among: Option<IdList>,
    ) -> PyResult<usize> {
        let (py, condition) = (condition.py(), reader.condition(condition)?);
        let among = among.map(IdList::into_ids);
        self.change(py, |open| open.delete_matching(&condition, among))
    }

    fn delete(&mut self, py: Python, ids: IdList) -> PyResult<usize> {
        let ids = ids.into_ids();
        self.change(py, |open| open.delete(ids))
    }

    fn commit(&mut self, py: Python) -> PyResult<()> {
        let transaction = self.open.take().ok_or_else(ended)?;
        match self.values > WATCHED_VALUES {
            true => self.watch.run(py, None, || transaction.commit()),
            false => py.detach(|| transaction.commit()).map_err(exception),
        }
    }

    fn abandon(&mut self, py: Python) {
        let transaction = self.open.take();
        py.detach(|| drop(transaction));
    }
}
