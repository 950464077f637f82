//! Prepared sets of ids.

use std::sync::{Arc, Mutex, PoisonError};

use nearcut::{Condition, Id, Reader};
use pyo3::prelude::*;

use crate::errors::exception;

#[pyclass(frozen, module = "nearcut._native")]
pub struct AllowSet {
    /// Locked only under the GIL, so that no fork finds it held.
    prepared: Mutex<Arc<nearcut::AllowSet>>,
    /// Kept for a collection, whose commits and merges outdate what was prepared.
    members: Option<Members>,
}

pub enum Members {
    Ids(Vec<Id>),
    Matching(Condition),
}

impl Members {
    fn prepare(&self, py: Python, reader: &Reader) -> PyResult<Arc<nearcut::AllowSet>> {
        let prepared = py.detach(|| match self {
            Self::Ids(ids) => reader.allow_set(ids),
            Self::Matching(condition) => Ok(reader.allow_matching(condition)),
        });
        prepared.map(Arc::new).map_err(exception)
    }
}

impl AllowSet {
    pub fn new(py: Python, reader: &Reader, members: Members, keep: bool) -> PyResult<Self> {
        let prepared = Mutex::new(members.prepare(py, reader)?);
        Ok(Self { prepared, members: keep.then_some(members) })
    }

    fn prepared(&self) -> Arc<nearcut::AllowSet> {
        self.prepared.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn for_reader(&self, py: Python, reader: &Reader) -> PyResult<Arc<nearcut::AllowSet>> {
        let prepared = self.prepared();
        let Some(members) = self.members.as_ref().filter(|_| !prepared.is_for(reader)) else {
            return Ok(prepared);
        };
        let prepared = members.prepare(py, reader)?;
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
