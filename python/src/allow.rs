//! Prepared sets of ids.

use std::sync::{Arc, Mutex, PoisonError};

use nearcut::{Id, Reader};
use pyo3::prelude::*;

use crate::errors::exception;

#[pyclass(frozen, module = "nearcut._native")]
pub struct AllowSet {
    /// Locked only under the GIL, so that no fork finds it held.
    prepared: Mutex<Arc<nearcut::AllowSet>>,
    /// Kept for a collection, whose commits and merges outdate what was prepared.
    ids: Option<Vec<Id>>,
}

impl AllowSet {
    pub fn new(py: Python, reader: &Reader, ids: Vec<Id>, keep_ids: bool) -> PyResult<Self> {
        let kept = keep_ids.then(|| ids.clone());
        let prepared = py.detach(|| reader.allow_set(ids)).map_err(exception)?;
        Ok(Self { prepared: Mutex::new(prepared.into()), ids: kept })
    }

    fn prepared(&self) -> Arc<nearcut::AllowSet> {
        self.prepared.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn for_reader(&self, py: Python, reader: &Reader) -> PyResult<Arc<nearcut::AllowSet>> {
        let prepared = self.prepared();
        let Some(ids) = self.ids.as_ref().filter(|_| !prepared.is_for(reader)) else {
            return Ok(prepared);
        };
        let prepared = Arc::new(py.detach(|| reader.allow_set(ids)).map_err(exception)?);
        *self.prepared.lock().unwrap_or_else(PoisonError::into_inner) = prepared.clone();
        Ok(prepared)
    }
}

#[pymethods]
impl AllowSet {
    fn __len__(&self) -> usize {
        self.prepared().len()
    }
}
